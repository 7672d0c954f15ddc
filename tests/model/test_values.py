"""Each wrong value is refused in the same words, whichever way it comes in."""

import json
import math
import re
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import xarray as xr

import sweep
from sweep.cli.assignments import parse_assignments
from sweep.model.grids import make_instance
from sweep.model.instance import PARAMETERS

WRONG = [
    ("storge_mwh", 400, "unknown key 'storge_mwh'. Did you mean 'storage_mwh'?"),
    ("storage", 400, "Did you mean 'storage_mwh'?"),
    ("efficiency", 0.9, "Did you mean 'line_efficiency'"),
    ("colour", 1, "Choose from: scenario, setting, line_mw"),
    ("line_mw", "wide", "line_mw must be a number, not the text 'wide'"),
    ("line_mw", math.nan, "line_mw must be a finite number, not nan"),
    ("line_mw", math.inf, "line_mw must be a finite number, not inf"),
    ("line_mw", 0, "line_mw must be above 0, not 0"),
    ("storage_mwh", -1, "storage_mwh must be at least 0, not -1"),
    ("storage_mwh", 1e12, "storage_mwh must be at most"),
    ("round_trip", 85, "round_trip must be above 0 and at most 1, not 85"),
    ("charge_efficiency", 1.01, "charge_efficiency must be above 0 and at most 1"),
    ("line_efficiency", 1e-300, "line_efficiency must be at least 0.01, not 1e-300"),
    ("storage_mwh", 1e-300, "storage_mwh must be 0 or at least 1e-05, not 1e-300"),
    ("k_surplus", 1.1, "k_surplus must be at least 0 and at most 1, not 1.1"),
    ("k_shortfall", 0.9, "k_shortfall must be at least 1, not 0.9"),
    ("k_surplus_negative", 0.9, "k_surplus_negative must be at least 1"),
    ("k_shortfall_negative", 1.1, "k_shortfall_negative must be at least 0 and at most 1"),
    ("wear_usd_per_mwh", -1, "wear_usd_per_mwh must be at least 0"),
    ("hours", 1, "hours must be at least 2"),
    ("hours", 2.5, "hours must be a whole number, not 2.5"),
    ("step_mwh", 0, "step_mwh must be at least"),
    ("initial_mwh", 401, "initial_mwh must be at most storage_mwh (400), not 401"),
    ("setting", "IDD", "setting must be one of ID, UD, ID-NB, UD-NB, PLAN, GIVEN, not 'IDD'"),
    ("scenario", "albany-agust", "Did you mean 'albany-august'?"),
    ("scenario", "~lost.toml", "'~lost.toml' is neither a file"),
    ("turbine", "lost.toml", "'lost.toml' is neither a file"),
    ("start", "1/2/2020", "start must be a date, such as 2019-07-01"),
    ("step_mwh", 0.001, "TB of memory"),
]


@pytest.mark.parametrize(("key", "value", "cause"), WRONG, ids=[f"{k}={v}" for k, v, _ in WRONG])
def test_a_wrong_value_is_refused_everywhere(refusal, key, value, cause):
    Path("study.toml").write_text(tomli_w.dumps({"grid": [{key: value}]}))
    Path("plain.toml").write_text("[[grid]]")
    for command in (["plan"], ["run", "-o", "out.zarr"]):
        message = refusal(*command, "study.toml")
        assert message.startswith("Error: study.toml")
        assert cause in message
        assert cause in refusal(*command, "plain.toml", "--set", f"{key}={value}")
    assert cause in refusal("solve", "--set", f"{key}={value}")
    with pytest.raises(sweep.InputError, match=re.escape(cause)):
        sweep.solve(**{key: value})
    with pytest.raises(sweep.InputError, match=re.escape(cause)):
        sweep.plan({key: value})


@pytest.mark.parametrize("name", [name for name, p in PARAMETERS.items() if p.range])
def test_every_number_has_its_range_enforced(name):
    allowed = PARAMETERS[name].range
    for value in (allowed.low - 1e-3, allowed.high * 1.001, math.nan, True, "1", 1j):
        with pytest.raises(sweep.InputError, match=f"^{name} must be"):
            make_instance({name: value})


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("line_mw", "takes KEY=VALUE"),
        ("line_mw=", "line_mw has an empty value"),
        ("line_mw=100,", "line_mw has an empty value"),
        ("line_mw=100MW", "not the text '100MW'"),
        ("storage_mwh=1,000", "commas make a list"),
        ("wear_usd_per_mwh=0,05", "commas make a list"),
    ],
)
def test_a_wrong_assignment_is_refused(refusal, assignment, cause):
    message = refusal("plan", "tables", "--set", assignment)
    assert "--set" in message
    assert cause in message


def test_assignments_are_read_as_people_type_them():
    Path("a,b.toml").touch()
    typed = [" Line_MW = 100, 1e3", "storage_mwh=[100,0,0.5]", "setting='id'", "scenario=a,b.toml"]
    assert parse_assignments(typed) == {
        "line_mw": [100, 1000],
        "storage_mwh": [100, 0, 0.5],
        "setting": ["id"],
        "scenario": ["a,b.toml"],
    }


def test_the_last_of_two_assignments_counts_and_says_so(cli):
    result = cli("solve", "--json", "--set", "hours=9", "--set", "hours=3")
    assert json.loads(result.stdout)["tcf_usd"] == sweep.solve(hours=3).metrics["tcf_usd"]
    assert "hours twice" in result.stderr


def test_one_instance_takes_no_list_and_no_key_twice(refusal):
    assert "takes one value here" in refusal("solve", "--set", "line_mw=100,200")
    for several in ([], [100, 200], np.array([100, 200]), range(1, 3)):
        with pytest.raises(sweep.InputError, match="line_mw takes one value here"):
            sweep.solve(line_mw=several)
    with pytest.raises(sweep.InputError, match="line_mw is given twice"):
        sweep.solve(line_mw=100, LINE_MW=200)


@pytest.mark.parametrize("threads", [0, -1, 1.5, True, "2"])
def test_threads_must_be_a_count(threads):
    with pytest.raises(sweep.InputError, match="threads must be a whole number of at least 1"):
        sweep.solve(threads=threads)


@pytest.mark.parametrize(
    ("key", "value", "meaning"),
    [
        ("setting", "id", "ID"),
        ("setting", " ud_nb ", "UD-NB"),
        ("hours", 24.0, 24),
        ("line_mw", np.int32(100), 100),
        ("line_mw", np.array(100.0), 100),
        ("line_mw", xr.DataArray([100.0])[0], 100),
        ("start", date(2019, 7, 1), "2019-07-01"),
        ("start", datetime(2019, 7, 1), "2019-07-01"),
        ("start", np.datetime64("2019-07-01"), "2019-07-01"),
    ],
)
def test_other_spellings_of_a_value_are_understood(key, value, meaning):
    assert getattr(make_instance({key: value}), key) == meaning
    assert sweep.plan([{key: value}, {key: meaning}])["instances"] == 1
