"""The page of a sizing study, in a real browser."""

import re

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep._util.money import SIGNS
from sweep.analysis.default_costs import PER_USD
from tests.figures.report.browsing import choose, enter, field, mapped, traces

PAYING = {"usd_per_mwh": 10_000, "usd_per_mw": 20_000}
TERMS = {
    "upkeep_share": 0.02,
    "upkeep_usd_per_mw": 900,
    "life_years": 12.5,
    "discount_rate": 0.04,
    "fade_rate": 0.08,
    "growth_rate": -0.03,
    "tax_credit_share": 0.3,
    "income_usd_per_mw": 2500,
    "uptime": 0.95,
}
MEASURES = {
    "Internal rate of return": "irr",
    "Payback": "payback_years",
    "Break-even storage cost per kWh": "break_even_usd_per_mwh",
    "Net present value": "npv_usd",
}


def assert_map_agrees(page, sizing):
    for label, column in MEASURES.items():
        choose(page, "sizing", measure=label)
        expected = sizing.table.pivot(index="power_mw", columns="duration_h", values=column)
        np.testing.assert_allclose(mapped(page), expected, rtol=1e-6)


def figures(page):
    return dict(each.split("\n")[:2] for each in page.locator("#figures div").all_inner_texts())


def test_the_verdict_comes_first_and_follows_the_readers_costs(open_report, backtests):
    with pytest.warns(sweep.SweepWarning, match="EUR"):
        page = open_report(backtests)
    first = page.inner_text("#decision")
    assert first.startswith("No battery pays.")
    for fact in ("100 MW", "Real-time", "2021 to 2023", "site.csv", "in sample", "85%", "NREL"):
        assert fact in first
    assert "US dollars" in page.inner_text("#warnings")
    assert "$" not in page.inner_text("body")
    assert "price_lag" not in first
    assert page.locator("#gain-chart").bounding_box()["y"] < page.viewport_size["height"] - 200
    marker = traces(page, "gain")[0]["marker"]
    assert (marker["opacity"], marker["pattern"]["shape"]) == ([0.5, 1, 1], ["", "", "/"])

    enter(page, {"usd_per_mwh": 1000})
    assert "power and O&M" in page.inner_text("#terms")

    for terms in (TERMS | {"first_year": 2021}, TERMS):
        field(page, "first_year").clear()
        enter(page, PAYING | terms)
        sizing = sweep.size(backtests, **PAYING, **terms, where={"setting": "ID"})
        assert_map_agrees(page, sizing)
        (best,) = sizing.best.itertuples()
        size = f"{best.storage_mwh:g} MWh, {best.power_mw:g} MW"
        assert page.inner_text("#verdict").startswith(f"Best: {size}, worth €")
        assert figures(page)["Internal rate of return"] == f"{best.irr:.1%}"
    assert not re.search("US dollars|NREL", page.inner_text("#decision"))

    costly = PAYING | TERMS | {"usd_per_mw": 900_000}
    enter(page, costly)
    (verdict,) = sweep.size(backtests, **costly, where={"setting": "ID"}).cases.verdict
    assert re.search(r"[\d.]+ MWh, [\d.]+ MW", verdict)[0] in page.inner_text("#verdict")
    assert figures(page)["Or a capital cost of"] in verdict


def test_a_filter_changes_no_number_and_a_first_year_must_be_backtested(
    open_report, backtests, tmp_path
):
    page = open_report(backtests, where={"duration_h": 4}, **PAYING, **TERMS)
    whole = sweep.size(backtests, **PAYING, **TERMS, where={"setting": "ID"}).table
    np.testing.assert_allclose(
        mapped(page), whole.query("duration_h == 4").sort_values("power_mw")[["npv_usd"]]
    )
    with pytest.raises(sweep.InputError, match="2020"):
        sweep.report(backtests, tmp_path / "page.html", first_year=2020)


def test_a_battery_alone_is_shown_per_kw_and_without_what_does_not_apply(
    open_report, alone, monkeypatch
):
    monkeypatch.delitem(SIGNS, "EUR")  # like KRW, which has no sign of its own and no default costs
    monkeypatch.delitem(PER_USD, "EUR")
    with pytest.warns(sweep.SweepWarning, match="EUR"):
        page = open_report(alone)
    assert page.inner_text("#verdict").startswith("No verdict")
    costs = {"usd_per_mwh": 1e6, "usd_per_mw": 1e6, "upkeep_share": 0}
    enter(page, costs)
    table = sweep.size(alone, **costs).table.query("power_mw == 3").sort_values("duration_h")
    rows = [row.split("\t") for row in page.locator("#ranking tbody tr").all_inner_texts()]
    assert [row[0].split()[0] for row in rows] == ["2", "4"]
    assert [row[1] for row in rows] == [f"−{-usd / 3000:,.0f}" for usd in table.npv_usd]
    assert "EUR per kW" in page.inner_text("#verdict")
    assert "120 days" in page.inner_text("#warnings")
    assert "O&M" in page.inner_text("#warnings")
    assert "Worst year" not in page.inner_text("#ranking")
    page.locator("#week-note", has_text="Europe/Berlin").wait_for()
    page.click("text=Held fixed")
    assert not re.search(r"(?i)turbine|imbalances|miss a|curtail", page.inner_text("main"))


