"""`sweep table`: filters, columns, Parquet, and CSV in which text stays text."""

import csv
import io
import json

import pandas as pd
import pytest

import sweep
from sweep._util.export import to_csv
from sweep.model.instance import PARAMETERS
from sweep.model.metrics import METRICS


def read(text):
    return pd.read_csv(io.StringIO(text))


def test_csv_has_every_column_at_full_precision(cli, own_store):
    text = cli("table", own_store.path, "--csv").stdout
    frame = read(text)
    assert list(frame) == ["instance", *PARAMETERS, *METRICS]
    assert len(frame) == 2 * 2 * (2 * 3 + 1)
    alone = sweep.solve(setting="UD", storage_mwh=100, line_mw=80, hours=12, step_mwh=25)
    number = frame.query("setting == 'UD' and storage_mwh == 100 and line_mw == 80").index[0]
    row = list(csv.DictReader(io.StringIO(text)))[number]
    assert {name: float(row[name]) for name in METRICS} == alone.metrics


def test_filters_combine_and_commas_make_a_list(cli, own_store):
    filters = "--where", "setting=id", "--where", "storage_mwh=50,150"
    frame = read(cli("table", own_store.path, "--csv", *filters).stdout)
    assert len(frame) == 8
    assert set(frame["setting"]) == {"ID"}
    assert set(frame["storage_mwh"]) == {50, 150}


def test_a_filter_that_matches_nothing_leaves_the_header(cli, own_store):
    options = "--where", "line_mw=7", "--columns", "setting,tcf_usd"
    assert cli("table", own_store.path, *options, "--csv").stdout == "setting,tcf_usd\n"
    assert cli("table", own_store.path, *options).stdout.split() == ["setting", "tcf_usd"]


def test_columns_come_once_and_in_the_order_asked(cli, own_store):
    result = cli("table", own_store.path, "--columns", "tcf_usd, setting,tcf_usd")
    assert result.stdout.splitlines()[0].split() == ["tcf_usd", "setting"]


def test_text_shows_only_what_was_swept(cli, own_store):
    header = cli("table", own_store.path).stdout.splitlines()[0].split()
    assert {"scenario", "setting", "line_mw", "storage_mwh", "tcf_usd"} <= set(header)
    assert not {"hours", "k_surplus", "wear_usd"} & set(header)


def test_the_papers_rows_can_be_filtered_and_cut(cli, paper_store):
    options = "--paper", "--where", "setting=UD-NB"
    assert (
        "Absolute errors over 16 published rows" in cli("table", paper_store.path, *options).stdout
    )
    frame = read(cli("table", paper_store.path, *options, "--csv").stdout)
    row = frame.query("k_surplus == 0.9 and k_shortfall == 1.1").iloc[0]
    assert (row["paper_tcf_usd"], round(row["tcf_usd"])) == (579_000, 585_671)
    cut = ",".join(name for name in frame if name != "line_mw")
    assert len(cli("table", paper_store.path, *options, "--columns", cut).stdout.splitlines()) == 17


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--columns", "tcf"], "Did you mean 'tcf_usd'?"),
        (["--columns", "setting,"], "no column ''"),
        (["--where", "storage=50"], "Did you mean 'storage_mwh'?"),
        (["--where", "line_mw=wide"], "line_mw must be a number"),
        (["--where", "line_mw"], "--where takes KEY=VALUE"),
        (["--where", "scenario=paris"], "has no scenario 'paris'"),
        (["--paper"], "none of the paper's instances"),
        (["-o", "table.xls"], ".xlsx"),
        (["-o", "absent/table.csv"], "absent is not a folder"),
        (["-o", "."], "is a folder"),
    ],
)
def test_bad_options_get_one_message(cli, own_store, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    result = cli("table", own_store.path, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_parquet_keeps_names_and_numbers_as_they_are(cli, own_store, awkward_names, tmp_path):
    assert cli("table", own_store.path, "-o", tmp_path / "all.PARQUET").stdout == ""
    frame = pd.read_parquet(tmp_path / "all.PARQUET")
    assert set(frame["scenario"]) == set(awkward_names)
    pd.testing.assert_frame_equal(frame, own_store.table().reset_index())


def test_a_scenario_named_like_a_formula_stays_text(cli, own_store, awkward_names, tmp_path):
    printed = cli("table", own_store.path, "--csv").stdout
    cli("table", own_store.path, "-o", tmp_path / "all.csv")
    assert (tmp_path / "all.csv").read_text(encoding="utf-8") == printed
    assert set(read(printed)["scenario"]) == {f"'{name}" for name in awkward_names}


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("text", ["=A1", "+1", "-1", "@A", "\t=A1", "\r=A1", "\n=A1", "  =A1"])
def test_formulas_are_made_inert_in_cells_index_and_header(text, dtype):
    cells = pd.Series([text, "a=b", None], dtype=dtype)
    frame = pd.DataFrame({text: cells, "number": -1.5}).set_axis(
        pd.Index([text, "x", "y"], name="i")
    )
    rows = list(csv.reader(io.StringIO(to_csv(frame, index=True), newline="")))
    inert = f"'{text}"
    assert rows[:2] == [["i", inert, "number"], [inert, inert, "-1.5"]]
    assert rows[2:] == [["x", "a=b", "-1.5"], ["y", "", "-1.5"]]
    assert frame.iloc[0, 0] == text


def test_a_line_break_in_a_name_cannot_start_a_row():
    text = to_csv(pd.DataFrame({"name": ["a\r=A1", "b\n=A1"]}))
    assert list(csv.reader(io.StringIO(text, newline=""))) == [["name"], ["a\r=A1"], ["b\n=A1"]]


def test_a_filter_that_leaves_out_the_published_rows_is_named(cli, paper_store):
    result = cli("table", paper_store.path, "--paper", "--where", "scenario=buffalo-august")
    assert result.exit_code == 2
    assert "no published instance that matches --where" in result.stderr


def test_json_is_a_record_per_row_and_notes_go_to_standard_error(cli, paper_store):
    result = cli("table", paper_store.path, "--json", "--where", "setting=UD-NB")
    expected = paper_store.table(setting="UD-NB").reset_index()
    assert json.loads(result.stdout) == expected.to_dict("records")
    assert "150 MW of wind" in result.stderr
    assert "no forecast" in result.stderr
    assert cli("table", paper_store.path, "--json", "--csv").exit_code == 2
