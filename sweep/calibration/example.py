"""Example data for trying windsweep without a download. They are simulated, and of no real place.

The generator is on purpose none of the models that `calibrate` and backtests fit.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit
from sweep_kernels.problem import Floats

from sweep._util.atomic import write_text
from sweep._util.export import to_csv
from sweep._util.text import user_path
from sweep.calibration.records import File
from sweep.errors import InputError

_ZONE, _FIRST_DAY, _END_DAY = "UTC", "2021-01-01", "2024-01-01"
_LABEL = "# Simulated by windsweep as an example. These are not real data.\n"
_LATITUDE, _SOLAR_MW = 42, 100  # on the prime meridian, where UTC is the sun's time


class ExampleFiles(NamedTuple):
    prices: Path
    wind: Path
    day_ahead: Path
    solar: Path  # a farm's output, and the irradiance on it


def example(folder: File = ".") -> ExampleFiles:
    """Write three simulated years as CSV files, and return their paths."""
    folder = user_path(folder)
    texts = {folder / f"simulated-{name}.csv": text for name, text in _texts().items()}
    for path in texts:
        if path.exists() and not (path.is_file() and path.read_bytes().startswith(_LABEL.encode())):
            raise InputError(f"{path} exists and is not example data. Give another folder.")
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_text(path, _LABEL + text)
    return ExampleFiles(*texts)


def _texts() -> dict[str, str]:
    times = pd.date_range(_FIRST_DAY, _END_DAY, freq="h", inclusive="left", tz=_ZONE)
    hours = simulate_site(times, seed=0).round(2)
    hours.index = pd.Index(times.strftime("%Y-%m-%dT%H:%MZ"), name="time")

    def text(**headings: str) -> str:
        return to_csv(hours[list(headings)].rename(columns=headings), index=True)

    place = f"# Latitude: {_LATITUDE}\n# Longitude: 0\n"
    return {
        "prices": text(price_usd="price (USD/MWh)"),
        "wind": text(speed_mps="wind speed at 100 m (m/s)"),
        "day-ahead": text(day_ahead_usd="day-ahead price (USD/MWh)"),
        "solar": place + text(generation_mw="generation (MW)", ghi_w_m2="GHI (W/m2)"),
    }


def simulate(times: pd.DatetimeIndex, seed: int) -> tuple[Floats, Floats]:
    """Prices and wind speeds for consecutive hours."""
    hours = simulate_site(times, seed)
    return hours["price_usd"].to_numpy(copy=True), hours["speed_mps"].to_numpy(copy=True)


def simulate_site(times: pd.DatetimeIndex, seed: int) -> pd.DataFrame:
    """`price_usd`, `day_ahead_usd`, `speed_mps`, `ghi_w_m2` and solar `generation_mw`, by hour."""
    random, hours = np.random.default_rng(seed), len(times)

    def wander(memory: float) -> Floats:
        """A first-order autoregression with variance 1."""
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.standard_normal(hours))

    def bursts(per_hour: float, mean_usd: float) -> Floats:
        """Rare jumps that fade within a few hours."""
        jumps_usd = (random.random(hours) < per_hour) * random.exponential(mean_usd, hours)
        return lfilter([1], [1, -0.45], jumps_usd)

    hour, day = times.hour.to_numpy(), times.day_of_year.to_numpy()
    winter = np.cos(2 * np.pi * (day - 15) / 365)
    # The length of a two-dimensional normal vector has the Rayleigh distribution, as wind does.
    gusts = np.hypot(wander(0.97), wander(0.97)) / np.sqrt(np.pi / 2)
    speed_mps = (7.2 + winter + 0.6 * np.cos(2 * np.pi * (hour - 1) / 24)) * gusts

    peaks = 0.25 * np.exp(-((hour - 8) ** 2) / 6) + 0.55 * np.exp(-((hour - 18) ** 2) / 8)
    demand = 0.15 * winter + peaks - 0.12 * (times.day_of_week.to_numpy() >= 5)
    foreseen, surprise = demand + 0.2 * wander(0.99), 0.15 * wander(0.6)
    price_usd = 34 * np.exp(foreseen + surprise) + bursts(0.012, 90) - bursts(0.01, 45)
    # The day-ahead market foresees demand and the wind, but neither surprises nor spikes.
    day_ahead_usd = 35 * np.exp(foreseen + 0.03 * wander(0.8))
    wind_effect_usd = 3 * (gusts - 1)

    sun_up = _sun_height(day, hour + 0.5, _LATITUDE)
    clearness = 0.15 + 0.65 * expit(1 + 1.5 * wander(0.96) + 0.5 * wander(0.5) - 0.4 * winter)
    ghi_w_m2 = 1366 * clearness * np.maximum(sun_up, 0)
    # Panels tilted by the latitude see the sun as level ground on the equator does.
    facing = np.clip(_sun_height(day, hour + 0.5, 0), 0, np.maximum(4 * sun_up, 0))
    columns = {
        "price_usd": price_usd - wind_effect_usd,
        "day_ahead_usd": day_ahead_usd - wind_effect_usd,
        "speed_mps": speed_mps,
        "ghi_w_m2": ghi_w_m2,
        "generation_mw": _SOLAR_MW * np.minimum(1.4 * clearness * facing, 1),
    }
    return pd.DataFrame(columns, times)


def _sun_height(day: Floats, hour: Floats, latitude_deg: float) -> Floats:
    """The sine of the sun's elevation."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (day + 10) / 365)
    latitude, turn = np.radians(latitude_deg), 2 * np.pi * (hour - 12) / 24
    tilted = np.cos(latitude) * np.cos(declination) * np.cos(turn)
    return np.sin(latitude) * np.sin(declination) + tilted
