"""Every price keeps its own interval."""

import logging

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.model.grids import make_instance
from sweep.model.histories.history import History
from sweep.model.histories.history_file import load_history
from sweep.trading.running import run_backtest
from tests.model.histories.made_up import load, values

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def repeated(prices, rows, minutes):
    index = pd.date_range(prices.index[0], periods=rows * len(prices), freq=f"{minutes}min")
    return pd.Series(np.repeat(prices.to_numpy(), rows), index)


def lengths(history):
    """Of each price, in minutes."""
    starts_s, minutes = history.intervals("prices")
    return minutes[np.unique(starts_s, return_index=True)[1]].tolist()


@pytest.mark.parametrize("hours", [3, 48, 1000])
def test_hours_and_then_quarter_hours_are_used_as_they_are(hours):
    early = values(pd.Timestamp("2023") - pd.Timedelta(hours=hours), hours)
    late = values("2023", 200, "15min")
    history = load(prices=pd.concat([early, late]))
    assert lengths(history) == [60] * hours + [15] * 200
    for year, given, minutes in (2022, early, 60), (2023, late, 15):
        instance = make_instance({"history": history, "year": year})
        assert instance.period_minutes == minutes
        placed = history.placed("prices", history.periods_of(instance))
        assert placed.values.tolist() == given.tolist()


def test_intervals_that_do_not_divide_each_other_are_both_kept():
    history = load(
        prices=pd.concat([values("2022", 96, "15min"), values("2022-01-02", 50, "10min")])
    )
    assert lengths(history) == [15] * 96 + [10] * 50


def test_a_long_run_of_repeats_is_one_price_an_hour_and_says_so(caplog):
    prices = pd.concat([repeated(values(), 4, 15), values("2022-01-03", 96, "15min")])
    with caplog.at_level(logging.INFO):
        history = load(prices=prices.drop(prices.index[[9, 20, 21, 22, 23]]))
    assert lengths(history) == [60] * 48 + [15] * 96
    assert "60 minutes on 2 days between 2022-01-01 and 2022-01-02" in caplog.text


def test_a_price_that_stands_still_for_hours_keeps_its_interval():
    prices = values(periods=96 * 5, freq="15min")
    prices.iloc[40:64] = repeated(values(periods=6), 4, 15).to_numpy()
    prices.iloc[200:400] = 0
    assert set(lengths(load(prices=prices))) == {15}


def test_an_hour_whose_last_rows_are_not_yet_in_the_file_is_not_over():
    assert lengths(load(prices=repeated(values(), 12, 5)[:-7])) == [60] * 48


def test_a_history_stored_without_what_was_learnt_of_its_intervals_finds_them():
    new = load(prices=repeated(values("2001"), 4, 15))
    about = {
        key: value for key, value in new.about.items() if key not in ("minutes", "first_price")
    }
    old = History("old", new.numbers | {"gate_hour": 1}, about, new.load)
    assert (lengths(old), old.price_minutes(2001)) == ([60] * 48, 15)


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "Australia/Adelaide", "Asia/Kathmandu"])
@pytest.mark.parametrize("count", [5, 100])
def test_hours_of_a_clock_at_half_past_stay_whole(zone, count):
    prices = values("2022-06-01", count, tz=zone)
    history = load(prices=prices)
    periods = history.periods_of(make_instance({"history": history}))
    assert lengths(history) == [60] * count
    assert periods.index.tolist() == prices.index.tolist()
    assert history.placed("prices", periods).values.tolist() == prices.tolist()
    assert sweep.series("prices", prices).tolist() == prices.tolist()


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_lagged_price_is_no_sooner_known_for_being_split_repeated_or_in_india(minutes):
    prices = values("2021-09-25", 24 * 104)
    later = values("2022-01-07", 96, "15min")
    in_india = prices.tz_localize(None).tz_localize("Asia/Kolkata")
    keys = {"year": 2022, "price_lag": 1, "period_minutes": minutes, "step_mwh": 50}
    plain, *others = (
        run_backtest(make_instance({"history": load(prices=given), **keys})).periods["payoff_usd"]
        for given in (prices, repeated(prices, 4, 15), in_india, pd.concat([prices, later]))
    )
    assert plain.any()
    for other in others:
        assert other[: len(plain)].tolist() == plain.tolist()


def test_quarter_hours_after_hours_give_the_foresight_of_a_linear_programme(shared):
    battery = {"power_mw": 10, "storage_mwh": 20, "round_trip": 1, "line_efficiency": 1}
    result = sweep.backtest(shared / "cases" / "finer-later.toml", initial_mwh=0, **battery)
    assert result.metrics["foresight_usd"] == pytest.approx(23_530)


def test_denmarks_prices_earn_the_same_share_of_foresight_in_four_rows_each(shared):
    history = load_history("dk2.toml", shared / "data" / "history")
    tables = {table: repeated(history.series(table), 4, 15).dropna() for table in history.tables}
    keys = {"year": 2024, "price_lag": 1, "period_minutes": 15, "storage_mwh": 200}
    metrics = sweep.backtest({"timezone": history.timezone, **tables}, **keys).metrics
    share = metrics["battery_usd"] / metrics["battery_foresight_usd"]
    assert share == pytest.approx(0.49, abs=0.02)  # as on hourly rows. A leak gave 0.72.
