"""A backtest has the same bits alone and in a sweep, where powers of one duration share a run."""

import numpy as np
import pytest
import tomli_w

import sweep
from tests.trading.sites import PRODUCTS, ZONE, at, site, with_reserves

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
FIXED = {
    "market": "day-ahead",
    "duration_h": 3,
    "line_mw": 40,
    "auxiliary_share": 0.01,
    "import_fee_usd_per_mwh": 2,
}
GRID = {"power_mw": [0.7, 13, 90], "reserve_share": [0, 1]}


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A battery alone, with a gap that stops it and voids some awards."""
    folder = tmp_path_factory.mktemp("stored")
    frame = with_reserves(site("2022-01-01", "2022-01-06")[["prices", "day_ahead"]], PRODUCTS)
    frame.loc[at("2022-01-03 02:00") : at("2022-01-03 11:00"), "day_ahead"] = np.nan
    frame.to_csv(folder / "site.csv", index_label="time")
    tables = {name: {"file": "site.csv", "column": name} for name in frame}
    reserves = {name: tables.pop(name) | terms for name, terms in PRODUCTS.items()}
    (folder / "site.toml").write_text(
        tomli_w.dumps({"timezone": ZONE, **tables, "reserves": reserves})
    )
    return folder / "site.toml"


@pytest.fixture(scope="module")
def store(history):
    study = {"history": str(history), **GRID, **FIXED}
    return sweep.run(study, history.with_name("one.zarr"), keep="compact", workers=1)


def each_instance(store):
    return store.table()[list(GRID)].to_dict("records")


def test_each_stored_backtest_is_the_one_that_runs_alone(history, store):
    assert len(each_instance(store)) == 6
    for keys in each_instance(store):
        stored, alone = store.backtest(**keys), sweep.backtest(history, threads=2, **keys, **FIXED)
        assert stored.metrics.items() <= alone.metrics.items()
        assert stored.periods.equals(alone.periods)
        assert stored.cash_by_source.to_dict() == pytest.approx(alone.cash_by_source.to_dict())
        assert stored.cash_by_source.sum() == pytest.approx(stored.metrics["tcf_usd"])
    assert store.table()["unbacked_periods"].any()


def test_workers_change_no_bit(history, store):
    study = {"history": str(history), **GRID, **FIXED}
    other = sweep.run(study, history.with_name("two.zarr"), keep="compact", workers=2)
    for keys in each_instance(store):
        assert other.backtest(**keys).metrics == store.backtest(**keys).metrics
        assert other.backtest(**keys).periods.equals(store.backtest(**keys).periods)


def test_a_battery_that_the_line_cannot_limit_earns_in_proportion_to_its_power(store):
    small, large, limited = (
        store.backtest(power_mw=mw, reserve_share=1).metrics["tcf_usd"] / mw
        for mw in GRID["power_mw"]
    )
    assert limited < small == pytest.approx(large)
