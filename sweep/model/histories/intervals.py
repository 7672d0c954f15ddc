"""How long each price lasts, in a series that is kept at the finest of its intervals.

An hourly price that fills four quarter-hours is still one price, and is not known after the first.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sweep_kernels.problem import Floats

from sweep.model.histories.timeline import DAY_S, Integers, Timeline

# Repeats show a longer interval only in a long run, in which the price changes this often and
# always at such an interval's start. A price may well stand still for a few hours.
_FEWEST_CHANGES = 12
_FEWEST_DAYS = {60: 1, 30: 7, 15: 7, 10: 7}  # by minutes. Fewer equal rows prove less.


class Stretch(NamedTuple):
    """A time in which each price lasts `minutes`, counted from `start_s`."""

    start_s: int
    end_s: int
    minutes: int


class Intervals(NamedTuple):
    """For each period of a series, the price that it belongs to."""

    starts_s: Integers
    minutes: Integers


def find_intervals(prices: Floats, own: Timeline, split: Iterable[Sequence[float]]) -> Intervals:
    """`split` are the stretches whose rows were longer than the periods of `own`."""
    stated = [Stretch(*map(int, stretch)) for stretch in split]
    starts_s, minutes = own.starts_s, np.full(own.count, own.minutes)
    for stretch in sorted([*stated, *_repeats(prices, own)], key=lambda each: each.minutes):
        periods = own.covering(stretch.start_s, stretch.end_s)
        times_s = own.start_s + own.period_s * np.arange(periods.start, periods.stop)
        starts_s[periods] = times_s - (times_s - stretch.start_s) % (60 * stretch.minutes)
        minutes[periods] = stretch.minutes
    return Intervals(starts_s, minutes)


def _repeats(prices: Floats, own: Timeline) -> Iterator[Stretch]:
    changes = np.flatnonzero(np.abs(np.diff(prices)) > 0) + 1  # a gap's edges are no changes
    steps = np.diff(changes)
    for minutes, days in _FEWEST_DAYS.items():
        rows, rest = divmod(minutes, own.minutes)
        if rows < 2 or rest:
            continue
        # Runs of changes that all come at the same point of an interval.
        in_step = np.concatenate([[False], steps == steps // rows * rows, [False]])
        firsts, lasts = np.flatnonzero(in_step[1:] != in_step[:-1]).reshape(-1, 2).T
        for run in np.flatnonzero(lasts + 1 - firsts >= _FEWEST_CHANGES):
            first, last = firsts[run], lasts[run] + 1
            # The whole intervals between the changes on either side, or to the series' ends.
            before = changes[first - 1] if first else 1 - rows
            after = changes[last] if last < len(changes) else own.count + rows - 1
            start = before + (changes[first] - before) % rows
            end = after - (after - changes[first]) % rows
            if (end - start) * own.period_s >= days * DAY_S:
                start_s, end_s = (own.start_s + int(each) * own.period_s for each in (start, end))
                yield Stretch(start_s, end_s, minutes)


def usual_minutes(minutes: Integers, period_s: int) -> int:
    """The longest period that keeps every interval which lasts a day, or a tenth of the time."""
    lengths, counts = np.unique(minutes, return_counts=True)
    return int(np.gcd.reduce(lengths[counts >= min(DAY_S / period_s, len(minutes) / 10)]))


def describe_intervals(found: Intervals, own: Timeline) -> str | None:
    """What was decided, unless each period simply has a price of its own."""
    if (found.minutes == own.minutes).all():
        return None
    parts: list[str] = []
    for minutes in np.unique(found.minutes)[::-1]:
        periods = np.flatnonzero(found.minutes == minutes)
        if minutes == own.minutes or len(periods) * own.period_s >= DAY_S or not parts:
            days = own.index[periods[[0, -1]]].tz_convert(own.zone or "UTC")
            parts.append(
                f"{minutes} minutes on {len(periods) * own.period_s / DAY_S:,.4g} days between "
                f"{days[0]:%Y-%m-%d} and {days[1]:%Y-%m-%d}"
            )
    return (
        f"Each price lasts {', and '.join(parts)}. A price that is split or repeated over periods "
        f"of {own.minutes} minutes counts as one price."
    )
