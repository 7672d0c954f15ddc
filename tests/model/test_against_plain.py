"""Both solvers against the plain one, and the dispatch against a dense search."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sweep_kernels import plain, solvers
from sweep_kernels.decisions import States, decide, hour_states
from sweep_kernels.general import induction
from sweep_kernels.problem import price_tables

from sweep.model.grids import make_instance
from sweep.model.problem import build_problem
from tests.model.problems import examples, plants, problems, with_any_terms

# A tie may be broken either way for up to $1e-7 an hour.
USD = {"rtol": 1e-11, "atol": 1e-6}
MWH = {"rtol": 1e-10, "atol": 1e-8}


def assert_decisions_agree(plant, decisions, states, value, s, w):
    assert_allclose(decisions.value_usd, value, **USD)
    assert_allclose(decisions.discharge_mwh, s, **MWH)
    assert_allclose(decisions.wind_used_mwh, w, **MWH)
    assert_allclose(decisions.delivered_mwh, plain.delivered(plant, s, w), **MWH)
    assert_allclose(decisions.payoff_usd, plain.payoff(plant, states, s, w), **USD)


def assert_solvers_agree(problem):
    """The one that is chosen, and the general one, which takes any problem."""
    plant, hours = problem.plant, plain.backward(problem)
    assert_allclose(problem.levels_mwh, plain.levels(plant), **MWH)
    assert_allclose(problem.commitments_mwh, plain.commitments(problem), **MWH)
    values_usd = [plain.first_value(problem, hours, level) for level in (problem.initial_mwh, 0)]
    cash_usd, *energies_mwh = plain.forward(problem, hours)

    for solve in (induction.solve, solvers.solve):
        solved = solve(problem)
        assert_allclose(solved.continuation_usd, [hour.continuation for hour in hours], **USD)
        assert_array_equal(solved.commitment, [hour.commitment for hour in hours])
        assert_allclose([solved.value_usd, solved.value_from_empty_usd], values_usd, **USD)
        assert solve(problem, values_only=True).value_usd == solved.value_usd
        assert_allclose([cash_usd, solved.totals.cash_usd], solved.value_usd, **USD)
        assert_allclose(solved.totals[1:], energies_mwh, **MWH)

    for index, hour in enumerate(hours):
        decisions = decide(problem, solved.continuation_usd[index], hour_states(problem, index))
        assert_decisions_agree(plant, decisions, plain.states(problem, index), *hour[2:])


@examples(300)
@given(problems())
def test_values_policies_and_metrics_agree_on_random_problems(problem):
    assert_solvers_agree(problem)


@examples(200)
@given(with_any_terms(problems()))
def test_they_agree_with_any_terms(problem):
    assert_solvers_agree(problem)


@examples(60)
@given(with_any_terms(problems(plants(level_bands=[(0, 1), (1, 9)]), most_hours=30)))
def test_they_agree_over_longer_horizons(problem):
    assert_solvers_agree(problem)


@pytest.mark.parametrize(
    "parameters",
    [
        {"setting": "ID"},
        {"market": "real-time", "credit_usd_per_mwh": 27.5, "import_mw": 20},
        {"setting": "UD", "storage_mwh": 800, "power_mw": 75, "line_mw": 100},
        {"setting": "ID-NB", "scenario": "albany-january", "negative_spike_factor": 4},
        {"setting": "UD-NB", "scenario": "buffalo-august", "negative_spike_factor": 0},
        {"storage_mwh": 130, "power_mw": 37, "line_mw": 83, "wear_usd_per_mwh": 8, "step_mwh": 25},
    ],
    ids=str,
)
def test_they_agree_on_the_papers_scenarios(parameters):
    instance = make_instance({"hours": 3, "terminal_usd_per_mwh": 30, **parameters})
    assert_solvers_agree(build_problem(instance))


@examples(40)
@given(with_any_terms(problems(most_hours=3)), st.integers(0, 99))
def test_the_outlook_from_watched_states_agrees(problem, seed):
    random, hours = np.random.default_rng(seed), plain.backward(problem)
    winds = random.integers(problem.wind_transition.shape[-1], size=len(hours))
    prices = random.integers(problem.price_transition.shape[-1], size=len(hours))
    found = solvers.solve(problem, watched_states=(winds, prices)).outlook_usd
    last_value = problem.plant.terminal_usd_per_mwh * plain.states(problem, 0)[1]
    for index, value in enumerate([*(hour.value for hour in hours[1:]), last_value]):
        expected = plain.outlook(problem, index, value)[winds[index], prices[index]]
        assert_allclose(found[index], expected, **USD)


def off_grid_states(problem, random):
    plant = problem.plant
    return States(
        random.uniform(problem.commitments_mwh[0], problem.commitments_mwh[-1], 3),
        random.uniform(0, plant.storage_mwh, 3),
        problem.wind_mwh[0],
        *(table[0][..., None] + [-90.0, 0.0, 40.0] for table in price_tables(problem)),
    )


@examples(100)
@given(with_any_terms(problems(most_hours=2)), st.integers(0, 99))
def test_decisions_agree_between_grid_points(problem, seed):
    axes = off_grid_states(problem, np.random.default_rng(seed))
    continuation, states = solvers.solve(problem).continuation_usd[0], plain.table_of(*axes)
    expected = plain.dispatch_all(problem.plant, continuation, states)
    assert_decisions_agree(problem.plant, decide(problem, continuation, axes), states, *expected)


def dense_search(plant, continuation, state, moves, uses):
    """The best R + G over an even mesh of (s, w), which assumes nothing about breakpoints."""
    s = np.linspace(*plain.discharge_range(plant, state), moves)
    w = np.linspace(*plain.use_range(plant, state, s), uses)
    return plain.objective(plant, continuation, state, s, w).max(axis=(0, 1))


@examples(60)
@given(
    with_any_terms(problems(plants(may_deviate=True), most_hours=3)),
    st.integers(0, 99),
    st.booleans(),
)
def test_the_dispatch_is_feasible_and_a_dense_search_finds_no_better(problem, seed, on_grid):
    plant, random, moves, uses = problem.plant, np.random.default_rng(seed), 201, 101
    axes = off_grid_states(problem, random)
    if on_grid:
        axes = axes._replace(
            committed_mwh=random.choice(problem.commitments_mwh, 3),
            level_mwh=random.choice(problem.levels_mwh, 3),
        )
    continuation = solvers.solve(problem).continuation_usd[0]
    xi, rho = (random.integers(length) for length in continuation.shape[:2])
    value, s, w = (x[:, :, xi, rho] for x in decide(problem, continuation, axes)[:3])
    state = plain.State(*(x[:, :, xi, rho] for x in plain.table_of(*axes)))
    continuation = continuation[xi, rho]

    e, hours = plain.delivered(plant, s, w), plant.period_h
    for smaller, larger in [
        *[(0, w), (w, state.f), (-plant.import_mw * hours, e)],
        *[(e, plant.line_efficiency * plant.line_mw * hours)],
        *[(-plant.charge_mw * hours, s), (s, plant.discharge_mw * hours)],
        *[(0, state.level - s), (state.level - s, plant.storage_mwh)],
    ]:
        assert np.all(smaller <= larger + plain.ROUNDING_MWH)
    assert_allclose(plain.objective(plant, continuation, state, s, w), value, **USD)

    # The mesh misses the best s and w by at most one of its gaps, times the steepest slope.
    k = max(plant.k_shortfall, plant.k_surplus_negative)
    by_w = k * np.maximum(abs(state.u), abs(state.d)) / plant.line_efficiency
    by_w += abs(plant.credit_usd_per_mwh) + plant.import_fee_usd_per_mwh / plant.line_efficiency
    by_s = 2 * by_w / plant.charge_efficiency + plant.wear_usd_per_mwh
    by_s += np.abs(np.diff(continuation) / np.diff(problem.levels_mwh)).max(initial=0)
    low, high = plain.discharge_range(plant, state)
    gain = value - dense_search(plant, continuation, state, moves, uses)
    assert np.all(gain >= -USD["atol"])
    assert np.all(gain <= by_s * (high - low) / (moves - 1) + by_w * state.f / (uses - 1) + 1e-6)
