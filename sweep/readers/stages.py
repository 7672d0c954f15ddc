"""Take one table through its times and its values, to intervals of time that each have a value."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep._util.notes import Note
from sweep.readers.request import NoSeriesError, Request, counted, listing
from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.stamps import HOUR_S
from sweep.readers.tables import title
from sweep.readers.tables.table import Table
from sweep.readers.times.intervals import intervals
from sweep.readers.times.placing import Placed, outside_dates, place
from sweep.readers.times.time_columns import find_time_columns
from sweep.readers.times.timing import Timing, read_timing
from sweep.readers.times.unstamped import place_unstamped, rows_without_stamps
from sweep.readers.values import columns, labels
from sweep.readers.values.amounts import (
    MISSING_MARKS,
    doubt_extremes,
    read_numbers,
    require_numbers,
)
from sweep.readers.values.conversion import convert, find_unit


class Reading(NamedTuple):
    intervals: pd.DataFrame
    files: tuple[str, ...]
    timezone: str | None
    stamped: bool
    typical: bool
    currency: str | None = None
    height_m: float | None = None
    rated_mw: float | None = None
    longitude: float | None = None


def read_table(table: Table, wanted: list[str], request: Request) -> Reading:
    """`wanted` are the selected names that are still to be found among its rows or columns."""
    if len(terms := request.columns(table.names)) > 1:
        return _sum([read_table(table, wanted, replace(request, column=term)) for term in terms])
    table, wanted = labels.narrow(table, wanted)
    table = labels.keep_wanted_quantity(table, request)
    table, wanted = columns.select_partly(table, wanted, request)
    named = vocabulary.matching(request.column, table.names) if request.column else []
    table = _with_side_of_values(table, named or wanted or None, request)
    table, timing = _read_times(table, named, request)
    used = timing.columns if timing else []
    choice = columns.choose(table, columns.ranks(table, request.kind, used), wanted, request)
    name = choice.name
    if not timing:
        table = _unstamped(table, name, request)
    shared = labels.shared_labels(table, [*used, name])
    _describe(table, choice, used, shared, request)

    values, in_cells = read_numbers(table, name, request)
    placed, values = _place(table, timing, name, values, request)
    if request.kind != "wind":  # whose marks are impossible speeds
        doubt_extremes(values, table, request)
    if choice.northward:
        north = np.where(
            np.isnan(values), np.nan, read_numbers(table, choice.northward, request)[0]
        )
        require_numbers(north, table, choice.northward, request)
        both = np.array([values, north])
        values = np.hypot(*np.where(np.isin(both, MISSING_MARKS), np.nan, both))
    in_labels = " ".join(
        f"({cell})" if vocabulary.says(vocabulary.UNIT, label) else cell
        for label, cell in shared.items()
        if not vocabulary.says(vocabulary.PLACE, label)
    )
    stated = find_unit(table, name, [in_cells, in_labels], request)
    reading = _reading(
        table, timing, placed, convert(values, stated, table, name, request), request
    )
    if "Wh" in (stated.unit or "") and request.kind == "generation":
        found = reading.intervals
        found["value"] = found["value"] * HOUR_S / found["step_s" if request.hold else "length_s"]
    return reading._replace(
        currency=stated.currency,
        rated_mw=stated.rated_mw,
        longitude=title.longitude(table) if request.kind == "generation" else None,
        height_m=columns.measured_at_m(table, name, shared) if request.kind == "wind" else None,
    )


def read_named(table: Table, names: Mapping[str, str], request: Request) -> dict[str, Reading]:
    """Several columns as they are written. `names` gives each one's column, the main first."""
    table = _with_side_of_values(table, list(names.values())[:1], request)
    table, timing = _read_times(table, list(names.values()), request)
    if not timing:
        table = _unstamped(table, next(iter(names.values())), request)
    _describe(table, tuple(names.values()), timing.columns if timing else [], {}, request)
    readings = {}
    for result, name in names.items():
        placed, values = _place(table, timing, name, read_numbers(table, name, request)[0], request)
        readings[result] = _reading(table, timing, placed, values, request)
    return readings


