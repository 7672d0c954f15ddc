"""Read the series of a history's tables. The readers are slow to import, so that is put off."""

import glob
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep._util.messages import warn
from sweep._util.numbers import Range, check_number
from sweep._util.text import user_path
from sweep.errors import InputError
from sweep.model.histories.products import TERMS
from sweep.model.histories.tables import kind_of, product_name
from sweep.model.histories.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

_ANY_YEAR = 2001  # for rows without stamps, which are then repeated in every year


def read_on_one_clock(
    tables: Mapping[str, Mapping[str, Any]], folder: Path, zone: str | None
) -> tuple[str | None, dict[str, Any]]:
    """The local clock, and each series. Without a given zone, the stamps' own is the clock."""
    read: dict[str, Any] = {}
    for name, table in tables.items():
        if name == "generation_forecast" and (rated_mw := read["generation"].attrs["rated_mw"]):
            table = {"rated_mw": rated_mw, **table}
        read[name] = _read(name, table, folder, zone)
    stated = [each.attrs["timezone"] for each in read.values() if each.attrs["timezone"]]
    if zone or not stated:
        return zone, read
    zone = next((each for each in stated if each != "UTC"), "UTC")
    if unzoned := [name for name, each in read.items() if not each.attrs["timezone"]]:
        doubt = (
            f"The stamps of [{unzoned[0]}] name no time zone, so they are read in {zone}, like "
            "those of the other series. If that is wrong, give timezone in the history."
        )
        warn(doubt)
        zone, read = read_on_one_clock(tables, folder, zone)
        read[unzoned[0]].attrs["warnings"].append(doubt)
    elif zone == "UTC":
        next(iter(read.values())).attrs["notes"].append(
            "Days and the market's hours are in UTC. Give timezone for the local clock."
        )
    return zone, read


def _read(name: str, table: Mapping[str, Any], folder: Path, zone: str | None) -> Any:
    """A Series at the data's own interval, or for [solar] a DataFrame."""
    from sweep.readers.options import from_table

    own = ("file", "repeat", *(["height_m"] if name == "wind" else []))
    options: dict[str, Any] = {"minutes": "file", "timezone": zone}
    options |= from_table(table, name, also=(*own, *TERMS) if product_name(name) else own)
    source = _source_of(name, table, folder)
    read: Callable[..., Any] = partial(_read_series, name, source)
    if name == "solar":
        from sweep.readers.weather.irradiance import read_irradiance

        read = partial(read_irradiance, source)
    try:
        data = read(**options)
    except InputError as error:
        if not table.get("repeat") or "year" in options:
            raise
        try:
            data = read(**options, year=_ANY_YEAR)
        except InputError:
            raise error from None
    data.attrs["files"] = (
        [str(path.absolute()) for path in source] if isinstance(source, list) else []
    )
    if "height_m" in table:
        data.attrs["height_m"] = check_number("height_m", table["height_m"], Range(1, 1000))
    return data


def _read_series(
    name: str, source: Any, minutes: str, option_prefix: str, **options: Any
) -> "pd.Series":
    from sweep.readers.request import NoSeriesError, make_request
    from sweep.readers.series import read_series

    request = make_request(kind_of(name).read_as, minutes, option_prefix, options)
    request = replace(request, signed=name == "dispatch", of_capacity=bool(product_name(name)))
    if request.of_capacity and isinstance(source, list) and not (request.column or request.select):
        # Or the file's energy price, whose name says more, would be taken for the product's.
        with suppress(NoSeriesError):
            named = replace(request, column=product_name(name), notes=[], warnings=[])
            return read_series(source, named)
    return read_series(source, request)


def _source_of(name: str, table: Mapping[str, Any], folder: Path) -> Any:
    """The table's pandas Series, or its files with their folder."""
    given = table.get("file")
    if given is None:
        raise InputError(f'[{name}] needs file = "NAME"')
    if hasattr(given, "index") and hasattr(given, "attrs"):
        return given
    files = given if isinstance(given, list | tuple) else [given]
    if not files or not all(file and isinstance(file, str | os.PathLike) for file in files):
        raise InputError(f"file in [{name}] must be a name in quotes, or a list of names")
    return [path for file in files for path in _matches(user_path(file), folder)]


def _matches(file: Path, folder: Path) -> list[Path]:
    """Only the user's own wildcards count, not any in the name of the history's folder."""
    if os.path.lexists(folder / file):
        return [folder / file]
    found = glob.glob(str(file), root_dir=folder)  # noqa: PTH207
    return [folder / each for each in found or [str(file)]]


def timeline_of(data: Any) -> Timeline:
    first_s, last_s = (int(data.index[end].timestamp()) for end in (0, -1))
    minutes = data.attrs["minutes"]
    return Timeline(first_s, minutes, (last_s - first_s) // (60 * minutes) + 1)
