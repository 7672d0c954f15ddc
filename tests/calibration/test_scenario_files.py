"""The files in scenarios/ were written by release 1.0. Never edit them or the figures here."""

import tomllib
from pathlib import Path

import pytest

import sweep
from sweep.model.scenarios.scenario import Scenario, load_scenario

FOLDER = Path(__file__).parent / "scenarios"


@pytest.mark.parametrize(
    ("name", "identity", "tcf_usd", "cash_usd"),
    [
        ("empirical-1.toml", "f5338bbcc20292a9", 78538.56, 116004.98),
        ("paper-1.toml", "c46f3c8cfcbe5cf8", 128996.01, 114926.87),
    ],
)
def test_a_file_of_format_1_keeps_its_meaning(name, identity, tcf_usd, cash_usd, days):
    assert load_scenario(name, FOLDER).id == identity
    solution = sweep.solve(scenario=FOLDER / name, hours=24)
    assert solution.metrics["tcf_usd"] == pytest.approx(tcf_usd, abs=0.01)
    times = days[0].index.to_series()
    prices, wind = times.dt.hour * 7.0 % 60, times.dt.hour / 2
    assert sweep.replay(prices, wind, scenario=FOLDER / name).cash_usd == pytest.approx(
        cash_usd, abs=0.01
    )


@pytest.mark.parametrize("method", ["empirical", "paper"])
def test_the_file_is_the_fitted_scenario_whatever_the_sources_name(method, year, tmp_path):
    prices = year[0].copy()
    prices.attrs["source"] = 'a "b"\\\n[price] é.csv'
    fit = sweep.calibrate(prices, year[1], tmp_path / "site.toml", method=method)
    assert load_scenario("site.toml", tmp_path) == fit.scenario
    about = tomllib.loads((tmp_path / "site.toml").read_text("utf-8"))["about"]
    assert about["prices"].startswith(prices.attrs["source"])


@pytest.mark.parametrize(
    ("table", "key", "change", "message"),
    [
        ("price", "month_hour", lambda rows: rows[1:], "price.month_hour .*12, 24"),
        ("price", "month_hour", lambda rows: [[40] * 24] * 12, "price.month_hour is in units"),
        ("price", "states", lambda rows: rows[::-1], "price.states must ascend"),
        ("price", "scale", lambda _: 0, "price.scale must be at least"),
        ("price", "first_state", lambda _: 99, "price.first_state must be from 0"),
        ("price", "transition", lambda rows: [[0.5] * len(rows)] * len(rows), "sum to 1"),
        ("wind", "spread", lambda _: [[0] * 24] * 12, "wind.spread must be above 0"),
        ("wind", "residuals", lambda rows: rows[1:], "wind.residuals .*shape"),
        ("wind", "model", lambda _: "empiric", "Did you mean 'empirical'"),
    ],
)
def test_a_wrong_field_is_named(table, key, change, message):
    numbers = tomllib.loads((FOLDER / "empirical-1.toml").read_text("utf-8"))
    numbers[table][key] = change(numbers[table][key])
    with pytest.raises(sweep.InputError, match=f"site.toml: .*{message}"):
        Scenario("site.toml", numbers)


def test_a_file_of_format_1_keeps_its_warnings_and_knows_its_months():
    caveats = sweep.solve(scenario=FOLDER / "empirical-1.toml", start="2021-08-01", hours=2).caveats
    assert "too short to fit the seasons" in caveats[0]
    assert "less than a week of August" in caveats[1]


@pytest.mark.parametrize("about", [3, {"warnings": 4, "months_seen": ["x"], "currency": [1]}])
def test_whatever_about_holds_changes_nothing(about):
    numbers = tomllib.loads((FOLDER / "paper-1.toml").read_text("utf-8"))
    assert Scenario("edited", numbers | {"about": about}) == load_scenario("paper-1.toml", FOLDER)


def test_the_papers_scenarios_say_that_they_are_no_forecast():
    assert "no forecast" in sweep.solve(hours=2).caveats[0]
