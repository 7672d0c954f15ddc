import json
import pickle

import numpy as np
import pytest
import tomli_w
import xarray as xr

import sweep
from sweep.model.instance import PARAMETERS
from sweep.model.metrics import METRICS
from sweep.model.scenarios.published import SCENARIOS
from sweep.store import part_arrays
from tests.store.helpers import STUDY, TINY, attributes, part_folders, plain

ONE = {"setting": "ID", "storage_mwh": 250, "k_surplus": 0.7}


@pytest.mark.parametrize("keep", ["metrics", "compact", "full"])
def test_metrics_are_those_of_a_direct_solve(finished, keep):
    table = sweep.open(finished[keep]).table()
    assert len(table) == 8
    for row in table.to_dict("records"):
        direct = sweep.solve(**{name: row[name] for name in STUDY}).metrics
        assert direct == {name: row[name] for name in METRICS}


def test_compact_rebuilds_exactly_what_full_stores(finished):
    compact = sweep.open(finished["compact"])
    for part in map(plain, part_folders(finished["full"])):
        (row,) = part.attrs["instances"]
        rebuilt = compact.solution(row).policy
        for name in ("value_usd", "discharge_mwh", "wind_used_mwh", "continuation_usd"):
            assert part[name].dims[1:] == rebuilt[name].dims
            assert part[name].attrs == rebuilt[name].attrs
            np.testing.assert_array_equal(part[name].data[0], rebuilt[name].data)
        chosen_mwh = rebuilt.committed_mwh.data[part.commitment_index.data[0]]
        np.testing.assert_array_equal(chosen_mwh, rebuilt.commitment_mwh)


@pytest.mark.parametrize("keep", ["compact", "full"])
def test_a_stored_policy_is_that_of_a_direct_solve(finished, keep):
    stored, direct = sweep.open(finished[keep]).solution(**ONE), sweep.solve(**TINY, **ONE)
    xr.testing.assert_identical(stored.policy.compute(), direct.policy.compute())
    xr.testing.assert_identical(stored.at(3), direct.at(3))


@pytest.mark.parametrize(("keep", "file_bytes"), [("compact", 8e3), ("full", 3e3), ("full", 3e5)])
def test_arrays_that_span_several_files(client, tmp_path, monkeypatch, keep, file_bytes):
    monkeypatch.setattr(part_arrays, "FILE_BYTES", file_bytes)
    surpluses = [0.5, 0.6, 0.7, 0.8, 0.9] if keep == "compact" else [0.5]
    study = TINY | {"storage_mwh": 200, "k_surplus": surpluses}
    store = sweep.run(study, tmp_path / "s", client, keep=keep)
    assert len(list(store.path.glob("parts/*/*/c.*"))) > 5
    for k in surpluses:
        direct = sweep.solve(**study | {"k_surplus": k})
        xr.testing.assert_equal(store.solution(k_surplus=k).policy, direct.policy)
    assert sweep.verify(store.path).sound


def test_a_metrics_store_says_how_to_get_the_policy(finished):
    solution = sweep.open(finished["metrics"]).solution(**ONE)
    assert solution.metrics["tcf_usd"] > 0
    with pytest.raises(sweep.InputError, match="keep='compact'"):
        solution.at(1)


def test_plain_xarray_gives_names_units_and_provenance(finished):
    dataset, store = plain(finished["compact"]), sweep.open(finished["compact"])
    xr.testing.assert_equal(dataset, store.metrics)
    assert set(dataset.data_vars) == set(METRICS)
    assert set(dataset.coords) > set(PARAMETERS)
    assert (dataset.tcf_usd.units, dataset.line_mw.units) == ("USD", "MW")
    assert set(dataset.setting.data) == {"ID", "UD"}
    assert dataset.attrs["windsweep_format"] == 2
    assert json.loads(dataset.attrs["studies"]) == store.attrs["studies"]
    assert store.attrs["studies"][0]["grids"][0]["storage_mwh"] == [200, 250]
    assert store.attrs["versions"][0]["windsweep"] == sweep.__version__
    scenario = json.loads(dataset.attrs["scenarios"])[str(dataset.scenario_id.data[0])]
    assert (scenario["name"], scenario["numbers"]["price"]["kappa"]) == ("albany-august", 0.357)


@pytest.mark.filterwarnings("error", "ignore::sweep.SweepWarning")
def test_plain_xarray_also_reads_lazily_and_unconsolidated(finished):
    for options in ({}, {"consolidated": False}):
        dataset = xr.open_zarr(finished["compact"], **options)
        assert dataset.tcf_usd.sum() == plain(finished["compact"]).tcf_usd.sum()


