"""How the real-time, hour-ahead and day-ahead markets clear, and at what prices they settle."""

from typing import NamedTuple

import numpy as np
from sweep_kernels.operation.pricing import Pricing, quotes
from sweep_kernels.problem import Floats, Plant

from sweep.model.instance import Instance
from sweep.model.settings import Imbalance, Market
from sweep.trading.facts import Facts


class Offers(NamedTuple):
    """What the plant offers at a gate."""

    span: slice  # of the periods offered for
    committed_mwh: Floats  # Q, if generation clears
    firm_mwh: Floats  # Q without generation
    planned_mwh: Floats  # the discharge s behind them
    last_level_mwh: float


class Awards:
    """What the plant holds, by period: its schedule, and the plan behind it."""

    def __init__(self, periods: int, level_mwh: float) -> None:
        self.scheduled_mwh, self.planned_mwh = np.zeros((2, periods))
        self.planned_level_mwh = level_mwh


def pricing_of(instance: Instance) -> Pricing:
    return Pricing(instance.market == Market.DAY_AHEAD, instance.imbalance == Imbalance.DUAL)


def clear(plant: Plant, offers: Offers, facts: Facts, awards: Awards) -> None:
    """Enter what is accepted. Generation is offered at minus the credit."""
    refused = facts.day_ahead_usd[offers.span] < -plant.credit_usd_per_mwh
    awards.scheduled_mwh[offers.span] = np.where(refused, offers.firm_mwh, offers.committed_mwh)
    awards.planned_mwh[offers.span] = offers.planned_mwh
    awards.planned_level_mwh = offers.last_level_mwh


def real_prices_usd(plant: Plant, pricing: Pricing, facts: Facts) -> Floats:
    """(periods of the year, 3): A, U and D, with multipliers. All are 0 where the plant stops."""
    played = facts.days.played
    prices_usd = quotes(plant, pricing, facts.price_usd[played], facts.day_ahead_usd[played])
    prices_usd[facts.stopped[played]] = 0.0
    return prices_usd
