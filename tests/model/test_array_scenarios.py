"""Scenarios from arrays, and the markets that only the general solver takes, as users meet them."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sweep
from sweep import InputError, Scenario, figures
from sweep._util.bundled import bundled_folder

PRICES = np.array([[20.0, 60, -10], [30, 90, 5]])
ARRAYS = {
    "prices_usd": PRICES,
    "price_transition": [[0.6, 0.3, 0.1], [0.2, 0.7, 0.1], [0.5, 0.0, 0.5]],
    "generation_mwh": [[0, 80], [10, 150], [30, 220]],
    "generation_transition": [[0.9, 0.1], [1 / 3, 2 / 3]],
    "first_price_state": 1,
    "first_generation_state": 1,
    "spikes_usd": [100, -40, 5],
    "spike_probabilities": [0.1, 0.2, 0.7],
    "surplus_prices_usd": PRICES - [0, 15, 15],
    "shortfall_prices_usd": PRICES + [20, 0, 20],  # noqa: RUF005
}
VARYING = ARRAYS | {
    "price_transition": [ARRAYS["price_transition"], np.full((3, 3), 1 / 3)],
    "generation_transition": [ARRAYS["generation_transition"], np.eye(2), [[0.2, 0.8], [1, 0]]],
    **{name: ARRAYS[name][:, None] - [[0], [18]] for name in ARRAYS if "prices_usd" in name},
}
SMALL = {"hours": 8, "step_mwh": 25, "storage_mwh": 100}


@pytest.fixture(scope="module")
def dual():
    return Scenario.from_arrays(**ARRAYS)


def test_rows_repeat_and_a_spike_adds_to_every_price(dual):
    solution = sweep.solve(scenario=dual, **SMALL)
    hour = solution.at(4)
    assert hour.wind_mwh.values.tolist() == [0, 80]
    assert hour.price_usd.sel(price_state=1).values.tolist() == [50, 95, 190]
    assert hour.surplus_price_usd.sel(price_state=1).values.tolist() == [35, 80, 175]
    assert hour.shortfall_price_usd.sel(price_state=0).values.tolist() == [10, 55, 150]
    assert solution.policy.sel(hour=4).compute().equals(hour)
    assert (solution.parameters["k_surplus"], solution.parameters["k_shortfall"]) == (1, 1)


def test_the_papers_multipliers_written_as_prices_give_the_papers_result():
    arrays = Scenario.load("albany-august").to_arrays(hours=24)
    del arrays["spikes_usd"], arrays["spike_probabilities"]
    prices_usd = arrays["prices_usd"]
    rule = {"surplus_prices_usd": 0.9 * prices_usd, "shortfall_prices_usd": 1.1 * prices_usd}
    by_multipliers, by_prices = (
        sweep.solve(scenario=Scenario.from_arrays(**arrays, **more), hours=24).metrics
        for more in ({}, rule)
    )
    assert by_prices == pytest.approx(by_multipliers, rel=1e-10)


@pytest.mark.parametrize("keys", [{}, {"turbines": 40, "negative_spike_factor": 3}], ids=str)
def test_a_scenario_rebuilt_from_its_arrays_solves_alike(keys):
    rebuilt = Scenario.from_arrays(**Scenario.load("buffalo-august").to_arrays(hours=8, **keys))
    expected = sweep.solve(scenario="buffalo-august", **SMALL, **keys).metrics
    assert sweep.solve(scenario=rebuilt, **SMALL).metrics == pytest.approx(expected, rel=1e-12)


def test_saving_pickling_and_giving_arrays_back_keep_the_identity(dual):
    dual.save("dual.toml")
    assert Scenario.load("dual.toml") == dual == pickle.loads(pickle.dumps(dual))
    assert dual.to_arrays().keys() == ARRAYS.keys()
    for name, array in dual.to_arrays().items():
        assert_array_equal(array, ARRAYS[name])
    assert Scenario.from_arrays(**dual.to_arrays(), name="mine").name == "mine"
    assert Scenario.from_arrays(**ARRAYS | {"prices_usd": pd.DataFrame(PRICES)}) == dual
    assert Scenario.from_arrays(**ARRAYS | {"first_price_state": 0}).name != dual.name


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("prices_usd", [20, 60, -10], "(rows, generation states, price states), not (3,)"),
        ("prices_usd", np.zeros((0, 3)), "must have shape"),
        ("prices_usd", [[1, 2, 3], [4, 5]], "must be an array of numbers"),
        ("prices_usd", [["1", "2", "3"]], "must be an array of numbers"),
        ("prices_usd", [[1, np.nan, 3]], "must be finite, but has nan at [0, 1]"),
        ("prices_usd", np.ma.masked_less(PRICES, 0), "must be finite"),
        ("prices_usd", None, "is missing"),
        ("price_transition", np.eye(2), "(rows, 3, 3) for the 3 columns of prices_usd"),
        ("price_transition", np.diag([1, 0.999, 1]), "row 1 sums to 0.999"),
        ("generation_transition", [[1.5, -0.5], [0, 1]], "must not be negative"),
        ("generation_transition", [np.eye(2), [[1, 0], [1, 1]]], "row 1 of matrix 1 sums to 2"),
        ("generation_transition", np.zeros((0, 2, 2)), "not (0, 2, 2)"),
        ("generation_mwh", [[0, -1]], "must not be negative"),
        ("generation_mwh", [[0, 1e30]], "must be at most"),
        ("first_price_state", 3, "at most 2"),
        ("first_generation_state", 0.5, "whole number"),
        ("spikes_usd", None, "is missing"),
        ("spike_probabilities", [0.5, 0.5], "must have shape (3,)"),
        ("spike_probabilities", [0.5, 0.5, 0.5], "must sum to 1, not 1.5"),
        ("surplus_prices_usd", PRICES[:1], "must have shape (2, 3) like prices_usd"),
        ("shortfall_prices_usd", np.inf * PRICES, "must be finite"),
        ("name", 3, "must be some text"),
    ],
)
def test_a_wrong_argument_is_named(name, value, cause):
    with pytest.raises(InputError, match=f"^{name} .*{re.escape(cause)}"):
        Scenario.from_arrays(**ARRAYS | {name: value})


def test_prices_by_generation_state_need_every_state():
    with pytest.raises(InputError, match=r"^prices_usd .*\(1, 2, 1\).* not \(1, 3, 1\)"):
        Scenario.from_arrays(np.ones((1, 3, 1)), [[1]], [[0, 9]], np.eye(2))


def test_matrix_r_leads_from_row_r_and_the_price_follows_the_generation_state():
    """Stay, swap, stay: generation is in states 0, 0, 1, 1, and the price in 0, 1, 1, 0."""
    stay, swap = np.eye(2), np.eye(2)[::-1]
    prices_usd = [[[1, 10], [100, 1000]]]
    scenario = Scenario.from_arrays(prices_usd, [swap, stay], [[2, 3]], [stay, swap])
    keys = {"setting": "ID-NB", "market": "real-time", "line_efficiency": 1, "hours": 5}
    solution = sweep.solve(scenario=scenario, **keys)
    assert solution.metrics["tcf_usd"] == 2 * 1 + 2 * 10 + 3 * 1000 + 3 * 100
    assert sweep.simulate(solution, paths=1).path()["price_usd"].tolist() == [1, 10, 1000, 100]
    assert solution.at(2).price_usd.sel(wind_state=1, price_state=0).item() == 100


def test_equal_matrices_by_row_solve_as_one_matrix():
    repeated = {name: [ARRAYS[name]] * 3 for name in ("price_transition", "generation_transition")}
    one, many = (Scenario.from_arrays(**ARRAYS | more) for more in ({}, repeated))
    assert sweep.solve(scenario=many, **SMALL).metrics == sweep.solve(scenario=one, **SMALL).metrics


def test_a_scenario_that_varies_is_saved_rebuilt_drawn_and_reported():
    scenario = Scenario.from_arrays(**VARYING)
    scenario.save("varying.toml")
    assert Scenario.load("varying.toml") == scenario == Scenario.from_arrays(**scenario.to_arrays())
    store = sweep.run(SMALL | {"scenario": scenario, "setting": ["ID", "UD"]}, "v.zarr", workers=0)
    free, bound = (store.solution(setting=setting) for setting in ("ID", "UD"))
    rebuilt = Scenario.from_arrays(**scenario.to_arrays(hours=8))
    assert sweep.solve(scenario=rebuilt, **SMALL).metrics == pytest.approx(free.metrics)
    assert "prices as at" in figures.plot_policy(free).get_suptitle()
    assert figures.plot_deviations(free, bound).axes
    assert "prices as in generation state 1" in sweep.report(store, "v.html").read_text("utf-8")


def test_a_wrong_file_is_named_with_its_field(dual, refusal):
    dual.save("dual.toml")
    text = Path("dual.toml").read_text(encoding="utf-8")
    Path("dual.toml").write_text(text.replace("[0.9, 0.1]", "[0.9, 0.2]"), encoding="utf-8")
    message = refusal("solve", "--set", "scenario=dual.toml")
    assert "dual.toml: generation.generation_transition must sum to 1" in message


def test_keys_that_would_do_nothing_or_leave_no_spike_are_refused(dual):
    with pytest.raises(InputError, match="start does not apply"):
        sweep.solve(scenario=dual, start="2020-06-01")
    dips = Scenario.from_arrays(**ARRAYS | {"spikes_usd": [-1, -2, -3]})
    with pytest.raises(InputError, match="negative_spike_factor must be above 0"):
        sweep.solve(scenario=dips, negative_spike_factor=0)


@pytest.mark.parametrize("arrays", [ARRAYS, VARYING], ids=["steady", "varying"])
def test_the_general_solvers_policies_are_stored_verified_pickled_and_simulated(arrays):
    grid = SMALL | {
        "scenario": Scenario.from_arrays(**arrays),
        "market": ["hour-ahead", "real-time"],
    }
    grid |= {"credit_usd_per_mwh": 12, "import_mw": 20, "terminal_usd_per_mwh": 25}
    store = sweep.run(grid, "dual.zarr", workers=0, keep="full")
    assert sweep.verify("dual.zarr").sound
    for market in grid["market"]:
        direct = sweep.solve(**grid | {"market": market})
        for solution in (store.solution(market=market), direct):
            copy = pickle.loads(pickle.dumps(solution))
            assert copy.metrics == direct.metrics
            assert copy.at(3).equals(direct.at(3))
        cash_usd = np.asarray(sweep.simulate(direct, paths=20_000).cash_usd).ravel()
        error_usd = cash_usd.std() / np.sqrt(len(cash_usd))
        assert cash_usd.mean() == pytest.approx(direct.metrics["tcf_usd"], abs=4 * error_usd)


def test_the_command_shows_the_plant_and_the_caveats_and_keeps_its_json(dual, cli):
    dual.save("dual.toml")
    text = Path("dual.toml").read_text(encoding="utf-8")
    Path("dual.toml").write_text(f'{text}\n[about]\ncurrency = "EUR"\n', encoding="utf-8")
    command = (
        "solve",
        "--set",
        "scenario=dual.toml",
        "--set",
        "market=real-time",
        "--set",
        "hours=4",
    )
    shown, document = cli(*command), cli(*command, "--json")
    for words in ("220 MW of generation", "EUR", "Nothing is committed"):
        assert words in shown.stdout
        assert words in document.stderr
    solution = sweep.solve(scenario="dual.toml", market="real-time", hours=4)
    assert json.loads(document.stdout).keys() == {*solution.metrics, "seconds"}
    assert (solution.currency, len(solution.caveats)) == ("EUR", 1)


def test_the_bundled_dual_pricing_scenarios_are_those_that_their_page_builds():
    page = Path(__file__).parents[2] / "docs" / "dual-pricing.md"
    names = {}
    exec(re.search(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)[1], names)
    for name in ("dual", "both-ways"):
        bundled = Scenario.load(bundled_folder("jobs") / "scenarios" / f"{name}.toml").to_arrays()
        built = names[name.replace("-", "_")].to_arrays()
        assert bundled.keys() == built.keys()
        for key, array in built.items():
            assert_allclose(bundled[key], array, rtol=1e-9, atol=1e-12)
