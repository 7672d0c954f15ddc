"""A user's [price_forecast] steers in place of F, and a gap in a forecast stops nothing."""

import numpy as np
import pytest

from tests.trading.audit import audit
from tests.trading.sites import at, history_of, run, site


@pytest.fixture(scope="module")
def frame():
    frame = site()
    return frame.assign(price_forecast=frame.day_ahead.shift(5).bfill())


@pytest.mark.parametrize("setting", ["ID", "PLAN"])
def test_in_real_time_a_forecast_takes_the_place_of_day_ahead_prices(frame, setting):
    frame = frame[["prices", "day_ahead", "price_forecast"]]
    as_market = {"prices": frame.prices, "day_ahead": frame.price_forecast}
    given, same, without = (
        run(history_of(tables), setting=setting).periods.payoff_usd
        for tables in (frame, as_market, frame[["prices", "day_ahead"]])
    )
    assert given.equals(same)
    assert not given.equals(without)


def test_the_schedule_is_still_made_for_and_settled_at_day_ahead_prices(frame):
    given, without = (
        run(history_of(tables), market="day-ahead")
        for tables in (frame, frame.drop(columns="price_forecast"))
    )
    audit(given)
    assert list(given.periods.day_ahead_usd) == pytest.approx(list(frame.day_ahead[at("2022") :]))
    assert given.periods.committed_mwh.equals(without.periods.committed_mwh)


@pytest.mark.parametrize("table", ["price_forecast", "day_ahead", "generation_forecast"])
def test_a_forecast_with_a_gap_or_an_early_end_stops_nothing(frame, table):
    frame = frame.copy() if table == "price_forecast" else frame.drop(columns="price_forecast")
    frame.loc[at("2022-01-02 05:00") : at("2022-01-03 15:00"), table] = np.nan
    frame.loc[at("2022-01-06") :, table] = np.nan
    history = history_of(frame)
    for keys in ({"price_lag": 1}, {"setting": "PLAN"}, {"bid_minutes": 60}):
        result = run(history, **keys)
        audit(result)
        facts = [result.metrics[name] for name in ("settled_hours", "held_periods", "idle_periods")]
        assert facts == [6 * 24, 0, 0]
        assert result.periods.discharge_mwh[at("2022-01-02 12:00") : at("2022-01-03 12:00")].any()


def test_a_forecast_that_is_the_real_price_is_doubted(frame):
    honest, leaked = (
        run(history_of({"prices": frame.prices, "price_forecast": forecast})).caveats
        for forecast in (frame.price_forecast, frame.prices + 0.01)
    )
    assert ["[price_forecast]" in each for each in set(leaked) - set(honest)] == [True]
