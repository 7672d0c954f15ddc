"""The trading day: when schedules are fixed, when prices come out, and what each solve covers."""

from typing import NamedTuple

import numpy as np
from sweep_kernels.problem import Floats

from sweep.model.histories.history import History
from sweep.model.histories.timeline import DAY_S, HOUR_S, Integers, Timeline, midnight_s


class Window(NamedTuple):
    """One solve. Periods are numbered on the timeline of `Days`."""

    day: int  # on which it is made
    start: int
    stop: int  # the next solve takes over here
    horizon: Integers  # from `start` to the end of the last published day, then that day again


class Days:
    """Whole local days, from the first training year to the day after the backtested year.

    Attributes:
        timeline: The periods.
        played: Those of the backtested year.
        training: Those that the fit may see.
        day: The number of each period's day.
        slot: The number of each period within its day, by the clock. One hour's repeat in autumn.
        first: The first period of each day, and then the number of periods.
        gate: The period of each day in which tomorrow's schedule is fixed.
        published: The first period of each day in which tomorrow's prices are known.
    """

    def __init__(
        self, history: History, year: int, training_years: int, periods: Timeline, in_sample: bool
    ) -> None:
        zone = history.timezone
        minutes = periods.minutes
        years = [
            int(each) for each, days in history.about["days"][history.price_table].items() if days
        ]
        start_s = midnight_s(zone, max(year - training_years, min(years)))
        self.timeline: Timeline = history.timeline(start_s, midnight_s(zone, year + 1, 2), minutes)
        self.played = self.timeline.covering(periods.start_s, periods.end_s)

        clock_s = self.timeline.clock_s
        self.slot = clock_s % DAY_S // self.timeline.period_s
        self.slots = DAY_S // self.timeline.period_s
        clock_s = np.maximum.accumulate(clock_s)  # it then stands still when it is put back
        midnights_s = np.unique(clock_s // DAY_S) * DAY_S
        self.first = np.append(np.searchsorted(clock_s, midnights_s), len(clock_s))
        self.day = np.repeat(np.arange(len(midnights_s)), np.diff(self.first))
        gate_s, published_s = (
            midnights_s + round(history.numbers[key] * HOUR_S)
            for key in ("gate_hour", "published_hour")
        )
        self.gate = np.maximum(np.searchsorted(clock_s, gate_s, "right") - 1, self.first[:-1])
        self.published = np.searchsorted(clock_s, published_s)

        # The first day's schedule rests on the fit, so the fit must be made by that day's gate.
        eve = self.day[self.played.start] - 1
        new_year = self.timeline.covering(midnight_s(zone, year), periods.end_s).start
        self.training = self.played if in_sample else slice(0, min(new_year, self.gate[eve]))

    def periods_of(self, day: int) -> Integers:
        return np.arange(self.first[day], self.first[day + 1])

    def windows(self) -> list[Window]:
        """A solve in the year's first period, and one whenever prices are published."""
        first, stop = self.played.start, self.played.stop
        starts = [first, *(int(each) for each in self.published if first < each < stop)]
        windows = []
        for start, following in zip(starts, [*starts[1:], stop], strict=True):
            day = int(self.day[start])
            last = day + 1 if start >= self.published[day] else day
            horizon = np.concatenate(
                [np.arange(start, self.first[last + 1]), self.periods_of(last)]
            )
            windows.append(Window(day, start, following, horizon))
        return windows

    def solve_days(self) -> Integers:
        """For each period, the day of the latest solve."""
        periods = np.arange(self.timeline.count)
        days = np.maximum(np.searchsorted(self.published, periods, "right") - 1, 0)
        days[self.played] = np.maximum(days[self.played], self.day[self.played.start])
        return days

    def by_day(self, values: Floats, columns: Integers | None = None) -> Floats:
        """Means by day and slot, or by day and `columns`, with NaN where there is no value."""
        columns = self.slot if columns is None else columns
        known, width = ~np.isnan(values), columns.max() + 1
        cells, size = (self.day * width + columns)[known], (self.day[-1] + 1) * width
        with np.errstate(invalid="ignore"):
            means = np.bincount(cells, values[known], size) / np.bincount(cells, minlength=size)
        return means.reshape(-1, width)


def carried_forward(values: Floats) -> Floats:
    """Each NaN replaced by the last value before it along the first axis, if there is one."""
    if not np.isnan(values).any():
        return values
    rows = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, rows), axis=0)
    return np.take_along_axis(values, latest, axis=0)


def recent_means(by_day: Floats, days: int) -> Floats:
    """For each row, the mean of the values in it and the `days` − 1 before. NaN if none."""
    known = ~np.isnan(by_day)
    values = np.where(known, by_day, 0.0)
    sums, counts = np.zeros_like(values), np.zeros_like(values)
    for back in range(min(days, len(values))):
        sums[back:] += values[: len(values) - back]
        counts[back:] += known[: len(values) - back]
    with np.errstate(invalid="ignore"):
        return sums / counts
