"""The year's first and last levels, and the default step."""

import numpy as np
import pandas as pd
import pytest

from tests.trading.random_plants import random_case
from tests.trading.sites import PRODUCTS, history_of, run, site, with_reserves

KEYS = [
    {},
    {"setting": "PLAN"},
    {"bid_minutes": 60},
    {"market": "hour-ahead"},
    {"market": "day-ahead"},
    {"market": "day-ahead", "setting": "UD"},
    {"market": "day-ahead", "imbalance": "dual", "setting": "PLAN"},
]


@pytest.fixture(scope="module")
def history():
    return history_of(site())


def assert_initial_charge_is_what_starting_empty_loses(history, **keys):
    full, empty = (run(history, initial_mwh=mwh, **keys).metrics for mwh in (90, 0))
    assert full["initial_charge_usd"] == pytest.approx(full["tcf_usd"] - empty["tcf_usd"])
    assert full["initial_charge_usd"] != empty["initial_charge_usd"] == 0


@pytest.mark.parametrize(
    "keys", [*KEYS, {"cycles_per_year": 300}, {"generation_mw": 0, "bid_minutes": 600}], ids=str
)
def test_the_initial_charge_is_worth_what_starting_empty_loses(history, keys):
    assert_initial_charge_is_what_starting_empty_loses(history, **keys)


@pytest.mark.parametrize("keys", [{}, {"market": "day-ahead", "bid_minutes": 120}], ids=str)
def test_so_it_is_with_reserves(keys):
    history = history_of(with_reserves(site(), PRODUCTS), PRODUCTS)
    assert_initial_charge_is_what_starting_empty_loses(history, **keys)


@pytest.mark.parametrize("keys", KEYS, ids=str)
def test_a_terminal_value_steers_the_last_day_only(history, keys):
    low, high = (run(history, terminal_usd_per_mwh=usd, **keys).periods for usd in (-900, 900))
    assert low.end_level_mwh.iloc[-1] < 30 < 60 < high.end_level_mwh.iloc[-1]
    assert low[: 4 * 24].equals(high[: 4 * 24])


@pytest.mark.parametrize("market", ["real-time", "day-ahead"])
def test_the_default_step_suits_a_battery_of_400_hours(market):
    hours = site("2022-01-01").index
    prices = pd.Series(np.where(hours.hour < 12, 10.0, 70.0), hours)
    history = history_of({"prices": prices, "day_ahead": prices})
    battery = {"power_mw": 10, "storage_mwh": 4000, "initial_mwh": 0, "market": market}
    default, fine = (run(history, step_mwh=mwh, **battery).metrics["tcf_usd"] for mwh in (None, 2))
    assert default == pytest.approx(fine, rel=0.01)
    assert fine > 0


def test_the_initial_charge_does_not_depend_on_what_highs_solved_before():
    case = random_case(1078, products=(0, 0, 1, 2), cycles=(None, None, 3, 150))
    charged, empty = case.run().metrics, case.run(initial_mwh=0).metrics
    assert charged["initial_charge_usd"] == pytest.approx(charged["tcf_usd"] - empty["tcf_usd"])
