"""The hourly series that `calibrate` and `replay` work on, from files or from pandas."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sweep._util import messages
from sweep._util.export import check_destination
from sweep._util.numbers import Range, check_number
from sweep._util.text import suggest
from sweep.errors import InputError
from sweep.model.instance import Instance
from sweep.model.plant import speed_up
from sweep.model.scenarios.calendar import Calendar, real_calendar
from sweep.readers.files import find_paths
from sweep.readers.gaps import HOUR
from sweep.readers.options import OPTIONS
from sweep.readers.request import counted
from sweep.readers.series import series
from sweep.readers.weather.irradiance import read_irradiance

File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = File | Sequence[File] | pd.Series | pd.DataFrame
Record: TypeAlias = pd.Series | pd.DataFrame  # irradiance has several columns

# Each kind of series, and what its reading options begin with.
PREFIXES = {"prices": "price", "wind": "wind", "generation": "generation", "solar": "solar"}


def read_sources(
    sources: Mapping[str, Source | None], options: Mapping[str, Any], wind_height_m: float | None
) -> dict[str, Record]:
    """Each kind that is given. `options` are those of `sweep.series`, each after its prefix."""
    known = {f"{PREFIXES[kind]}_{name}": (kind, name) for kind in sources for name in OPTIONS}
    own: dict[str, dict[str, Any]] = {kind: {} for kind in sources}
    for key, value in options.items():
        if key.endswith("_option_prefix"):
            continue
        if key not in known:
            raise InputError(f"unknown option {key!r}. {suggest(key, [*known, 'wind_height_m'])}")
        kind, name = known[key]
        if value is not None:
            _require(sources, kind, key)
            own[kind][name] = value
    if wind_height_m is not None:
        _require(sources, "wind", "wind_height_m")
        wind_height_m = check_number(
            messages.option("wind_height_m"), wind_height_m, Range(1, 1000)
        )
    given = {kind: s for kind, s in sources.items() if s is not None or kind == "prices"}
    records = {kind: _read(kind, source, own[kind]) for kind, source in given.items()}
    if wind_height_m is not None:
        records["wind"].attrs["height_m"] = wind_height_m
    return records


def _require(sources: Mapping[str, Source | None], kind: str, key: str) -> None:
    if sources[kind] is None:
        raise InputError(f"{messages.option(key)} is given without {messages.option(kind)}")


def _read(kind: str, source: Any, options: dict[str, Any]) -> Record:
    is_table = isinstance(source, np.ndarray if kind == "solar" else pd.DataFrame | np.ndarray)
    is_source = isinstance(source, os.PathLike | Iterable)
    if is_table or not is_source:
        raise InputError(f"{kind} must be files or a pandas Series, not {type(source).__name__}")
    prefix = f"--{PREFIXES[kind]}-" if messages.in_shell() else f"{PREFIXES[kind]}_"
    if kind == "solar":
        return read_irradiance(source, option_prefix=prefix, **options)
    record = series(kind, source, option_prefix=prefix, **options)
    if kind == "generation":
        _settle_rating(record)
    return record


def _settle_rating(metered: pd.Series) -> None:
    if metered.attrs["rated_mw"]:
        return
    if not metered.max() > 0:
        raise InputError(
            f"{metered.attrs['source']}: the generation is never above 0. For a battery alone, "
            f"leave {messages.option('generation')} out."
        )
    metered.attrs["rated_mw"] = float(metered.max())
    metered.attrs["notes"].append(
        f"Its rating is taken to be its largest value, {metered.max():,.6g} MW. To state it, give "
        f"{messages.option('generation_rated_mw')}."
    )


def site_zone(*records: Record) -> str | None:
    """The site's clock: the first record's zone, unless only a later one names a local one."""
    zones = [record.attrs["timezone"] for record in records if record.attrs["timezone"]]
    return next((zone for zone in zones if zone != "UTC"), "UTC" if zones else None)


def clock_times(record: Record, zone: str | None) -> pd.DatetimeIndex:
    """What the site's clock showed in each hour. A record without a zone already says so."""
    return record.index.tz_convert(zone if record.attrs["timezone"] else "UTC").tz_localize(None)


def calendar_of(record: Record, zone: str | None) -> Calendar:
    elapsed_hours = np.asarray((record.index - record.index[0]) // HOUR)
    return real_calendar(clock_times(record, zone).to_numpy(), elapsed_hours)


def span(record: Record) -> str:
    clock = clock_times(record, record.attrs["timezone"])
    first, last = clock[[0, -1]].strftime("%Y-%m-%d %H:%M")
    return f"{counted(len(clock), 'hour')} from {first} to {last}"


def source_notes(records: Mapping[str, Record], zone: str | None) -> list[str]:
    """What the readers understood, and what follows from putting the records side by side."""
    notes = []
    for kind, record in records.items():
        notes += [f"{kind.capitalize()}: {note}" for note in record.attrs["notes"]]
        if zone and not record.attrs["timezone"]:
            notes.append(
                f"{kind.capitalize()}: Its clock is taken to be {zone}, like the other file's. If "
                f"that is wrong, give {messages.option(PREFIXES[kind] + '_timezone')}."
            )
    if (currency := records["prices"].attrs["currency"]) not in (None, "USD"):
        notes.append(f"Amounts are in {currency}, also those whose names end in usd.")
    return notes


def describe_height(instance: Instance, height_m: float | None) -> str:
    if height_m is None:
        flag = messages.option("wind_height_m")
        return f"The wind's height is not stated, so it is taken as the hub's. See {flag}."
    return (
        f"Wind is scaled from {height_m:g} m to the hub at {instance.hub_height_m:g} m, "
        f"by a factor of {speed_up(instance, height_m):.3f}."
    )


def check_output(output: File, *inputs: Source | None) -> Path:
    """Refuse, before any work, a file that cannot be written or that is being read."""
    path = check_destination(output)
    for source in inputs:
        if not isinstance(source, str | os.PathLike | list | tuple):
            continue
        if path.exists() and any(map(path.samefile, find_paths(source))):
            raise InputError(f"{output} is also an input. Give the output another name.")
    return path
