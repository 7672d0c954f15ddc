"""Read the time of day from columns of their own: clock times, hour numbers or periods."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers.request import Request
from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.cells import distinct, holds_numbers, plain_numbers, sample
from sweep.readers.spelling.stamps import DAY_S, HOUR_S, parse_dates, parse_stamps, spelled_as
from sweep.readers.spelling.vocabulary import says
from sweep.readers.tables import title
from sweep.readers.tables.header import PERIODS_PER_HOUR
from sweep.readers.tables.table import Table

_LEADING_COLUMNS = 20


class Daytime(NamedTuple):
    clock_s: np.ndarray | float
    columns: list[str]
    marks: str | None = None
    length_s: np.ndarray | float = np.nan
    repeated: np.ndarray | bool = False
    counted: bool = False


def marked_by(name: str, clock_s: np.ndarray) -> str | None:
    """Whether a column's name, or a 24:00 in place of 00:00, says which end a stamp marks."""
    if says(vocabulary.START, name):
        return "start"
    from_one = (clock_s == DAY_S).any() and not (clock_s == 0).any()
    return "end" if says(vocabulary.END, name) or from_one else None


def declared_marks(table: Table) -> str | None:
    """What a stamp marks, going by the publisher or the title."""
    return table.publisher.stamps or title.stamps(table)


def interval_length(table: Table, end: str, clock_s: np.ndarray) -> np.ndarray:
    """From the clock times alone, since publishers get an end's date wrong now and then."""
    return (np.nan_to_num(parse_dates(table.frame[end])["clock_s"], posinf=0) - clock_s) % DAY_S


def time_of_day(
    table: Table, parts: dict[str, str], midnight_s: np.ndarray, request: Request
) -> Daytime | None:
    """The time that goes with a date, or None if no column holds one."""
    texts = [name for name in table.names if name not in table.numeric]
    clocks = [name for name in texts if _holds_clock_times(table.frame[name], name, parts)]
    starts = sorted(clocks, key=lambda name: says(vocabulary.END, name))
    name = starts[0] if starts else parts.get("hour")
    period = parts.get("period") if parts.get("period") not in clocks else None
    periods = plain_numbers(table.frame[period]) if period else np.zeros(1)
    periods = np.where(np.isnan(midnight_s), np.nan, periods)  # a row of totals sums them too
    most = np.nanmax(periods, initial=0)
    if period and most > (0 if name is None else max(PERIODS_PER_HOUR)) and not clocks:
        return _periods(table, period, periods, midnight_s)
    name = name or _unnamed_hours(table, midnight_s)
    if name is None:
        return None

    if name in clocks:
        stamps = parse_stamps(table.frame[name])
        clock_s, length_s = stamps["clock_s"].to_numpy(), stamps["length_s"].to_numpy()
        repeated = stamps["repeated"].to_numpy() == 1
        with_colon = [":" in cell for cell in sample(table.frame[name])]
        numbered = not any(with_colon)
        if np.mean(with_colon) > 0.5:  # a summary's 1013.50 is no time of day
            codes, cells = distinct(table.frame[name])
            is_amount = np.array([bool(re.fullmatch(r"\d+[.,]\d+|\d{3,}", c)) for c in cells])
            clock_s = np.where(is_amount[codes], np.nan, clock_s)
    else:
        clock_s, numbered = seconds_of_day(plain_numbers(table.frame[name]))
        length_s, repeated = np.full(len(clock_s), np.nan), _repeated(table.frame[name], clock_s)
        if (
            np.nanmax(clock_s, initial=0) > DAY_S + HOUR_S
            and np.nanmedian(clock_s) > DAY_S / 2 * 1.5
        ):
            return _periods(table, name, clock_s / HOUR_S, midnight_s)
    clock_s = np.where((clock_s >= 0) & (clock_s <= DAY_S + HOUR_S), clock_s, np.nan)
    if (length_s < 0).any():  # quarters, which are counted to their end
        return Daytime(clock_s, [name], "end", -length_s, repeated)
    if np.isfinite(length_s).any():
        return Daytime(clock_s, [name], "start", length_s, repeated)
    if len(starts) > 1 and says(vocabulary.END, starts[1]):
        length_s = interval_length(table, starts[1], clock_s)
        return Daytime(clock_s, starts[:2], "start", length_s, repeated)

    marks = request.stamps or marked_by(name, clock_s) or declared_marks(table)
    if marks is None and numbered:
        if not (clock_s == 0).any():
            raise InputError(
                f"{table.label}: column {name!r} has neither an hour 0 nor an hour 24, so hour 1 "
                f"could start or end at 01:00. Give {request.either('stamps', 'start', 'end')}."
            )
        marks = "start" if "minute" not in parts else None
    hour_start_s = clock_s - HOUR_S * (marks == "end")
    if period and most > 1:
        step_s = HOUR_S / next(count for count in (*PERIODS_PER_HOUR, most) if count >= most)
        first = 0 if (periods == 0).any() else 1
        end_s = hour_start_s + (periods + 1 - first) * step_s
        return Daytime(end_s, [name, period], "end", step_s, repeated, counted=True)
    if "minute" in parts and numbered:
        minutes = plain_numbers(table.frame[parts["minute"]])
        if (
            (minutes > 0).any()
            and not (clock_s == 0).any()
            and (minutes[clock_s == DAY_S] > 0).any()
        ):
            # Minutes within the hour that ends at 24:00.
            clock_s, marks = hour_start_s, "end" if (minutes == 60).any() else "start"
        return Daytime(clock_s + minutes * 60, [name, parts["minute"]], marks, np.nan, repeated)
    return Daytime(clock_s, [name], marks, HOUR_S if numbered else np.nan, repeated, marks == "end")


