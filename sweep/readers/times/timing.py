"""Read what each row's clock showed, from the columns that tell the time."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import zones
from sweep.readers.request import NoSeriesError, Request
from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.cells import distinct, plain_numbers, sample
from sweep.readers.spelling.stamps import DAY_S, HOUR_S, NO_YEAR, parse_dates, parse_formatted
from sweep.readers.spelling.vocabulary import says
from sweep.readers.tables.table import Table
from sweep.readers.times.clock import as_times
from sweep.readers.times.dates import calendar_days, days_of_parts, midnights
from sweep.readers.times.daytime import Daytime, interval_length, marked_by, time_of_day
from sweep.readers.times.summaries import summary_rows
from sweep.readers.times.time_columns import TimeColumns, zone_of_column

UNDATED_YEAR, _UNDATED_LEAP_YEAR = 2001, 2004


class Timing(NamedTuple):
    """Times as the file shows them, in seconds. NaN is whatever a row does not state."""

    rows: pd.DataFrame  # wall_s, midnight_s, offset_s, length_s, repeated
    columns: list[str]
    marks: str | None = None  # whether a stamp is its interval's "start" or "end"
    counted: bool = False  # hours or periods are numbered from 1, so a day may have 23 or 25
    zone: str | None = None  # as the columns name it
    local_offset_s: np.ndarray | None = None  # of a second column, if that is in local time
    dated: bool = True  # the stamps give their year
    typical: bool = False  # they do not, or each month is of another year

    def of(self, kept: np.ndarray) -> "Timing":
        if kept.all():
            return self
        beside = None if self.local_offset_s is None else self.local_offset_s[kept]
        return self._replace(rows=self.rows[kept].reset_index(drop=True), local_offset_s=beside)


def read_timing(table: Table, columns: TimeColumns, request: Request) -> tuple[Table, Timing]:
    """The rows that have a time, and their times."""
    timing = _read(table, columns, request)
    timed = _timed_rows(table, timing, request)
    if (summaries := summary_rows(table, timing.rows)).any():
        request.note(f"Rows that sum up other rows were left out: {summaries.sum():,}.")
    table, timing = table.rows(timed & ~summaries), timing.of(timed & ~summaries)
    timing = _in_one_year(table, timing, request)
    real = timing.rows["wall_s"].notna().to_numpy()  # 29 February may have gone
    if not real.any():
        raise InputError(f"{table.label}: has only a 29 February, which {request.year} lacks")
    return table.rows(real), timing.of(real)


def _read(table: Table, columns: TimeColumns, request: Request) -> Timing:
    dates, parts = columns
    if request.time_format:
        return _from_format(table, dates, request.time_format, request)
    if len(request.time_column) > 1:  # no other column may then be taken for a part of the time
        table = replace(table, frame=table.frame[[*dates, *parts.values()]])
    timing = (
        _from_dates(table, dates, parts, request) if dates else _from_parts(table, parts, request)
    )
    if "repeated" in parts:
        codes, cells = distinct(table.frame[parts["repeated"]])
        flags = np.array([cell.lower() in ("y", "yes", "true", "1") for cell in cells])[codes]
        if flags.mean() < 0.5:  # if more, the flag marks all of summer
            timing.rows["repeated"] |= flags
        timing.columns.append(parts["repeated"])
    if "zone" in parts and timing.zone is None:
        timing = _with_zone_column(timing, table, parts["zone"])
    return timing


def _timing(midnight_s: np.ndarray, daytime: Daytime, offset_s: object, names: list[str]) -> Timing:
    if _midnight_ends_its_date(midnight_s, daytime):
        clock_s = np.where(daytime.clock_s == 0, DAY_S, daytime.clock_s)
        daytime = daytime._replace(clock_s=clock_s, marks="end")
    rows = {
        "wall_s": midnight_s + daytime.clock_s,
        "midnight_s": midnight_s,
        "offset_s": offset_s,
        "length_s": daytime.length_s,
        "repeated": daytime.repeated,
    }
    names = names + daytime.columns
    zone = next(filter(None, map(zone_of_column, names)), None)
    return Timing(pd.DataFrame(rows), names, daytime.marks, daytime.counted, zone)


def _midnight_ends_its_date(midnight_s: np.ndarray, daytime: Daytime) -> bool:
    """Whether 00:00 stands for 24:00: it always comes after 23:00 of the same date."""
    wall_s = midnight_s + daytime.clock_s
    wall_s = wall_s[np.isfinite(wall_s)]
    steps_s = np.diff(wall_s, prepend=np.inf)
    into_midnight_s = steps_s[(wall_s % DAY_S == 0) & (steps_s != 0)]
    late = (into_midnight_s > -DAY_S) & (into_midnight_s <= HOUR_S - DAY_S)
    in_order = np.count_nonzero(steps_s > 0) > 4 * np.count_nonzero(steps_s < 0)
    return bool(late.size and late.all() and in_order)


def _from_format(table: Table, names: list[str], time_format: str, request: Request) -> Timing:
    texts = []
    for name in names:
        codes, cells = distinct(table.frame[name])
        texts.append(np.array(cells, dtype=object)[codes])
    try:
        stamps = parse_formatted(pd.Series(map(" ".join, zip(*texts, strict=True))), time_format)
    except (ValueError, re.error) as error:
        raise InputError(f"{request.option('time_format', time_format)}: {error}") from error
    clock_s = stamps["clock_s"].to_numpy()
    daytime = Daytime(clock_s, [], marked_by(names[-1], clock_s))
    return _timing(midnights(stamps, table, names[0], request), daytime, stamps["offset_s"], names)


def _from_parts(table: Table, parts: dict[str, str], request: Request) -> Timing:
    used = ("year", "month", "day") if {"month", "day"} <= parts.keys() else ("year", "day of year")
    numbers = {part: plain_numbers(table.frame[parts[part]]) for part in used if part in parts}
    names, midnight_s = [parts[part] for part in numbers], days_of_parts(numbers) * DAY_S
    daytime = time_of_day(table, parts, midnight_s, request)
    return _timing(midnight_s, daytime or Daytime(0.0, []), np.nan, names)


def _from_dates(table: Table, names: list[str], parts: dict[str, str], request: Request) -> Timing:
    name, *rivals = names
    stamps = parse_dates(table.frame[name])
    midnight_s = midnights(stamps, table, name, request)
    clock_s, offset_s = stamps["clock_s"].to_numpy(), stamps["offset_s"].to_numpy()
    if not (clock_s > 0).any():
        # A spreadsheet with merged cells has the date only on a day's first row.
        blank = table.frame[name].isna().to_numpy()
        days_s = np.where(blank, pd.Series(midnight_s).ffill(), midnight_s)
        if daytime := time_of_day(table, parts, days_s, request):
            return _timing(days_s, daytime, np.nan, [name])

    length_s = stamps["length_s"].to_numpy()
    if _offsets_are_ends(clock_s, offset_s):
        length_s, offset_s = (-offset_s - clock_s) % DAY_S, np.full_like(offset_s, np.nan)
    marks = "start" if np.isfinite(length_s).any() else marked_by(name, clock_s)
    # A bare date is midnight, unless another row of that day says 00:00. Then it is the whole day.
    length_s = np.where(
        np.isnan(clock_s) & np.isin(midnight_s, midnight_s[clock_s == 0]), DAY_S, length_s
    )
    clock_s = np.where(clock_s > DAY_S + HOUR_S, np.nan, np.nan_to_num(clock_s))
    used = [name]
    ends = [other for other in rivals if says(vocabulary.END, other)]
    if ends and marks != "end" and not says(vocabulary.END, name):
        ends = [end for end in ends if zone_of_column(end) == zone_of_column(name)]
        if ends:
            length_s, marks = interval_length(table, ends[0], clock_s), "start"
            used.append(ends[0])
    daytime = Daytime(clock_s, [], marks, length_s, stamps["repeated"].to_numpy() == 1)
    timing = _timing(midnight_s, daytime, offset_s, used)
    if not timing.zone and np.isnan(offset_s).all():  # as in 00:00 - 01:00 (CET/CEST)
        endings = {cell.rpartition(" ")[2] for cell in sample(table.frame[name]) if cell[-1] == ")"}
        if len(endings) == 1:
            timing = timing._replace(zone=zone_of_column(endings.pop()))
    local = [other for other in rivals if says(vocabulary.LOCAL, other)]
    if local and marked_by(local[0], clock_s) in (marks, None):
        ahead_s = parse_dates(table.frame[local[0]])["clock_s"].to_numpy() - clock_s
        timing = timing._replace(local_offset_s=(ahead_s + 11 * HOUR_S) % DAY_S - 11 * HOUR_S)
    return timing


def _offsets_are_ends(clock_s: np.ndarray, offset_s: np.ndarray) -> bool:
    """Whether 00:00-01:00 is an interval. An offset from UTC would not run through the day."""
    known = offset_s[np.isfinite(offset_s)]
    if not known.size or np.ptp(known) <= 9 * HOUR_S:
        return False
    return bool(np.nanmedian((-offset_s - clock_s) % DAY_S) <= HOUR_S)


def _with_zone_column(timing: Timing, table: Table, name: str) -> Timing:
    """Use a column that names each row's zone, such as EST in winter and EDT in summer."""
    codes, cells = distinct(table.frame[name])
    hours = np.array([zones.ABBREVIATION_HOURS.get(cell.upper(), np.nan) for cell in cells])
    named = {zone for cell in cells if (zone := zones.zone_name(cell))}
    if np.isfinite(hours).sum() > 1:
        timing.rows["offset_s"] = timing.rows["offset_s"].fillna(pd.Series(hours[codes] * HOUR_S))
    elif len(named) == 1:
        timing = timing._replace(zone=next(filter(None, map(zone_of_column, cells)), named.pop()))
    return timing._replace(columns=[*timing.columns, name])


