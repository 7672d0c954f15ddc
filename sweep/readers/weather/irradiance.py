"""Read irradiance files into all that a solar plant's output depends on."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import zones
from sweep.readers.files import Files
from sweep.readers.plausibility import check_series
from sweep.readers.request import Request, listing, make_request
from sweep.readers.series import read_columns
from sweep.readers.spelling import units
from sweep.readers.tables.table import Table
from sweep.readers.weather import SKY_COLUMNS, SOLAR_CONSTANT_W_M2, checks, import_pvlib, sun
from sweep.readers.weather.components import complete
from sweep.readers.weather.conventions import Layout, understand
from sweep.readers.weather.quantities import IRRADIANCE_UNITS, LIGHT, irradiance_unit, w_m2_per

_POSSIBLE_W_M2 = (-50, 2000)  # sensors drift below 0 at night, and clouds can focus the sun
_MISSING_MARKS = (-99, -999, -9900, -9999, 9999, 99999)
_USUAL_AIR = {"air": 20.0, "wind": 1.0}  # °C and m/s
_SAME_PLACE_DEGREES = 0.5


def read_irradiance(
    files: Files | pd.Series | pd.DataFrame,
    *,
    minutes: int | str | None = 60,
    option_prefix: str = "",
    **options: Any,
) -> pd.DataFrame:
    """`SKY_COLUMNS` by the UTC start of each period. The options are those of `series`.

    Its `attrs` are those of `series`, with `latitude` and `longitude`.
    """
    request = make_request("solar", minutes, option_prefix, options)
    import_pvlib()
    layouts: list[Layout] = []

    def choose(table: Table, request: Request) -> tuple[Table, dict[str, str]]:
        table, layout = understand(table, request)
        layouts.append(layout)
        return table, layout.columns

    if isinstance(files, pd.Series):
        files = files.to_frame("ghi")
    read = read_columns(files, request, choose)
    attrs, source = read.attrs, read.attrs["source"]
    layout = _one_layout(layouts, source, request)
    light = _in_w_m2(read, layout, request)
    latitude, longitude = layout.place
    request.note(f"The site is at latitude {latitude:g}, longitude {longitude:g}.")
    main = _brightness(light).set_axis(_moments(read, layout))
    main.attrs = attrs
    check_series(main.dropna(), request)
    ahead = pd.Timedelta(0)
    if not attrs["timezone"]:
        ahead = pd.Timedelta(hours=sun.zone_by_sun(main.dropna(), longitude))
        attrs["timezone"] = zones.fixed(ahead.total_seconds())
        request.note(
            f"No time zone is named. Going by the sun, the stamps are in {attrs['timezone']}. "
            f"If not, give {request.option('timezone')}."
        )
    main = main.shift(freq=-ahead)
    is_on_time = sun.check_timing(main.dropna(), longitude, source, request)

    to_sun = sun.direction(main.index, latitude, longitude)
    given = {name: light[name].to_numpy() for name in light}
    # The checks need the sun of each value, which a wrong clock or a long interval hides.
    can_check = is_on_time and attrs["interval_minutes"] <= 60
    given = checks.consistent(given, to_sun[2] if can_check else None, source, request)
    parts = complete(given, to_sun, main.index, layout.plane)
    _note_components(list(light), layout, request)
    columns = [*parts, *_air(read, layout, request), *to_sun]
    sky = pd.DataFrame(dict(zip(SKY_COLUMNS, columns, strict=True)), read.index - ahead).dropna()
    if sky.empty:
        raise InputError(f"{source}: has no irradiance at any time")
    sky.attrs = attrs | {"latitude": latitude, "longitude": longitude}
    checks.doubt_dimness(sky, _unit(layout, request), request)
    if is_on_time:
        checks.doubt_brightness(sky, request)
    sky.attrs |= {"notes": request.notes, "warnings": request.warnings}
    request.issue_warnings()
    return sky


def _one_layout(layouts: list[Layout], source: str, request: Request) -> Layout:
    """Files of one series must agree in all but the spelling of their columns."""
    first = layouts[0]
    for other in layouts[1:]:
        places = np.array([first.own_place, other.own_place], float)
        if (np.abs(np.diff(places, axis=0)) > _SAME_PLACE_DEGREES).any():
            raise InputError(f"{source}: the files are of different places. Give one site's.")
        if (first.unit, first.plane, list(first.columns)[:1]) != (
            other.unit,
            other.plane,
            list(other.columns)[:1],
        ):
            raise InputError(f"{source}: the files hold different kinds of irradiance. Give one.")
    return first


def _unit(layout: Layout, request: Request) -> str | None:
    """The unit that the option or the file states."""
    if request.unit and not irradiance_unit(request.unit):
        choices = listing(IRRADIANCE_UNITS)
        raise InputError(f"{request.option('unit', request.unit)} must be one of {choices}")
    return irradiance_unit(request.unit) if request.unit else layout.unit


def _in_w_m2(read: pd.DataFrame, layout: Layout, request: Request) -> pd.DataFrame:
    """The columns of light, converted and checked."""
    source, stated = read.attrs["source"], _unit(layout, request)
    unit, interval_minutes = stated or "W/m2", read.attrs["interval_minutes"]
    light = read[[name for name in read if name in LIGHT]]
    light = light.mask(light.isin(_MISSING_MARKS) & ("J" not in unit))
    light = light * (request.scale or 1) * w_m2_per(unit, interval_minutes)
    if not stated:
        request.note(
            f"No unit is stated, so W/m2 was assumed. Change it with {request.option('unit')}."
        )
    elif unit != "W/m2":
        request.note(f"Irradiance was converted from {unit}.")
    is_impossible = (light < _POSSIBLE_W_M2[0]) | (light > _POSSIBLE_W_M2[1])
    if is_impossible.any(axis=None):
        time, name = is_impossible.stack().idxmax()
        brightest_share = _brightness(light).quantile(0.99) / SOLAR_CONSTANT_W_M2
        cure = checks.other_units(brightest_share, unit, interval_minutes, request)
        raise InputError(
            f"{source}: {light.loc[time, name]:,.6g} W/m2 in column {layout.columns[name]!r} at "
            f"{time:%Y-%m-%d %H:%M} is not a possible irradiance. {cure} If it marks a missing "
            f"value, give {request.option('missing')}."
        )
    return light.clip(lower=0)


def _brightness(light: pd.DataFrame) -> pd.Series:
    """Global irradiance, or a stand-in that needs no sun: clouds sway direct light far more."""
    if "ghi" in light:
        return light["ghi"]
    return light @ [1 / 3 if name in ("dni", "plane_beam") else 1 for name in light]


def _moments(read: pd.DataFrame, layout: Layout) -> pd.DatetimeIndex:
    """The time that each period's value is of: its middle, or when its readings were taken."""
    period_minutes, interval_minutes = read.attrs["minutes"], read.attrs["interval_minutes"]
    starts = read.index
    if period_minutes < interval_minutes <= 60:  # a held value keeps its sun
        hour_start = starts[0] - starts[0].floor("h")
        starts = (starts - hour_start).floor(f"{interval_minutes:g}min") + hour_start
        period_minutes = interval_minutes
    minutes = period_minutes / 2
    if layout.instant_minutes is not None:
        minutes += read.attrs["stamp_minutes"] + layout.instant_minutes - interval_minutes / 2
    return starts + pd.Timedelta(minutes=minutes)


