"""Read users' files, or a pandas Series, into one checked series."""

import datetime
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from sweep.errors import InputError
from sweep.readers import periods, zones
from sweep.readers.files import Files, find_paths, read_files
from sweep.readers.options import KINDS, OPTIONS
from sweep.readers.plausibility import check_series
from sweep.readers.request import Request, make_request
from sweep.readers.stages import Reading, read_named, read_table
from sweep.readers.tables.loading import from_frame, from_series
from sweep.readers.tables.table import Table
from sweep.readers.values.columns import select_partly
from sweep.readers.values.conversion import USUAL_UNITS
from sweep.readers.values.labels import narrow
from sweep.readers.weather import sun

_MOST_FILES_NAMED = 3
Date = str | int | datetime.date
Names = str | float | Sequence[str | float]


def series(
    kind: str,
    files: Files | pd.Series,
    *,
    minutes: int | str | None = 60,
    select: Names | None = None,
    column: str | None = None,
    start: Date | None = None,
    end: Date | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
    time_column: Names | None = None,
    time_format: str | None = None,
    dates: str | None = None,
    stamps: str | None = None,
    timezone: str | None = None,
    stamp_zone: str | None = None,
    year: int | None = None,
    hold: bool | None = None,
    duplicates: str | None = None,
    decimal: str | None = None,
    missing: Names | None = None,
    scale: float | None = None,
    unit: str | None = None,
    currency: str | None = None,
    rated_mw: float | None = None,
    option_prefix: str = "",
) -> pd.Series:
    """Read market, weather or meter files, as downloaded, into a mean for each period.

    Most files need no option. An option states what would otherwise be guessed.

    Args:
        kind: "prices", "wind" or "generation"; or "solar", for the output of a solar plant in the
            files' irradiance. Its keys, such as `solar_mw` and `tracking`, are further keywords.
        files: One path or several, in any order: CSV, gzip, zip, xlsx, Parquet or a folder. Or a
            pandas Series on a DatetimeIndex, which passes the same checks.
        minutes: The period: 5, 10, 15, 30 or 60, or "file" for the data's own. Finer data are
            averaged by time, and coarser data are held.
        select: The zone, node, height, sheet or table to read. A list narrows by each in turn.
        column: The column of values. Generation and irradiance may be a sum, as "wind + solar".
        start: The first year, month, day or hour to keep, on the local clock.
        end: The last one to keep.
        latitude: The site's latitude, where a file needs one or covers many.
        longitude: Its longitude, east positive.
        encoding: The code page, as "shift_jis", of text in neither Unicode nor Windows-1252.
        separator: The character between cells, or "tab" or "space".
        header_row: The line that has the columns' names, counted from 1. 0 means that none has.
        time_column: The column of stamps, or a list of the columns of their parts.
        time_format: The stamps' format, as "%d.%m.%Y %H:%M". A space stands between two columns.
        dates: "day-first", "month-first" or "year-first"; or "swapped", to undo a spreadsheet's
            exchange of days and months.
        stamps: Whether a stamp marks the "start", the "middle" or the "end" of its interval.
        timezone: The local clock, as "Europe/Berlin" or "+10:00". Stamps that state no zone
            are read on it.
        stamp_zone: The zone of the stamps, whatever the file says.
        year: The year in which to place the data. Dated prices keep their own.
        hold: Hold each value until the next row, however late it comes.
        duplicates: The value to take where a time has several: "first", "last" or "mean".
        decimal: Whether decimals follow a "point" or a "comma".
        missing: A mark for a missing value, or a list of them.
        scale: A factor for the values, before their unit is applied.
        unit: The values' unit, such as "/kWh", "cents/kWh", "km/h", "knots", "0.1 m/s", "kW",
            "MWh" (in each interval), "share" or "%".
        currency: The prices' currency, as an ISO 4217 code such as "EUR". Nothing is converted.
        rated_mw: The plant's rated power, which turns shares to MW. Without it they are of 1 MW.
        option_prefix: What messages put before an option's name, for callers that pass them on.

    Returns:
        "price" per MWh, "speed" in m/s or "generation" in MW, by the UTC start of the period.
        Periods with no data are left out. Its `attrs` are `timezone` (the local clock, or None if
        the index is clock time labelled UTC), `minutes`, `interval_minutes` (the data's own),
        `currency`, `height_m`, `rated_mw`, `stamped`, `typical` (the data are of no one year),
        `source`, `notes` (what was understood) and `warnings` (what is doubtful).

    Raises:
        InputError: If a file is wrong or ambiguous. The message names the option that settles it.

    Example:
        >>> from pathlib import Path
        >>> rows = "time,output (kWh)\\n2024-01-13 00:00,300\\n2024-01-13 00:30,500\\n"
        >>> _ = Path("meter.csv").write_text(rows)
        >>> sweep.series("generation", "meter.csv", minutes=30).tolist()
        [0.6, 1.0]
    """
    options = {name: value for name, value in locals().items() if name in OPTIONS}
    return read_series(files, make_request(kind, minutes, option_prefix, options))


