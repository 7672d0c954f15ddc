"""What a dispatch is paid, at the real prices. It makes no decision."""

import numpy as np

from sweep_kernels.physics import Prices, flows_of, payoff
from sweep_kernels.problem import Floats, Plant, Records
from sweep_kernels.runtime.accelerate import kernel

SETTLED = np.dtype([("delivered_mwh", "f8"), ("payoff_usd", "f8")])


def settle(plant: Plant, prices_usd: Floats, generation_mwh: Floats, steps: Records) -> Records:
    """A `SETTLED` for each step. `prices_usd` is (periods, 3): A, U and D, with multipliers."""
    settled = np.empty(len(steps), SETTLED)
    settle_periods(plant, prices_usd, generation_mwh, steps, settled)
    return settled


@kernel
def settle_periods(
    plant: Plant, prices_usd: Floats, generation_mwh: Floats, steps: Records, settled: Records
) -> None:
    for t in range(len(steps)):
        step, prices = steps[t], Prices(prices_usd[t, 0], prices_usd[t, 1], prices_usd[t, 2])
        flows = flows_of(
            plant,
            step.committed_mwh,
            generation_mwh[t],
            step.discharge_mwh,
            step.generation_used_mwh,
        )
        settled[t].delivered_mwh = flows.delivered_mwh
        settled[t].payoff_usd = payoff(plant, prices, flows)
