"""The loop over days: the strategy offers, the market clears, and its rule is followed."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np
from sweep_kernels.operation.stepping import State, state_after
from sweep_kernels.problem import Records

from sweep.trading.days import Window
from sweep.trading.following import Follower
from sweep.trading.known import Expected, Horizons
from sweep.trading.markets import Awards, Offers, Schedule, clear_reserves, clear_schedule
from sweep.trading.strategies.strategy import Solve, Strategy
from sweep.trading.year import Year


class Simulator:
    """One strategy in one year.

    In live use, the auctions for days after `last_published` have no result yet. Reserves that
    were offered in them count as awarded.

    Attributes:
        state: The plant's, after the periods that have been run.
        awards: What it holds.
        next_gate: The day of the first gate that has not yet been passed.
    """

    def __init__(
        self, year: Year, strategy: Strategy, level_mwh: float, last_published: float = math.inf
    ) -> None:
        self._last_published = last_published
        self._year, self._days, self._strategy = year, year.days, strategy
        self._sells_reserves = bool(strategy.terms.products)
        self._makes_offers = strategy.schedules or self._sells_reserves
        self.state, self.next_gate = State(float(level_mwh)), year.days.first_day - 1
        self.awards = Awards(year.days.timeline.count, len(strategy.terms.products), level_mwh)
        self._uncleared: Schedule | None = None

    def run(self, steps: Records) -> Iterator[int]:
        """Fill in a step for each of the year's first periods, and yield how many are done."""
        days, strategy, follower = self._days, self._strategy, Follower(self._year, self._strategy)
        uses_state = self._sells_reserves or strategy.warranty.is_limited
        windows = days.windows(
            days.played.start + len(steps),
            solves_at_gate=self._sells_reserves,
            waits_at_gate=self._makes_offers and uses_state,
        )
        at_once = 1 if uses_state else strategy.solves_at_once
        for first in range(0, len(windows), at_once):
            some = windows[first : first + at_once]
            while some:
                self.pass_time(some[-1].start)
                solve = self.solve_for(some)
                start, stop = (each - days.played.start for each in (some[0].start, some[-1].stop))
                done = start + follower.follow(strategy.rule(solve), solve, steps[start:stop])
                self.state = state_after(steps[:done])
                yield done
                reached = days.played.start + done
                some = [some[-1]._replace(start=reached)] if reached < some[-1].stop else []

    def position(self) -> tuple[object, ...]:
        """All that the rest of the run depends on."""
        state, awards, strategy = self.state, self.awards, self._strategy
        if not strategy.warranty.is_limited:
            state = state._replace(cycled_mwh=0.0)
        if not self._makes_offers:
            return state
        held = slice(*self._days.first[[self.next_gate - 1, self.next_gate + 1]])
        planned_mwh = awards.planned_level_mwh if strategy.schedules else 0.0
        return (
            state,
            planned_mwh,
            awards.planned_mwh[held].tobytes(),
            awards.reserve_mw[:, held].tobytes(),
        )

    def pass_time(self, period: int) -> None:
        """Make the offers of every gate up to a period's start, and clear what is published."""
        days = self._days
        while self._makes_offers and days.gate[self.next_gate] <= period:
            self._clear_schedule()
            self.hold(self.offers_at(days.gate[self.next_gate]))
            self.next_gate += 1
        if self._uncleared and days.published[days.day[self._uncleared.first] - 1] <= period:
            self._clear_schedule()

    def offers_at(self, period: int) -> Offers:
        """The strategy's offers for the next gate, from what is known at the start of a period."""
        window = self._days.gate_window(self.next_gate, period)
        horizons = self._horizons([window])
        if self._days.first[window.last_day] >= window.start + horizons.repeats[0]:
            return Offers(None, None)  # a horizon that stops at the year's end has no tomorrow
        ended = int(self._year.facts.generation.last_ended(np.array([period]))[0])
        return self._strategy.offer(self._expected(horizons, ended), self.awards, self.state)

    def hold(self, offers: Offers) -> None:
        """Reserves are awarded at the gate. A schedule is cleared when F is published."""
        if offers.reserves:
            awarded_mw = offers.reserves.offered_mw
            if self._days.day[offers.reserves.span.stop - 1] <= self._last_published:
                awarded_mw = clear_reserves(offers.reserves, self._year.facts)
            self.awards.reserve_mw[:, offers.reserves.span] += awarded_mw
        if offers.schedule:
            self.awards.enter_schedule(offers.schedule)
            self._uncleared = offers.schedule

    def _clear_schedule(self) -> None:
        if schedule := self._uncleared:
            cleared_mwh = clear_schedule(self._strategy.plant, schedule, self._year.facts)
            self.awards.scheduled_mwh[schedule.span], self._uncleared = cleared_mwh, None

    def solve_for(self, windows: Sequence[Window]) -> Solve:
        """What the strategy may know for some solves. The first is made in the present state."""
        horizons, known = self._horizons(windows), windows[0].start
        if self._strategy.lead is not None:  # or else a period's generation is known in that period
            known = int(self._year.facts.generation.last_ended(np.array([known]))[0])
        expected = cache(partial(self._expected, horizons, known))
        duties = self._strategy.duties(horizons, expected, self.awards.reserve_mw)
        return Solve(horizons, expected, self.awards, duties, self.state)

    def _horizons(self, windows: Sequence[Window]) -> Horizons:
        return Horizons(self._days, windows, bool(self._strategy.plant.terminal_usd_per_mwh))

    def _expected(self, horizons: Horizons, generation_period: int) -> Expected:
        model, states = self._year.generation_fit
        last_generation = generation_period, int(states[generation_period])
        return Expected(horizons, self._year.price_fit.forecasts, model, last_generation)
