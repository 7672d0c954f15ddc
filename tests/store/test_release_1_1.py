"""A store that release 1.1.0 wrote, with scenarios and backtests. Never make the zip again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.model import instance_table
from sweep.model.metrics import BACKTEST_METRICS, PERIODS
from tests.store.helpers import files, part_folders, plain
from tests.store.release_1_1 import PLANT, SCENARIOS, STUDY, write_files

COSTS = {"usd_per_mwh": 1e5, "usd_per_mw": 1e5, "upkeep_share": 0}
# As `sweep.size` of release 1.1.0 gave them.
YEARLY_GAINS_USD = [65793.07, 115352.69, 190724.95, 208491.62, 319991.66, 337789.29]


def unpack(folder):
    shutil.unpack_archive(Path(__file__).with_name("release-1.1.0.zip"), folder / "old")
    return folder / "old"


@pytest.fixture
def old(tmp_path):
    return unpack(tmp_path)


def says_outdated(sentences):
    return any("earlier version" in sentence for sentence in sentences)


def test_it_opens_whole_without_the_users_files(old):
    before, store = files(old), sweep.open(old)
    table, written = store.table(), plain(old)
    assert table.tcf_usd.tolist() == written.tcf_usd.data.tolist()
    newer = [name for name in BACKTEST_METRICS if name not in written]
    assert (table.loc[2:, newer] == 0).all(axis=None)
    assert says_outdated(store.caveats())
    assert not says_outdated(store.caveats(history="none"))
    verdict = sweep.verify(old, repair=True)
    assert (verdict.sound, verdict.checked) == (True, 9)
    assert {path: data for path, data in files(old).items() if path.suffix != ".lock"} == {
        path: data for path, data in before.items() if path.suffix != ".lock"
    }


@pytest.mark.parametrize("generation_mw", [20, 0])
def test_its_periods_keep_their_times(old, generation_mw):
    store = sweep.open(old)
    backtest = store.backtest(setting="ID", storage_mwh=10, generation_mw=generation_mw)
    times = pd.date_range("2024-01-28", periods=5 * 24, freq="h", tz="Europe/Berlin")
    assert backtest.periods.index.tolist() == times.tolist()
    assert set(backtest.periods) == set(PERIODS)
    assert says_outdated(backtest.caveats)
    stored_usd = store.cash_by_source(setting="ID", storage_mwh=10, generation_mw=generation_mw)
    for cash_usd in (backtest.cash_by_day, backtest.cash_by_source, stored_usd.energy):
        assert cash_usd.sum() == pytest.approx(backtest.metrics["tcf_usd"])


def test_table_size_and_report_read_it_with_a_caveat(cli, old, tmp_path):
    assert "earlier version" in cli("table", old).stderr
    sizing = sweep.size(old, where={"history": "site.toml"}, **COSTS)
    np.testing.assert_allclose(sorted(sizing.table.yearly_gain_usd), YEARLY_GAINS_USD, atol=0.01)
    assert says_outdated(sizing.caveats)
    page = sweep.report(old, tmp_path / "page.html", where={"history": "site.toml"}, **COSTS)
    assert "earlier version" in page.read_text()


def test_damage_to_an_old_backtest_is_found_by_its_checksum(old):
    part = next(part for part in part_folders(old) if (part / "periods").exists())
    rows = json.loads((part / "zarr.json").read_text())["attributes"]["instances"]
    next(part.glob("periods/c.*")).unlink()
    assert sorted(sweep.verify(old, repair=True).damaged) == sorted(rows)
    assert sweep.open(old).status()["done"] == 9 - len(rows)


def test_a_run_solves_its_backtests_again_and_no_ranking_mixes_them(
    cli, old, tmp_path, monkeypatch, caplog
):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path)
    before = sweep.open(old).table()
    assert sweep.plan(SCENARIOS, old)["missing"] == 0
    with caplog.at_level("INFO", "sweep"):
        store = sweep.run(STUDY, old, workers=0)
    assert "7 backtests from an earlier version" in caplog.text
    table = store.table()
    assert table.model_version.tolist() == [1] * 9 + [2] * 7
    assert table.tcf_usd[:9].equals(before.tcf_usd)
    assert sweep.plan(STUDY, old)["missing"] == 0
    xr.testing.assert_equal(plain(old), store.metrics)
    assert sweep.verify(old).sound

    one = {"setting": "ID", "storage_mwh": 10, "generation_mw": 20}
    direct = sweep.backtest(**PLANT | one)
    assert store.backtest(**one).metrics["tcf_usd"] == direct.metrics["tcf_usd"]
    assert store.backtest(**one, model_version=1).metrics["tcf_usd"] == before.tcf_usd[2]

    fresh = sweep.run(STUDY[1:], "fresh", workers=0)
    where = {"year": 2024}
    sizing, expected = (sweep.size(s, where=where, **COSTS) for s in (store, fresh))
    assert sizing.table.npv_usd.tolist() == expected.table.npv_usd.tolist()
    assert not says_outdated(sizing.caveats)
    assert any("model_version=1" in note for note in [*sizing.notes, *sizing.caveats])
    rows = json.loads(cli("table", old, "--where", "model_version=2", "--json").stdout)
    assert [row["instance"] for row in rows] == list(range(9, 16))


def test_old_batteries_are_never_set_against_a_newer_forecast(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path)
    study = PLANT | {"price_lag": 1}
    with monkeypatch.context() as earlier:  # the zip has no plant that rests on a forecast
        earlier.setattr(instance_table.expand, "__defaults__", (1, 1))
        store = sweep.run(study, "old", workers=0)
    assert (store.table().model_version == 1).all()
    assert any("ran both again" in note for note in sweep.size(store, **COSTS).notes)
