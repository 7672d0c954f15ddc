"""What must hold of any solution, however it was found."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sweep_kernels import plain, solvers
from sweep_kernels.decisions import decide, hour_states

import sweep
from sweep.model.grids import make_instance
from sweep.model.problem import build_problem
from tests.model.problems import examples, plants, problems, with_any_terms

ROUNDING_USD = 1e-6


def with_plant(problem, **changes):
    return problem._replace(plant=problem.plant._replace(**changes))


def values(problem, hours=None):
    """v at every state of some hours, by default all."""
    continuation = solvers.solve(problem).continuation_usd
    hours = hours or range(len(continuation))
    return np.array([decide(problem, continuation[t], hour_states(problem, t))[0] for t in hours])


def assert_same_bits(problem, threads):
    alone, together = solvers.solve(problem), solvers.solve(problem, threads=threads)
    for name, one, other in zip(alone._fields, alone, together, strict=True):
        assert_array_equal(one, other, err_msg=name)


@examples(60)
@given(with_any_terms(problems(plants(may_deviate=True), most_hours=6)))
def test_the_freedom_to_deviate_never_hurts_at_any_state(problem):
    gain_usd = values(problem) - values(with_plant(problem, may_deviate=False))
    assert gain_usd.min() >= -ROUNDING_USD


def test_nor_does_it_in_the_base_case():
    problem, hours = build_problem(make_instance({})), [0, 83, 166]
    gain_usd = values(problem, hours) - values(with_plant(problem, may_deviate=False), hours)
    assert gain_usd.min() >= -ROUNDING_USD


@examples(60)
@given(with_any_terms(problems(most_hours=200)))
def test_forward_cash_is_the_first_value_and_ud_has_no_surplus(problem):
    solved = solvers.solve(problem)
    assert solved.totals.cash_usd == pytest.approx(solved.value_usd, rel=1e-10, abs=1e-4)
    assert min(solved.totals[1:]) >= 0
    if not problem.plant.may_deviate:
        assert solved.totals.surplus_mwh < 1e-9


@examples(40)
@given(with_any_terms(problems(most_hours=8)), st.integers(2, 5))
def test_threads_change_no_bit(problem, threads):
    assert_same_bits(problem, threads)


@pytest.mark.parametrize("threads", [2, 3, 64])
@pytest.mark.parametrize("setting", ["ID", "UD"])
@pytest.mark.parametrize("credit", [0, 20], ids=["tuned", "general"])
def test_nor_do_they_in_the_papers_scenario(setting, threads, credit):
    sizes = {"hours": 6, "storage_mwh": 410, "step_mwh": 25}
    instance = make_instance({"setting": setting, "credit_usd_per_mwh": credit, **sizes})
    assert_same_bits(build_problem(instance), threads)


@examples(40)
@given(problems(most_hours=8), st.sampled_from([0.5, 3.0]))
def test_scaling_every_price_scales_the_value(problem, factor):
    wear, terminal = problem.plant.wear_usd_per_mwh, problem.plant.terminal_usd_per_mwh
    scaled = with_plant(
        problem, wear_usd_per_mwh=factor * wear, terminal_usd_per_mwh=factor * terminal
    )._replace(price_usd=factor * problem.price_usd, spikes_usd=factor * problem.spikes_usd)
    expected_usd = factor * solvers.solve(problem).value_usd
    assert solvers.solve(scaled).value_usd == pytest.approx(expected_usd, abs=1e-5)


def test_wear_costs_between_its_rate_times_the_discharge_with_it_and_without():
    free, worn = (sweep.solve(hours=24, wear_usd_per_mwh=rate).metrics for rate in (0, 15))
    assert worn["wear_usd"] == 15 * worn["discharged_mwh"]
    assert worn["wear_usd"] < free["tcf_usd"] - worn["tcf_usd"] < 15 * free["discharged_mwh"]


def test_the_starting_charge_is_worth_the_gain_over_starting_empty():
    charged, empty = (sweep.solve(hours=24, initial_mwh=level).metrics for level in (130, 0))
    assert charged["initial_charge_usd"] == pytest.approx(charged["tcf_usd"] - empty["tcf_usd"])
    assert empty["initial_charge_usd"] == 0


def test_a_whole_year():
    size = {"hours": 8760, "storage_mwh": 130, "power_mw": 40, "step_mwh": 50}
    problem = build_problem(make_instance(size))
    free, bound = solvers.solve(problem), solvers.solve(with_plant(problem, may_deviate=False))
    for solved in (free, bound):
        assert solved.totals.cash_usd == pytest.approx(solved.value_usd, rel=1e-10)
    assert bound.totals.surplus_mwh < 1e-9
    assert (free.continuation_usd >= bound.continuation_usd - ROUNDING_USD).all()

    # Each G must be one plain Bellman step from the next, here and there through the year.
    plant = problem.plant
    for hour in (0, 743, 4000, 8757):
        next_states = plain.states(problem, hour + 1)
        value = plain.dispatch_all(plant, free.continuation_usd[hour + 1], next_states)[0]
        expected = plain.commit(problem, hour, value)[0]
        assert_allclose(free.continuation_usd[hour], expected, rtol=1e-13)
