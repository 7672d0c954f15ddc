"""Changing what is not yet known changes no earlier decision, in any market or setting."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tests.trading.sites import CASES, PRODUCTS, at, history_of, run, site, with_reserves

DECISIONS = ["committed_mwh", "level_mwh", "discharge_mwh", "generation_used_mwh", "delivered_mwh"]
AWARDS = [f"{name}_mw" for name in PRODUCTS]
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
TABLES = ("prices", "day_ahead", "generation", "generation_forecast")
WITH_RESERVES = (*TABLES, *PRODUCTS)
USUAL_HOURS = 12, 14  # of the gate, and of publication
MOMENTS = [at(f"2022-01-0{each}:00") for each in ("1 00", "3 11", "3 13", "4 14")]


def scrambled(series, start):
    """Other values from `start` on, far outside the range that prices had."""
    later = series.index >= start
    low, high = (0, 80) if series.name.startswith("generation") else (-3000, 5000)
    return series.mask(later, np.random.default_rng(0).uniform(low, high, len(series)))


@cache
def history_with_another_future(
    now=None, price_lag=0, tables=TABLES, hours=USUAL_HOURS, *, ahead=False
):
    """All that is unknown in the hour from `now` is changed. `ahead` is as that hour begins."""
    frame = with_reserves(site(end="2022-01-06"), PRODUCTS)
    frame = frame.assign(price_forecast=frame.day_ahead.shift(1).bfill() + 3)[list(tables)]
    if now:
        gate, published = (now.normalize() + DAY * (1 + (now.hour >= hour)) for hour in hours)
        unknown = dict.fromkeys(tables, published) | {
            "prices": now + HOUR * (1 - max(price_lag, ahead)),
            "generation": now + HOUR * (1 - ahead),
            "generation_forecast": gate,
            "UP": published - HOUR,  # its block from 23:00 belongs to the next day
        }
        frame = frame.apply(lambda series: scrambled(series, unknown[series.name]))
    products = PRODUCTS if "UP" in tables else None
    return history_of(frame, products, gate_hour=hours[0], published_hour=hours[1])


def assert_same_until(now, one, other, columns=DECISIONS):
    assert_frame_equal(one.loc[:now, columns], other.loc[:now, columns], check_exact=True)
    assert not one.loc[now:, columns].equals(other.loc[now:, columns])


def assert_honest(keys, moments=MOMENTS, **history):
    real = run(history_with_another_future(**history), **keys)
    assert not real.metrics["in_sample"]
    for now in moments:
        changed = history_with_another_future(now, keys.get("price_lag", 0), **history)
        other = run(changed, **keys).periods
        assert_same_until(now, real.periods, other)
        if keys.get("market") == "hour-ahead":
            assert other.committed_mwh[now + HOUR] == real.periods.committed_mwh[now + HOUR]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_no_decision_depends_on_anything_later(case):
    assert_honest(case)


@pytest.mark.parametrize("tables", [("prices", "generation"), ("day_ahead", "generation")])
@pytest.mark.parametrize("setting", ["ID", "PLAN"])
@pytest.mark.parametrize("price_lag", [0, 1])
def test_nor_where_the_forecasts_are_our_own(tables, setting, price_lag):
    assert_honest({"setting": setting, "price_lag": price_lag}, MOMENTS[::2], tables=tables)


@pytest.mark.parametrize(
    ("price_lag", "hours", "now"),
    [(2, (12, 14), "03 14"), (5, (0, 1), "03 01"), (12, (1, 2), "01 02"), (12, (22, 23), "03 22")],
)
def test_nor_with_a_long_lag_a_users_forecast_and_any_gate(price_lag, hours, now):
    for keys in ({}, {"market": "day-ahead", "imbalance": "dual", "cycles_per_year": 300}):
        moments, tables = [at(f"2022-01-{now}:00")], (*TABLES, "price_forecast")
        assert_honest(keys | {"price_lag": price_lag}, moments, tables=tables, hours=hours)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"setting": "PLAN"},
        {"market": "day-ahead", "cycles_per_year": 400},
        {"market": "day-ahead", "imbalance": "dual", "bid_minutes": 60},
    ],
    ids=str,
)
def test_nor_with_reserves(keys):
    assert_honest(keys | {"reserve_share": 0.5}, MOMENTS[2:], tables=WITH_RESERVES)


@pytest.mark.parametrize("gate", ["2021-12-31 12:00", "2022-01-03 12:00"])
@pytest.mark.parametrize(
    ("tables", "keys"),
    [
        (TABLES, {"market": "day-ahead"}),
        (TABLES, {"market": "day-ahead", "period_minutes": 15}),
        (WITH_RESERVES, {"reserve_share": 0.5}),
        (WITH_RESERVES, {"market": "day-ahead", "import_mw": 0, "cycles_per_year": 400}),
    ],
)
def test_offers_know_nothing_from_their_gate_on(gate, tables, keys):
    """Except whether F turned out below the generation's offer, so it never does here."""
    real, other = (
        run(
            history_with_another_future(now, 0, tables, ahead=True), credit_usd_per_mwh=4000, **keys
        ).periods
        for now in (None, at(gate))
    )
    offered = [name for name in ("committed_mwh", *AWARDS) if name in real]
    last = at(gate).normalize() + 2 * DAY - HOUR / 60
    assert_same_until(last - HOUR, real, other, offered)
    assert_same_until(last, real, other, [name for name in offered if name != "UP_mw"])


def test_without_a_lag_the_present_price_does_count():
    now, frame = at("2022-01-03 03:00"), site()[["prices"]]
    moves = []
    for price_usd in (-500, 5000):
        frame.loc[now, "prices"] = price_usd
        moves.append(run(history_of(frame)).periods.loc[now, "discharge_mwh"])
    assert moves[0] < moves[1]


def test_the_fit_sees_only_the_training_years():
    frame = site(first="2020-12-01")[["prices"]]
    changed = frame.mul(np.where(frame.index.year == 2020, 3, 1), axis=0)
    one, other = history_of(frame), history_of(changed)
    same = [
        run(one, training_years=years).periods.equals(run(other, training_years=years).periods)
        for years in (1, 2)
    ]
    assert same == [True, False]
