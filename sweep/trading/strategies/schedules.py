"""Tomorrow's day-ahead schedule: the best plan on the prices that are expected at the gate."""

import numpy as np
from sweep_kernels.operation.foresight import foresee
from sweep_kernels.operation.stepping import schedule_of
from sweep_kernels.problem import Plant

from sweep.trading.known import AtGate
from sweep.trading.markets import Offers


def offer_schedule(plant: Plant, known: AtGate, level_mwh: float, first: int) -> Offers | None:
    """A day that repeats tomorrow gives the last level a value."""
    if np.isnan(known.price_usd).any():
        return None
    count = len(known.periods) // 2
    skipped = max(first - known.periods[0], 0)  # the data may start within a day
    offered_mwh = known.generation_mwh[skipped:]
    plan = foresee(
        plant, known.price_usd[skipped:], offered_mwh, level_mwh, planned=count - skipped
    )
    planned_mwh = plan.discharge_mwh
    return Offers(
        slice(known.periods[skipped], known.periods[-1] + 1),
        schedule_of(plant, planned_mwh, offered_mwh),
        schedule_of(plant, planned_mwh, 0 * offered_mwh),
        planned_mwh,
        min(max(level_mwh - planned_mwh.sum(), 0.0), plant.storage_mwh),
    )
