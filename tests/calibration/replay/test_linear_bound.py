import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.calibration.replay.linear_bound import linear_bound
from sweep.model.grids import make_instance
from sweep.model.problem import build_plant
from tests.calibration.plants import PLANTS

LOSSLESS = {"round_trip": 1, "line_efficiency": 1, "initial_mwh": 0}


@pytest.mark.parametrize(
    ("prices", "plant", "by_hand"),
    [
        ([10, 50], {}, 50 * 40),
        ([10, 50], {"wear_usd_per_mwh": 15}, 50 * 25),
        ([10, 50], {"wear_usd_per_mwh": 41}, 0),
        ([10, 50], {"terminal_usd_per_mwh": 60}, 50 * 50 + 50 * 10),
        ([10, 50], {"initial_mwh": 70}, 20 * 10 + 50 * 50),
        ([10, 10, 50], {"charge_mw": 20, "discharge_mw": 90}, 40 * 40),
        ([10, 10, 50], {"charge_mw": 90, "discharge_mw": 20}, 20 * 40),
        ([10, 50], {"charge_efficiency": 0.5}, 50 * 50 - 100 * 10),
        ([10, 50], {"discharge_efficiency": 0.5}, 25 * 50 - 50 * 10),
        ([10, 50], {"line_efficiency": 0.5}, 25 * 50 - 100 * 10),
        ([10, 50], {"line_mw": 30}, 30 * 40),
        ([10, 50], {"storage_mwh": 15}, 15 * 40),
        ([-10, 50], {}, 50 * 60),
        ([-10, 50], {"setting": "ID-NB", "line_efficiency": 0.5}, 0),
        ([10, 50], {"k_surplus": 0.1, "k_shortfall": 3}, 50 * 40),
    ],
)
def test_a_battery_in_a_calm_earns_what_was_worked_by_hand(prices, plant, by_hand):
    prices = pd.Series(prices, pd.date_range("2022", periods=len(prices), freq="h"))
    assert sweep.replay(prices, 0 * prices, **LOSSLESS | plant).foresight_usd == pytest.approx(
        by_hand
    )


def best_on_a_fine_grid(plant, initial_mwh, wind_mwh, price_usd):
    """Dynamic programming over whole MWh, with no hour shared between charging and discharging."""
    levels = np.arange(plant.storage_mwh + 1)
    move = levels[:, None] - levels
    output = np.where(move > 0, move * plant.discharge_efficiency, move / plant.charge_efficiency)
    line, values = plant.line_efficiency, plant.terminal_usd_per_mwh * levels
    for wind, price in zip(wind_mwh[::-1], price_usd[::-1], strict=True):
        least = np.maximum(output, -line * plant.line_mw)
        most = np.minimum(output + wind, plant.line_mw)
        net = most if price > 0 else least
        cash = price * np.where(net > 0, net * line, net / line)
        cash -= plant.wear_usd_per_mwh * move.clip(0)
        possible = (least <= most) & (-plant.charge_mw <= move) & (move <= plant.discharge_mw)
        values = np.where(possible, cash + values, -np.inf).max(axis=1)
    return values[int(initial_mwh)]


@pytest.mark.parametrize("parameters", PLANTS.values(), ids=PLANTS)
@pytest.mark.parametrize(("mean_usd", "slack"), [(90, 0.002), (0, 0.03)])
def test_the_bound_lies_just_above_the_best_real_schedule(parameters, mean_usd, slack):
    random, instance = np.random.default_rng(0), make_instance(parameters)
    hours = random.uniform(0, 250, 24), random.normal(mean_usd, 30, 24)
    plant, initial_mwh = build_plant(instance), instance.initial_mwh
    bound = linear_bound(plant, initial_mwh, *hours)
    bound_usd = bound.payoff_usd.sum() + plant.terminal_usd_per_mwh * bound.end_level_mwh[-1]
    best_usd = best_on_a_fine_grid(plant, initial_mwh, *hours)
    assert best_usd - 1e-6 <= bound_usd <= best_usd * (1 + slack)
