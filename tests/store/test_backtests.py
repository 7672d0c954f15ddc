"""A backtest is an instance: it is planned, run, read, verified and resumed like any other."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.engine import batching
from sweep.engine.work import Work
from sweep.model.metrics import BACKTEST_METRICS, METRICS
from sweep.model.study import load_study
from sweep.store import catalogue, layout, part_arrays, parts
from tests.store.helpers import TINY, attributes, part_folders, plain

HISTORY = """
timezone = "Europe/Berlin"
[prices]
file = "market.csv"
column = "imbalance (EUR/MWh)"
[day_ahead]
file = "market.csv"
column = "day-ahead (EUR/MWh)"
[generation]
file = "market.csv"
column = "farm (MW)"
rated_mw = 100
"""
GRID = {"year": [2023, 2024], "setting": ["ID", "ID-NB"], "storage_mwh": [100, 200]}
ONE = {"year": 2024, "setting": "ID", "storage_mwh": 100}


def write_history(folder, seed=0):
    """Three weeks around New Year. Gives the grid that names it."""
    times = pd.date_range("2023-12-20", "2024-01-10", freq="h", tz="Europe/Berlin")[:-1]
    chance = np.random.default_rng(seed)
    day_ahead = 60 + 30 * np.sin(times.hour / 24 * 2 * np.pi) + chance.normal(0, 5, len(times))
    series = {
        "imbalance (EUR/MWh)": day_ahead + chance.normal(0, 20, len(times)),
        "day-ahead (EUR/MWh)": day_ahead,
        "farm (MW)": chance.uniform(0, 100, len(times)),
    }
    folder.mkdir(exist_ok=True)
    pd.DataFrame(series, times.tz_convert("UTC").rename("time")).to_csv(folder / "market.csv")
    (folder / "site.toml").write_text(HISTORY)
    return GRID | {"history": folder / "site.toml"}


@pytest.fixture(scope="module")
def made(client, tmp_path_factory):
    """A compact store whose user's files are gone, and what each instance gave by itself."""
    folder = tmp_path_factory.mktemp("backtests")
    grid = write_history(folder / "files")
    store = sweep.run(grid, folder / "store.zarr", client)
    direct = {
        row: sweep.backtest(grid["history"], **keys)
        for row, keys in store.table()[list(GRID)].to_dict("index").items()
    }
    shutil.rmtree(folder / "files")
    return store.path, direct


@pytest.fixture
def store(made, tmp_path):
    return shutil.copytree(made[0], tmp_path / "store.zarr")


def test_it_gives_the_bits_of_a_direct_backtest_without_the_users_files(made):
    store, direct = sweep.open(made[0]), made[1]
    assert len(direct) == 6
    for row, expected in direct.items():
        stored = pickle.loads(pickle.dumps(store.backtest(row)))
        assert set(stored.metrics) == {*METRICS, *BACKTEST_METRICS}
        assert stored.metrics.items() <= expected.metrics.items()
        pd.testing.assert_frame_equal(stored.periods, expected.periods, check_exact=True)
    assert store.currency == "EUR"
    assert store.axes == ["setting", "power_mw", "storage_mwh", "year"]
    assert any("in sample" in caveat.lower() for caveat in store.caveats(year=2024))
    assert store.backtest(**ONE).parameters.items() >= ONE.items()
    xr.testing.assert_equal(plain(store.path), store.metrics)
    assert sweep.verify(store.path).sound


def test_cash_by_day_and_month_are_kept_at_every_level(made, tmp_path):
    compact, direct = sweep.open(made[0]), made[1]
    grid = write_history(tmp_path / "files")
    least = sweep.run(grid, tmp_path / "least", workers=0, keep="metrics")
    by_day, by_month = least.cash_by_day(), least.cash_by_month()
    assert by_day.equals(compact.cash_by_day())
    assert by_day.columns.equals(pd.date_range("2023-12-20", "2024-01-09"))
    assert by_month.columns.strftime("%Y-%m-%d").tolist() == ["2023-12-01", "2024-01-01"]
    assert by_month.count(axis="columns").tolist() == [1] * 6
    np.testing.assert_allclose(by_month.sum(axis="columns"), least.table().tcf_usd)
    for row, expected in direct.items():
        assert by_day.loc[row].dropna().to_dict() == expected.cash_by_day.to_dict()
    assert least.cash_by_month(year=2024).shape == (3, 1)
    assert least.cash_by_month(storage_mwh=7).empty
    with pytest.raises(sweep.InputError, match=r"For its periods, .* keep='compact'"):
        least.backtest(**ONE)
    most = sweep.run(grid, least.path, workers=0, keep="full")
    assert most.backtest(**ONE).periods.equals(compact.backtest(**ONE).periods)
    assert sweep.verify(most.path).sound


def test_a_job_resumes_from_the_store_alone_and_no_task_carries_a_series(store):
    expected = sweep.open(store).table()
    shutil.rmtree(part_folders(store)[0])
    root = layout.read_root(store)
    history = catalogue.read_contents(store, root)[next(iter(root["histories"]))]
    work = Work(load_study(GRID | {"history": history}), store, None)
    assert len(work.missing) > 0
    assert len(pickle.dumps(work.batch(work.rows, threads=1))) < 3000  # a series has 4,000 bytes
    assert sweep.run(GRID | {"history": history}, store, workers=0).table().equals(expected)


def test_a_history_of_series_needs_no_file(tmp_path):
    times = pd.date_range("2024-03-01", periods=10 * 24, freq="h", tz="UTC")
    history = {"prices": pd.Series(50 + 30 * np.sin(np.arange(len(times)) / 3), times)}
    store = sweep.run({"history": history}, tmp_path / "s", workers=0)
    assert store.backtest().metrics["tcf_usd"] == sweep.backtest(history).metrics["tcf_usd"] > 0


