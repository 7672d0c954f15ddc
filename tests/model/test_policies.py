"""Probabilities, a user's own policy and the threshold rule, against the plain solver."""

import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from numpy.testing import assert_allclose
from sweep_kernels import following, plain, solvers, thresholds
from sweep_kernels.problem import price_tables

import sweep
from sweep import InputError, Scenario, SweepWarning
from tests.model.problems import examples, plants, problems, with_any_terms

pytestmark = pytest.mark.filterwarnings("error:The policy")

USD = {"rtol": 1e-11, "atol": 1e-6}
SMALL = {"hours": 5, "storage_mwh": 110, "step_mwh": 25}
NEVER_CALM = Scenario.from_arrays(
    [[20, 60], [-30, 90]],
    [[0.6, 0.4], [0.3, 0.7]],
    [[0, 150]],
    [[0.9, 0.1], [0.2, 0.8]],
    first_generation_state=1,
    spikes_usd=[-40, 15],
    spike_probabilities=[0.2, 0.8],
)
CASES = [
    SMALL | {"initial_mwh": 40, "wear_usd_per_mwh": 4, "terminal_usd_per_mwh": 35},
    SMALL | {"setting": "UD", "rated_at": "meter", "usable_share": 0.8},
    SMALL | {"setting": "ID-NB", "storage_mwh": 0},
    SMALL | {"market": "real-time", "credit_usd_per_mwh": 25, "import_fee_usd_per_mwh": 9},
    SMALL | {"scenario": NEVER_CALM},
]
# One state of everything: a lossless 50 MWh battery beside 30 MWh of wind, at $10 and then $50.
STEADY = {
    "scenario": Scenario.from_arrays([[10], [50]], [[1]], [[30]], [[1]]),
    "hours": 3,
    "storage_mwh": 50,
    "step_mwh": 25,
    "initial_mwh": 25,
    "round_trip": 1,
    "line_efficiency": 1,
    "line_mw": 100,
}
IDLE = {"discharge_mwh": 0, "wind_used_mwh": 30, "commitment_mwh": 25}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("policies") / "full.zarr"
    return sweep.run(CASES, path, workers=0, keep="full")


@examples(40)
@given(with_any_terms(problems(most_hours=5)))
def test_following_the_plain_policy_gives_the_plain_totals(problem):
    hours, probability, totals = plain.backward(problem), following.start(problem), 0
    for index, hour in enumerate(hours):
        states = plain.table_of(*following.states_met(problem, index))
        _, s, w = plain.dispatch_all(problem.plant, hour.continuation, states)
        landed, sums, cut_mwh = following.follow(problem, index, probability, s, w)
        assert cut_mwh.max() < 1e-8
        probability = following.arrive(problem, index, landed, hour.commitment)
        totals += sums
    totals[0] += problem.plant.terminal_usd_per_mwh * (landed * problem.levels_mwh).sum()
    assert_allclose(totals, plain.forward(problem, hours), **USD)


@pytest.mark.parametrize("number", range(len(CASES)))
def test_probabilities_and_evaluate_give_the_metrics_of_a_stored_solution(store, number):
    solution = pickle.loads(pickle.dumps(store.solution(number)))
    policy, metrics = solution.policy.compute(), solution.metrics
    assert policy.sel(hour=3).equals(sweep.solve(**CASES[number]).at(3))
    assert_allclose(policy.probability.groupby("hour").sum(...), 1)

    last, rate = policy.isel(hour=-1), solution.parameters["terminal_usd_per_mwh"]
    left_usd = rate * (last.probability * (last.level_mwh - last.discharge_mwh)).sum()
    cash_usd = (policy.probability * policy.payoff_usd).sum() + left_usd
    curtailed_mwh = (policy.probability * (policy.wind_mwh - policy.wind_used_mwh)).sum()
    assert_allclose([cash_usd, curtailed_mwh], [metrics["tcf_usd"], metrics["wec_mwh"]], **USD)

    found = sweep.evaluate(lambda state: solution.at(int(state.hour)), **CASES[number])
    assert list(found) == list(metrics)
    assert found == pytest.approx(metrics, rel=1e-11, abs=1e-6)


