"""The last stage: warn of a finished series that is doubtful. Nothing here changes the data."""

import numpy as np
import pandas as pd

from sweep._util.notes import Note
from sweep.readers.request import Request
from sweep.readers.values.conversion import HIGHEST_MEAN_WIND_M_S

# The hours for which one value may last by chance: any value, and 0.
_LONGEST_RUN_HOURS = {"prices": (24, 24), "wind": (12, 24), "generation": (24, 168)}
_LONGEST_RUN_HOURS["solar"] = (12, 168)
_FEWEST_STUCK_STEPS = 8
_FEWEST_RISES = 20
# Currencies whose unit is worth about a dollar, so that their prices are of one size.
_LIKE_DOLLARS = (None, "USD", "EUR", "GBP", "CHF", "AUD", "CAD", "NZD", "SGD")
_USUAL_PRICES = (3, 2000)  # per MWh: a week of crisis may be beyond them, but not most of a file


def check_series(series: pd.Series, request: Request) -> None:
    """Add the series' warnings to the request. The series has its `attrs`."""
    if request.signed or request.of_capacity:  # these are often tiny, or the same for days
        return
    doubts = {"prices": _doubt_prices, "wind": _doubt_speeds, "generation": _doubt_generation}
    of_kind = doubts[request.kind](series, request) if request.kind in doubts else None
    if of_kind:
        request.warn(f"{series.attrs['source']}: {of_kind}")
    if stuck := _stuck(series, request):
        request.warn(stuck)


def _doubt_prices(prices: pd.Series, request: Request) -> str | None:
    low, high = np.quantile(np.abs(prices.to_numpy()), [0.1, 0.9])
    if 0 < high < _USUAL_PRICES[0] and request.unit is None:
        return (
            f"nine prices in ten are within {high:.3g} per MWh. If they are per kWh, give "
            f"{request.option('unit', '/kWh')}."
        )
    if low > _USUAL_PRICES[1] and prices.attrs["currency"] in _LIKE_DOLLARS and not request.unit:
        return (
            f"nine prices in ten are above {low:,.0f} per MWh. If they are in cents, give "
            f"{request.either('unit', 'cents/kWh', 'cents/MWh')}."
        )
    return None


def _doubt_speeds(speeds: pd.Series, request: Request) -> str | None:
    cure = f"If the unit is wrong, give {request.option('unit')} or {request.option('scale')}."
    if speeds.median() > HIGHEST_MEAN_WIND_M_S:
        return f"the wind is above {speeds.median():.3g} m/s half of the time. {cure}"
    if len(speeds) * speeds.attrs["minutes"] >= 24 * 60 and 0 < speeds.max() < 1.5:
        return f"the wind never passes {speeds.max():.3g} m/s. {cure}"
    return None


def _doubt_generation(power: pd.Series, request: Request) -> str | None:
    rated_mw = power.attrs["rated_mw"]
    if rated_mw and power.max() > 1.1 * rated_mw:
        return f"generation reaches {power.max():,.4g} MW, above the rated {rated_mw:,.4g} MW."
    if rated_mw and 0 < power.max() < rated_mw / 100:
        return (
            f"generation never passes {power.max():.3g} MW, of a rated {rated_mw:,.4g} MW. "
            f"If the unit is wrong, give {request.option('unit')}."
        )
    steps, days = np.diff(power), len(power) * power.attrs["minutes"] / 1440
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    if rises >= max(_FEWEST_RISES, 4 * falls) and falls <= 2 * days:  # it may start again each day
        return (
            "the values hardly ever fall, like a meter's running total. They were read as the "
            "output of each interval."
        )
    return "generation is always 0." if power.max() == 0 else None


def _stuck(series: pd.Series, request: Request) -> Note | None:
    """The longest run of one value, if a working instrument or market would not give it."""
    values = series.to_numpy()
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    counts, held = np.diff(starts, append=len(values)), values[starts]
    minutes = counts * series.attrs["minutes"]
    any_value, zero = _LONGEST_RUN_HOURS[request.kind]
    stuck = minutes >= 60 * np.where(held == 0, zero, any_value)
    stuck &= minutes >= _FEWEST_STUCK_STEPS * series.attrs["interval_minutes"]
    if request.kind == "generation" and len(starts) > 1:
        stuck &= held < 0.98 * values.max()  # a wind farm may run flat out for days
    if not stuck.any():
        return None
    run = np.argmax(counts * stuck)
    others = f", the longest of {stuck.sum():,} such runs" if stuck.sum() > 1 else ""
    return Note(
        "stuck",
        f"{series.attrs['source']}: {counts[run]:,} equal values of {held[run]:g} follow each "
        f"other from {series.index[starts[run]]:%Y-%m-%d %H:%M}{others}. They were kept, but may "
        "be a stuck sensor, an outage or filled-in data.",
        years=series.index[np.repeat(stuck, counts)].year.unique().tolist(),
    )
