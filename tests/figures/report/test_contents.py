"""What goes into the report, without a browser."""

import itertools
import json
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep._util.notes import Note
from sweep.analysis.context import context_of
from sweep.figures.report.caveats import for_readers
from sweep.figures.report.overview import highlights, swings
from sweep.figures.report.rows import MOST_ROWS, reference, thin
from sweep.model.grids import base_case
from sweep.model.instance import PARAMETERS
from sweep.model.metrics import METRICS

AXES = ["setting", "line_mw", "storage_mwh"]


@pytest.fixture
def rows():
    table = pd.DataFrame(
        [
            ("ID", 100, 200, 110),
            ("ID", 100, 400, 120),
            ("UD", 100, 200, 100),
            ("UD", 100, 400, 100),
            ("UD-NB", 100, 0, 70),
            ("ID", 200, 400, 150),
        ],
        columns=[*AXES, "tcf_usd"],
    )
    return table.reindex(columns=[*AXES, *METRICS]).rename_axis("instance")


def test_swings_compare_like_with_like(rows):
    assert swings(rows, AXES).tcf_usd.to_dict() == {
        "setting": ((110 - 70) + (120 - 70)) / 2,
        "line_mw": 150 - 120,
        "storage_mwh": ((120 - 110) + (100 - 100)) / 2,
    }


def test_the_page_leads_with_the_largest_swing_and_the_gain_from_deviating(rows):
    context = context_of(base_case())
    figures = [found.figure for found in highlights(rows, AXES, swings(rows, AXES), context)]
    assert figures == ["Setting", "+15.0%", "$150", "$70"]


@pytest.mark.parametrize("lengths", [(100_000,), (300, 300), (2,) * 16], ids=len)
def test_any_grid_thins_to_a_smaller_one_through_the_reference(lengths):
    axes = [name for name, parameter in PARAMETERS.items() if parameter.range][: len(lengths)]
    grid = pd.DataFrame(itertools.product(*map(range, lengths)), columns=axes).assign(setting="ID")
    centre = reference(grid, axes)
    thinned = thin(grid, axes, centre)
    assert MOST_ROWS / 2 < len(thinned) <= MOST_ROWS
    assert len(thinned) == np.prod(thinned.nunique())
    assert centre.name in thinned.index


def test_gaps_in_many_series_and_years_take_few_sentences_and_advice_is_left_out():
    gaps = [("A", 2020, 30), ("A", 2021, 90), ("A", 2022, 1), ("B", 2023, 2), ("C", 2023, 2)]
    notes = [Note("gaps", f"{t} {y}.", table=t, year=y, hours=h) for t, y, h in gaps]
    lag, long, short = for_readers([*notes, Note("price-lag", "Late.", "Set price_lag.")])
    assert lag == "Late."
    assert re.findall(r"\d{4}", long) == ["2021", "2020"]
    assert re.findall(r"\d{4}", short) == ["2022", "2023"]


@pytest.fixture(scope="module")
def store(make_store):
    return make_store({"hours": 2, "line_mw": [50, 100]}, keep="metrics")


def test_the_command_writes_one_small_file_and_names_it(cli, store, tmp_path):
    result = cli("report", store, "-o", tmp_path / "page.html", "--usd-per-mwh", 4321)
    assert result.stdout == f"{tmp_path / 'page.html'}\n"
    (page,) = tmp_path.iterdir()
    assert page.stat().st_size < 6e6
    assert '"usd_per_mwh":4321' in page.read_text(encoding="utf-8")


def test_every_parameter_can_be_an_axis(make_store, tmp_path):
    others = {"scenario": "buffalo-august", "setting": "UD-NB", "start": "2019-03-04", "hours": 3}
    others |= {"k_shortfall": 2, "k_surplus_negative": 2, "hub_height_m": 99, "step_mwh": 70}
    papers = list(PARAMETERS)[: list(PARAMETERS).index("history")]
    changes = {name: others.get(name, 0.5) for name in papers if name != "turbine"}
    grids = [{"hours": 2, "step_mwh": 50} | {name: value} for name, value in changes.items()]
    store = sweep.open(make_store([*grids, {"hours": 2, "step_mwh": 50}], keep="metrics"))
    text = sweep.report(store, tmp_path / "page.html").read_text(encoding="utf-8")
    data = json.loads(text.partition('id="data">')[2].partition("</script>")[0])
    assert set(data["axes"]) == set(data["swings"]["tcf_usd"]) == set(changes)
    # Only batteries of another size share a case, and the grid and the horizon's ends make none.
    sizes = ("storage_mwh", "power_mw", "charge_mw", "discharge_mw")
    ends = ("initial_mwh", "terminal_usd_per_mwh", "step_mwh")
    assert len(set(data["sizing"]["cases"])) == 1 + len(set(changes) - {*sizes, *ends, "setting"})
    table = sweep.size(store, usd_per_mwh=1, usd_per_mw=1).table
    assert len(table) == len(data["sizing"]["batteries"]["row"])


def test_a_policy_too_slow_to_solve_again_is_left_out(cli, store, tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.figures.report.policy_slices._MOST_SOLVING_SECONDS", 0)
    cli("report", store, "-o", tmp_path / "page.html")
    assert "--keep compact" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_sweep_that_has_no_results_yet_still_shows_its_plan(cli, store, tmp_path):
    started = shutil.copytree(store, tmp_path / "started.zarr")
    for part in started.glob("parts/*/"):
        shutil.rmtree(part)
    assert cli("report", started, "-o", tmp_path / "page.html").exit_code == 0
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "unfinished: 0 of 2" in text
    assert "line_mw = [50, 100]" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o study.toml", "must end in .html"),
        ("-o missing/page.html", "is not a folder"),
        ("--where line_mw=7", "no finished instance with line_mw=7"),
        ("--discount-rate 7", "write 0.07"),
    ],
)
def test_bad_input_writes_nothing(cli, store, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    result = cli("report", store, *arguments.split())
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr


def test_a_missing_library_names_the_install_command(cli, store, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    assert "pip install '.[plot]'" in cli("report", store, "-o", tmp_path / "page.html").stderr
