"""`Store.grid` holds what `Store.table` does, cell by cell."""

import numpy as np
import pytest

import sweep
from sweep.engine.work import claim
from sweep.model.metrics import METRICS
from sweep.model.study import load_study
from tests.store.helpers import TINY


def assert_holds_the_table(grid, table):
    assert grid.tcf_usd.count() == len(table)
    for row in table.to_dict("records"):
        cell = grid.sel({name: row[name] for name in grid.dims})
        assert [cell[name].item() for name in METRICS] == [row[name] for name in METRICS]


def test_each_swept_key_is_a_dimension(finished):
    store = sweep.open(finished["metrics"])
    grid = store.grid()
    assert grid.tcf_usd.dims == ("setting", "storage_mwh", "k_surplus")
    assert (grid.tcf_usd.units, grid.storage_mwh.units) == ("USD", "MWh")
    assert_holds_the_table(grid, store.table())
    assert dict(store.grid(setting="UD", k_surplus=[0.7]).sizes) == {
        "storage_mwh": 2,
        "k_surplus": 1,
    }
    one = {"setting": "UD", "storage_mwh": 250, "k_surplus": 0.7}
    assert store.grid(**one).tcf_usd.item() == store.solution(**one).metrics["tcf_usd"]
    with pytest.raises(sweep.InputError, match="storage_mwh=7"):
        store.grid(storage_mwh=7)


def test_placeholders_and_followers_add_no_dimension(tmp_path):
    study = TINY | {
        "setting": ["UD", "ID-NB"],
        "power_mw": 100,
        "wear_usd_per_mwh": 3,
        "duration_h": [4, 2],
        "k_surplus": [0.1 + 0.7, 0.9],
    }
    store = sweep.run(study, tmp_path / "store", workers=0, keep="metrics")
    grid = store.grid()
    assert {name: grid[name].data.tolist() for name in grid.dims} == {
        "setting": ["UD", "ID-NB"],
        "k_surplus": [0.8, 0.9],
        "duration_h": [0, 2, 4],
    }
    assert np.isnan(grid.tcf_usd.sel(setting="ID-NB", duration_h=4)).all()
    assert_holds_the_table(grid, store.table().round({"k_surplus": 9}))


def test_instances_of_several_studies_never_share_a_cell(tmp_path):
    path = tmp_path / "store"
    sweep.run(TINY | {"duration_h": [2, 4]}, path, workers=0, keep="metrics")
    store = sweep.run([TINY | {"line_mw": 100}, TINY | {"market": "real-time"}], path, workers=0)
    assert_holds_the_table(store.grid(), store.table())


def test_unsolved_is_nan_and_a_grid_too_sparse_for_memory_is_refused(tmp_path):
    keys = "line_mw", "storage_mwh", "turbines", "power_mw", "wear_usd_per_mwh", "k_shortfall"
    study = [{"hours": 4, key: list(range(200, 300))} for key in keys]
    with claim(load_study(study), tmp_path / "store", "metrics", lambda _: None):
        store = sweep.open(tmp_path / "store")
    with pytest.raises(sweep.InputError, match=r"600 instances .* memory.* turbines \(101\)"):
        store.grid()
    grid = store.grid(line_mw=200, turbines=100, power_mw=50, wear_usd_per_mwh=0)
    assert grid.tcf_usd.shape == (101, 101)
    assert grid.tcf_usd.isnull().all()
