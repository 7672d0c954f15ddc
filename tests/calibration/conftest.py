import pandas as pd
import pytest

import sweep
from sweep.calibration.example import simulate


@pytest.fixture(scope="session")
def year():
    """Simulated prices and wind for 2021, on clock time."""
    times = pd.date_range("2021", "2022", freq="h", inclusive="left")
    return tuple(pd.Series(values, times) for values in simulate(times, seed=1))


@pytest.fixture(scope="session")
def fit(year):
    return sweep.calibrate(*year, wind_height_m=100)


@pytest.fixture(scope="session")
def days():
    """Three other days, with a run of negative prices, a spike and a storm."""
    times = pd.date_range("2022-03-01", periods=72, freq="h")
    prices, wind = (pd.Series(values, times) for values in simulate(times, seed=2))
    prices.iloc[[10, 11, 12, 13, 40]] = -20, -80, -5, 0, 400
    wind.iloc[[11, 12, 30, 31]] = 14, 16, 18, 30
    return prices, wind


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Save a Series as CSV in an empty working directory."""
    monkeypatch.chdir(tmp_path)

    def write(name, series):
        series.rename("price" if "price" in name else "speed").to_csv(name, index_label="time")
        return name

    return write
