"""Guess which columns tell the time."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import zones
from sweep.readers.request import Request, listing
from sweep.readers.spelling import units, vocabulary
from sweep.readers.spelling.cells import plain_numbers, sample
from sweep.readers.spelling.stamps import DAY_S, HOUR_S, parse_dates, spelled_as
from sweep.readers.spelling.vocabulary import says, words
from sweep.readers.tables.table import HOURLY_VALUE, Table
from sweep.readers.times.dates import days_of_parts
from sweep.readers.times.daytime import seconds_of_day

_COMPACT_DATE = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d\d){0,3}")
_SMALLEST_DATE = 19_000_000  # of those written in digits alone, under a name that says nothing
# The orders in which unnamed columns of numbers may spell a time, the fullest first.
_ORDERS = [
    [*date, *time]
    for date in (
        ("year", "month", "day"),
        ("day", "month", "year"),
        ("month", "day", "year"),
        ("year", "day of year"),
        ("month", "day"),
        ("day", "month"),
        ("day of year",),
    )
    for time in (("hour",), ("hour", "minute"))
]


class TimeColumns(NamedTuple):
    dates: list[str]  # columns of dates, with or without a time, the best first
    parts: dict[str, str]  # the column of each part of the time, such as "hour"


def find_time_columns(table: Table, request: Request) -> TimeColumns | None:
    """The columns that the options name, or else those whose names and cells tell the time."""
    stated = [table.named(w, request.option("time_column", w)) for w in request.time_column]
    if len(stated) > 1 or (stated and request.time_format):
        return _stated(table, list(dict.fromkeys(names[0] for names in stated)), request)
    if request.time_format:
        timely = [name for name in table.names if says(vocabulary.TIME, name)]
        return TimeColumns((date_columns(table, table.names) or timely or table.names)[:1], {})
    parts = vocabulary.time_parts(table.names)
    spells_date = {"month", "day"} <= parts.keys() or {"day of year", "hour"} <= parts.keys()
    dates = stated[0] if stated else date_columns(table, table.names)
    relevant = [name for name in dates if not says(vocabulary.BOOKKEEPING, name)]
    if not stated and (relevant or spells_date):
        dates = relevant
    if dates:
        parts = {part: name for part, name in parts.items() if name not in dates}
        return TimeColumns(_best_first(table, dates, request), parts)
    if not spells_date:
        free = [n for n in table.names[:10] if n != request.column and not units.quantity(n)]
        minute, parts = parts.get("minute"), _parts_by_their_cells(table, free)
        if parts and minute and minute not in parts.values():  # cells of 30 alone do not show it
            parts["minute"] = minute
    return TimeColumns([], parts) if parts else None


def _stated(table: Table, names: list[str], request: Request) -> TimeColumns:
    """The part that each named column holds: by its name, by its cells, or by its place."""
    if request.time_format:
        return TimeColumns(names, {})
    dates = date_columns(table, names[:1])
    rest = names[len(dates) :]
    parts = vocabulary.time_parts(rest)
    if len(parts) < len(rest) or not (dates or {"month", "day"} <= parts.keys()):
        order = ("hour", "minute") if dates else ("year", "month", "day", "hour", "minute")
        parts = {} if dates else _parts_by_their_cells(table, rest)
        parts = parts if len(parts) == len(rest) else dict(zip(order, rest, strict=False))
    if not dates and not {"day", "day of year"} & parts.keys():
        raise InputError(
            f"{table.label}: the columns {listing(names)} do not make a date. Say how they are "
            f"written with {request.option('time_format')}."
        )
    return TimeColumns(dates, parts)


def _parts_by_their_cells(table: Table, names: list[str]) -> dict[str, str]:
    """Neighbouring columns of numbers that, read as a date and an hour, advance steadily."""
    numbers = [plain_numbers(table.frame[name].iloc[:2000]) for name in names]
    fits = []
    for order in _ORDERS:
        for first in range(len(names) - len(order) + 1):
            cells = np.array(numbers[first : first + len(order)])
            part = dict(zip(order, cells[:, np.isfinite(cells).all(axis=0)], strict=True))
            clock_s = seconds_of_day(part["hour"])[0] + 60 * part.get("minute", 0)
            time_s = np.where(
                clock_s <= DAY_S + HOUR_S, days_of_parts(part) * DAY_S + clock_s, np.nan
            )
            steps_s = np.diff(time_s)[np.diff(time_s) != 0]
            if len(steps_s) < 3 or np.isnan(steps_s).any() or np.min(part.get("year", 1900)) < 1900:
                continue
            steady = np.mean((steps_s > 0) & (steps_s <= 6 * HOUR_S))
            # A day of the month, taken for a day of the year, starts again.
            if steady > 0.8 and (order[0] != "day of year" or steps_s.min() > 0):
                merit = len(np.unique(time_s)), len(set(order) - {"minute"}), steady
                fits.append((merit, dict(zip(order, names[first:], strict=False))))
    return max(fits, key=lambda fit: fit[0])[1] if fits else {}


def zone_of_column(name: str) -> str | None:
    named = zones.zone_in(name, words(zones.abbreviated(name)).upper().split())
    return named or ("UTC" if re.search("^gmt|^utc|utc$|gmt$", words(name)) else None)


def date_columns(table: Table, names: list[str]) -> list[str]:
    """The columns whose cells are dates, with or without a time."""
    found = []
    for name in (name for name in names if name != HOURLY_VALUE):
        column, timely = table.frame[name], says(vocabulary.TIME, name)
        if name in table.numeric and not timely and not (column.array > _SMALLEST_DATE).any():
            continue
        cells = sample(column)
        if all(re.fullmatch(r"\d+([.,]\d*)?", cell) for cell in cells[1:-2] or cells[:1]):
            # Digits alone could be anything, so the name or the calendar has to vouch for them.
            compact = all(map(_COMPACT_DATE.fullmatch, cells[:-2] or cells[:1]))
            plausible = compact and not says(vocabulary.IDENTIFIER, name)
            plausible |= timely and not units.names_price(name)
        else:
            plausible = column.dtype.kind == "M" or "date" in map(spelled_as, cells)
        if cells and plausible and parse_dates(pd.Series(cells))["date"].notna().mean() >= 0.5:
            found.append(name)
    return found


def _best_first(table: Table, names: list[str], request: Request) -> list[str]:
    """The best column of dates is timed, then in UTC, then a start."""
    if len(names) == 1:
        return names
    top = table.frame[names].iloc[:: len(table.frame) // 499 + 1]
    stamps = {name: parse_dates(top[name]) for name in names}

    def merit(name: str) -> tuple[bool, ...]:
        zone = zone_of_column(name)
        return (
            bool((stamps[name]["clock_s"] > 0).any()) and stamps[name]["clock_s"].nunique() > 1,
            zone == "UTC" or bool(stamps[name]["offset_s"].notna().any()),
            not says(vocabulary.END, name),
            not says(vocabulary.LOCAL, name),
            says(vocabulary.START, name),
            zone is not None,
        )

    def moments(name: str) -> pd.Series:
        return (stamps[name]["clock_s"] - stamps[name]["offset_s"].fillna(0)).fillna(0) % DAY_S

    highest = max(map(merit, names))
    best = [name for name in names if merit(name) == highest]
    for other in best[1:]:
        same_day = merit(other)[1] or stamps[other]["date"].equals(stamps[best[0]]["date"])
        if not (same_day and moments(other).equals(moments(best[0]))):
            raise InputError(
                f"{table.label}: several columns could hold the time: {listing(best)}. "
                f"Choose one, as in {request.option('time_column', best[0])}."
            )
    return [best[0], *(name for name in names if name != best[0])]
