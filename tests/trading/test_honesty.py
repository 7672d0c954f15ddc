"""Changing what is not yet known changes no earlier decision, in any market or setting."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from tests.trading.sites import CASES, at, history_of, run, site

DECISIONS = ["committed_mwh", "level_mwh", "discharge_mwh", "generation_used_mwh", "delivered_mwh"]
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
TABLES = ("prices", "day_ahead", "generation", "generation_forecast")
GATE_HOUR, PUBLISHED_HOUR = 12, 14
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def scrambled(series, start):
    """Other values from `start` on, far outside the range that prices had."""
    later = series.index >= start
    low, high = (0, 80) if series.name.startswith("generation") else (-3000, 5000)
    return series.mask(later, np.random.default_rng(0).uniform(low, high, len(series)))


@cache
def history_with_another_future(now=None, price_lag=0, tables=TABLES):
    """Everything that is unknown in the hour from `now` is changed."""
    frame = site()[list(tables)]
    if now:
        tomorrow = now.normalize() + DAY
        unknown = {
            "prices": now if price_lag else now + HOUR,
            "day_ahead": tomorrow + DAY * int(now.hour >= PUBLISHED_HOUR),
            "generation": now + HOUR,
            "generation_forecast": tomorrow + DAY * int(now.hour >= GATE_HOUR),
        }
        frame = frame.apply(lambda series: scrambled(series, unknown[series.name]))
    return history_of(frame)


def assert_same_until(now, one, other):
    assert_frame_equal(one.loc[:now, DECISIONS], other.loc[:now, DECISIONS], check_exact=True)
    assert not one.loc[now:, DECISIONS].equals(other.loc[now:, DECISIONS])


@every_case
def test_no_decision_depends_on_anything_later(case):
    real = run(history_with_another_future(), **case)
    assert not real.metrics["in_sample"]
    for now in map(
        at, ["2022-01-01 00:00", "2022-01-03 11:00", "2022-01-03 13:00", "2022-01-04 14:00"]
    ):
        other = run(history_with_another_future(now, case["price_lag"]), **case).periods
        assert_same_until(now, real.periods, other)
        if case["market"] == "hour-ahead":
            assert (
                other.loc[now + HOUR, "committed_mwh"]
                == real.periods.loc[now + HOUR, "committed_mwh"]
            )


@pytest.mark.parametrize("tables", [("prices", "generation"), ("day_ahead", "generation")])
@pytest.mark.parametrize("setting", ["ID", "PLAN"])
@pytest.mark.parametrize("price_lag", [0, 1])
def test_nor_where_the_forecasts_are_our_own(tables, setting, price_lag):
    keys = {"setting": setting, "price_lag": price_lag}
    real = run(history_with_another_future(tables=tables), **keys).periods
    for now in map(at, ["2022-01-01 00:00", "2022-01-03 13:00", "2022-01-03 18:00"]):
        other = run(history_with_another_future(now, price_lag, tables), **keys).periods
        assert_same_until(now, real, other)


@pytest.mark.parametrize("gate", ["2021-12-31 12:00", "2022-01-03 12:00"])
def test_a_schedule_knows_nothing_from_after_its_gate(gate):
    """Except whether its price turned out below the generation's offer, so none does here."""
    keys = {"market": "day-ahead", "credit_usd_per_mwh": 4000}
    real, other = (
        run(history_with_another_future(now, price_lag=1), **keys).periods["committed_mwh"]
        for now in (None, at(gate))
    )
    end = at(gate).normalize() + 2 * DAY - HOUR
    assert_series_equal(real[:end], other[:end], check_exact=True)
    assert not real.equals(other)


@pytest.mark.parametrize(("interval", "period"), [(5, 5), (60, 15), (15, 10), (15, 30)])
def test_a_lagged_price_is_unknown_until_its_own_interval_is_over(interval, period):
    prices = site(end="2022-01-03")["prices"].resample(f"{interval}min").interpolate()
    changed = at("2022-01-02 08:00") + pd.Timedelta(minutes=interval)
    real, other = (
        run(history_of({"prices": each}), price_lag=1, period_minutes=period).periods
        for each in (prices, scrambled(prices, changed))
    )
    assert_same_until(changed + pd.Timedelta(minutes=interval - 1), real, other)


def test_without_a_lag_the_present_price_does_count():
    now, frame = at("2022-01-03 03:00"), site()
    moves = []
    for price_usd in (-500, 5000):
        frame.loc[now, "prices"] = price_usd
        moves.append(run(history_of(frame)).periods.loc[now, "discharge_mwh"])
    assert moves[0] < moves[1]


def test_the_fit_sees_only_the_training_years():
    frame = site(first="2020-12-01")[["prices"]]
    changed = frame.mul(np.where(frame.index.year == 2020, 3, 1), axis=0)
    same = [
        run(history_of(frame), training_years=years).periods.equals(
            run(history_of(changed), training_years=years).periods
        )
        for years in (1, 2)
    ]
    assert same == [True, False]
