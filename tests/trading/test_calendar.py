"""Clock changes, leap days, gaps and part years."""

import re
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

from tests.trading.audit import audit
from tests.trading.sites import at, history_of, run, site

MARKETS = ["real-time", "hour-ahead", "day-ahead"]


@cache
def history_between(first, end):
    return history_of(site(first, end))


@cache
def with_gaps_in(table):
    frame = site()
    frame.loc[at("2022-01-02 05:00") : at("2022-01-02 06:00"), table] = np.nan
    frame.loc[at("2022-01-03 10:00") : at("2022-01-04 15:00"), table] = np.nan
    return frame, history_of(frame)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize(
    ("first", "end", "hours"),
    [
        ("2022-03-25", "2022-03-30", 5 * 24 - 1),
        ("2022-10-28", "2022-11-02", 5 * 24 + 1),
        ("2024-02-27", "2024-03-03", 5 * 24),
        ("2022-06-01 17:00", "2022-06-05 03:00", 3 * 24 + 10),
    ],
)
def test_every_period_of_every_local_day_pays(market, first, end, hours):
    result = run(history_between(first, end), market=market, period_minutes=30)
    assert (len(result.periods), result.metrics["settled_hours"]) == (2 * hours, hours)
    assert result.periods.index[0] == at(first)
    assert list(result.cash_by_day.index) == list(pd.date_range(first[:10], periods=5))
    audit(result)


@pytest.mark.parametrize(
    ("zone", "first"),
    [
        ("Asia/Kolkata", "2022-03-01"),
        ("America/Sao_Paulo", "2018-11-02"),  # a midnight is skipped
        ("America/Havana", "2022-11-04"),  # a midnight comes twice
        ("Australia/Lord_Howe", "2022-04-01"),  # the clock goes back half an hour
    ],
)
def test_odd_clocks_keep_each_price_in_its_own_period(zone, first):
    frame = site()[:120].set_axis(pd.date_range(first, periods=120, freq="h", tz="UTC"))
    result = run(history_of(frame, timezone=zone), market="day-ahead")
    assert list(result.periods.price_usd) == pytest.approx(list(frame.prices))
    audit(result)


def test_the_year_is_that_of_the_local_clock():
    history = history_of(site())
    assert run(history, year=2021).periods.index[-1] == at("2021-12-31 23:00")
    assert run(history, year=2022).periods.index[0] == at("2022-01-01 00:00")


@pytest.mark.parametrize(
    ("table", "market"), [*product(("prices", "generation"), MARKETS), ("day_ahead", "day-ahead")]
)
def test_a_last_value_holds_for_three_hours_and_then_the_plant_stands_still(table, market):
    frame, history = with_gaps_in(table)
    result = run(history, market=market, period_minutes=30)
    assert (result.metrics["held_periods"], result.metrics["idle_periods"]) == (2 * 5, 2 * 27)
    assert result.metrics["settled_hours"] == 6 * 24 - 27
    idle = result.periods[at("2022-01-03 13:00") : at("2022-01-04 15:30")]
    assert not idle[["committed_mwh", "discharge_mwh", "delivered_mwh", "payoff_usd"]].any(
        axis=None
    )
    assert result.periods.loc[at("2022-01-03 12:30"), "price_usd"] == pytest.approx(
        frame.prices.ffill()[at("2022-01-03 12:00")]
    )
    assert any("gaps" in caveat and "32 h" in caveat for caveat in result.caveats)
    audit(result)


def test_a_battery_alone_ignores_the_gaps_of_generation():
    frame = site()
    frame.loc[at("2022-01-03") : at("2022-01-04"), "generation"] = np.nan
    result = run(history_of(frame), generation_mw=0)
    assert result.periods.equals(run(history_of(frame[["prices", "day_ahead"]])).periods)
    assert not any("gaps" in caveat for caveat in result.caveats)


@pytest.mark.parametrize(("first", "in_sample"), [("2021-10-03", 0), ("2021-10-04", 1)])
def test_under_ninety_days_of_any_series_is_in_sample_and_says_so(first, in_sample):
    frame = site()
    frame.loc[frame.index < at(first), "generation"] = np.nan
    result = run(history_of(frame))
    assert result.metrics["in_sample"] == in_sample
    assert any("in sample" in caveat for caveat in result.caveats) == in_sample
    assert re.search(r"2022.*part year.* 6 .*365", repr(result))


@pytest.mark.parametrize(("price", "hours"), [(0.0, 72), (25.0, 72), (-25.0, 3)])
def test_data_with_nothing_to_fit_still_run(price, hours):
    frame = site()[:hours].assign(prices=price, day_ahead=price, generation=0.0)
    history = history_of(frame)
    for market in MARKETS:
        result = run(history, market=market, price_lag=1)
        assert np.isfinite(list(result.metrics.values())).all()
        audit(result)