def test_months_and_weeks_are_those_of_the_battery_that_is_picked(open_report, backtests):
    page = open_report(backtests, **PAYING, **TERMS)
    page.click("#sizing-map [title^='20 MWh, 10 MW']")
    own = backtests.backtest(setting="ID", storage_mwh=20, year=2022)
    gain_usd = own.cash_by_month - backtests.backtest(setting="ID-NB", year=2022).cash_by_month
    np.testing.assert_allclose(traces(page, "month")[0]["y"][12:24], gain_usd, atol=0.01)

    page.locator("#week-note", has_text="20 MWh, 10 MW").wait_for()
    page.click("#week button:text('Worst')")  # and not the lone Sunday that opens 2023
    page.locator("#week-note", has_not_text="typical").wait_for()
    assert len(traces(page, "week")[0]["x"]) >= 167
    option = page.locator("#week option", has_text="24 Oct 2022")  # the clocks go back that Sunday
    page.select_option("#week select", option.get_attribute("value"))
    page.locator("#week-note", has_text="30 October 2022").wait_for()
    week = own.periods.tz_convert("Europe/Berlin").loc["2022-10-24":"2022-10-30"]
    lines = {line["name"]: line for line in traces(page, "week")}
    clock = [re.search(r"\d\d:\d\d", label)[0] for label in lines["Price"]["x"][:-1]]
    assert clock == week.index.strftime("%H:%M").tolist()
    for name, column in {"Price": "price_usd", "Delivered": "delivered_mwh"}.items():
        np.testing.assert_allclose(lines[name]["y"][:-1], week[column], atol=0.051)

    chart = page.locator("#week-chart")
    places = chart.evaluate("chart => chart.calcdata[0].map(point => point.x)")
    assert places == list(range(7 * 24 + 2))  # so the repeated hour is as wide as the others
    chart.evaluate("chart => Plotly.relayout(chart, {'xaxis.range': [144.5, 149.5]})")
    ticks = chart.locator(".xtick text").all_text_contents()
    assert [tick[:5] for tick in ticks] == ["01:00", "02:00", "02:00", "03:00", "04:00"]

    page.emulate_media(media="print")
    assert "picked" in page.inner_text("#sizing-map [title^='20 MWh, 10 MW']")
    verdicts = re.search(r"[\d.]+ MWh, [\d.]+ MW", page.inner_text("#verdict"))[0]
    assert re.findall(r"[\d.]+ MWh, [\d.]+ MW", page.inner_text("#months .pick")) == [
        "20 MWh, 10 MW",
        verdicts,
    ]


def test_it_prints_on_two_dated_pages_and_scrolls_on_a_phone(open_report, backtests):
    page = open_report(backtests, width=360, **PAYING, **TERMS)
    page.locator("#week-chart .trace").first.wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    overflowing = "cells => cells.filter(cell => cell.scrollWidth > cell.clientWidth).length"
    assert page.locator("#sizing-map :is(th, button)").evaluate_all(overflowing) == 0

    page.locator("#week-chart").evaluate("chart => chart.scrollIntoView({block: 'center'})")
    before, finger = page.evaluate("scrollY"), page.context.new_cdp_session(page)
    for kind, y in (("touchStart", 380), ("touchMove", 330), ("touchMove", 230)):
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": 200, "y": y}]})
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function(f"() => scrollY > {before + 50}")

    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2
    assert str(pd.Timestamp.now().year) in page.text_content("#printed")


def test_a_scenarios_sizes_open_with_a_verdict_and_the_papers_question_does_not(
    open_report, make_store, tmp_path
):
    sizes = {"hours": 3, "storage_mwh": [200, 400], "turbines": [50, 100]}
    store = make_store(sizes)
    page = open_report(store, **PAYING, **TERMS)
    assert "no forecast" in page.inner_text("#sizing-caveats")
    assert "150 MW of wind" in page.inner_text("#facts")
    choose(page, "sizing", turbines=50)
    assert "75 MW of wind" in page.inner_text("#facts")
    ranked = sweep.size(store, **PAYING, **TERMS)
    turbines = ranked.best.turbines[ranked.cases.sort_values("rank").index]
    names = page.locator("#verdicts button")
    assert [float(name.split()[-1]) for name in names.all_inner_texts()] == turbines.tolist()
    names.filter(has_text="100").click()
    assert "150 MW of wind" in page.inner_text("#facts")
    text = sweep.report(make_store(sizes | {"setting": ["ID", "UD"]}), tmp_path / "a.html")
    assert 'id="decision"' not in text.read_text(encoding="utf-8")
