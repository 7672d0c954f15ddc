"""Periods on a local clock, and series placed on them. Times are seconds since 1970, in UTC."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sweep_kernels.problem import Floats

if TYPE_CHECKING:
    import pandas as pd

Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

HOUR_S, DAY_S = 3600, 86400
LONGEST_HOLD_MINUTES = 180


@lru_cache(maxsize=1024)
def midnight_s(zone: str | None, year: int, day: int = 1) -> int:
    """When a day of January begins on a local clock."""
    import pandas as pd

    wall = pd.Timestamp(year, 1, day)
    local = wall.tz_localize(zone or "UTC", ambiguous=True, nonexistent="shift_forward")
    return int(local.timestamp())


def year_bounds_s(zone: str | None, year: int) -> tuple[int, int]:
    return midnight_s(zone, year), midnight_s(zone, year + 1)


@dataclass(frozen=True)
class Timeline:
    """`count` periods of `minutes` each, from `start_s`."""

    start_s: int
    minutes: int
    count: int
    zone: str | None = None

    @property
    def period_s(self) -> int:
        return 60 * self.minutes

    @property
    def end_s(self) -> int:
        return self.start_s + self.count * self.period_s

    @property
    def starts_s(self) -> Integers:
        return np.arange(self.start_s, self.end_s, self.period_s, dtype=np.int64)

    @property
    def index(self) -> "pd.DatetimeIndex":
        """As `sweep.series` labels its periods."""
        import pandas as pd

        times = self.starts_s.astype("datetime64[s]").astype("datetime64[us]")
        return pd.DatetimeIndex(times, tz="UTC", name="time")

    @cached_property
    def clock_s(self) -> Integers:
        """What the local clock showed at the start of each period."""
        starts_s = self.starts_s
        if not (self.zone and self.count):
            return starts_s
        # Asking for every period is slow, so ask once a day, and again where the answer changed.
        stride = DAY_S // self.period_s
        daily_s = _ahead_s(np.append(starts_s[::stride], starts_s[-1]), self.zone)
        ahead_s = np.repeat(daily_s[:-1], stride)[: self.count]
        changing = np.repeat(np.diff(daily_s) != 0, stride)[: self.count]
        ahead_s[changing] = _ahead_s(starts_s[changing], self.zone)
        return starts_s + ahead_s

    def covering(self, start_s: int, end_s: int) -> slice:
        """The periods that start from `start_s` and before `end_s`."""
        first, last = (math.ceil((s - self.start_s) / self.period_s) for s in (start_s, end_s))
        return slice(min(max(first, 0), self.count), min(max(last, first, 0), self.count))


def _ahead_s(times_s: Integers, zone: str) -> Integers:
    """How far a local clock is ahead of UTC at some times."""
    import pandas as pd

    local = pd.DatetimeIndex(times_s.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    return np.asarray(local.tz_localize(None).to_numpy().astype(np.int64) - times_s)


class Placed(NamedTuple):
    """A series on a timeline."""

    values: Floats  # NaN where there is no value, not even one that holds
    held: Flags  # the value is an earlier one, which holds through a gap


def place(
    values: Floats, own: Timeline, onto: Timeline, *, hold: bool = True, whole: bool = False
) -> Placed:
    """Average a finer series, and repeat a coarser one.

    With `hold`, the last value before a gap stands in for a while. With `whole`, a period has a
    value only if every part of it has.
    """
    lacking = np.isnan(values) & hold
    if lacking.any():
        numbers = np.arange(own.count)
        latest = np.maximum.accumulate(np.where(lacking, 0, numbers))
        holds = (numbers - latest) * own.minutes <= LONGEST_HOLD_MINUTES
        values = np.where(holds, values[latest], np.nan)
    piece_s = math.gcd(own.period_s, onto.period_s, onto.start_s - own.start_s)
    found = _pieces(values, np.nan, own, onto, piece_s)
    held = _pieces(lacking, False, own, onto, piece_s)
    if len(found) == 1:
        return Placed(found[0] + 0.0, held[0] & ~np.isnan(found[0]))
    known = ~np.isnan(found)
    with np.errstate(invalid="ignore"):
        means = found.sum(axis=0, where=known) / known.sum(axis=0)
    # A repeated value must come back to the bit, or finer rows in a later year would change it.
    means = np.where((found == found[0]).all(axis=0), found[0] + 0.0, means)
    if whole:
        means[~known.all(axis=0)] = np.nan
    return Placed(means, (known & held).any(axis=0))


def _pieces(
    values: NDArray[Any], outside: Any, own: Timeline, onto: Timeline, piece_s: int
) -> NDArray[Any]:
    """(pieces, periods): the value in each piece of each period of `onto`."""
    rows = own.covering(onto.start_s - own.period_s + 1, onto.end_s)
    inside = np.repeat(values[rows], own.period_s // piece_s)
    pieces = np.full(onto.count * onto.period_s // piece_s, outside)
    first = (own.start_s + rows.start * own.period_s - onto.start_s) // piece_s
    inside = inside[max(-first, 0) :]
    target = pieces[max(first, 0) :][: len(inside)]
    target[:] = inside[: len(target)]
    return np.ascontiguousarray(pieces.reshape(onto.count, onto.period_s // piece_s).T)
