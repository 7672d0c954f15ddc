"""Energy and cash balance in every period, by the equations as the manual writes them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sweep.model.metrics import BACKTEST_METRICS, METRICS, PERIODS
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
    },
}
MULTIPLIERS = {"k_surplus": 0.7, "k_shortfall": 1.2, "k_surplus_negative": 1.5}


@pytest.fixture(scope="module")
def history():
    return history_of(site())


def assert_physics(result):
    keys, periods = result.parameters, result.periods
    hours, line = keys["period_minutes"] / 60, keys["line_efficiency"]
    discharge, used = periods.discharge_mwh, periods.generation_used_mwh
    gain = np.where(discharge > 0, keys["discharge_efficiency"], 1 / keys["charge_efficiency"])
    net = used + gain * discharge
    assert_allclose(periods.delivered_mwh, np.where(net > 0, line * net, net / line), atol=TINY)
    assert_allclose(periods.end_level_mwh, periods.level_mwh - discharge, atol=TINY)
    assert list(periods.level_mwh) == [keys["initial_mwh"], *periods.end_level_mwh[:-1]]
    assert periods.end_level_mwh.between(0, keys["storage_mwh"]).all()
    assert used.between(0, periods.generation_mwh).all()
    lowest, highest = -keys["charge_mw"] * hours, keys["discharge_mw"] * hours
    assert discharge.between(lowest - TINY, highest + TINY).all()
    lowest, highest = -keys["import_mw"] * hours, line * keys["line_mw"] * hours
    for name in ("delivered_mwh", "committed_mwh"):
        assert periods[name].between(lowest - TINY, highest + TINY).all()


def assert_settlement(result):
    keys, periods = result.parameters, result.periods
    surplus = shortfall = committed = periods.price_usd
    if keys["market"] == "day-ahead":
        committed = periods.day_ahead_usd
    if keys["imbalance"] == "dual":
        surplus, shortfall = np.minimum(surplus, committed), np.maximum(shortfall, committed)
    surplus = surplus * np.where(surplus < 0, keys["k_surplus_negative"], keys["k_surplus"])
    shortfall = shortfall * np.where(
        shortfall < 0, keys["k_shortfall_negative"], keys["k_shortfall"]
    )
    deviation = periods.delivered_mwh - periods.committed_mwh
    revenue = committed * periods.committed_mwh + deviation * surplus.where(
        deviation > 0, shortfall
    )
    credit = keys["credit_usd_per_mwh"] * periods.generation_used_mwh
    wear = keys["wear_usd_per_mwh"] * periods.discharge_mwh.clip(lower=0)
    assert_allclose(periods.payoff_usd, (revenue + credit - wear).fillna(0), atol=1e-6)

    left_usd = keys["terminal_usd_per_mwh"] * periods.end_level_mwh.iloc[-1]
    expected = {
        "tcf_usd": periods.payoff_usd.sum() + left_usd,
        "revenue_usd": revenue.sum(),
        "wear_usd": wear.sum(),
        "wec_mwh": (periods.generation_mwh - periods.generation_used_mwh).sum(),
        "ni_mwh": -deviation.clip(upper=0).sum(),
        "pi_mwh": deviation.clip(lower=0).sum(),
        "sold_mwh": periods.delivered_mwh.sum(),
    }
    assert {name: result.metrics[name] for name in expected} == pytest.approx(expected)
    assert result.cash_by_day.sum() == pytest.approx(expected["tcf_usd"])
    assert result.cash_by_month.sum() == pytest.approx(expected["tcf_usd"])
    assert result.metrics["tcf_usd"] <= result.metrics["foresight_usd"]


@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_every_period_balances(history, case, terms):
    multipliers = MULTIPLIERS if terms and case["market"] != "real-time" else {}
    result = run(history, **case, **terms, **multipliers)
    assert list(result.periods) == list(PERIODS)
    assert list(result.metrics) == [*METRICS, *BACKTEST_METRICS]
    assert_physics(result)
    assert_settlement(result)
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


@pytest.mark.parametrize("minutes", [60, 5])
@pytest.mark.parametrize(
    "keys",
    [{}, {"setting": "PLAN"}, {"price_lag": 1}, {"market": "day-ahead", "imbalance": "dual"}],
    ids=str,
)
def test_the_same_day_over_and_over_earns_what_was_worked_by_hand(keys, minutes):
    """Each day, 90 MWh bought at 10 are sold at 70, with wear of 2."""
    hours = site().index
    prices = pd.Series(np.where(hours.hour < 12, 10.0, 70.0), hours)
    lossless = {"round_trip": 1, "line_efficiency": 1, "initial_mwh": 0}
    history = history_of({"prices": prices, "day_ahead": prices})
    metrics = run(history, period_minutes=minutes, **lossless, **keys).metrics
    assert (metrics["tcf_usd"], metrics["foresight_usd"]) == pytest.approx([6 * 90 * 58] * 2)


@pytest.mark.parametrize("setting", ["ID", "PLAN"])
def test_the_initial_charge_is_worth_what_starting_empty_loses(history, setting):
    full, empty = (run(history, setting=setting, initial_mwh=mwh).metrics for mwh in (90, 0))
    assert full["initial_charge_usd"] == pytest.approx(full["tcf_usd"] - empty["tcf_usd"])
    assert full["initial_charge_usd"] != empty["initial_charge_usd"] == 0


@pytest.mark.parametrize("market", ["real-time", "hour-ahead", "day-ahead"])
def test_threads_change_no_bit(history, market):
    one, three = (run(history, threads, market=market, price_lag=1) for threads in (1, 3))
    assert one.metrics == three.metrics
    assert one.periods.equals(three.periods)
