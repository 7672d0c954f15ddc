"""The files and the study from which release 1.1.0 wrote release-1.1.0.zip."""

import numpy as np
import pandas as pd

HISTORY = """
timezone = "Europe/Berlin"
[prices]
file = "market.csv"
column = "price (EUR/MWh)"
[generation]
file = "market.csv"
column = "farm (MW)"
rated_mw = 20
"""
PLANT = {"history": "site.toml", "line_mw": 20, "power_mw": 5, "storage_mwh": [10, 20]}
SCENARIOS = {"hours": 3, "step_mwh": 200, "storage_mwh": 200, "setting": ["ID", "UD-NB"]}
STUDY = [
    SCENARIOS,
    PLANT | {"setting": ["ID", "PLAN", "ID-NB"]},
    PLANT | {"generation_mw": 0},  # and no baseline
]


def write_files(folder):
    """A week of prices over the turn of a month. The farm's meter stops two days early."""
    times = pd.date_range("2024-01-28", periods=7 * 24, freq="h", tz="Europe/Berlin")
    hours = np.arange(len(times))
    series = {
        "price (EUR/MWh)": 30 + 40 * (hours % 24 >= 17) + hours * 37 % 23,
        "farm (MW)": np.where(hours < 5 * 24, hours * 7 % 20, np.nan),
    }
    pd.DataFrame(series, times.tz_convert("UTC").rename("time")).to_csv(folder / "market.csv")
    (folder / "site.toml").write_text(HISTORY)
