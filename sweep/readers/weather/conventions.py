"""What a weather file says, or its publisher implies, about its place, its clock and its values."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.readers.request import NoSeriesError, Request, listing
from sweep.readers.spelling.vocabulary import key, words
from sweep.readers.tables import title
from sweep.readers.tables.table import Table
from sweep.readers.values.amounts import MISSING_MARKS, read_numbers, require_numbers
from sweep.readers.weather.era5 import hourly_energy
from sweep.readers.weather.quantities import LIGHT, find_columns, irradiance_unit

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"


class Layout(NamedTuple):
    """How to understand the columns of one file."""

    columns: dict[str, str]  # by quantity, with the main one first
    unit: str | None  # of irradiance
    place: tuple[float, float]  # latitude and longitude
    own_place: tuple[float | None, float | None]  # as the file states them, whatever the options
    instant_minutes: float | None = None  # from a stamp to its reading; None for means
    plane: tuple[float, float] | None = None  # tilt and azimuth, if the light is on a slope


def understand(table: Table, request: Request) -> tuple[Table, Layout]:
    """The table with its publisher's conventions declared, and its layout."""
    if title.tmy3_station(table):
        table = _declare(table, stamps="end", dates="month-first")

    if key(period := table.names[0]) == "observationperiod":  # its start and its end
        starts = table.frame[period].astype(str).str.partition("/")[0]
        table = replace(table, frame=table.frame.assign(**{period: starts}))
        zone = "UTC" if "Universal time" in table.title_text else None
        table = _declare(table, name="CAMS", zone=zone, stamps="start")

    table, columns = _choose(table, request)
    own_place = title.latitude(table), title.longitude(table)
    place = _place(own_place, table.label, request)
    main = next(iter(columns.values()))
    unit = irradiance_unit(main) or _unit_in_title(table, main)
    instant_minutes, spelled = None, words(main)
    if re.match(r"g[bd]? [hni]\b", spelled):
        table, instant_minutes = _declare(table, name="PVGIS", zone="UTC", stamps="start"), 0.0
    elif "instant" in spelled or _is_nsrdb(table):
        instant_minutes = 0.0  # Open-Meteo's, and the NSRDB's
    elif re.match("(shortwave|direct) radiation", spelled) or _is_open_meteo(table):
        table = _declare(table, name="Open-Meteo", stamps="end")
    elif key(main) in ("ssrd", "fdir"):
        table, unit = _declare(table, name="ERA5", zone="UTC", stamps="end"), unit or "J/m2"
        is_in_joules = (irradiance_unit(request.unit) if request.unit else unit) == "J/m2"
        if is_in_joules and request.stamps in (None, "end") and not request.scale:
            light = [name for kind, name in columns.items() if kind in LIGHT]
            air = [name for name in columns.values() if name not in light]
            table = hourly_energy(table, light, air, place, request)
    elif spelled == "irradiance direct":
        table, unit = _declare(table, name="Renewables.ninja", zone="UTC"), "kW/m2"
    elif "PVWatts" in table.title_text:
        table = _declare(table, name="NREL PVWatts", standard=True)
    for offset_hours in (table.metadata.offset_hours, _labelled(table, "Irradiance Time Offset")):
        if offset_hours is not None:
            instant_minutes = 60 * offset_hours
    if request.stamps:
        instant_minutes = None
    plane = _plane(table, request) if any(kind.startswith("plane") for kind in columns) else None
    return table, Layout(columns, unit, place, own_place, instant_minutes, plane)


def _place(
    own: tuple[float | None, float | None], label: str, request: Request
) -> tuple[float, float]:
    latitude = own[0] if request.latitude is None else request.latitude
    longitude = own[1] if request.longitude is None else request.longitude
    if latitude is None or longitude is None:  # another file of the series may say
        latitude, longitude = map(float, (request.agreed("place") or "nan nan").split())
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise InputError(
            f"{label}: does not say where it is. Give {request.option('latitude')} and "
            f"{request.option('longitude')}, in degrees north and east."
        )
    request.record("place", f"{latitude} {longitude}")
    return latitude, longitude - 360 if longitude > 180 else longitude


def _is_open_meteo(table: Table) -> bool:
    return table.publisher.name == "Open-Meteo" or bool(title.stated(table, "utcoffsetseconds"))


