"""The most that any policy could have earned: a linear programme over known prices and wind.

No deviation pays better than the market, so R ≤ P·e whatever was committed. Every real dispatch
splits into the four flows below, so the optimum bounds every replay, in every setting.

It relaxes two things. Commitments always equal delivery, off their grid and in the first hour too.
And an hour may be shared between charging and discharging, which pays only at a negative price.

Backtests use `sweep_kernels.operation.foresight`, which is far faster. Tests hold it to this.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from sweep_kernels.problem import Floats, Plant

from sweep.errors import SweepError


class Bound(NamedTuple):
    """The best schedule, by hour."""

    payoff_usd: Floats  # less wear, and without the terminal value
    end_level_mwh: Floats


def linear_bound(plant: Plant, initial_mwh: float, wind_mwh: Floats, price_usd: Floats) -> Bound:
    """Maximise the cash flow, net of wear and with the credit and the terminal value.

    Each hour's variables are the wind sold, the wind stored, the purchase (all three measured at
    the plant), the discharge (at the cells), and the level at the hour's end.
    """
    hours = len(price_usd)
    into, out, line = plant.charge_efficiency, plant.discharge_efficiency, plant.line_efficiency
    charge_mw = min(plant.charge_mw, plant.storage_mwh)
    discharge_mw = min(plant.discharge_mw, plant.storage_mwh)
    # At a power of 0 the flow's own limit holds it at 0, and it takes no share of the hour.
    per_charge, per_discharge = (1 / mw if mw else 0.0 for mw in (charge_mw, discharge_mw))
    limits = (
        ([1, 1, 0, 0, 0], wind_mwh),
        ([1, 0, 0, out, 0], plant.line_mw),
        ([0, into, into, 0, 0], charge_mw),
        ([0, into * per_charge, into * per_charge, per_discharge, 0], 1.0),
    )
    highest = [
        np.inf,
        np.inf,
        line * min(plant.import_mw, plant.line_mw),
        discharge_mw,
        plant.storage_mwh,
    ]

    gain_usd = np.outer(price_usd, [line, 0, -1 / line, line * out, 0])
    gain_usd[:, :2] += plant.credit_usd_per_mwh
    gain_usd[:, 2] -= plant.import_fee_usd_per_mwh / line
    gain_usd[:, 3] -= plant.wear_usd_per_mwh
    gain_usd[-1, 4] = plant.terminal_usd_per_mwh

    this_hour, last_hour = sparse.eye_array(hours), sparse.eye_array(hours, k=-1)
    result = linprog(
        -gain_usd.ravel(),
        A_ub=sparse.vstack([sparse.kron(this_hour, [row]) for row, _ in limits]),
        b_ub=np.concatenate([np.broadcast_to(limit, hours) for _, limit in limits]),
        A_eq=sparse.kron(this_hour, [[0, -into, -into, 1, 1]])
        - sparse.kron(last_hour, [[0, 0, 0, 0, 1]]),
        b_eq=np.pad([initial_mwh], (0, hours - 1)),
        bounds=np.column_stack([np.zeros(gain_usd.size), np.tile(highest, hours)]),
        method="highs",
    )
    if not result.success:
        raise SweepError(f"HiGHS found no perfect-foresight bound: {result.message}")
    schedule = result.x.reshape(hours, -1)
    return Bound((gain_usd * schedule)[:, :4].sum(axis=1), schedule[:, 4] + 0.0)