def _note_components(given: list[str], layout: Layout, request: Request) -> None:
    if layout.plane:
        request.note(
            f"Its light is on a plane of tilt {layout.plane[0]:g}° and azimuth "
            f"{layout.plane[1] % 360:g}°, and was turned back into that on the horizontal."
        )
    elif given == ["ghi"]:
        request.note("Global irradiance was split into direct and diffuse by the Erbs model.")


def _air(read: pd.DataFrame, layout: Layout, request: Request) -> list[np.ndarray]:
    """Temperature in °C and wind speed in m/s. They matter little, so any gap is bridged."""
    values = {}
    if "air" in read:
        air = read["air"].mask(read["air"].isin(_MISSING_MARKS))
        if re.search(r"(?i)[°(\[_]\s*(deg\w*\W*)?f\b|fahrenheit", layout.columns["air"]):
            air = (air - 32) / 1.8
        air = air - 273.15 if air.median() > 200 else air
        values["air"] = air.where(air.between(-90, 60))
    if "wind" in read:
        wind = read["wind"] * units.SPEED_IN_M_S[units.speed_unit(layout.columns["wind"]) or "m/s"]
        values["wind"] = wind.where(wind.between(0, 75))
    known = pd.DataFrame(values, read.index, list(_USUAL_AIR), float)
    if known["air"].isna().all():
        request.note(f"It has no air temperature, so {_USUAL_AIR['air']:g} °C is assumed.")
    return list(known.interpolate(limit_direction="both").fillna(_USUAL_AIR).to_numpy().T)
