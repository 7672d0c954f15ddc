"""Average intervals into periods, merge files that overlap, and place the result in its dates."""

import math
from typing import Literal

import numpy as np
import pandas as pd

from sweep._util.export import to_csv
from sweep.errors import InputError
from sweep.readers import zones
from sweep.readers.options import PERIOD_MINUTES
from sweep.readers.request import Request, counted
from sweep.readers.spelling.stamps import DAY_S, HOUR_S
from sweep.readers.times.clock import as_times, shown
from sweep.readers.times.dates import calendar_days
from sweep.readers.times.intervals import TOLERANCE

MOST_PERIODS = 5_000_000
_BLOCK_ROWS = 100_000
_SHORT_RUN, _LONG_RUN = 2, 12  # rows of one length
_ANY_RECENT_YEAR = 2020
_SLIVER = 1 / 30  # of a period: too little to stand for it


def own_minutes(intervals: pd.DataFrame) -> int:
    """The period nearest to the data's usual interval, or a finer one that a stretch of it has."""
    step_s, late_s = intervals["step_s"].median(), intervals["start_s"].to_numpy()[:5000] % HOUR_S
    fitting = [m for m in PERIOD_MINUTES if np.mean(late_s % min(60 * m, step_s) == 0) > 0.5]
    usual = min(fitting or PERIOD_MINUTES, key=lambda minutes: abs(60 * minutes - step_s))
    return math.gcd(usual, *(minutes for *_, minutes in stretches(intervals, _LONG_RUN)))


