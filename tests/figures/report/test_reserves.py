"""Income by source, reserve awards and the user's own dispatch, in the report and in a figure."""

import re

import numpy as np
import pandas as pd
import pytest
import tomli_w

import sweep
from sweep import figures
from tests.figures.report.browsing import traces

COSTS = {"usd_per_mwh": 1e5, "usd_per_mw": 1e5, "upkeep_share": 0.02}
BATTERY = {"power_mw": 10, "duration_h": 2, "wear_usd_per_mwh": 3, "auxiliary_share": 0.01}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """A battery alone for five weeks from Monday 2 January. Its own dispatch covers ten days."""
    folder = tmp_path_factory.mktemp("reserves")
    times = pd.date_range("2023-01-02", periods=35 * 24, freq="h", tz="UTC", name="time")
    swing, random = np.sin(2 * np.pi * times.hour.to_numpy() / 24), np.random.default_rng(0)
    columns = {
        "price (USD/MWh)": 40 + 30 * swing + random.normal(0, 5, len(times)),
        "RRS": 9 + 8 * swing,
        "FCR": 9 - 8 * swing,
    }
    pd.DataFrame(columns, times).round(2).to_csv(folder / "market.csv")
    pd.DataFrame({"output (MW)": 2 * swing}, times)[:240].round(2).to_csv(folder / "meter.csv")
    reserves = {
        name: {"file": "market.csv", "column": name, "direction": direction, "backing_h": 0.5}
        for name, direction in (("RRS", "up"), ("FCR", "both"))
    }
    history = {
        "timezone": "UTC",
        "prices": {"file": "market.csv", "column": "price (USD/MWh)"},
        "dispatch": {"file": "meter.csv"},
        "reserves": reserves,
    }
    (folder / "history.toml").write_text(tomli_w.dumps(history))
    study = BATTERY | {"history": folder / "history.toml", "year": 2023, "setting": ["ID", "GIVEN"]}
    return sweep.run(study, folder / "site.zarr", workers=0)


def test_the_page_shows_income_by_source_and_the_awards(open_report, store):
    page, backtest = open_report(store, **COSTS), store.backtest(setting="ID")
    labels = {"energy": "Energy", "wear": "Wear", "auxiliary": "Auxiliary load"}
    expected_usd = backtest.cash_by_source.rename(labels).loc[lambda usd: usd != 0]
    assert {"RRS", "FCR", *labels.values()} == set(expected_usd.index)
    for chart in ("gain", "month"):
        bars = {bar["name"]: sum(bar["y"]) for bar in traces(page, chart) if "type" in bar}
        assert bars == pytest.approx(expected_usd.to_dict(), abs=0.05)
    assert re.search("reserve_share.*most_mw", page.inner_text("#sizing-caveats"))

    page.locator("#week-note", has_text="2023").wait_for()
    page.select_option("#week select", "1")
    page.locator("#week-note", has_text="15 January").wait_for()
    week = backtest.periods.loc["2023-01-09":"2023-01-15"]
    awards = [
        (line["name"], line["y"][:-1]) for line in traces(page, "week") if "stackgroup" in line
    ]
    expected = [("FCR", -week.FCR_mw), ("FCR", week.FCR_mw), ("RRS", week.RRS_mw)]
    for (name, shown_mw), (product, award_mw) in zip(sorted(awards), expected, strict=True):
        assert name == product
        np.testing.assert_allclose(shown_mw, award_mw, atol=0.051)

    (given,) = sweep.size(store, **COSTS).given.itertuples()
    cells = page.locator("#given td").all_inner_texts()
    assert cells[2:5] == ["10", f"${given.gain_usd:,.0f}", f"${given.id_gain_usd:,.0f}"]
    assert page.locator("#ranking tbody tr").count() == 1
    assert not page.locator("#sizing-slice select").count()  # GIVEN is no case

    page.fill("[name=income_usd_per_kw]", "20")
    assert "twice" in page.inner_text("#warnings")

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert not page.locator(".legend .scrollbar:not([height='0'])").count()


def test_a_report_of_the_dispatch_alone_has_no_verdict(store, tmp_path):
    page = sweep.report(store, tmp_path / "page.html", where={"setting": "GIVEN"})
    text = page.read_text(encoding="utf-8")
    assert 'id="given"' in text
    assert 'id="decision"' not in text


def test_the_figure_of_a_week_stacks_the_awards(store):
    backtest = store.backtest(setting="ID")
    week = backtest.periods.loc["2023-01-11":"2023-01-17"]
    *_, awards, _, cash = figures.plot_week(backtest, start="2023-01-11").axes
    stacked_mw = np.array([patch.get_data().values for patch in awards.patches])
    np.testing.assert_allclose(stacked_mw.max(axis=0), week.RRS_mw + week.FCR_mw, atol=1e-9)
    np.testing.assert_allclose(stacked_mw.min(axis=0), -week.FCR_mw, atol=1e-9)
    assert cash.lines[0].get_ydata()[-1] == pytest.approx(week.payoff_usd.sum() / 1000)
    assert figures.plot_week(backtest).axes[-1].get_xticklabels()[0].get_text().startswith("Mon")
    with pytest.raises(sweep.InputError, match=r"2023-01-02.*2023-02-05"):
        figures.plot_week(backtest, start="2024-01-01")