def _sum(readings: list[Reading]) -> Reading:
    """The total of several columns of one table, wherever they all have a value."""
    when = [name for name in readings[0].intervals if name != "value"]
    total = sum(reading.intervals.set_index(when) for reading in readings)
    return readings[0]._replace(intervals=pd.DataFrame(total).dropna().reset_index())


def _with_side_of_values(table: Table, chosen: list[str] | None, request: Request) -> Table:
    """A name such as "radiation last hour" says that the stamps end their intervals."""
    ending = {name for name in table.names if vocabulary.says(vocabulary.UNTIL_STAMP, name)}
    if not ending:
        return table
    if chosen:
        likely = {name for word in chosen for name in vocabulary.matching(word, table.names)}
    else:
        ranked = columns.ranks(table, request.kind, [])
        likely = {name for name, rank in ranked.items() if rank == max(ranked.values())}
    if not likely or likely - ending:
        return table
    return replace(table, publisher=table.publisher._replace(stamps="end"))


def _read_times(table: Table, values: list[str], request: Request) -> tuple[Table, Timing | None]:
    """The rows that have a time, which must be of one series. Or all, if there are no stamps."""
    if table.frame.empty:
        raise NoSeriesError(f"{table.label}: has no rows of numbers")
    found = None if table.sam else find_time_columns(table, request)
    if not found:
        return table, None
    table, timing = read_timing(table, found, request)
    wall_s = timing.rows["wall_s"].to_numpy()
    labels.require_one_series(table, wall_s, [*timing.columns, *values], request)
    return table, timing


def _unstamped(table: Table, name: str, request: Request) -> Table:
    table = rows_without_stamps(table, name, request)
    labels.require_one_series(table, np.arange(len(table.frame)), [name], request)
    return table


def _place(
    table: Table, timing: Timing | None, name: str, values: np.ndarray, request: Request
) -> tuple[Placed, np.ndarray]:
    """The rows in UTC, and their values, which are missing outside the dates asked for."""
    valued = ~np.isnan(values)
    if not valued.any():
        raise NoSeriesError(f"{table.label}: column {name!r} has no values")
    placed = (
        place(table, timing, valued, request) if timing else place_unstamped(table, name, request)
    )
    if placed.rows.empty:
        raise NoSeriesError(f"{table.label}: has no value at a time that exists")
    outside = outside_dates(placed, request)
    values[outside], valued[outside] = np.nan, True
    require_numbers(values, table, name, request)
    if missing := int((~valued[placed.rows["row"]]).sum()):
        request.note(Note("blank-rows", f"The value is missing in {counted(missing, 'row')}."))
    return placed, values


def _reading(
    table: Table, timing: Timing | None, placed: Placed, values: np.ndarray, request: Request
) -> Reading:
    stamped, typical = (timing.dated, timing.typical) if timing else (False, True)
    found = intervals(table, placed, values, request)
    return Reading(found, table.files, placed.local_zone, stamped, typical)


def _describe(
    table: Table,
    names: tuple[str | None, ...],
    used: list[str],
    shared: dict[str, str],
    request: Request,
) -> None:
    if table.is_series:
        return
    publisher = f" as a file from {table.publisher.name}" if table.publisher.name else ""
    named = [
        cell
        for name, cell in shared.items()
        if (vocabulary.names_place(name) and not cell.isdigit())
        or any(vocabulary.contains(cell, word) for word in request.select)
    ]
    read = list(filter(None, names))
    text = (
        f"Read {table.label}{publisher}: {request.kind} from "
        + f"{'column' if len(read) == 1 else 'the columns'} {listing(read)}"
        + (f" for {listing(dict.fromkeys(named))}" if named else "")
        + (f", times from {listing(used)}." if used else ".")
    )
    request.note(Note("read", text), first=True)
