"""Offers and awards: how the markets clear, and which prices they settle at."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sweep_kernels.operation.duties import DUTY
from sweep_kernels.operation.pricing import Pricing
from sweep_kernels.problem import Floats, Plant, Records

from sweep.model.histories.products import Product
from sweep.model.instance import Instance
from sweep.model.settings import Imbalance, Market
from sweep.trading.facts import Facts


class Schedule(NamedTuple):
    """A day-ahead offer of energy, by period, and the plan behind it."""

    first: int  # period
    committed_mwh: Floats  # Q, if the generation in it clears
    firm_mwh: Floats  # Q without generation
    planned_mwh: Floats  # the discharge s
    planned_level_mwh: Floats  # at the end of each period

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.committed_mwh))


class ReserveOffers(NamedTuple):
    """Offers of capacity, at any price. They add to what is held."""

    first: int  # period
    offered_mw: Floats  # (products, periods)
    planned_level_mwh: Floats  # at the end of each period, in the plan behind them

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.offered_mw.shape[1])


class Offers(NamedTuple):
    """What is offered at one gate."""

    schedule: Schedule | None
    reserves: ReserveOffers | None


class Awards:
    """What the plant holds, by period. A schedule stands as it was offered until it is cleared.

    Attributes:
        scheduled_mwh: Q.
        planned_mwh: The discharge s that the schedule was made for.
        planned_level_mwh: Where the last schedule's plan ends.
        reserve_mw: (products, periods): r.
    """

    def __init__(self, periods: int, products: int, level_mwh: float) -> None:
        self.scheduled_mwh, self.planned_mwh = np.zeros(periods), np.zeros(periods)
        self.planned_level_mwh, self.reserve_mw = level_mwh, np.zeros((products, periods))

    def enter_schedule(self, schedule: Schedule) -> None:
        self.scheduled_mwh[schedule.span] = schedule.committed_mwh
        self.planned_mwh[schedule.span] = schedule.planned_mwh
        self.planned_level_mwh = float(schedule.planned_level_mwh[-1])


def clear_reserves(offers: ReserveOffers, facts: Facts) -> Floats:
    """(products, periods): all that is offered, but for blocks with a blank price."""
    return offers.offered_mw * [each.is_sold[offers.span] for each in facts.prices.reserves]


def clear_schedule(plant: Plant, schedule: Schedule, facts: Facts) -> Floats:
    """Q. Generation is offered at minus the credit, and the battery's part at any price."""
    refused = facts.day_ahead_usd[schedule.span] < -plant.credit_usd_per_mwh
    return np.where(refused, schedule.firm_mwh, schedule.committed_mwh)


def pricing_of(instance: Instance) -> Pricing:
    return Pricing(instance.market == Market.DAY_AHEAD, instance.imbalance == Imbalance.DUAL)


def duty_per_mw(plant: Plant, products: Sequence[Product]) -> Records:
    """What one MW of each product asks of the battery in a period."""
    duties = np.zeros(len(products), DUTY)
    in_cells = {"up": 1 / plant.discharge_efficiency, "down": plant.charge_efficiency}
    for duty, product in zip(duties, products, strict=True):
        for way in filter(lambda way: product.direction in (way, "both"), in_cells):
            duty[f"headroom_{way}_mwh"] = plant.period_h * product.headroom
            duty[f"called_{way}_mwh"] = plant.period_h * product.deployed_share
            duty[f"backing_{way}_mwh"] = in_cells[way] * product.backing_h
    return duties


def duties_of(per_mw: Records, reserve_mw: Floats) -> Records:
    """Each period's duty, for awards of shape (products, periods)."""
    fields = per_mw.view(np.float64).reshape(len(per_mw), DUTY.itemsize // 8)
    return np.einsum("pf,pt->tf", fields, reserve_mw, order="C").view(DUTY)[:, 0]
