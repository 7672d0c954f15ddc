"""Any study, scenario or history gives a result or one clear message."""

import copy
import datetime
import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.model.grids import make_instance
from sweep.model.histories.products import TERMS, Product
from sweep.model.instance import PARAMETERS
from sweep.model.instance_table import expand
from sweep.model.scenarios.published import SCENARIOS
from sweep.model.study import load_study
from sweep.readers.options import OPTIONS
from tests.fuzzing import fuzzing, only_clear_messages

NUMBERS = [0, 1, -1, 2, 5, 24, 60, 0.5, 2024, 1e-300, 1e9, 1e300, 10**30, math.inf, math.nan]
WORDS = [
    "",
    "ID",
    "UD",
    "PLAN",
    "ID-NB",
    "real-time",
    "day-ahead",
    "dual",
    "none",
    "UTC",
    "\0",
    ".",
]
SCALARS = st.sampled_from([*NUMBERS, *WORDS, True, datetime.date(2024, 2, 29), datetime.time(1)])
ANY_VALUE = st.one_of(
    st.sampled_from(NUMBERS),
    SCALARS,
    st.lists(SCALARS, max_size=3),
    st.sampled_from([{}, [[]], [[1.0]], [{}], {"a": 1}]),
    st.fixed_dictionaries({key: st.sampled_from(NUMBERS) for key in ("from", "to", "step")}),
)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {as_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)


def saved(folder, name, document):
    lines = (f"{json.dumps(key)} = {as_toml(value)}\n" for key, value in document.items())
    (folder / name).write_text("".join(lines))
    return str(folder / name)


def spoiled(data, document, new_keys=("about", "x")):
    """A copy with up to two of its values, at any depth, replaced, added or lost; and the edits."""
    document, changes = copy.deepcopy(document), []
    for _ in range(data.draw(st.integers(1, 2))):
        parent, path = document, []
        while True:
            is_table = isinstance(parent, dict)
            keys = list(parent) if is_table else range(len(parent))
            adding = is_table and (not keys or data.draw(st.integers(0, 3)) == 3)
            path.append(data.draw(st.sampled_from(new_keys if adding else keys)))
            child = parent.get(path[-1]) if is_table else parent[path[-1]]
            if not (child and isinstance(child, dict | list) and data.draw(st.integers(0, 4))):
                break
            parent = child
        parent[path[-1]] = value = copy.deepcopy(data.draw(ANY_VALUE | st.none()))
        if value is None:
            del parent[path[-1]]
        changes.append((path, value))
    return document, changes


HISTORY = {
    "timezone": "Europe/Berlin",
    "gate_hour": 12,
    "prices": {"file": "site.csv", "column": "real time"},
    "day_ahead": {"file": "site.csv", "column": "day ahead"},
    "generation": {"file": "site.csv", "rated_mw": 20},
    "wind": {"file": "site.csv", "repeat": True},
}


def make_folder(tmp_path_factory):
    """Four days of one site, a history of them, and a scenario of each sort."""
    folder = tmp_path_factory.mktemp("site")
    names = ["real time (EUR/MWh)", "day ahead (EUR/MWh)", "output (MW)", "speed (m/s)"]
    times = pd.date_range("2024-03-29", periods=96, freq="h", tz="UTC", name="time")
    values = np.random.default_rng(0).uniform(3, 19, (96, 4)).round(2)
    pd.DataFrame(values, times, names).to_csv(folder / "site.csv")
    saved(folder, "history.toml", HISTORY)
    saved(folder, "paper.toml", SCENARIOS["albany-january"])
    site, chain = folder / "site.csv", [[0.5, 0.5], [0.25, 0.75]]
    with only_clear_messages():
        sweep.calibrate(site, site, folder / "wind.toml", price_column="real time")
        sweep.calibrate(
            site, None, folder / "meter.toml", generation=site, price_column="real time"
        )
    sweep.Scenario.from_arrays([[20, 40]], chain, [[0, 30]], chain).save(folder / "arrays.toml")
    return folder


folder = pytest.fixture(make_folder, name="folder", scope="module")


@fuzzing(60)
@given(data=st.data())
def test_spoiled_studies(folder, data):
    site = data.draw(st.sampled_from([{}, {"history": "history.toml"}, {"scenario": "meter.toml"}]))
    changes = site | data.draw(
        st.dictionaries(st.sampled_from(list(PARAMETERS)), ANY_VALUE, max_size=2)
    )
    with only_clear_messages():
        assert len(expand(load_study(saved(folder, "study.toml", {"grid": [changes]}))))


@fuzzing(40)
@given(name=st.sampled_from(["paper", "wind", "meter", "arrays"]), data=st.data())
def test_spoiled_scenarios(folder, name, data):
    document, changes = spoiled(data, tomllib.loads((folder / f"{name}.toml").read_text()))
    with only_clear_messages():
        solution = sweep.solve(
            scenario=saved(folder, "spoiled.toml", document), hours=4, step_mwh=100
        )
        assert math.isfinite(solution.metrics["tcf_usd"]), changes


@fuzzing(30)
@given(data=st.data())
def test_spoiled_histories(folder, data):
    keys = [*HISTORY, *OPTIONS, "published_hour", "generation_forecast", "minutes", "height_m"]
    product = HISTORY["prices"] | Product("FCR", "both", 1, block_h=4).terms
    tables = {"price_forecast": HISTORY["day_ahead"], "dispatch": HISTORY["generation"]}
    whole = HISTORY | tables | {"reserves": {"FCR": product}}
    document, changes = spoiled(data, json.loads(json.dumps(whole)), [*keys, *TERMS, *whole])
    with only_clear_messages():
        instance = make_instance({"history": saved(folder, "spoiled.toml", document)})
        assert all(isinstance(caveat, str) for caveat in instance.caveats), changes