def test_the_marginal_value_is_the_slope_up_to_the_next_level():
    """In the last hour a battery of 25 MW sells 25 MWh at $50, and the rest is worth $7 each."""
    keys = STEADY | {"storage_mwh": 60, "power_mw": 25, "terminal_usd_per_mwh": 7}
    first = sweep.solve(**keys, market="real-time").at(1)
    assert_allclose(first.marginal_value_usd_per_mwh.squeeze(), [50, 7, 7, 7])
    assert sweep.solve(setting="ID-NB", hours=2).at(1).marginal_value_usd_per_mwh.isnull().all()


def test_a_simple_rule_earns_what_it_does_by_hand():
    seen = []
    found = sweep.evaluate(lambda state: seen.append(state) or IDLE, **STEADY)
    assert found["tcf_usd"] == pytest.approx(0.9 * 10 * 30 + 50 * 25 + 0.9 * 50 * 5)
    assert (found["pi_mwh"], found["initial_charge_usd"]) == (35, 0)
    assert [int(state.hour) for state in seen] == [1, 2]
    assert seen[1].coords.equals(sweep.solve(**STEADY).at(2).coords)


@pytest.mark.parametrize(
    ("choice", "feasible", "facts"),
    [
        ({"discharge_mwh": 60}, lambda s: {"discharge_mwh": s.level_mwh}, "discharge_mwh.* 60 "),
        ({"wind_used_mwh": np.inf}, lambda _: {}, "wind_used_mwh.* hour 1"),
        (
            {"commitment_mwh": -50},
            lambda s: {"commitment_mwh": s.level_mwh - 50},
            "cut.*commitment_mwh.* 25 ",
        ),
        ({"commitment_mwh": 33}, lambda _: {}, "rounded.* 8 MWh"),
    ],
)
def test_an_infeasible_choice_is_changed_with_one_warning(choice, feasible, facts):
    with pytest.warns(SweepWarning, match=facts) as caught:
        found = sweep.evaluate(lambda _: IDLE | choice, **STEADY)
    assert sum("policy" in str(each.message) for each in caught) == 1
    assert found == sweep.evaluate(lambda state: IDLE | feasible(state), **STEADY)


def test_numpy_arrays_broadcast_where_their_axes_are_clear():
    named = {"discharge_mwh": xr.DataArray([0, 25, 50], dims="level_mwh")}
    bare = {"discharge_mwh": np.reshape([0, 25, 50], (3, 1, 1, 1)), "commitment_mwh": [25] * 3}
    expected = sweep.evaluate(lambda _: IDLE | named, **STEADY)
    assert sweep.evaluate(lambda _: IDLE | bare, **STEADY) == expected


def test_an_hour_with_too_many_states_is_refused(monkeypatch):
    monkeypatch.setattr("sweep._util.machine.usable_memory_bytes", lambda: 2e9)
    with pytest.raises(InputError, match=r"states.* memory.* step_mwh"):
        sweep.evaluate(lambda _: IDLE, hours=2, step_mwh=1)


def test_under_ud_the_commitment_decides_the_dispatch():
    bound = sweep.solve(**SMALL, setting="UD")
    with pytest.warns(SweepWarning, match=r"UD"):
        found = sweep.evaluate(
            lambda state: {**bound.at(int(state.hour)), "discharge_mwh": 0, "wind_used_mwh": 0},
            **bound.parameters,
        )
    assert found == pytest.approx(bound.metrics)


def test_states_that_cannot_occur_need_no_answer():
    def half_full_only(state):
        return {name: xr.where(state.level_mwh == 25, mwh, np.nan) for name, mwh in IDLE.items()}

    found = sweep.evaluate(half_full_only, **STEADY)
    assert found["tcf_usd"] == sweep.evaluate(lambda _: IDLE, **STEADY)["tcf_usd"]
    assert np.isnan(found["initial_charge_usd"])


