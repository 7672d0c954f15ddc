"""Check irradiance against what else is known: its own components, and the clear sky."""

import numpy as np
import pandas as pd

from sweep.readers.request import Request, counted, listing
from sweep.readers.weather import SOLAR_CONSTANT_W_M2
from sweep.readers.weather.quantities import IRRADIANCE_UNITS, w_m2_per

# Clearness is the share of the light above the atmosphere that reaches the ground.
_CLEAR, _CLEAREST = 0.75, 1.0
_BRIGHTEST_OVERCAST = 0.7
# What the best hour of any climate reaches: in two weeks, and in a few days.
_LEAST_IN_WEEKS, _LEAST_IN_DAYS, _LEAST_EVER = 0.45, 0.35, 0.03
_HIGH_SUN = 0.15  # the sine of its elevation
# Instruments, and the sun's movement within an hour, explain this much disagreement.
_SLACK_W_M2, _SLACK_SHARE = 50, 0.2
_NOTABLE_SHARE = 0.005  # of all the light


def consistent(
    light: dict[str, np.ndarray], up: np.ndarray | None, source: str, request: Request
) -> dict[str, np.ndarray]:
    """The light, without the direct and diffuse values that global irradiance contradicts.

    The instruments for these two ride on a tracker, which fails more often than the fixed one for
    global light. `up` is the sine of the sun's elevation, if that can be trusted.
    """
    if "ghi" not in light or len(light) == 1:
        return light
    ghi, parts = light["ghi"], [name for name in light if name != "ghi"]
    is_wrong = np.zeros(len(ghi), dtype=bool)
    if "dhi" in light:  # some light is always diffuse
        is_wrong = (light["dhi"] == 0) & (ghi > _SLACK_W_M2)
    if up is not None:
        if {"dni", "dhi"} <= light.keys() and _is_level(light, up):
            request.note("Its direct light adds up as that on the horizontal, and was read so.")
            light = {"bhi" if name == "dni" else name: values for name, values in light.items()}
            return consistent(light, up, source, request)
        is_wrong |= _contradicts(light, np.maximum(up, 0))
    if not is_wrong.any():
        return light
    is_dark = is_wrong & (ghi == 0)  # then it is the global instrument that has failed
    sentence = (
        f"Direct and diffuse light disagree with global irradiance in "
        f"{counted(is_wrong.sum(), 'period')}. There, global irradiance was split by the Erbs model"
        + (", unless it is 0." if is_dark.any() else ".")
    )
    brightest = np.nanmax(list(light.values()), axis=0, initial=0)
    if brightest[is_wrong].sum() > _NOTABLE_SHARE * brightest.sum():
        request.warn(f"{source}: {sentence} Check the file for a failed instrument or mixed units.")
    else:
        request.note(sentence)
    checked = {name: np.where(is_wrong & ~is_dark, np.nan, light[name]) for name in parts}
    return checked | {"ghi": np.where(is_dark, np.nan, ghi)}


def _is_level(light: dict[str, np.ndarray], up: np.ndarray) -> bool:
    """Whether the light that is named direct normal is in fact on the horizontal."""
    beam = light["ghi"] - light["dhi"]
    as_level, as_normal = (np.nansum(np.abs(beam - light["dni"] * cosine)) for cosine in (1, up))
    return bool(as_level < as_normal / 5)


def _contradicts(light: dict[str, np.ndarray], up: np.ndarray) -> np.ndarray:
    ghi = light["ghi"]
    beam = light["dni"] * up if "dni" in light else light.get("bhi")
    diffuse = light.get("dhi")
    total = sum(part for part in (beam, diffuse) if part is not None)
    slack = _SLACK_W_M2 + _SLACK_SHARE * ghi
    is_wrong = total > ghi + slack
    if beam is not None and diffuse is not None:
        is_wrong |= (total < ghi - slack) | ((total == 0) & (ghi > _SLACK_W_M2 / 5))
    # A stopped tracker also leaves the diffuse instrument in the sun, so the sum still agrees.
    is_sunny = (up > 2 * _HIGH_SUN) & (ghi > _BRIGHTEST_OVERCAST * SOLAR_CONSTANT_W_M2 * up)
    lacks_beam = (ghi - total if beam is None else beam) < 0.02 * ghi
    run = np.cumsum(~lacks_beam)
    return is_wrong | (lacks_beam & np.isin(run, run[is_sunny & lacks_beam]))


def doubt_dimness(sky: pd.DataFrame, unit: str | None, request: Request) -> None:
    """Warn if no hour comes near a clear sky, as when joules are read as watts.

    `unit` is None if none is stated. A few days that state theirs may simply be overcast.
    """
    day = sky[sky["sun_up"] > _HIGH_SUN]
    days = len(np.unique(day.index.date))
    if not days:
        return
    clearness = (day["ghi_w_m2"] / (SOLAR_CONSTANT_W_M2 * day["sun_up"])).quantile(0.99)
    least = _LEAST_IN_WEEKS if days >= 14 else _LEAST_EVER if unit else _LEAST_IN_DAYS
    if clearness < least:
        cure = other_units(clearness, unit or "W/m2", sky.attrs["interval_minutes"], request)
        request.warn(
            f"{sky.attrs['source']}: its irradiance is never above {sky['ghi_w_m2'].max():.3g} "
            f"W/m2, and its clearest hours have {clearness / _CLEAR:.0%} of a clear sky's. {cure}"
        )


def other_units(clearness: float, unit: str, interval_minutes: float, request: Request) -> str:
    """Advice that offers the units in which the clearest hours would match a clear sky."""
    in_each = {
        other: clearness * w_m2_per(other, interval_minutes) / w_m2_per(unit, interval_minutes)
        for other in IRRADIANCE_UNITS
    }
    fitting = [other for other, value in in_each.items() if _LEAST_IN_DAYS < value < _CLEAREST]
    fitting = [other for other in fitting if in_each[other] != clearness]
    fitting.sort(key=lambda other: abs(in_each[other] - _CLEAR))
    choices = f"{request.option('unit')}, one of {listing(IRRADIANCE_UNITS)}"
    return f"If it is not in {unit}, give {request.either('unit', *fitting) or choices}."


def doubt_brightness(sky: pd.DataFrame, request: Request) -> None:
    """A wrong latitude or unit, or running totals, give more light than the sun has."""
    most_w_m2 = SOLAR_CONSTANT_W_M2 * (sky["sun_up"] + 0.1).clip(lower=0)
    excess = (sky["ghi_w_m2"] - most_w_m2).clip(lower=0).sum() / (sky["ghi_w_m2"].sum() or 1)
    if excess > 0.02:
        request.warn(
            f"{sky.attrs['source']}: {excess:.0%} of its light is more than the sun can give at "
            f"latitude {sky.attrs['latitude']:g}. Check {request.option('latitude')}, which is "
            f"negative in the south, and {request.option('unit')}, and that its values are not "
            "running totals."
        )