def stretches(intervals: pd.DataFrame, fewest_rows: int) -> list[tuple[int, int, int]]:
    """The start_s, end_s and minutes of each run of rows that have the length of one period."""
    order = np.argsort(intervals["start_s"].to_numpy(), kind="stable")
    start_s, length_s = (intervals[name].to_numpy()[order] for name in ("start_s", "length_s"))
    differs = (np.diff(length_s) != 0) | (np.diff(start_s) % length_s[1:] != 0)
    bounds = np.flatnonzero(np.concatenate([[True], differs, [True]]))
    long = np.diff(bounds) >= fewest_rows
    return [
        (int(start_s[first]), int(start_s[end - 1] + length_s[first]), int(length_s[first] // 60))
        for first, end in zip(bounds[:-1][long], bounds[1:][long], strict=True)
        if length_s[first] / 60 in PERIOD_MINUTES
        and start_s[first] % min(length_s[first], 300) == 0
    ]


def split_stretches(intervals: pd.DataFrame, minutes: int, request: Request) -> list[list[int]]:
    """Those whose rows each fill several periods. Held rows have any length by chance."""
    found = stretches(intervals, _LONG_RUN if request.hold else _SHORT_RUN)
    return [list(stretch) for stretch in found if stretch[2] > minutes]


def _late_s(intervals: pd.DataFrame, period_s: int, zone: str | None) -> int:
    """How long after those of UTC the periods start: 30 minutes for India's hours, mostly 0.

    Periods of UTC would blur each of those values over two.
    """
    late_s = -zones.standard_offset_s(zone or "UTC", _ANY_RECENT_YEAR) % period_s
    if not late_s:
        return 0
    fills = (intervals["start_s"] % period_s == late_s) & (intervals["length_s"] >= period_s)
    return int(late_s) if fills.mean() > 0.5 else 0


def resample(
    intervals: pd.DataFrame, minutes: int, zone: str | None, files: list[str], request: Request
) -> pd.DataFrame:
    """The mean `value` of each period by time, and the share of the period that is `covered`.

    The result does not depend on the order of the files.
    """
    period_s = minutes * 60
    runs_s = [60 * stretch[2] for stretch in stretches(intervals, _LONG_RUN)]
    _describe_steps(np.union1d(intervals["step_s"].unique(), runs_s), minutes, request)
    if intervals["length_s"].sum() > MOST_PERIODS * period_s:
        raise InputError(f"{files[0]}: would give more than the limit of {MOST_PERIODS:,} periods")
    pieces = _cut(intervals, period_s, _late_s(intervals, period_s, zone))
    periods = _average(pieces, ["period", "file"] if len(files) > 1 else ["period"])
    shared = periods["period"].duplicated(keep=False)
    if shared.any():
        whole = periods[shared & (periods["covered"] >= 1)]
        # A period that no file has whole is put together from its pieces.
        starts = pieces["period"]
        rest = pieces[starts.isin(periods["period"][shared]) & ~starts.isin(whole["period"])]
        rest = _agreed(rest, ["period", "start_s", "share"], files, request)
        merged = [
            periods[~shared],
            _agreed(whole, ["period", "covered"], files, request),
            _average(rest.drop_duplicates("start_s"), ["period"]),
        ]
        periods = pd.concat([part for part in merged if len(part)]).sort_values("period")
    slivers = periods["covered"] < _SLIVER
    if slivers.any() and slivers.mean() <= 0.5:
        request.note(f"Left out {counted(slivers.sum(), 'period')} with only a sliver of data.")
        periods = periods[~slivers]
    return periods[["value", "covered"]].set_axis(_index(periods["period"].to_numpy()))


def _index(start_s: np.ndarray) -> pd.DatetimeIndex:
    return as_times(start_s).as_unit("us").tz_localize("UTC").rename("time")


def _describe_steps(steps_s: np.ndarray, minutes: int, request: Request) -> None:
    into = "hours" if minutes == 60 else f"periods of {minutes} minutes"
    for step_s in sorted(steps_s):
        step = f"{step_s / HOUR_S:g} hours" if step_s > HOUR_S else f"{step_s / 60:g} minutes"
        if step_s < minutes * 60:
            request.note(f"Steps of {step} were averaged by time into {into}.")
        elif step_s > minutes * 60:
            request.note(f"Each value holds for {step}, and is repeated for all its {into}.")


def _cut(intervals: pd.DataFrame, period_s: int, late_s: int) -> pd.DataFrame:
    """Each interval's part in each period, which is known by its first second."""
    start_s = intervals["start_s"].to_numpy()
    end_s = np.round(start_s + intervals["length_s"].to_numpy(), 3)
    first = ((start_s - late_s) // period_s).astype("int64")
    counts = np.ceil((end_s - late_s) / period_s).astype("int64") - first
    rows = np.repeat(np.arange(len(first)), counts)
    later = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    period = (first[rows] + later) * period_s + late_s
    start_s = np.maximum(start_s[rows], period)
    share = (np.minimum(end_s[rows], period + period_s) - start_s) / period_s
    kept = {name: intervals[name].to_numpy()[rows] for name in ("file", "value")}
    return pd.DataFrame({"period": period, "start_s": start_s, "share": share, **kept})


def _average(pieces: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    weighted = pieces.assign(weighted=pieces["value"] * pieces["share"])
    if (np.diff(pieces["period"].to_numpy()) > 0).all():  # each period is one piece
        sums = weighted.set_index(by)
    else:
        sums = weighted.groupby(by)[["share", "weighted"]].sum()
    # Rounding clears the noise of the sums, so that a series reads back from CSV bit for bit.
    mean = (sums["weighted"] / sums["share"]).round(10)
    return pd.DataFrame({"value": mean, "covered": sums["share"].round(4)}).reset_index()


def _agreed(rows: pd.DataFrame, by: list[str], files: list[str], request: Request) -> pd.DataFrame:
    """One value for each stretch of time that several files cover."""
    groups = rows.groupby(by)["value"]
    differ = groups.max() - groups.min() > TOLERANCE
    if request.duplicates or not differ.any():
        return groups.agg(request.duplicates or "min").reset_index()
    one, other = (rows.loc[pick[differ].iloc[0]] for pick in (groups.idxmin(), groups.idxmax()))
    raise InputError(
        f"{files[int(one['file'])]} and {files[int(other['file'])]} disagree where they overlap: "
        f"{one['value']:g} against {other['value']:g} from {shown(one['period'])}. "
        "Give the files of one series only. "
        f"{request.option('select')} also picks a sheet, or a file in an archive, by name. "
        f"If a later file corrects an earlier one, give {request.option('duplicates', 'last')}."
    )


def _asked_for(periods: pd.DataFrame, zone: str | None, request: Request) -> pd.DataFrame:
    """The periods from the request's start to its end."""
    if not (request.start or request.end):
        return periods
    wall = periods.index.tz_convert(zone or "UTC").tz_localize(None)
    kept = np.ones(len(periods), dtype=bool)
    if request.start:
        kept &= (periods.index if request.start.first.tz else wall) >= request.start.first
    if request.end:
        kept &= (periods.index if request.end.last.tz else wall) <= request.end.last
    return periods[kept]


def in_dates(
    periods: pd.DataFrame, zone: str | None, source: str, request: Request, *, dated: bool
) -> pd.DataFrame:
    """Keep the dates asked for, in the year asked for. The dates may be of either year."""
    kept = _asked_for(periods, zone, request)
    if request.year and dated:
        if len(kept):
            return _moved(kept, request.year, zone, source, request)
        periods = _moved(periods, request.year, zone, source, request)
        kept = _asked_for(periods, zone, request)
    if kept.empty:
        given = [request.option(name) for name in ("start", "end") if getattr(request, name)]
        raise InputError(
            f"{source}: no hours are left by {' and '.join(given)}. "
            f"The data run from {_span(periods.index, zone)}."
        )
    return kept


def _moved(
    periods: pd.DataFrame, year: int, zone: str | None, source: str, request: Request
) -> pd.DataFrame:
    """Up to a year of dated weather in another year: on the same dates, on standard time."""
    ahead_s = zones.standard_offset_s(zone or "UTC", year)
    local_s = periods.index.as_unit("s").asi8 + ahead_s
    local, days = as_times(local_s), (local_s[-1] - local_s[0]) / DAY_S
    counts = local.year.value_counts(sort=False)
    own = int(counts.idxmax())
    if own == year and days < 368:
        return periods
    if request.kind == "prices" and year not in counts:
        raise InputError(
            f"{source}: has its own dates, from {_span(periods.index, zone)}. "
            f"Leave out {request.option('year', year)}, which is for prices without."
        )
    if request.kind == "prices" or days >= 368:
        chosen = year if year in counts else own
        raise InputError(
            f"{source}: has its own dates, in more than one year. To keep one, give "
            f"{request.option('start', chosen)} and {request.option('end', chosen)}."
        )
    # A whole year from July to June fills the new year.
    wraps = days > 360 and counts.max() < 0.95 * len(local)
    years = np.full(len(local), year) if wraps else local.year + (year - own)
    moved_s = calendar_days(years, local.month, local.day) * DAY_S + local_s % DAY_S - ahead_s
    moved_s, rows = np.unique(moved_s, return_index=True)
    real = np.isfinite(moved_s)  # 29 February may have gone
    if not real.any():
        raise InputError(f"{source}: has only a 29 February, which {year} lacks")
    request.note(f"The data of {own} were moved to {year}, so they are not of that year's days.")
    return periods.iloc[rows[real]].set_axis(_index(moved_s[real]))


def describe(periods: pd.DataFrame, minutes: int, zone: str | None, request: Request) -> None:
    """Note what the result spans, and what it lacks."""
    noun = "hour" if minutes == 60 else f"{minutes}-minute period"
    if partial := (periods["covered"] < 1).sum():
        request.note(f"Data cover only part of {counted(partial, noun)}; that part was averaged.")
    step = pd.Timedelta(minutes=minutes)
    missing = np.asarray(np.diff(periods.index.tz_localize(None)) // step) - 1
    summary = "with no gaps"
    if missing.any():
        if request.kind == "prices" and not (request.hold or request.of_capacity):
            hold = request.option("hold", True)
            request.note(f"If rows are left out while the price repeats, give {hold}.")
        summary = (
            f"with {counted(missing.sum(), noun)} missing in "
            f"{counted((missing > 0).sum(), 'gap')}; the longest is "
            f"{counted(missing.max(), noun)} from "
            f"{periods.index[missing.argmax()] + step:%Y-%m-%d %H:%M}"
        )
    request.note(f"{counted(len(periods), noun)} from {_span(periods.index, zone)}, {summary}.")


def _span(index: pd.DatetimeIndex, zone: str | None) -> str:
    first, last = (f"{time:%Y-%m-%d %H:%M}" for time in index[[0, -1]])
    return f"{first} to {last} {'UTC' if zone else 'clock time'}"


def to_text(series: pd.Series) -> str:
    """CSV that reads back the same.

    Times end in Z. Clock time goes without, so that it is never taken for UTC.
    """
    zone: Literal["UTC", "naive"] = "UTC" if series.attrs["timezone"] else "naive"
    times, values = series.index.tz_localize(None).to_numpy(), series.to_numpy()
    blocks = []
    for first in range(0, len(series), _BLOCK_ROWS):  # all at once would take gigabytes
        rows = slice(first, first + _BLOCK_ROWS)
        block = {"time": np.datetime_as_string(times[rows], "s", zone), series.name: values[rows]}
        text = to_csv(pd.DataFrame(block))
        blocks.append(text.partition("\n")[2] if first else text)
    return "".join(blocks)
