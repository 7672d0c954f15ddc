"""What all strategies share: their offers at the gate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sweep_kernels.operation.duties import DUTY, look_ahead
from sweep_kernels.operation.foresight import foresee
from sweep_kernels.operation.schedules import fill_schedule
from sweep_kernels.operation.stepping import State
from sweep_kernels.problem import Floats, Plant, Records

from sweep.model.instance import Instance
from sweep.model.settings import Market
from sweep.trading.days import Days
from sweep.trading.known import Expected, Horizons
from sweep.trading.markets import Awards, Offers, Schedule, duties_of, duty_per_mw, pricing_of
from sweep.trading.strategies.rules import Rule
from sweep.trading.strategies.warranty import Warranty
from sweep.trading.terms import Terms


class Solve(NamedTuple):
    """What a strategy is given to make a rule from."""

    horizons: Horizons
    expected: Callable[[], Expected]  # a function, so that nothing is fitted in vain
    awards: Awards
    duties: Records  # by row
    state: State


class Strategy:
    """One way to run a plant. A subclass gives the `rule`.

    Attributes:
        schedules: Whether it offers a day-ahead schedule.
        solves_at_once: How many solves one rule may cover, since none depends on the state.
        lead: How many periods before its hour a curve is sent, or None if it sends no curves.
    """

    solves_at_once = 400
    lead: int | None = None

    def __init__(self, instance: Instance, days: Days) -> None:
        terms = self.terms = Terms.of(instance)
        self.plant, self.warranty = terms.plant, Warranty(instance, days)
        self.pricing, self.schedules = pricing_of(instance), instance.market == Market.DAY_AHEAD
        self._duty_per_mw = duty_per_mw(self.plant, terms.products)
        if terms.products:
            from sweep.trading.strategies.reserves import ReservePlanner  # HiGHS is slow to import

            self._reserves = ReservePlanner(terms)

    def rule(self, solve: Solve) -> Rule:
        raise NotImplementedError

    def steering(self, expected: Expected, state: State) -> Plant:
        """The plant that decisions are made for. The level has a value only at the year's end."""
        plant, horizons = self.plant, expected.horizons
        if plant.terminal_usd_per_mwh and not horizons.ends_year[0]:
            plant = plant._replace(terminal_usd_per_mwh=0.0)
        day = horizons.windows[0].day
        return self.warranty.steering(plant, day, state.cycled_mwh, expected.typical_price_usd)

    def duties(
        self, horizons: Horizons, expected: Callable[[], Expected], reserve_mw: Floats
    ) -> Records:
        """By row, from the awards of each period. The repeated day has none."""
        if not self.terms.products:
            return np.zeros(len(horizons.periods), DUTY)
        held_mw = reserve_mw[:, horizons.periods]
        held_mw[:, horizons.repeats[0] :] = 0.0
        duties = duties_of(self._duty_per_mw, held_mw)
        generation_mwh = np.zeros(len(duties))
        if self.terms.needs_generation:
            generation_mwh = expected().generation_mwh
        look_ahead(self.plant, generation_mwh, duties)
        return duties

    def offer(self, expected: Expected, awards: Awards, state: State) -> Offers:
        """Tomorrow's reserves, and then the best schedule that they leave room for."""
        plant, spare_mwh = self.steering(expected, state), self.warranty.spare_mwh(state.cycled_mwh)
        reserves, reserve_mw = None, awards.reserve_mw
        if self.terms.products:
            reserves = self._reserves.offer(plant, expected, reserve_mw, state.level_mwh, spare_mwh)
        if not (self.schedules and expected.has_day_ahead_guess):
            return Offers(None, reserves)
        if reserves:
            reserve_mw = reserve_mw[:, : reserves.span.stop].copy()
            reserve_mw[:, reserves.span] += reserves.offered_mw
        duties = self.duties(expected.horizons, lambda: expected, reserve_mw)
        return Offers(_schedule(plant, expected, awards, duties, spare_mwh), reserves)


def _schedule(
    plant: Plant, expected: Expected, awards: Awards, duties: Records, spare_mwh: float
) -> Schedule:
    """The best plan for tomorrow, from the level at which today's plan ends."""
    horizons, level_mwh = expected.horizons, awards.planned_level_mwh
    window = horizons.windows[0]
    first = max(int(horizons.days.first[window.last_day]), window.start)
    today, count = first - window.start, horizons.repeats[0] - (first - window.start)
    if today:
        tonight = duties[today - 1]
        level_mwh = min(
            max(level_mwh, tonight["safe_up_mwh"]), plant.storage_mwh - tonight["safe_down_mwh"]
        )
        spare_mwh -= awards.planned_mwh[window.start : first].clip(0).sum()
    generation_mwh, duties = expected.generation_mwh[today:], duties[today:]
    plan = foresee(
        plant,
        expected.day_ahead_usd[today:],
        generation_mwh,
        level_mwh,
        planned=count,
        duties=duties,
        spare_mwh=spare_mwh,
    )
    committed_mwh, firm_mwh = np.empty((2, count))
    fill_schedule(plant, duties, plan.discharge_mwh, generation_mwh, committed_mwh, firm_mwh)
    return Schedule(first, committed_mwh, firm_mwh, plan.discharge_mwh, plan.level_mwh)