def test_choosing_an_instance(finished):
    store = sweep.open(finished["compact"])
    assert store.axes == ["setting", "storage_mwh", "k_surplus"]
    assert store.solution(storage_mwh=200).parameters["k_surplus"] == 0.9
    assert len(store.table(setting="ud", storage_mwh=[200, 300])) == 2
    for where, message in [
        ({}, "2 instances .* Also give: storage_mwh"),
        ({"storage_mwh": 300}, "no instance with storage_mwh=300"),
        ({"instance": 8}, "instances 0 to 7"),
        ({"instance": 0, "setting": "ID"}, "not both"),
        ({"storage": 200}, "storage_mwh"),
        ({"scenario": "albany-agust"}, "albany-august"),
    ]:
        with pytest.raises(sweep.InputError, match=message):
            store.solution(**where)


def test_an_open_store_outlives_a_change_of_directory(finished, monkeypatch, tmp_path):
    monkeypatch.chdir(finished["compact"].parent)
    store = sweep.open("compact")
    monkeypatch.chdir(tmp_path)
    assert store.solution(0).at(1).value_usd.notnull().all()


def test_a_compact_store_has_under_one_file_per_instance(client, tmp_path):
    study = TINY | {"k_surplus": np.linspace(0, 1, 25), "k_shortfall": np.linspace(1, 2, 20)}
    path = sweep.run(study, tmp_path / "s", client).path
    assert attributes(path)["instances"] == 500 > 2 * len(list(path.rglob("*")))


@pytest.mark.parametrize("command", ["status", "table", "verify"])
def test_reading_what_is_not_a_store(cli, tmp_path, finished, command):
    (tmp_path / "file").write_text("text")
    for path in (tmp_path / "absent", tmp_path / "file", tmp_path, finished["full"] / "parts"):
        result = cli(command, path)
        assert result.exit_code == 2
        assert str(path) in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_plain_xarray_saves_the_table_as_netcdf(finished, tmp_path):
    store = sweep.open(finished["compact"])
    for name, dataset in {"plain": xr.open_zarr(store.path), "ours": store.metrics}.items():
        dataset.to_netcdf(tmp_path / f"{name}.nc")
        saved = xr.load_dataset(tmp_path / f"{name}.nc")
        xr.testing.assert_equal(saved, store.metrics)
        assert json.loads(saved.attrs["studies"]) == store.attrs["studies"]


@pytest.mark.filterwarnings("error", "ignore::sweep.SweepWarning")
def test_plain_xarray_opens_a_part_as_a_group(finished):
    for part in part_folders(finished["compact"]):
        group = xr.open_zarr(finished["compact"], group=f"parts/{part.name}")
        assert set(group) == {"continuation_usd", "commitment_index"}
        xr.testing.assert_equal(group, plain(part))
        assert group.attrs["instances"] == attributes(part)["instances"]


@pytest.mark.parametrize("keep", ["compact", "full"])
def test_a_stored_solution_pickles_without_the_store(finished, keep):
    solution = sweep.open(finished[keep]).solution(**ONE)
    expected, data = solution.at(2), pickle.dumps(solution)
    xr.testing.assert_identical(pickle.loads(data).at(2), expected)
    assert b"Ledger" not in data


def test_a_number_finds_the_float_that_a_range_gave(cli, tmp_path):
    study = TINY | {"round_trip": np.arange(0.7, 0.85, 0.1), "k_surplus": [0.3, 0.1 + 0.2]}
    store = sweep.run(study, tmp_path / "s", workers=0)
    assert 0.8 not in store.table().round_trip.tolist()
    assert len(store.table(round_trip=0.8)) == len(store.table(k_surplus=0.3)) / 2 == 2
    assert store.table(round_trip=0.8000001).empty
    assert store.solution(round_trip=0.8, k_surplus=0.3).parameters["k_surplus"] == 0.3
    assert store.solution(round_trip=0.7, k_surplus=0.1 + 0.2).parameters["k_surplus"] > 0.3
    assert len(cli("table", store.path, "--where", "round_trip=0.8").stdout.splitlines()) == 3


def test_a_scenarios_currency_and_warnings_outlive_its_file(tmp_path):
    about = {"currency": "EUR", "warnings": ["only March was seen"]}
    numbers = SCENARIOS["albany-august"] | {"start": "2019-03-01", "about": about}
    (tmp_path / "site.toml").write_text(tomli_w.dumps(numbers))
    path = sweep.run(TINY | {"scenario": tmp_path / "site.toml"}, tmp_path / "s", workers=0).path
    (tmp_path / "site.toml").unlink()
    assert sweep.open(path).currency == plain(path).tcf_usd.units == "EUR"
    mixed = sweep.run(TINY, path, workers=0)
    assert mixed.currency == "EUR, USD"
    assert any("only March" in caveat for caveat in mixed.caveats())
    assert not any("only March" in caveat for caveat in mixed.caveats(scenario="albany-august"))
