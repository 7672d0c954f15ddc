"""Every price keeps its own interval, and a lag counts those intervals."""

import numpy as np
import pandas as pd
import pytest

import sweep
from tests.trading.sites import ZONE, at, history_of, run, site
from tests.trading.test_honesty import assert_same_until, scrambled

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
MINUTE = pd.Timedelta(minutes=1)
QUARTERS = {"period_minutes": 15, "price_lag": 1}


def hourly(end="2022-01-04"):
    return site(end="2022-02-01")["prices"][: at(end) - MINUTE]


def repeated(prices, minutes=15):
    times = pd.date_range(
        prices.index[0], periods=len(prices) * 60 // minutes, freq=minutes * MINUTE
    )
    return prices.reindex(times, method="ffill")


def varied(prices, minutes=15):
    prices = repeated(prices, minutes)
    return prices + np.random.default_rng(1).normal(0, 9, len(prices))


def switched(prices, time, before, after):
    """The prices in one form until a time, and then in another."""
    return pd.concat([before(prices)[: time - MINUTE], after(prices)[time:]])


@pytest.mark.parametrize(
    ("interval", "period", "lag"),
    [(5, 5, 1), (60, 15, 1), (15, 10, 1), (15, 30, 1), (5, 5, 12), (60, 15, 3), (15, 30, 2)],
)
def test_a_lagged_price_is_unknown_until_so_many_of_its_intervals_are_over(interval, period, lag):
    prices = varied(hourly("2022-01-03"), interval)
    changed = at("2022-01-02 08:00") + interval * MINUTE
    real, other = (
        run(history_of({"prices": each}), price_lag=lag, period_minutes=period).periods
        for each in (prices, scrambled(prices, changed))
    )
    assert_same_until(changed + (lag * interval - 1) * MINUTE, real, other)


@pytest.fixture(scope="module")
def by_the_hour():
    return run(history_of({"prices": hourly()}), **QUARTERS)


def test_repeating_each_price_in_four_rows_changes_nothing(by_the_hour):
    result = run(history_of({"prices": repeated(hourly())}), **QUARTERS)
    assert result.periods.equals(by_the_hour.periods)


@pytest.mark.parametrize("before", [lambda prices: prices, repeated], ids=["hours", "repeats"])
def test_nor_do_quarter_hours_that_come_later(by_the_hour, before):
    change = at("2022-01-03")
    prices = switched(hourly("2022-02-01"), change, before, varied)
    periods = run(history_of({"prices": prices}), **QUARTERS).periods
    before_planned = slice(at("2022-01-02 13:45"))  # a horizon then reaches the quarter-hours
    assert periods[before_planned].equals(by_the_hour.periods[before_planned])
    assert list(periods.price_usd[change:]) == pytest.approx(list(prices[change:]))


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "Australia/Adelaide"])
def test_on_a_half_hour_clock_the_hours_are_those_of_the_prices(zone):
    """They may be whole hours of the local clock, or of UTC."""
    for times in (hourly().index, hourly().index - 30 * MINUTE):
        prices = hourly().set_axis(times)
        changed = times[-30]
        real, other = (
            run(history_of({"prices": repeated(each)}, timezone=zone), **QUARTERS).periods
            for each in (prices, scrambled(prices, changed))
        )
        assert_same_until(changed + 59 * MINUTE, real, other)


def test_the_default_period_follows_the_year():
    history = history_of({"prices": switched(hourly(), at("2022-01-01"), lambda p: p, varied)})
    minutes = [run(history, year=year).parameters["period_minutes"] for year in (2021, 2022)]
    assert minutes == [60, 15]


@pytest.mark.parametrize("lag", [0, 1, 2, 12])
def test_where_the_interval_changes_no_price_is_known_before_an_earlier_one(lag):
    change = at("2022-01-02")
    prices, last_known = switched(hourly(), change, lambda p: p, varied), {}

    def note(known):
        last_known[known.time] = known.prices.index[-1]
        return 0

    sweep.backtest(
        {"timezone": ZONE, "prices": prices},
        strategy=note,
        year=2022,
        period_minutes=15,
        price_lag=lag,
    )
    quarters = repeated(hourly()).index
    interval = pd.Series(np.where(quarters < change, 60, 15) * MINUTE, quarters)
    starts = quarters.where(
        quarters >= change, quarters.tz_convert("UTC").floor("h").tz_convert(ZONE)
    )
    known_from = (starts + lag * interval).cummax() if lag else quarters.to_series()
    assert last_known == {now: known_from.index[known_from <= now][-1] for now in last_known}
