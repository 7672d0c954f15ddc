"""Find the columns that tell the time, and read what each row's clock showed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import vocabulary, zones
from sweep.readers.dated_columns import choose_dates, date_columns, zone_of_column
from sweep.readers.dates import calendar_days, midnights
from sweep.readers.daytime import Daytime, interval_length, marked_by, time_of_day
from sweep.readers.numbers import distinct, plain_numbers
from sweep.readers.request import Request
from sweep.readers.stamps import DAY_S, HOUR_S, parse_dates
from sweep.readers.table import Table
from sweep.readers.vocabulary import says


class Timing(NamedTuple):
    """Times as the file shows them, in seconds. NaN is whatever a row does not state."""

    rows: pd.DataFrame  # wall_s, midnight_s, offset_s, length_s, repeated
    columns: list[str]
    marks: str | None = None  # whether a stamp is its interval's "start" or "end"
    counted: bool = False  # hours or periods are numbered from 1, so a day may have 23 or 25
    zone: str | None = None  # as the columns name it
    local_offset_s: np.ndarray | None = None  # of a second column, if that is in local time

    def of(self, kept: np.ndarray) -> "Timing":
        beside = None if self.local_offset_s is None else self.local_offset_s[kept]
        return self._replace(rows=self.rows[kept].reset_index(drop=True), local_offset_s=beside)


def read_timing(table: Table, request: Request) -> Timing | None:
    """Each row's time, or None if the table has no stamps."""
    parts = vocabulary.time_parts(table.names)
    candidates = date_columns(table)
    if request.time_column:
        option = request.option("time_column", request.time_column)
        candidates = table.named(request.time_column, option)
    relevant = [name for name in candidates if not says(vocabulary.BOOKKEEPING, name)]
    if not request.time_column and (relevant or {"month", "day"} <= parts.keys()):
        candidates = relevant
    parts = {part: name for part, name in parts.items() if name not in candidates}
    if candidates:
        timing = _from_dates(table, candidates, parts, request)
    elif {"month", "day"} <= parts.keys():
        timing = _from_parts(table, parts, request)
    else:
        return None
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


def _from_parts(table: Table, parts: dict[str, str], request: Request) -> Timing:
    names = [parts[part] for part in ("year", "month", "day") if part in parts]
    numbers = [plain_numbers(table.frame[name]) for name in names]
    if "year" not in parts:
        if request.year is None:
            raise InputError(
                f"{table.label}: its dates have no year. Give {request.option('year')}."
            )
        numbers.insert(0, np.full(len(table.frame), request.year))
    midnight_s = calendar_days(*numbers) * DAY_S
    daytime = time_of_day(table, parts, midnight_s, request)
    return _timing(midnight_s, daytime or Daytime(0.0, []), np.nan, names)


def _from_dates(table: Table, names: list[str], parts: dict[str, str], request: Request) -> Timing:
    name, rivals = choose_dates(table, names, request)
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
