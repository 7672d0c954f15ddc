"""The fast bound and plan, held to HiGHS."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from sweep_kernels.operation.foresight import foresee

from sweep.calibration.replay.linear_bound import linear_bound
from sweep.model.grids import make_instance
from sweep.model.problem import build_plant
from tests.trading.sites import PLANT, history_of, run, site


def by_highs(plant, price, offered, initial_mwh, discharge_mwh=None):
    """Each period is shared among four modes: charging or discharging, selling or buying.

    A mode has its share of the time, a discharge, and generation used. Within one, all is linear.
    """
    periods, line = len(price), plant.line_efficiency
    line_mwh, import_mwh = plant.line_mw * plant.period_h, plant.import_mw * plant.period_h
    limits, gains = [], []
    for discharging, selling in product((False, True), repeat=2):
        output = plant.discharge_efficiency if discharging else 1 / plant.charge_efficiency
        power_mw = plant.discharge_mw if discharging else plant.charge_mw
        move_mwh, sign = min(power_mw * plant.period_h, plant.storage_mwh), 2 * discharging - 1
        low_mwh, high_mwh = (0, line_mwh) if selling else (-line * import_mwh, 0)
        rows = [[0, -sign, 0], [-move_mwh, sign, 0], [-high_mwh, output, 1], [low_mwh, -output, -1]]
        limits.append([np.array([*rows, [-f, 0, 1]]) for f in offered])
        paid = price * (line if selling else 1 / line)
        wear = plant.wear_usd_per_mwh * discharging
        gains.append(
            np.column_stack([0 * paid, paid * output - wear, paid + plant.credit_usd_per_mwh])
        )
    modes = sparse.block_diag([block for mode in limits for block in mode])
    each, shift = sparse.eye_array(periods), sparse.eye_array(periods, k=-1)
    shares, moves = (sparse.hstack([sparse.kron(each, [row])] * 4) for row in np.eye(3)[:2])
    equations = [[shares, None], [moves, each - shift]]
    sides = [np.ones(periods), np.pad([initial_mwh], (0, periods - 1))]
    if discharge_mwh is not None:
        equations, sides = [*equations, [moves, None]], [*sides, discharge_mwh]
    result = linprog(
        -np.concatenate([np.ravel(gains), np.zeros(periods - 1), [plant.terminal_usd_per_mwh]]),
        A_ub=sparse.hstack([modes, sparse.csr_array((modes.shape[0], periods))]),
        b_ub=np.zeros(modes.shape[0]),
        A_eq=sparse.block_array(equations),
        b_eq=np.concatenate(sides),
        bounds=[(0, 1), (None, None), (0, None)] * 4 * periods + [(0, plant.storage_mwh)] * periods,
    )
    assert result.success
    return -result.fun


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_and_its_plan_are_the_optimum_of_the_linear_programme(seed):
    random = np.random.default_rng(seed)
    choices = {
        "line_mw": (20, 60, 200),
        "charge_mw": (0, 15, 50, 300),
        "discharge_mw": (7, 50, 300),
        "storage_mwh": (0, 33, 100, 900),
        "charge_efficiency": (0.7, 0.95, 1),
        "discharge_efficiency": (0.8, 1),
        "line_efficiency": (0.9, 1),
        "wear_usd_per_mwh": (0, 6),
        "credit_usd_per_mwh": (0, 25, -5),
        "terminal_usd_per_mwh": (0, 40, -3),
        "import_mw": (0, 10, 20),
    }
    keys = {name: float(random.choice(values)) for name, values in choices.items()}
    plant = build_plant(make_instance(keys))._replace(period_h=random.choice([1, 0.25]))
    price = random.normal(15, 50, 20).round(-1).repeat(2)  # with ties, as held prices have
    offered = random.uniform(-40, 100, 40).clip(0) * plant.period_h
    initial_mwh = random.choice([0, 0.37, 1]) * plant.storage_mwh

    value_usd, plan_mwh, _ = foresee(plant, price, offered, initial_mwh, planned=40)
    assert value_usd == pytest.approx(by_highs(plant, price, offered, initial_mwh), abs=1e-5)
    assert value_usd == pytest.approx(
        by_highs(plant, price, offered, initial_mwh, plan_mwh), abs=1e-5
    )


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"market": "hour-ahead"},
        {"market": "day-ahead"},
        {"market": "day-ahead", "imbalance": "dual"},
    ],
    ids=str,
)
def test_each_market_is_bounded_on_its_own_price(keys):
    result = run(history_of(site()), **keys)
    periods, instance = result.periods, make_instance(PLANT)
    price = periods.day_ahead_usd if keys.get("imbalance") else periods.price_usd
    offered = periods.generation_mwh.to_numpy()
    bound = linear_bound(build_plant(instance), instance.initial_mwh, offered, price.to_numpy())
    expected_usd = bound.payoff_usd.sum()
    if keys.get("market") == "day-ahead":
        expected_usd += ((periods.day_ahead_usd - price) * periods.committed_mwh).sum()
    assert result.metrics["foresight_usd"] == pytest.approx(expected_usd, rel=1e-9)
