"""Where the sun is, and whether a series keeps time with it.

Sources stamp the start, the middle or the end of an hour, in UTC or on a local clock, and seldom
say which. A mistake in either moves the light away from solar noon, so that is checked.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.readers import zones
from sweep.readers.request import Request
from sweep.readers.weather import import_pvlib

_LEAST_LAG_HOURS = 0.4  # clouds blur the measure by a few minutes, and half an hour must show
_LEAST_LAG_HOURS_IN_ZONE = 3.5  # Spain's summer clock is 2.5 hours off the sun, and Xinjiang's 3
_DAYS_FOR_A_SEASON = 14
_SEASONS = ("December to February", "March to May", "June to August", "September to November")


class Lag(NamedTuple):
    hours: float
    days: int  # that it was measured on


def direction(times: pd.DatetimeIndex, latitude: float, longitude: float) -> np.ndarray:
    """The east, north and up parts of a unit vector to the sun. Shape (3, times)."""
    position = import_pvlib().solarposition.ephemeris(times, latitude, longitude)
    zenith, azimuth = np.radians(position[["apparent_zenith", "azimuth"]].to_numpy().T)
    level = np.sin(zenith)
    return np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(zenith)])


def lags(light: pd.Series, longitude: float) -> dict[str, Lag]:
    """How long after solar noon the light is centred: overall (key ""), and in each season.

    `light` is indexed by the moments in UTC that its values are of. Only the clearer days count,
    and by the cube root of their light, so that afternoon clouds matter little.
    """
    if light.empty:
        return {}
    times = light.index.tz_localize(None)
    year_angle = 2 * np.pi * (times.day_of_year.to_numpy() - 81) / 365
    equation_of_time_hours = 0.165 * np.sin(2 * year_angle) - 0.128 * np.sin(year_angle + 1.374)
    utc_hours = (times - pd.Timestamp(0)).total_seconds().to_numpy() / 3600
    solar_days = (utc_hours + longitude / 15 + equation_of_time_hours) / 24
    weights = np.cbrt(light.where(light > light.max() / 500, 0).to_numpy())  # less is noise
    turns = weights * np.exp(2j * np.pi * (solar_days - 0.5))
    rough_lag_days = np.angle(turns.sum()) / (2 * np.pi)
    hours = pd.DataFrame({"turn": turns, "weight": weights})
    by_day = hours.groupby(np.floor(solar_days - rough_lag_days))
    days = by_day[["turn", "weight"]].sum()
    days["month"] = times.month[by_day.head(1).index]
    # A day that the series starts or stops in has only one side of its noon.
    first, last = solar_days[[0, -1]] - rough_lag_days
    is_cut = (days.index == np.floor(first)) & (first % 1 > 0.2)
    is_cut |= (days.index == np.floor(last)) & (last % 1 < 0.8)
    days = days[~is_cut & (days["weight"] > 0)]
    clear = days[days["weight"] >= days.groupby("month")["weight"].transform("median")]
    groups = {"": clear} if len(clear) else {}
    for season, own in clear.groupby(clear["month"] % 12 // 3):
        if len(own) >= _DAYS_FOR_A_SEASON:
            groups[_SEASONS[season]] = own
    return {
        name: Lag(24 * np.angle(own["turn"].sum()) / (2 * np.pi), len(own))
        for name, own in groups.items()
    }


def zone_by_sun(light: pd.Series, longitude: float) -> float:
    """The whole hours by which a clock of unknown zone is ahead of UTC."""
    nominal_hours = round(longitude / 15)
    lag = lags(light.shift(-nominal_hours, freq="h"), longitude).get("")
    return nominal_hours + (round(lag.hours) if lag else 0)


def check_timing(
    light: pd.Series,
    longitude: float,
    source: str,
    request: Request,
    least_hours: float = _LEAST_LAG_HOURS,
) -> bool:
    """Whether the light keeps time with the sun. Warn if it is half an hour out, in any season."""
    found = lags(light, longitude)
    # On a day or two, clouds alone can move the light by more.
    late = {
        name: hours for name, (hours, days) in found.items() if abs(hours) >= least_hours + days**-2
    }
    if not late:
        return True
    worst = max(late, key=lambda name: abs(late[name]))
    season = worst if np.ptp([lag.hours for lag in found.values()]) >= 0.5 or "" not in late else ""
    lag_hours = late[season]
    if season:
        cures = f"Check whether its clock keeps summer time ({request.option('stamp_zone')})"
    elif abs(lag_hours) < 1.25:
        cures = (
            f"Check what its stamps mark ({request.either('stamps', 'start', 'middle', 'end')}) "
            f"and their time zone ({request.option('stamp_zone')})"
        )
    else:
        cures = (
            f"Check the time zone of its stamps ({request.option('stamp_zone')}) and that the "
            f"longitude is positive to the east ({request.option('longitude')})"
        )
    facing = ", unless the panels face east or west" if request.kind == "generation" else ""
    request.warn(
        f"{source}: is out of step with the sun{season and ' from '}{season}. Its days are centred "
        f"{abs(lag_hours):.1f} hours {'after' if lag_hours > 0 else 'before'} solar noon at "
        f"longitude {longitude:g}. {cures}{facing}."
    )
    return False


def check_output(
    output_mw: pd.Series, stamp_minutes: float, longitude: float | None, request: Request
) -> None:
    """Check generation against the sun, if it is that of a solar plant.

    Without a longitude, the local clock gives a rough one, which shows only gross mistakes.
    """
    zone, attrs = output_mw.attrs["timezone"], output_mw.attrs
    if not zone or (longitude is None and zone == "UTC") or not _is_solar(output_mw):
        return
    minutes = attrs["minutes"] / 2
    if 0 < stamp_minutes < attrs["interval_minutes"]:  # a reading of one moment, as PVGIS gives
        minutes += stamp_minutes - attrs["interval_minutes"] / 2
    light = output_mw.shift(freq=pd.Timedelta(minutes=minutes))
    if longitude is not None:
        check_timing(light, longitude, attrs["source"], request)
        return
    meridian = zones.standard_offset_s(zone, light.index[0].year) / 240
    check_timing(light, meridian, attrs["source"], request, _LEAST_LAG_HOURS_IN_ZONE)


def _is_solar(output_mw: pd.Series) -> bool:
    """Whether some hours of the day are dark all through several days."""
    by_hour = output_mw.groupby(output_mw.index.hour)
    is_dark = by_hour.max() <= output_mw.max() / 100
    return output_mw.max() > 0 and by_hour.size().min() >= 3 and 3 <= is_dark.sum() <= 18