def _timed_rows(table: Table, timing: Timing, request: Request) -> np.ndarray:
    """Which rows have a time. Blank, heading, total and closing rows may lack one; no others."""
    wall_s = timing.rows["wall_s"]
    timed = np.isfinite(wall_s.to_numpy())
    if not timed.any():
        raise NoSeriesError(not_a_time(table, 0, timing.columns[0], request))
    if timed.all():
        return timed
    files = table.file_numbers
    last_timed = pd.Series(np.where(timed, np.arange(len(timed)), -1)).groupby(files).max()
    suspects = ~timed
    # A row between two that are both outside the dates asked for is outside them too.
    if request.start:
        suspects &= ~(
            np.fmax(wall_s.ffill(), wall_s.bfill()) < request.start.first.timestamp() - DAY_S
        )
    if request.end:
        suspects &= ~(
            np.fmin(wall_s.ffill(), wall_s.bfill()) > request.end.last.timestamp() + DAY_S
        )
    rows = np.flatnonzero(suspects)
    others = table.frame.drop(columns=timing.columns).iloc[rows]
    numbers = [np.isfinite(plain_numbers(column)) for _, column in others.items()]
    rows = rows[np.any([np.zeros(len(rows), dtype=bool), *numbers], axis=0)]
    for row in rows.tolist():
        is_dated = np.isfinite(timing.rows["midnight_s"].iloc[row])
        times = " ".join(table.text(row, name) for name in timing.columns[-1 if is_dated else 0 :])
        closing = row > last_timed[files[row]] and not re.search(r"\d[-/.:]\d|\d{4}", times)
        if not closing and not says(vocabulary.SUMMARY, " ".join(map(str, table.frame.iloc[row]))):
            name = timing.columns[-1 if is_dated else 0]
            raise InputError(f"{table.cell(row, name)} is not a date or time. Correct that row.")
    if len(rows):
        request.note(f"Rows without a time, such as totals, were left out: {len(rows):,}.")
    return timed