def _holds_clock_times(column: pd.Series, name: str, parts: dict[str, str]) -> bool:
    cells = sample(column)
    timely = name in (parts.get("hour"), parts.get("period")) or says(vocabulary.TIME, name)
    spelled = [c for c in cells if spelled_as(c) == "clock" and (":" in c or timely)]
    return 2 * len(spelled) > len(cells) and not holds_numbers(column)


def seconds_of_day(numbers: np.ndarray) -> tuple[np.ndarray, bool]:
    """Seconds from hours, from HHMM or from parts of a day; and whether they are whole hours."""
    known = numbers[np.isfinite(numbers)]
    if known.size and np.median(known) >= 300 and (known % 100 < 60).all():
        return numbers // 100 * HOUR_S + numbers % 100 * 60, False
    if (known % 1 == 0).all():
        return numbers * HOUR_S, True
    return np.round(numbers * (DAY_S if known.max() <= 1 else HOUR_S) / 60) * 60, False


def _repeated(column: pd.Series, clock_s: np.ndarray) -> np.ndarray:
    """Read labels such as 02X or 3B among plain hours into `clock_s`, and flag the second ones."""
    repeated = np.zeros(len(column), dtype=bool)
    labelled = np.isnan(clock_s)
    if labelled.any():
        stamps = parse_stamps(column[labelled])
        clock_s[labelled], repeated[labelled] = stamps["clock_s"], stamps["repeated"] == 1
    return repeated


def _unnamed_hours(table: Table, midnight_s: np.ndarray) -> str | None:
    """A column that counts the hours of each day, whatever it is called."""
    for name in [] if pd.Index(midnight_s).is_unique else table.names[:_LEADING_COLUMNS]:
        if holds_numbers(table.frame[name]):
            cells = set(distinct(table.frame[name])[1]) - {""}
            if len(cells) <= 26 and cells >= set(map(str, range(1, 24))):
                return name
    return None


def _periods(table: Table, name: str, periods: np.ndarray, midnight_s: np.ndarray) -> Daytime:
    """Periods numbered through the day. Their length follows from how many a day has."""
    periods = periods + (periods == 0).any()
    most = pd.Series(periods).groupby(midnight_s).max()
    per_hour = pd.Series(np.nan, index=most.index)
    for count in PERIODS_PER_HOUR:
        per_hour[most.isin([23 * count, 24 * count, 25 * count])] = count
    if len(per_hour) > 1 and per_hour.iloc[-1] < per_hour.iloc[-2]:  # a last day cut short
        per_hour.iloc[-1] = np.nan
    per_hour = per_hour.ffill().bfill()
    if minutes := table.publisher.period_minutes:
        per_hour[:] = 60 / minutes
    if per_hour.isna().any():
        raise InputError(
            f"{table.label}: no day has all its periods in column {name!r}, so their length is "
            "unknown. Include a whole day, or add a column of times."
        )
    step_s = HOUR_S / per_hour.reindex(midnight_s).to_numpy()
    return Daytime(periods * step_s, [name], "end", step_s, counted=True)
