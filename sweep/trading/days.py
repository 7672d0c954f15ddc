"""The trading day: when offers are due, when prices come out, and what each solve covers."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from sweep_kernels.problem import Integers

from sweep.model.histories.history import History
from sweep.model.histories.timeline import DAY_S, HOUR_S, Timeline, midnight_s, year_bounds_s


class Window(NamedTuple):
    """The periods in which one solve is used. They are numbered on the timeline of `Days`."""

    start: int
    stop: int
    day: int  # on which the solve is made
    last_day: int  # of its horizon. One more day repeats it, to give the last level a value.
    at_gate: bool = False  # the prices of its last day are not yet published


class Days:
    """Whole local days, from the first training year to the day after the backtested year.

    Attributes:
        timeline: The periods.
        played: Those of the backtested year.
        clock_s: What the local clock showed in each period. It stands still while it is put back.
        day: The number of each period's day.
        slot: The number of each period within its day, by the clock. One hour's repeat in autumn.
        first: The first period of each day, and then the number of periods.
        gate: The period of each day at whose start tomorrow's offers are due.
        published: The first period of each day in which tomorrow's prices are known.
        new_year: The first period of the calendar year, and `whole_year` how many it has.
        fitted_by: The first day's offers rest on the fit, so it may see only periods before this.
    """

    def __init__(self, history: History, year: int, training_years: int, periods: Timeline) -> None:
        zone, first_s = history.timezone, history.timeline_of(history.price_table).start_s
        years = range(year - training_years, year + 1)
        first_year = max(
            (each for each in years if midnight_s(zone, each) <= first_s), default=years[0]
        )
        # Even a year with no data before it has an eve, for its first gate.
        start_s = min(midnight_s(zone, first_year), midnight_s(zone, year) - DAY_S)
        self.timeline = history.timeline(start_s, midnight_s(zone, year + 1, 2), periods.minutes)
        self._periods = periods
        self.played = self.timeline.covering(periods.start_s, periods.end_s)

        self.slots = DAY_S // self.timeline.period_s
        self.clock_s = np.maximum.accumulate(self.timeline.clock_s)
        self.midnights_s = (
            np.arange(self.clock_s[0] // DAY_S, self.clock_s[-1] // DAY_S + 1) * DAY_S
        )
        self.first = np.append(np.searchsorted(self.clock_s, self.midnights_s), len(self.clock_s))
        self.day = np.repeat(np.arange(len(self.midnights_s)), np.diff(self.first))
        self.slot = self.timeline.clock_s // self.timeline.period_s
        self.slot -= (
            self.slot // self.slots * self.slots
        )  # NumPy's remainder is several times slower
        gate_s, published_s = (
            self.midnights_s + round(history.numbers[key] * HOUR_S)
            for key in ("gate_hour", "published_hour")
        )
        self.gate = np.maximum(np.searchsorted(self.clock_s, gate_s, "right") - 1, self.first[:-1])
        self.published = np.searchsorted(self.clock_s, published_s)

        self.first_day = int(self.day[self.played.start])
        calendar = self.timeline.covering(*year_bounds_s(zone, year))
        self.new_year, self.whole_year = calendar.start, calendar.stop - calendar.start
        self.fitted_by = int(min(self.new_year, self.gate[self.first_day - 1]))

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The start of each period that is played."""
        return self._periods.index

    @cached_property
    def hour(self) -> Integers:
        """The hour of the day in which each period starts."""
        return self.slot // (HOUR_S // self.timeline.period_s)

    @cached_property
    def hours(self) -> Integers:
        """The first period of each clock hour from the year's first, and then the end of all."""
        starts = self.slot[self.played.start :] % (HOUR_S // self.timeline.period_s) == 0
        starts[0] = True
        return self.played.start + np.append(np.flatnonzero(starts), len(starts))

    def solve_days(self) -> Integers:
        """For each period, the day of the latest solve."""
        solves = self.published.clip(max=self.timeline.count)
        solves[0], solves[self.first_day] = 0, min(solves[self.first_day], self.played.start)
        return np.repeat(np.arange(len(solves)), np.diff(solves, append=self.timeline.count))

    def window_at(self, start: int, stop: int, solves_at_gate: bool) -> Window:
        """The latest solve that is made by some period. One is made in the year's first."""
        day = int(self.day[start])
        if start >= self.published[day]:
            return Window(start, stop, day, day + 1)
        if solves_at_gate and start >= self.gate[day]:
            return Window(start, stop, day, day + 1, at_gate=True)
        return Window(start, stop, day if day == self.first_day else day - 1, day)

    def windows(self, stop: int, *, solves_at_gate: bool, waits_at_gate: bool) -> list[Window]:
        """Those from the year's first period. One ends at the gate if offers need the state."""
        moments = np.union1d(self.published, self.gate) if waits_at_gate else self.published
        starts = [
            self.played.start,
            *moments[(self.played.start < moments) & (moments < stop)].tolist(),
        ]
        bounds = zip(starts, [*starts[1:], stop], strict=True)
        return [self.window_at(first, end, solves_at_gate) for first, end in bounds if first < end]

    def gate_window(self, day: int, now: int | None = None) -> Window:
        """What the offers of a day's gate look ahead to. Nothing is played before the year."""
        start = max(self.gate[day] if now is None else now, self.played.start)
        return Window(int(start), int(self.first[day + 2]), day, day + 1, at_gate=True)