def _is_nsrdb(table: Table) -> bool:
    keys = set(map(key, table.names))
    return "minute" in keys and ("NSRDB" in table.title_text or {"ghi", "dni"} <= keys)


def _choose(table: Table, request: Request) -> tuple[Table, dict[str, str]]:
    """The fewest columns that give the light, and then the air's."""
    found = find_columns([name for name in table.names if table.frame[name].notna().any()])
    weather = {kind: found[kind] for kind in found if kind not in LIGHT}
    names = [table.named(w, request.option("column", w))[0] for w in request.columns(table.names)]
    if len(names) > 1:
        table, light = _sum_of_light(table, names, request)
        return table, light | weather
    for name in names:
        kind = next((kind for kind in find_columns([name]) if kind in LIGHT), "ghi")
        if kind in ("ghi", "plane"):
            return table, {kind: name} | weather
        found[kind] = name
    if "dni" in found:
        found.pop("bhi", None)
    for needed, useful in (
        (["ghi"], ["dni", "bhi", "dhi"]),
        (["dni", "dhi"], []),
        (["bhi", "dhi"], []),
        (["plane_beam", "plane_sky"], ["plane_ground"]),
        (["plane"], []),
    ):
        if all(kind in found for kind in needed):
            return table, {kind: found[kind] for kind in needed + useful if kind in found} | weather
    raise NoSeriesError(
        f"{table.label}: no column is global irradiance. The columns are {listing(table.names)}. "
        f"Name it with {request.option('column')}, which may be a sum of direct and diffuse light "
        "on the horizontal, as 'A + B'. Or give the line of their names with "
        f"{request.option('header_row')}. If the file holds a plant's output, read it as "
        "generation and not as solar."
    )


def _sum_of_light(table: Table, names: list[str], request: Request) -> tuple[Table, dict[str, str]]:
    """The parts of global irradiance. Light that faces the sun cannot simply be added."""
    kinds = find_columns(names)
    if kinds and all(kind.startswith("plane") for kind in kinds):
        return table, kinds
    for name in names:
        if re.search(r"\b(dni|bni|dn|normal|gb n)\b", words(name)) and len(names) == 2:
            return table, {"dni": name, "dhi": names[names[0] == name]}
    total = " + ".join(names)
    parts = np.array([read_numbers(table, name, request)[0] for name in names])
    for name, values in zip(names, parts, strict=True):
        require_numbers(values, table, name, request)
    values = np.where(np.isin(parts, MISSING_MARKS), np.nan, parts).sum(axis=0)
    return replace(table, frame=table.frame.assign(**{total: values})), {"ghi": total}


def _plane(table: Table, request: Request) -> tuple[float, float]:
    if table.metadata.plane:
        return table.metadata.plane
    tilt, azimuth = _labelled(table, "Slope"), _labelled(table, "Azimuth")
    if tilt is not None and azimuth is not None and "xis" not in table.title_text:
        return tilt, azimuth + 180  # PVGIS counts from the south
    tilt, azimuth, latitude = (_labelled(table, f'"{name}"') for name in ("tilt", "azim", "lat"))
    if tilt is not None and azimuth is not None and not _labelled(table, '"tracking"'):
        return tilt, azimuth + (180 if (latitude or 0) < 0 else 0)  # Renewables.ninja's faces 180
    raise NoSeriesError(
        f"{table.label}: its irradiance is on panels that track the sun, or whose tilt it does not "
        "state. Download irradiance on the horizontal, or read its modelled output as generation."
    )


def _declare(table: Table, **conventions: object) -> Table:
    return replace(table, publisher=table.publisher._replace(**conventions))  # type: ignore[arg-type]


def _labelled(table: Table, label: str) -> float | None:
    found = re.search(rf'{label}\s*(?:\([^)\n]*\))?[\s":]*({_NUMBER})', table.title_text)
    return float(found[1].replace(",", ".")) if found else None


def _unit_in_title(table: Table, column: str) -> str | None:
    lines = [line for line in table.title_text.splitlines() if column in line and len(line) < 200]
    return irradiance_unit(" ".join([*title.stated(table, key(column) + "units"), *lines]))
