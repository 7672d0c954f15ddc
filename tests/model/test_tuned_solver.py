"""The tuned solver on grids too fine for the plain one, and its ways of sharing out the work."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sweep_kernels.general import induction
from sweep_kernels.runtime.lanes import WIDTH
from sweep_kernels.tuned import portions, recursion
from sweep_kernels.tuned.portions import share_out
from sweep_kernels.tuned.workspace import lay_out

from sweep.model.grids import make_instance
from sweep.model.problem import build_problem

FINE = {
    "even": {"step_mwh": 5},
    "short top level": {"step_mwh": 6, "wear_usd_per_mwh": 4},
    "long reach": {"step_mwh": 8, "power_mw": 300, "storage_mwh": 404, "line_mw": 90},
    # A full line and a negative terminal value make G fall, so that some negative prices are mild.
    "falling G": {"step_mwh": 10, "line_mw": 60, "terminal_usd_per_mwh": -60},
}


@pytest.fixture(scope="module", params=[(s, n) for s in ("ID", "UD") for n in FINE], ids=str)
def case(request):
    setting, name = request.param
    problem = build_problem(make_instance({"setting": setting, "hours": 6, **FINE[name]}))
    watched = np.array([5, 0, 10, 3, 7]), np.array([2, 0, 4, 1, 0])
    return problem, watched, recursion.solve(problem, watched_states=watched)


def test_the_general_solver_agrees(case):
    problem, watched, tuned = case
    general = induction.solve(problem, watched_states=watched)
    assert_array_equal(tuned.commitment, general.commitment)
    for name in ("value_usd", "continuation_usd", "outlook_usd", "totals"):
        expected = getattr(general, name)
        assert_allclose(getattr(tuned, name), expected, rtol=1e-11, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("threads", [2, 4, 7, 12])
@pytest.mark.parametrize("cost_of_ranges", [0.1, 10])
def test_ranges_of_levels_and_blocks_of_winds_change_no_bit(
    case, threads, cost_of_ranges, monkeypatch
):
    problem, watched, alone = case
    monkeypatch.setattr(portions, "_COST_OF_RANGES", cost_of_ranges)
    together = recursion.solve(problem, threads=threads, watched_states=watched)
    for name, one, other in zip(alone._fields, alone, together, strict=True):
        assert_array_equal(one, other, err_msg=name)


@pytest.mark.parametrize("step_mwh", [25, 5, 1])
@pytest.mark.parametrize("threads", [1, 2, 3, 6, 11, 32, 1000])
def test_every_tile_and_wind_state_falls_to_exactly_one_thread(step_mwh, threads):
    grid = lay_out(build_problem(make_instance({"step_mwh": step_mwh})))
    shared = share_out(grid, 11, threads)
    dispatched = np.zeros((11, -(-grid.lanes // WIDTH) * WIDTH), int)
    mixed = np.zeros(dispatched.shape[1], int)
    for portion in shared:
        dispatched[slice(*portion.winds), slice(*portion.lanes)] += 1
        mixed[slice(*portion.mixed_lanes)] += 1
    assert len(shared) <= threads
    assert (dispatched == 1).all()
    assert (mixed == 1).all()


def test_threads_split_by_wind_states_and_by_levels_where_those_are_too_few():
    # As many tiles at any vector width: a range of few tiles would cost more than it saves.
    grid = lay_out(build_problem(make_instance({"step_mwh": 60 / WIDTH})))
    assert [portion.winds for portion in share_out(grid, 11, 2)] == [(0, 5), (5, 11)]
    assert [portion.winds for portion in share_out(grid, 3, 2)] == [(0, 3), (0, 3)]
