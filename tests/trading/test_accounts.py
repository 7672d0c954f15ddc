"""Energy and cash balance in every period, by the equations as the manual writes them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sweep.model.metrics import BACKTEST_METRICS, METRICS, PERIODS
from tests.trading.audit import audit
from tests.trading.sites import CASES, at, history_of, run, site

TINY = 1e-7
TERMS = {
    "usual": {},
    "unusual": {
        "period_minutes": 30,
        "credit_usd_per_mwh": 12,
        "import_mw": 9,
        "terminal_usd_per_mwh": 20,
        "initial_mwh": 37,
        "charge_efficiency": 0.8,
        "discharge_mw": 70,
        "usable_share": 0.8,
        "import_fee_usd_per_mwh": 4,
        "auxiliary_share": 0.02,
    },
}
MULTIPLIERS = {"k_surplus": 0.7, "k_shortfall": 1.2, "k_surplus_negative": 1.5}


@pytest.fixture(scope="module")
def history():
    return history_of(site())


@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_every_period_balances(history, case, terms):
    multipliers = MULTIPLIERS if terms and case["market"] != "real-time" else {}
    result = run(history, **case, **terms, **multipliers)
    assert list(result.periods) == list(PERIODS)
    assert list(result.metrics) == [*METRICS, *BACKTEST_METRICS]
    audit(result)
    assert result.periods.committed_mwh.any() == (case["market"] != "real-time")
    assert result.periods.discharge_mwh.any() == ("NB" not in case["setting"])


@pytest.mark.parametrize("market", ["hour-ahead", "day-ahead"])
def test_ud_misses_its_commitment_only_when_it_must(history, market):
    periods = run(history, market=market, setting="UD").periods
    short = periods[periods.delivered_mwh < periods.committed_mwh]
    assert len(short)
    assert_allclose(short.generation_used_mwh, short.generation_mwh)
    assert ((short.end_level_mwh < TINY) | (short.discharge_mwh > 30 - TINY)).all()
    over = periods[periods.delivered_mwh > periods.committed_mwh]
    assert not over.generation_used_mwh.any()


@pytest.mark.parametrize("market", ["real-time", "day-ahead"])
def test_a_plan_ignores_real_prices_and_displaces_no_generation(history, market):
    frame = site()
    frame.loc[at("2022-01-01") :, "prices"] *= -1
    one, other = (
        run(h, setting="PLAN", market=market).periods for h in (history, history_of(frame))
    )
    assert one.discharge_mwh.equals(other.discharge_mwh)
    assert not one.generation_used_mwh.equals(other.generation_used_mwh)
    room = (60 - one.generation_mwh).clip(lower=0)
    assert (one.discharge_mwh * 0.85**0.5 <= room + TINY).all()


def test_generation_is_scheduled_only_where_its_offer_clears():
    frame = site()
    frame["generation"] = frame["generation_forecast"] = 40.0
    frame.loc[at("2022-01-03 05:00") : at("2022-01-03 06:00"), "day_ahead"] = [-9, -11]
    keys = {"market": "day-ahead", "setting": "ID-NB", "credit_usd_per_mwh": 10}
    committed = run(history_of(frame), **keys).periods.committed_mwh
    assert list(committed[at("2022-01-03 04:00") :][:4]) == pytest.approx([38.8, 38.8, 0, 38.8])


def test_with_no_earlier_day_ahead_price_the_schedule_is_zero():
    periods = run(history_of(site("2022-01-01")), market="day-ahead").periods
    assert not periods.committed_mwh[:24].any()
    assert periods.committed_mwh[24:48].any()


@pytest.fixture(scope="module")
def same_days():
    hours = site().index
    prices = pd.Series(np.where(hours.hour < 12, 10.0, 70.0), hours)
    return history_of({"prices": prices, "day_ahead": prices})


@pytest.mark.parametrize("minutes", [60, 5])
@pytest.mark.parametrize(
    "keys",
    [{}, {"setting": "PLAN"}, {"price_lag": 1}, {"market": "day-ahead", "imbalance": "dual"}],
    ids=str,
)
def test_the_same_day_over_and_over_earns_what_was_worked_by_hand(same_days, keys, minutes):
    """Each day, 90 MWh bought at 10 are sold at 70, with wear of 2."""
    lossless = {"round_trip": 1, "line_efficiency": 1, "initial_mwh": 0}
    metrics = run(same_days, period_minutes=minutes, **lossless, **keys).metrics
    assert (metrics["tcf_usd"], metrics["foresight_usd"]) == pytest.approx([6 * 90 * 58] * 2)


@pytest.mark.parametrize("market", ["real-time", "hour-ahead", "day-ahead"])
def test_threads_change_no_bit(history, market):
    one, three = (run(history, threads, market=market, price_lag=1) for threads in (1, 3))
    assert one.metrics == three.metrics
    assert one.periods.equals(three.periods)
