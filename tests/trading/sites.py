"""Small simulated histories, and the markets and settings to run through them."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

from sweep.calibration.example import simulate_site
from sweep.model.grids import make_instance
from sweep.model.histories.history_file import load_history
from sweep.trading.running import run_backtest

ZONE = "Europe/Berlin"
PLANT = {"line_mw": 60, "power_mw": 30, "storage_mwh": 90, "step_mwh": 15, "wear_usd_per_mwh": 2}
PRODUCTS = {
    "REG": {"direction": "both", "backing_h": 0.5, "deployed_share": 0.1},
    "UP": {"direction": "up", "backing_h": 1, "block_h": 4, "block_start_hour": 23},
    "DOWN": {"direction": "down", "backing_h": 1, "deployed_share": 0.2, "block_h": 2},
}
_MARKETS = {
    "real-time": ({"market": "real-time"}, ("ID", "PLAN", "ID-NB")),
    "hour-ahead": ({"market": "hour-ahead"}, ("ID", "UD", "ID-NB", "UD-NB")),
    "single": ({"market": "day-ahead"}, ("ID", "UD", "PLAN", "ID-NB", "UD-NB")),
    "dual": ({"market": "day-ahead", "imbalance": "dual"}, ("ID", "UD", "PLAN", "ID-NB", "UD-NB")),
}
CASES = {
    f"{name} {setting} lag {lag}": keys | {"setting": setting, "price_lag": lag}
    for name, (keys, settings) in _MARKETS.items()
    for setting in settings
    for lag in (0, 1)
}


def at(time):
    return pd.Timestamp(time, tz=ZONE)


@cache
def _simulated(first, end):
    hours = pd.date_range(at(first), at(end), freq="h", inclusive="left")
    site, random = simulate_site(hours, seed=3), np.random.default_rng(3)
    output_mw = (site["speed_mps"] ** 3 / 15).clip(0, 80)
    return pd.DataFrame(
        {
            "prices": site["price_usd"] + random.normal(-15, 20, len(hours)),
            "day_ahead": site["day_ahead_usd"] - 15,
            "generation": output_mw,
            "generation_forecast": (output_mw + random.normal(0, 10, len(hours))).clip(0, 80),
        }
    )


def site(first="2021-09-25", end="2022-01-07"):
    """A column for each table. By default there are enough days to train on, and six to run."""
    return _simulated(first, end).copy()


def reserve_prices(times, seed, mean_usd=12):
    """They differ by the time of day, so that each product is the best at some hours."""
    random = np.random.default_rng(seed)
    shape = 1 + 0.9 * np.sin(2 * np.pi * (times.hour / 24 + random.random()))
    return pd.Series(mean_usd * shape * random.lognormal(0, 0.4, len(times)), times).round(2)


def with_reserves(frame, products):
    """The frame with a column of prices for each product."""
    return frame.assign(**{name: reserve_prices(frame.index, n) for n, name in enumerate(products)})


def history_of(tables, products=None, **keys):
    """From a frame like that of `site`, or a dict of Series. `products` has their terms."""
    document = {
        name: {"file": tables[name].dropna()} for name in tables if name not in (products or ())
    }
    if products:
        document["reserves"] = {name: {"file": tables[name], **products[name]} for name in products}
    document["timezone"] = ZONE
    if "generation" in document:
        document["generation"]["rated_mw"] = 80
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # made-up series look doubtful
        return load_history(document | keys, None)


def run(history, threads=1, **keys):
    keys = {"history": history, "year": max(history.years), **PLANT, **keys}
    return run_backtest(make_instance(keys), threads)
