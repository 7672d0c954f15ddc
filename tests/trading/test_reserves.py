"""Reserves: every limit and payment, on random plants and in cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.trading.audit import audit
from tests.trading.random_plants import random_case
from tests.trading.sites import PRODUCTS, at, history_of, run, site, with_reserves

FOUR_DAYS = "2022-01-01", "2022-01-05"


def can_recharge(case):
    return case.keys["import_mw"] > 0 or "generation" not in case.tables


@pytest.mark.parametrize("seed", range(12))
def test_random_plants_keep_every_limit_and_are_paid_by_the_equations(seed):
    case = random_case(seed, gaps=seed % 4 == 3)
    result = case.run()
    audit(result, case.products, case.tables)
    if can_recharge(case) and not result.metrics["idle_periods"]:
        assert result.metrics["unbacked_periods"] == 0


def flat(products, energy_usd=40.0, **prices_usd):
    hours = site(*FOUR_DAYS).index
    columns = {"prices": energy_usd, "day_ahead": energy_usd, **prices_usd}
    return history_of(pd.DataFrame(columns, hours), products)


@pytest.mark.parametrize("setting", ["ID", "PLAN"])
@pytest.mark.parametrize("minutes", [60, 15])
def test_regulation_earns_what_was_worked_by_hand(setting, minutes):
    """Of 10 MW sold each way, 2 MWh an hour are called up and 2 down, of which 1.6 are stored.

    So over three days the level falls by 28.8 MWh, and a long battery sells all of its power.
    Each hour pays 10 × 500, less wear of 3 on 2 MWh.
    """
    products = {"REG": {"direction": "both", "backing_h": 1, "deployed_share": 0.2}}
    battery = {"power_mw": 10, "storage_mwh": 200, "initial_mwh": 100, "step_mwh": 10}
    terms = {"rated_at": "meter", "round_trip": 0.8, "line_efficiency": 1, "wear_usd_per_mwh": 3}
    history = flat(products, energy_usd=1.0, REG=500.0)
    result = run(history, setting=setting, period_minutes=minutes, **battery, **terms)
    first_day, later = result.periods[: 1440 // minutes], result.periods[1440 // minutes :]
    assert not first_day.REG_mw.any()  # it has no earlier price
    assert_allclose(later.REG_mw, 10)
    assert_allclose(later.payoff_usd, (5000 - 6) * minutes / 60)
    assert later.end_level_mwh.iloc[-1] == pytest.approx(later.level_mwh.iloc[0] - 28.8)
    assert result.cash_by_source["REG"] == pytest.approx(72 * 5000)


@pytest.mark.parametrize(
    ("terms", "keys", "award_mw"),
    [
        ({}, {}, 27),  # 30 MW at the cells
        ({"backing_h": 6}, {}, 13.5),  # 90 MWh at the cells
        ({"backing_h": 6}, {"usable_share": 0.5}, 6.75),
        ({"headroom": 1.5}, {}, 18),
        ({"most_mw": 7}, {}, 7),
        ({}, {"reserve_share": 0.25}, 6.75),
        ({}, {"line_mw": 11}, 11),
        ({"direction": "down"}, {}, 37.5),
        ({"direction": "down", "backing_h": 6}, {}, 18.75),
        ({"direction": "down"}, {"import_mw": 10, "line_efficiency": 0.9}, 9),
    ],
    ids=str,
)
def test_a_whole_days_award_is_what_its_tightest_limit_allows(terms, keys, award_mw):
    """Wear is so high that the battery never trades to make more room."""
    products = {"R": {"direction": "up", "backing_h": 1, "block_h": 24} | terms}
    full_mwh = 90 * keys.get("usable_share", 1) * (products["R"]["direction"] == "up")
    battery = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9, "wear_usd_per_mwh": 1e5}
    result = run(flat(products, energy_usd=1.0, R=20.0), initial_mwh=full_mwh, **battery, **keys)
    assert_allclose(result.periods.R_mw[24:], award_mw)
    assert result.metrics["reserve_usd"] == pytest.approx(72 * 20 * award_mw)


@pytest.fixture(scope="module")
def without_and_with_products():
    frame = site(*FOUR_DAYS)
    return history_of(frame), history_of(with_reserves(frame, PRODUCTS), PRODUCTS)


@pytest.mark.parametrize("market", ["real-time", "day-ahead"])
@pytest.mark.parametrize("keys", [{}, {"setting": "PLAN"}, {"bid_minutes": 60}], ids=str)
def test_with_reserve_share_0_the_bits_are_those_of_energy_alone(
    without_and_with_products, market, keys
):
    without, history = without_and_with_products
    alone = run(without, market=market, **keys)
    unsold = run(history, market=market, reserve_share=0, **keys)
    assert unsold.metrics == alone.metrics
    assert unsold.periods[list(alone.periods)].equals(alone.periods)
    assert not unsold.periods.filter(regex="_mw$").any(axis=None)


def test_a_reserve_series_shortens_no_year_and_stops_nothing():
    frame = with_reserves(site(), PRODUCTS)
    frame.loc[frame.index < at("2022-01-02"), "REG"] = np.nan
    frame.loc[frame.index >= at("2022-01-05"), "REG"] = np.nan
    frame.loc[at("2022-01-03 04:00"), "UP"] = np.nan
    result = run(history_of(frame, PRODUCTS), reserve_share=2)
    audit(result, PRODUCTS, frame)
    facts = [result.metrics[name] for name in ("in_sample", "settled_hours", "held_periods")]
    assert facts == [0, 6 * 24, 0]
    sold = result.periods.index[result.periods.REG_mw > 0]
    assert set(sold.tz_convert(result.timezone).day) == {3, 4}


def test_after_a_gap_void_awards_are_shown_but_not_paid():
    products = {"R": {"direction": "up", "backing_h": 2}}
    frame = site(*FOUR_DAYS)[["prices", "day_ahead"]]
    frame["R"] = np.where(frame.index.hour >= 20, 900.0, 0.0)
    frame.loc[at("2022-01-01 01:00") : at("2022-01-02 19:00"), "prices"] = np.nan
    result = run(history_of(frame, products), initial_mwh=0, wear_usd_per_mwh=500)
    audit(result, products, frame)
    evening = result.periods.loc[at("2022-01-02 20:00")]
    assert evening.R_mw > 0 == evening.reserve_usd
    assert any(
        f"{result.metrics['unbacked_periods']:.0f} periods" in each for each in result.caveats
    )


@pytest.mark.parametrize("seed", [427, 449])
def test_an_award_that_forces_the_battery_to_charge_is_still_backed_the_next_day(seed):
    """The plan at the gate would gladly burn that energy, by discharging in the same step."""
    assert random_case(seed, cycles=(None,) * 5).run().metrics["unbacked_periods"] == 0
