"""Small real stores, for the tests of appraisals and of reports."""

import shutil
from functools import cache

import pandas as pd
import pytest
import tomli_w

import sweep
from sweep.calibration.example import simulate_site
from sweep.model.scenarios.published import SCENARIOS


@pytest.fixture(scope="module")
def make_store(tmp_path_factory):
    def make(study, *, keep="compact", pending=None):
        """`pending` is a second study, whose instances are listed but have no results."""
        path = tmp_path_factory.mktemp("store") / "study.zarr"
        sweep.run(study, path, workers=0, keep=keep)
        if pending:
            done = set((path / "parts").iterdir())
            sweep.run(pending, path, workers=0)
            for part in set((path / "parts").iterdir()) - done:
                shutil.rmtree(part)
        return path

    return make


@pytest.fixture(scope="module")
def two_prices(tmp_path_factory):
    """A market with no chance in it, from a Monday: $10, then $50, then $20 for the other days."""
    price = {
        "model": "paper",
        "constant": 0,
        "month": [0] * 12,
        "weekday": [10, 50, 20, 20, 20, 20, 20],
        "kappa": 0.5,
        "sigma": 0,
        "spikes": [0],
        "spike_probabilities": [1],
    }
    path = tmp_path_factory.mktemp("scenario") / "two-prices.toml"
    path.write_text(tomli_w.dumps(SCENARIOS["albany-august"] | {"price": price}))
    return str(path)


@pytest.fixture
def backtests(tmp_path_factory):
    """A solar farm in euros. 2021 is in sample, 2022 is whole, and 2023 ends with April."""
    return _backtests(tmp_path_factory.getbasetemp() / "sizing-backtests")


@pytest.fixture
def alone(backtests, tmp_path):
    """A battery alone in the four months of 2023, behind a line that never limits it."""
    plant = {"history": backtests.table().history[0], "year": 2023, "generation_mw": 0}
    sizes = {"power_mw": [3, 7, 11, 19], "duration_h": [2, 4], "initial_mwh": 0}
    return sweep.run(plant | sizes, tmp_path / "alone.zarr", workers=0)


@pytest.fixture(scope="session")
def rising(tmp_path_factory):
    """A lossless battery alone, on a consultant's prices for 2101 to 2103 in no stated currency.

    Prices are low for six hours and high for six, twice a day. The spread is 10, 20 and then 60.
    """
    folder = tmp_path_factory.mktemp("rising")
    times = pd.date_range("2101-01-01", "2104-01-01", freq="h", tz="UTC", inclusive="left")
    spread = times.year.map({2101: 10, 2102: 20, 2103: 60})
    prices = pd.Series(20 + spread * (times.hour // 6 % 2), times.rename("time"), name="price")
    prices.to_csv(folder / "curve.csv")
    (folder / "=1+1.toml").write_text('timezone = "UTC"\n[day_ahead]\nfile = "curve.csv"\n')
    study = {
        "history": folder / "=1+1.toml",
        "year": [2101, 2102, 2103],
        "market": "real-time",
        "power_mw": 1,
        "duration_h": [4, 8],
        "step_mwh": 1,
        "initial_mwh": 0,
        "wear_usd_per_mwh": 1,
        **dict.fromkeys(("round_trip", "line_efficiency"), 1),
    }
    return sweep.run(study, folder / "rising.zarr", workers=0, keep="metrics")


@cache  # one store for every folder of tests
def _backtests(folder):
    folder.mkdir()
    times = pd.date_range(
        "2021-01-01", "2023-05-01", freq="h", tz="Europe/Berlin", inclusive="left"
    )
    names = {"price_usd": "price (EUR/MWh)", "generation_mw": "output (MW)"}
    data = simulate_site(times.tz_convert("UTC"), 0)[list(names)].rename(columns=names)
    data.rename_axis("time").round(2).to_csv(folder / "site.csv")
    history = {
        "timezone": "Europe/Berlin",
        "prices": {"file": "site.csv", "column": "price (EUR/MWh)"},
        "generation": {"file": "site.csv", "column": "output (MW)", "rated_mw": 100},
    }
    (folder / "history.toml").write_text(tomli_w.dumps(history))
    plant = {"history": folder / "history.toml", "year": [2021, 2022, 2023], "line_mw": 80}
    study = [
        plant | {"setting": ["ID", "ID-NB"], "power_mw": [10, 20], "duration_h": [2, 4]},
        plant | {"setting": "PLAN", "power_mw": 20, "duration_h": 4},
    ]
    return sweep.run(study, folder / "site.zarr", workers=0)