def not_a_time(table: Table, row: int, name: str, request: Request) -> str:
    if request.time_format:
        option = request.option("time_format", request.time_format)
        return f"{table.cell(row, name)} does not fit {option}"
    return (
        f"{table.cell(row, name)} is not a date and time. Say how it is written with "
        f"{request.option('time_format')}, or name another column with "
        f"{request.option('time_column')}."
    )


def _in_one_year(table: Table, timing: Timing, request: Request) -> Timing:
    """Place dates that have no year, or a typical year, whose months come from different years."""
    codes, days_s = pd.factorize(timing.rows["midnight_s"].to_numpy())
    dates = as_times(days_s)
    dated = bool((dates.year != NO_YEAR).any())
    if dated and len(days_s) > 366:  # more than a typical year has
        return timing
    years = pd.Series(dates.year).groupby(dates.month)
    mixed = (years.nunique() == 1).all() and (years.first().diff().abs() > 1).any()
    mixed = mixed and np.ptp(dates.month) == len(years) - 1  # with no month left out
    if dated and not (mixed and (request.year or len(years) == 12)):
        return timing
    timing = timing._replace(dated=dated, typical=True)
    if request.year is None:
        if dated and request.kind == "prices":
            return timing
        if request.kind == "prices":
            raise InputError(
                f"{table.label}: its dates have no year. Give {request.option('year')}."
            )
    has_leap_day = ((dates.month == 2) & (dates.day == 29)).any()
    year = request.year or (_UNDATED_LEAP_YEAR if has_leap_day else UNDATED_YEAR)
    request.note(
        ("The months come from different years" if dated else "The dates have no year")
        + f", and were placed in {year}."
        + ("" if request.year else f" Give {request.option('year')} for another year.")
    )
    later = np.zeros(len(codes))
    if not dated:  # where January follows December, a new year begins
        steps_s = timing.rows["midnight_s"].groupby(table.file_numbers).diff().fillna(0)
        later = (-np.trunc(steps_s / (300 * DAY_S))).groupby(table.file_numbers).cumsum().to_numpy()
    month, day = (np.asarray(part)[codes] for part in (dates.month, dates.day))
    midnight_s = calendar_days(year + later - later.min(), month, day) * DAY_S
    wall_s = timing.rows["wall_s"] - timing.rows["midnight_s"] + midnight_s
    return timing._replace(rows=timing.rows.assign(wall_s=wall_s, midnight_s=midnight_s))
