"""Reserves, bids, a warranty and a given dispatch are stored like any other backtest."""

import shutil

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.store import parts
from sweep.store.repair import _drop
from tests.store.helpers import part_folders

PRODUCTS = {
    "Über up": {"direction": "up", "backing_h": 1, "deployed_share": 0.1},
    "FCR": {"direction": "both", "backing_h": 0.5, "block_h": 4},
}
PLANT = {"power_mw": 10, "duration_h": 2, "wear_usd_per_mwh": 2, "import_fee_usd_per_mwh": 1}
VARIANTS = [
    {"setting": "ID", "cycles_per_year": 200, "auxiliary_share": 0.01},
    {"setting": "ID", "bid_minutes": 60},
    {"setting": "PLAN"},
    {"setting": "PLAN", "reserve_share": 0},
    {"setting": "GIVEN"},
    {"setting": "ID-NB"},
]


@pytest.fixture(scope="module")
def history():
    return make_history()


def make_history():
    times = pd.date_range("2024-01-28", periods=8 * 24, freq="h", tz="UTC")
    chance, wave = np.random.default_rng(0), np.sin(np.arange(len(times)) * np.pi / 12)

    def noisy(mean, swing):
        return pd.Series(mean + swing * wave + chance.normal(0, swing / 3, len(times)), times)

    return {
        "prices": noisy(50, 30),
        "price_forecast": noisy(50, 30),
        "dispatch": noisy(0, 2),
        "reserves": {name: {"file": noisy(12, 3), **terms} for name, terms in PRODUCTS.items()},
    }


def study_of(history):
    return [PLANT | {"history": history} | variant for variant in VARIANTS]


@pytest.fixture(scope="module")
def made(history, client, tmp_path_factory):
    return sweep.run(study_of(history), tmp_path_factory.mktemp("reserves") / "store", client)


@pytest.mark.parametrize("row", range(len(VARIANTS)))
def test_the_store_gives_the_bits_of_a_direct_backtest(history, made, row):
    stored, direct = made.backtest(row), sweep.backtest(history, **PLANT | VARIANTS[row])
    assert stored.metrics.items() <= direct.metrics.items()
    pd.testing.assert_frame_equal(stored.periods, direct.periods, check_exact=True)
    assert {"reserve_usd", "Über up_mw", "FCR_mw"} <= set(stored.periods)
    assert (stored.metrics["reserve_usd"] > 0) == (row < 3)
    assert stored.caveats == direct.caveats
    assert made.cash_by_source().loc[row].sum().to_dict() == direct.cash_by_source.to_dict()


def test_cash_by_source_is_kept_without_the_periods(history, made, tmp_path):
    least = sweep.run(study_of(history), tmp_path / "least", workers=0, keep="metrics")
    by_source, table = least.cash_by_source(), least.table()
    assert by_source.equals(made.cash_by_source())
    by_month = by_source.sum(axis="columns").unstack()
    np.testing.assert_allclose(by_month, least.cash_by_month(), atol=1e-6)
    totals = by_source.groupby("instance").sum()
    np.testing.assert_allclose(totals[list(PRODUCTS)].sum(axis="columns"), table.reserve_usd)
    np.testing.assert_allclose(-totals.fees, table.fee_usd)
    assert least.cash_by_source(storage_mwh=7).empty


def test_a_table_has_the_caveats_of_a_dispatch_beyond_the_stated_power(cli, history, tmp_path):
    study = {"history": history, "setting": "GIVEN", "power_mw": 1}
    store = sweep.run(study, tmp_path / "store", workers=0)
    assert any("stated power" in caveat for caveat in store.caveats())
    assert set(store.caveats()) == set(store.backtest().caveats)
    assert "stated power" in cli("table", store.path).stderr


def test_it_verifies_and_resumes_after_a_repair(history, made, tmp_path):
    store = shutil.copytree(made.path, tmp_path / "store")
    readers = sorted(
        map(parts.PartReader, part_folders(store)), key=lambda p: -len(p.record.instances)
    )
    _drop(store, readers[0], readers[0].record.instances[:1])  # which copies the other slots
    next(readers[-1].path.glob("cash_by_source_usd/c.*")).unlink()
    lost = [readers[0].record.instances[0], *readers[-1].record.instances]
    assert sorted(sweep.verify(store, repair=True).damaged) == sorted(lost)
    resumed = sweep.run(study_of(history), store, workers=0)
    assert resumed.table().equals(made.table())
    assert resumed.cash_by_source().equals(made.cash_by_source())
    for row in range(len(VARIANTS)):
        assert resumed.backtest(row).periods.equals(made.backtest(row).periods)