def read_series(files: Files | pd.Series, request: Request) -> pd.Series:
    """As `series`, for options that are already checked."""
    earlier: Mapping[str, Any] = {}  # what an earlier reading has said of a Series
    if isinstance(files, pd.Series):
        earlier, source = files.attrs, str(files.attrs.get("source", "a Series"))
        readings = [_read_series(files, source, request)]
    else:
        source, readings = _read(files, request, read_table)
    result = _finish(readings, source, request).rename(KINDS[request.kind])
    check_series(result, request)
    if request.kind == "generation" and not (request.signed or earlier.get("notes")):
        longitude = readings[0].longitude if request.longitude is None else request.longitude
        sun.check_output(result, _stamp_minutes(readings[0]), longitude, request)
    request.issue_warnings(known=earlier.get("warnings", ()))
    for name, made in (("notes", request.notes), ("warnings", request.warnings)):
        result.attrs[name] = list(dict.fromkeys([*earlier.get(name, ()), *made]))
    return result


def read_columns(
    files: Files | pd.DataFrame,
    request: Request,
    choose: Callable[[Table, Request], tuple[Table, Mapping[str, str]]],
) -> pd.DataFrame:
    """Read several columns of the same files, as they are written, into a mean for each period.

    `choose` gives the table to read, and the column for each name of the result, the main one
    first. The `attrs` are those of `series`, and `stamp_minutes`: how far into its interval a
    stamp lies. The caller issues the request's warnings.
    """

    def read(table: Table, wanted: list[str], request: Request) -> dict[str, Reading]:
        table = select_partly(*narrow(table, wanted), request)[0]
        return read_named(*choose(table, request), request)

    if isinstance(files, pd.DataFrame):
        source, (files, request) = "a DataFrame", _on_its_clock(files, request)
        layouts = [read(from_frame(files, source, request), [], request)]
    else:
        source, layouts = _read(files, request, read)
    main, *others = (name for name in layouts[0] if all(name in each for each in layouts))
    first = _finish([each[main] for each in layouts], source, request)
    frame = first.to_frame(main)
    quiet = replace(request, notes=[], minutes=first.attrs["minutes"])
    for name in others:
        frame[name] = _finish([each[name] for each in layouts], source, quiet)
    frame.attrs = first.attrs | {"stamp_minutes": _stamp_minutes(layouts[0][main])}
    frame.attrs |= {"notes": request.notes, "warnings": request.warnings}
    return frame


def _stamp_minutes(reading: Reading) -> float:
    return float(reading.intervals["stamp_s"].median() / 60)


def _read(files: Files, request: Request, read: Callable[..., Any]) -> tuple[str, list[Any]]:
    """A short name for the files, and what `read` makes of each of their layouts."""
    paths = find_paths(files)
    source = ", ".join(path.name for path in paths[:_MOST_FILES_NAMED])
    if len(paths) > _MOST_FILES_NAMED:
        source += f" and {len(paths) - _MOST_FILES_NAMED:,} more"
    with _within_memory(source):
        return source, read_files(paths, request, read)


@contextmanager
def _within_memory(source: str) -> Iterator[None]:
    """pandas keeps text in Arrow, whose own allocator takes 1 GB of a capped address space."""
    with ExitStack() as stack:
        if arrow := sys.modules.get("pyarrow"):
            stack.callback(arrow.set_memory_pool, arrow.default_memory_pool())
            arrow.set_memory_pool(arrow.system_memory_pool())
        try:
            yield
        except MemoryError:
            message = f"{source}: too large for the memory that is free. Split it."
            raise InputError(message) from None