def test_edited_files_are_another_history(store, tmp_path):
    first = sweep.open(store).table()
    name = first.history[0]
    grid = write_history(tmp_path / "files")
    assert sweep.plan(grid, store)["missing"] == 0  # the same numbers, under another name
    sweep.run(grid, store, workers=0)
    write_history(tmp_path / "files", seed=1)
    table = sweep.run(grid, store, workers=0).table()
    assert table.history[0].startswith(f"{grid['history']}@")
    assert name not in set(table.history)
    assert table.tcf_usd[:6].equals(first.tcf_usd)
    assert table.tcf_usd.nunique() == 12


def test_backtests_and_scenarios_share_a_store(cli, store, tmp_path):
    study = [write_history(tmp_path / "files") | {"storage_mwh": 300}, TINY]
    mixed = sweep.run(study, store, workers=0)
    assert mixed.solution().metrics == sweep.solve(**TINY).metrics
    assert mixed.table(history="none")[list(BACKTEST_METRICS)].isna().all(axis=None)
    assert len(mixed.cash_by_day()) == len(mixed.table()) - 1 == 8
    with pytest.raises(sweep.InputError, match=r"is a backtest\. Use `backtest`"):
        mixed.solution(0)
    with pytest.raises(sweep.InputError, match=r"has no history\. Use `solution`"):
        mixed.backtest(hours=4)
    xr.testing.assert_equal(plain(store), mixed.metrics)
    lines = cli("table", store).stdout.splitlines()
    assert [line.split()[-2:] for line in (lines[1], lines[-1])] == [["EUR", "yes"], ["USD", "-"]]
    assert json.loads(cli("table", store, "--json").stdout)[-1]["foresight_usd"] is None
    assert sweep.verify(store).sound


def test_instances_that_share_a_fit_follow_one_another(tmp_path):
    sizes = {
        "storage_mwh": list(range(10, 400, 10)),
        "generation_mw": [0, 50, 120],
        "setting": "ID",
    }
    work = Work(load_study(write_history(tmp_path) | sizes), None, "metrics")
    rows = np.concatenate([rows for rows, _ in work.batches(workers=4)])
    assert sorted(rows) == work.rows.tolist()
    fits = work.instances.take(rows).groups(["year", "generation_mw"])
    assert np.count_nonzero(np.diff(fits)) == 2 * 3 - 1


def test_every_power_of_a_duration_is_in_one_batch(tmp_path, monkeypatch):
    monkeypatch.setattr(batching, "_BATCH_SECONDS", 1e-9)
    sizes = {"power_mw": [5, 10, 20], "duration_h": [1, 2, 4, 8], "generation_mw": 0}
    study = {"history": write_history(tmp_path)["history"], "year": [2023, 2024], **sizes}
    work = Work(load_study(study), None, "metrics")
    batches = [work.instances.take(rows) for rows, _ in work.batches(workers=1)]
    assert len(batches) > 2
    assert all(len(batch) % 3 == 0 for batch in batches)
    assert all((np.bincount(b.groups(["year", "duration_h"])) == 3).all() for b in batches)


@pytest.mark.parametrize("array", ["periods", "cash_by_day_usd"])
def test_a_lost_chunk_is_found_and_solved_again(made, store, tmp_path, array):
    part = part_folders(store)[0]
    rows = attributes(part)["instances"]
    next((part / array).glob("c.*")).unlink()
    with pytest.raises(sweep.DamagedStoreError):
        sweep.open(store).backtest(rows[0]) if array == "periods" else sweep.open(
            store
        ).cash_by_day()
    assert sorted(sweep.verify(store, repair=True).damaged) == sorted(rows)
    repaired = sweep.run(write_history(tmp_path / "files"), store, workers=0)
    assert repaired.cash_by_day().equals(sweep.open(made[0]).cash_by_day())


def test_wrong_periods_with_right_checksums_are_found(store):
    part = parts.PartReader(part_folders(store)[0])
    row, periods = part.record.instances[0], part.compact(0)
    periods[part_arrays.PERIODS_ARRAY][-1, 5] += 1

    def add(writer):
        writer.add(row, part.metrics(0), periods, part.accounts(0))

    parts.write_part(store, "compact", part.record.table, 1, add)
    assert "the periods are not" in sweep.verify(store).damaged[row]


def test_damaged_series_cost_no_result_and_the_next_run_restores_them(cli, store, tmp_path):
    next(store.glob("histories/*/prices/c.0")).write_bytes(b"garbage")
    result = cli("verify", store, "--repair")
    assert result.exit_code == 1
    assert "site.toml" in result.stdout
    assert "run the study" in result.stderr
    assert sweep.open(store).status()["done"] == 6
    sweep.run(write_history(tmp_path / "files"), store, workers=0)
    assert sweep.verify(store).sound


def test_the_table_marks_what_is_in_sample_and_keeps_its_data_clean(cli, made):
    path = made[0]
    text, as_json = cli("table", path), cli("table", path, "--json", "--quiet")
    header, first = (line.split() for line in text.stdout.splitlines()[:2])
    assert {"year", "tcf_usd", "foresight_usd"} <= set(header)
    assert (header[-1], first[-1]) == ("in_sample", "yes")
    assert "in_sample" in cli("table", path, "--columns", "year,tcf_usd").stdout
    assert "EUR" in text.stderr
    assert "100 MW of generation" in text.stderr
    assert "price_lag" in as_json.stderr
    rows = json.loads(as_json.stdout)
    assert rows == sweep.open(path).table().reset_index().to_dict("records")
