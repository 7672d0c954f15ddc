"""Which keys apply to which instances."""

import inspect
import json
import pickle

import pytest

import sweep
from sweep.model.grids import make_instance
from sweep.model.instance import PARAMETERS
from sweep.model.instance_table import expand
from sweep.model.keywords import Keywords
from sweep.model.study import load_study


def rows(study, *names, overrides=None):
    table = expand(load_study(study, overrides))
    return list(zip(*(table.labels(name).tolist() for name in names), strict=True))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"hours": 0}, "hours must be at least 2"),
        ({"scenario": "none"}, "needs a scenario or a history"),
        ({"year": 2020}, "year applies only to a history"),
        ({"training_years": 3}, "training_years applies only to a history"),
        ({"price_lag": 1}, "price_lag applies only to a history"),
        ({"period_minutes": 15}, "period_minutes applies only to a history"),
        ({"period_minutes": 20}, "period_minutes must be one of 5, 10, 15, 30, 60"),
        ({"setting": "PLAN"}, "PLAN applies only to a history"),
        ({"market": "day-ahead"}, "day-ahead needs a history"),
        ({"imbalance": "dual"}, "imbalance applies only to the day-ahead market"),
        ({"market": "real-time", "setting": "UD"}, "UD keeps a commitment"),
        ({"solar_mw": 10}, r"solar_mw applies only to .* \[solar\]"),
        ({"import_mw": 201}, r"import_mw must be at most line_mw \(200\)"),
        ({"duration_h": 8, "storage_mwh": 400}, "not both"),
        ({"setting": "GIVEN"}, "GIVEN applies only to a history"),
        ({"cycles_per_year": 300}, "cycles_per_year applies only to a history"),
        ({"cycles_per_year": -1}, "cycles_per_year must be at least 0"),
        ({"auxiliary_share": 0.01}, "auxiliary_share applies only to a history"),
        ({"bid_minutes": 0}, "bid_minutes applies only to a history"),
        ({"rated_at": "meter", "charge_efficiency": 0.9}, "charge_efficiency .* meter"),
        ({"rated_at": "meter", "discharge_efficiency": 1}, "discharge_efficiency .* meter"),
        ({"usable_share": 0.5, "initial_mwh": 201}, r"initial_mwh .* usable_share .* \(200\)"),
    ],
)
def test_a_key_that_cannot_apply_is_refused_by_name(given, cause):
    with pytest.raises(sweep.InputError, match=cause):
        sweep.solve(**given)
    with pytest.raises(sweep.InputError, match=f"grid 1: .*{cause}"):
        sweep.plan(given)


def test_a_grid_leaves_out_pairs_that_mean_nothing_and_says_so(caplog):
    caplog.set_level("INFO", "sweep")
    grid = {"market": ["hour-ahead", "real-time"], "setting": ["ID", "UD"], "k_surplus": [0.8, 0.9]}
    assert rows(grid, "market", "setting", "k_surplus") == [
        *(("hour-ahead", setting, k) for setting in ("ID", "UD") for k in (0.8, 0.9)),
        ("real-time", "ID", 1),
    ]
    assert "left out" in caplog.text


def test_a_multiplier_that_has_no_effect_is_warned_of():
    with pytest.warns(sweep.SweepWarning, match="k_surplus has no effect"):
        assert make_instance({"market": "real-time", "k_surplus": 0.5}).k_surplus == 1


def test_a_duration_gives_the_size_as_hours_of_power():
    grid = {"power_mw": [0.1, 50], "duration_h": [3, 4], "setting": ["ID", "ID-NB"]}
    assert rows(grid, "storage_mwh", "duration_h") == [
        (0.3, 3),
        (0.4, 4),
        (150, 3),
        (200, 4),
        (0, 0),
    ]
    assert make_instance({"duration_h": 4}) == make_instance({"storage_mwh": 200})
    assert rows({"storage_mwh": 400}, "storage_mwh", overrides={"duration_h": 4}) == [(200,)]


@pytest.mark.parametrize("change", [{}, {"line_mw": 100}, {"line_mw": 300}, {"storage_mwh": 800}])
def test_a_solutions_parameters_can_be_changed_and_solved_again(change):
    first = sweep.solve(hours=3, initial_mwh=0)
    expected = sweep.solve(hours=3, initial_mwh=0, **change)
    assert sweep.solve(**first.parameters | change).metrics == expected.metrics


def test_ratings_at_the_meter_and_a_window_are_a_smaller_battery_at_the_cells():
    vendors = sweep.solve(hours=9, rated_at="meter", round_trip=0.8, usable_share=0.75)
    cells = {"storage_mwh": 300, "charge_mw": 40, "charge_efficiency": 0.8}
    assert (
        vendors.metrics
        == sweep.solve(hours=9, step_mwh=25, discharge_efficiency=1, **cells).metrics
    )
    assert sweep.solve(**vendors.parameters).metrics == vendors.metrics


def test_a_solution_can_cross_to_another_process():
    solution = sweep.solve(hours=3)
    assert solution.policy is not None
    assert pickle.loads(pickle.dumps(solution)).at(2).identical(solution.at(2))


def test_editors_help_and_the_command_know_every_key(cli):
    of_backtests = {"history", "year", "training_years", "imbalance", "period_minutes", "price_lag"}
    of_backtests |= {"auxiliary_share", "cycles_per_year", "reserve_share", "bid_minutes"}
    assert {*Keywords.__annotations__, "history"} == set(PARAMETERS)
    assert set(PARAMETERS) - set(inspect.signature(sweep.solve).parameters) == of_backtests
    assert all(f" {name}: " in sweep.solve.__doc__ for name in set(PARAMETERS) - of_backtests)
    assert list(json.loads(cli("keys", "--json").stdout)) == list(PARAMETERS)
    assert all(f"\n{name} " in f"\n{cli('keys').stdout}" for name in PARAMETERS)