def _read_series(given: pd.Series, source: str, request: Request) -> Reading:
    for name, option in OPTIONS.items():
        if not option.for_series and getattr(request, name) not in (None, ()):
            typed = request.option(name).rstrip("=")
            raise InputError(f"{typed} is for files, and {request.kind} is a Series")
    given, request = _on_its_clock(given, request)
    if request.kind != "prices" and "interval_minutes" in given.attrs:  # its unit has been settled
        request = replace(request, unit=request.unit or USUAL_UNITS[request.kind])
    reading = read_table(from_series(given, source, request), [], request)
    known = ("currency", "height_m", "rated_mw", "stamped", "typical")
    carried = {name: given.attrs[name] for name in known if given.attrs.get(name) is not None}
    stated = {name: getattr(request, name) for name in ("currency", "rated_mw")}
    return reading._replace(**carried | {name: value for name, value in stated.items() if value})


def _on_its_clock(given: Any, request: Request) -> tuple[Any, Request]:
    """The index's zone is the local clock, unless an option names another."""
    zone = getattr(given.index, "tz", None) and str(given.index.tz)
    if zone == "UTC":  # as `series` gives it, with the local clock in its attrs
        zone = given.attrs.get("timezone", zone)
        given = given if zone else given.tz_localize(None)
    timezone = request.timezone or (zone and zones.zone_name(str(zone)))
    return given, replace(request, timezone=timezone)


def _finish(readings: list[Reading], source: str, request: Request) -> pd.Series:
    attrs = _shared_attributes(readings, request)
    with _within_memory(source):
        intervals, names = _join(readings)
        zone = attrs["timezone"]
        minutes = request.minutes or periods.own_minutes(intervals)
        found = periods.resample(intervals, minutes, zone, names, request)
        if not request.minutes and (split := periods.split_stretches(intervals, minutes, request)):
            attrs["split"] = split  # a history keeps each price's own interval
    dated = attrs["stamped"] or len(found) * minutes <= 366 * 24 * 60  # undated rows may run on
    found = periods.in_dates(found, zone, source, request, dated=dated)
    periods.describe(found, minutes, zone, request)
    result = found["value"]
    interval_minutes = float(intervals["step_s"].median() / 60)
    result.attrs = attrs | {
        "minutes": minutes,
        "interval_minutes": interval_minutes,
        "source": source,
    }
    return result


def _shared_attributes(readings: list[Reading], request: Request) -> dict[str, Any]:
    """What the files have in common. Those that cannot be one series are refused."""
    one = readings[0]
    attrs: dict[str, Any] = {"stamped": all(reading.stamped for reading in readings)}
    attrs["typical"] = any(reading.typical for reading in readings)
    for other in readings:
        if (one.timezone is None) != (other.timezone is None):
            silent = other if one.timezone else one
            raise InputError(
                f"{silent.files[0]}: names no time zone, though other files do. "
                f"Give its zone with {request.option('timezone')}."
            )
    for name, noun in (
        ("timezone", None),
        ("height_m", "heights"),
        ("currency", "currencies"),
        ("rated_mw", "ratings"),
    ):
        stated = {getattr(r, name): r.files[0] for r in readings if getattr(r, name) is not None}
        if noun and len(stated) > 1:
            each = ", ".join(f"{value} in {file}" for value, file in stated.items())
            raise InputError(f"The files have different {noun}: {each}")
        # Of several clocks, a named one says most, and UTC least.
        attrs[name] = max(stated, key=lambda v: ("/" in str(v), v != "UTC"), default=None)
    return attrs


def _join(readings: list[Reading]) -> tuple[pd.DataFrame, list[str]]:
    files: list[str] = []
    parts = []
    for reading in readings:
        parts.append(reading.intervals.assign(file=reading.intervals["file"] + len(files)))
        files += reading.files
    intervals = pd.concat(parts, ignore_index=True)
    if intervals.empty:
        raise InputError(f"{files[0]}: has no value at a time that exists")
    return intervals, files
