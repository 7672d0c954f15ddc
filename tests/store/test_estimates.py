"""What `plan` and the batches rest on."""

import numpy as np
import pandas as pd
import pytest
from sweep_kernels.tuned import assumptions

import sweep
from sweep.model.instance_table import expand
from sweep.model.problem import build_problem
from sweep.model.resources import size_of
from sweep.model.study import load_study
from sweep.store.estimates import estimate


@pytest.fixture(scope="module")
def history():
    times = pd.date_range("2024-03-01", periods=10 * 24, freq="h", tz="UTC")
    return {"prices": pd.Series(50 + 30 * np.sin(np.arange(len(times)) / 3), times)}


def seconds_of(study):
    return estimate(expand(load_study(study)), "metrics").seconds


def test_a_table_is_estimated_as_its_instances_are_and_with_their_own_grids():
    study = {
        "hours": 3,
        "step_mwh": 10,
        "line_mw": [100, 200],
        "import_mw": 100,
        "credit_usd_per_mwh": [0, 5],
        "import_fee_usd_per_mwh": [0, 5],
        "rated_at": ["cells", "meter"],
        "usable_share": [1, 0.83],
    }
    instances = expand(load_study(study))
    for seconds, instance in zip(seconds_of(study), instances.at(range(32)), strict=True):
        size, problem = size_of(instance), build_problem(instance)
        assert seconds == size.seconds("metrics")
        assert size.tuned == assumptions.hold(problem)
        assert size.levels == len(problem.levels_mwh)
        assert size.commitments == len(problem.commitments_mwh)


def test_a_new_exclusion_of_the_tuned_solver_changes_the_estimate(monkeypatch):
    study = {"wear_usd_per_mwh": [0, 1, 2]}
    before = seconds_of(study)
    monkeypatch.setitem(assumptions.ASSUMPTIONS, "no wear", lambda p: not p.plant.wear_usd_per_mwh)
    assert (seconds_of(study) > before).tolist() == [False, True, True]


def test_a_backtest_with_more_moves_is_estimated_to_take_longer(history):
    study = {"history": history, "market": "hour-ahead", "step_mwh": 1, "discharge_mw": [400, 1]}
    slow, quick = seconds_of(study)
    assert slow > 2 * quick


def test_a_backtest_with_too_many_commitments_is_refused(history):
    keys = {"market": "hour-ahead", "setting": "ID-NB", "line_mw": 5e4, "step_mwh": 1}
    with pytest.raises(sweep.InputError, match="48,501 commitments"):
        sweep.plan({"history": history, **keys})