@pytest.mark.parametrize(
    ("policy", "facts"),
    [
        (IDLE, "function.* dict"),
        (lambda _: None, "discharge_mwh.* NoneType"),
        (lambda _: {"discharge_mwh": 0}, "wind_used_mwh and commitment_mwh"),
        (lambda _: IDLE | {"discharge_mwh": np.nan}, "discharge_mwh is NaN in hour 1"),
        (lambda _: IDLE | {"commitment_mwh": np.nan}, "commitment_mwh is NaN in hour 1"),
        (lambda _: IDLE | {"wind_used_mwh": "all"}, "wind_used_mwh.* numbers"),
        (lambda s: IDLE | {"discharge_mwh": s.level_mwh.data}, r"discharge_mwh.* \(3,\)"),
        (lambda s: IDLE | {"commitment_mwh": s.committed_mwh}, "commitment_mwh.* committed_mwh"),
        (lambda _: sweep.solve(**STEADY | {"storage_mwh": 49}).at(1), "values of committed_mwh"),
    ],
)
def test_a_policy_that_cannot_be_read_is_refused(policy, facts):
    with pytest.raises(InputError, match=facts):
        sweep.evaluate(policy, **STEADY)


def with_concave_payoff(problem):
    """0 ≤ U ≤ D, and no credit."""
    price_usd, *imbalance_usd = (np.abs(table) for table in price_tables(problem))
    surplus_usd, shortfall_usd = np.sort(imbalance_usd, axis=0)
    return problem._replace(
        plant=problem.plant._replace(credit_usd_per_mwh=-abs(problem.plant.credit_usd_per_mwh)),
        price_usd=price_usd,
        surplus_usd=surplus_usd,
        shortfall_usd=shortfall_usd,
        spikes_usd=problem.spikes_usd - problem.spikes_usd[0],
    )


@examples(80)
@given(with_any_terms(problems(plants(may_deviate=True))).map(with_concave_payoff))
def test_the_rule_is_optimal_where_the_payoff_and_g_are_concave(problem):
    for index, continuation_usd in enumerate(solvers.solve(problem).continuation_usd):
        concave = thresholds.is_concave(problem.levels_mwh, continuation_usd)
        assert concave.all() or len(problem.commitments_mwh) > 1
        axes = following.states_met(problem, index)
        rule, table = (
            thresholds.find_thresholds(problem, continuation_usd, axes),
            plain.table_of(*axes),
        )
        for at in zip(*np.nonzero(concave), strict=True):
            state = plain.State(*(field[:, :, *at] for field in table))
            s, w = rule.discharge_mwh[:, :, *at], rule.wind_used_mwh[:, :, *at]
            earned_usd = plain.objective(problem.plant, continuation_usd[at], state, s, w)
            best_usd = plain.dispatch(problem.plant, continuation_usd[at], state)[0]
            assert_allclose(earned_usd, best_usd, **USD)


def test_targets_by_hand():
    """G's slope is $50 up to 25 MWh and $7 above. A surplus earns $5 and a shortfall costs $60."""
    keys = {"power_mw": 25, "terminal_usd_per_mwh": 7, "k_surplus": 0.5, "k_shortfall": 6}
    first = sweep.solve(**STEADY | keys).thresholds(1).squeeze()
    targets = first.sel(margin=["shortfall", "surplus"])
    assert targets.margin_usd_per_mwh.data.tolist() == [60, 5]
    assert targets.charge_to_mwh.data.tolist() == targets.discharge_to_mwh.data.tolist() == [0, 50]
    assert first.concave
    moves_mwh = first.discharge_mwh.sel(level_mwh=25, committed_mwh=[0, 25, 50, 75])
    assert moves_mwh.data.tolist() == [-25, -5, 20, 25]


def test_a_dent_is_not_concave():
    rows_usd = np.array([[0, 10, 20, 24], [0, 10, 19, 24], [0, 10, 20, 20]], float)
    found = thresholds.is_concave(np.array([0, 25, 50, 60.0]), rows_usd)
    assert found.tolist() == [True, False, True]


def test_a_stored_solutions_rule_is_a_feasible_policy_and_ud_has_none(store):
    for number in (0, 2, 3, 4):
        solution = store.solution(number)
        found = sweep.evaluate(
            lambda state, rule=solution.thresholds: rule(int(state.hour)), **CASES[number]
        )
        assert 0.99 < found["tcf_usd"] / solution.metrics["tcf_usd"] < 1 + 1e-12
    with pytest.raises(InputError, match=r"UD.* ID"):
        store.solution(1).thresholds(1)
