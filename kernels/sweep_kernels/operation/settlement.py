"""What any dispatch is paid at the real prices, by source. It makes no decision."""

from typing import NamedTuple

import numpy as np

from sweep_kernels.physics import Prices, dispatch_cost, flows_of, import_fee, payoff
from sweep_kernels.problem import Floats, Plant, Records
from sweep_kernels.runtime.accelerate import kernel

SETTLED = np.dtype(
    [
        ("delivered_mwh", "f8"),  # e, calls included
        ("drawn_mwh", "f8"),  # from the cells, likewise
        ("energy_usd", "f8"),  # from the market
        ("credit_usd", "f8"),
        ("wear_usd", "f8"),
        ("fee_usd", "f8"),
    ]
)


class Dispatched(NamedTuple):
    """What the plant did, by period."""

    committed_mwh: Floats  # Q
    generation_mwh: Floats  # f
    discharge_mwh: Floats  # s
    used_mwh: Floats  # w
    called_up_mwh: Floats  # on the awards that stand
    called_down_mwh: Floats


def settle(plant: Plant, prices_usd: Floats, dispatched: Dispatched) -> Records:
    """A `SETTLED` for each period. `prices_usd` is (periods, 3): A, U and D, with multipliers."""
    # What is left of the payoff without these is the market's part, with any term that was added.
    market = plant._replace(
        credit_usd_per_mwh=0.0, wear_usd_per_mwh=0.0, import_fee_usd_per_mwh=0.0
    )
    settled = np.empty(len(prices_usd), SETTLED)
    columns = Dispatched._make(np.require(each, np.float64, ["C", "W"]) for each in dispatched)
    settle_periods(plant, market, prices_usd, columns, settled)
    return settled


@kernel
def settle_periods(
    plant: Plant, market: Plant, prices_usd: Floats, done: Dispatched, settled: Records
) -> None:
    for t in range(len(settled)):
        paid, prices = settled[t], Prices(prices_usd[t, 0], prices_usd[t, 1], prices_usd[t, 2])
        added_mwh = done.used_mwh[t] + (done.called_up_mwh[t] - done.called_down_mwh[t])
        flows = flows_of(
            plant, done.committed_mwh[t], done.generation_mwh[t], done.discharge_mwh[t], added_mwh
        )
        called_mwh = done.called_up_mwh[t] / plant.discharge_efficiency
        paid.delivered_mwh = flows.delivered_mwh
        paid.drawn_mwh = max(flows.discharge_mwh, 0.0) + called_mwh
        paid.energy_usd = payoff(market, prices, flows)
        paid.credit_usd = plant.credit_usd_per_mwh * done.used_mwh[t]
        paid.wear_usd = dispatch_cost(plant, flows.discharge_mwh) + dispatch_cost(plant, called_mwh)
        paid.fee_usd = import_fee(plant, flows.delivered_mwh)
