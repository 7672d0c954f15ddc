"""The user's own operation: a function given as `strategy`, and a [dispatch] under GIVEN."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sweep
from tests.trading.audit import Audit, audit
from tests.trading.sites import PLANT, PRODUCTS, at, history_of, run, site, with_reserves
from tests.trading.test_honesty import DAY, HOUR, TABLES, history_with_another_future

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
SERIES = ("prices", "day_ahead", "price_forecast", "generation")
KEYS = PLANT | {"year": 2022, "import_fee_usd_per_mwh": 3, "auxiliary_share": 0.01}


@pytest.fixture(scope="module")
def history():
    return history_of(site())


def all_known(history, **keys):
    """Every argument of a strategy, kept unread until the backtest is over."""
    kept = []
    sweep.backtest(history, strategy=lambda known: kept.append(known) or 0, **KEYS | keys)
    assert len({known.time for known in kept}) == len(kept)  # one call a period
    return {known.time: known for known in kept}


def outputs_mw(result):
    return Audit(result).output * 60 / result.parameters["period_minutes"]


@pytest.mark.parametrize("price_lag", [0, 3])
def test_known_holds_thirty_days_and_what_is_published(history, price_lag):
    frame, kept = site(), all_known(history, price_lag=price_lag)
    assert len(kept) == 6 * 24
    for time in ("2022-01-01 00:00", "2022-01-03 13:00", "2022-01-03 14:00"):
        known, now = kept[at(time)], at(time)
        published = now.normalize() + DAY * (1 + (now.hour >= 14)) - HOUR
        expected = {
            "prices": frame.prices[: now - price_lag * HOUR],
            "day_ahead": frame.day_ahead[:published],
            "price_forecast": frame.day_ahead[:published],
            "generation": frame.generation[:now],
        }
        for name, series in expected.items():
            assert getattr(known, name).to_dict() == pytest.approx(
                series[now - 30 * DAY :].to_dict()
            )
        assert str(known.time.tz) == str(known.prices.index.tz) == "UTC"


@pytest.mark.parametrize("tables", [("prices", "generation"), (*TABLES, "price_forecast")])
def test_known_holds_nothing_of_the_future_even_when_it_is_read_later(tables):
    now = at("2022-01-03 13:00")
    real, other = (
        all_known(history_with_another_future(each, 2, tables), price_lag=2) for each in (None, now)
    )
    for name in SERIES:
        assert getattr(real[now], name).equals(getattr(other[now], name))
    assert not real[now + HOUR].prices.equals(other[now + HOUR].prices)


def test_changing_a_copy_changes_nothing(history):
    def spoil(known):
        output_mw = known.prices.iloc[-1] - known.prices.iloc[-2]
        for name in SERIES:
            getattr(known, name)[:] = 0
        return output_mw

    spoilt, clean = (
        sweep.backtest(history, strategy=each, **KEYS)
        for each in (spoil, lambda known: known.prices.iloc[-1] - known.prices.iloc[-2])
    )
    assert spoilt.periods.equals(clean.periods)


@pytest.mark.parametrize(
    "keys", [{}, {"price_lag": 1, "period_minutes": 30}, {"generation_mw": 0}], ids=str
)
def test_the_outputs_of_id_earn_the_cash_of_id(history, keys):
    own = sweep.backtest(history, **KEYS | keys)
    moves_mw = outputs_mw(own)
    by_function = sweep.backtest(
        history, strategy=lambda known: moves_mw[known.time], **KEYS | keys
    )
    recorded = history_of({**dict(site().items()), "dispatch": moves_mw})
    given = sweep.backtest(recorded, setting="GIVEN", **KEYS | keys)
    for result in (by_function, given):
        audit(result)
        for name in ("tcf_usd", "battery_usd", "foresight_usd", "discharged_mwh"):
            assert result.metrics[name] == pytest.approx(own.metrics[name], rel=1e-7)
    assert not any("exceeds" in caveat for caveat in given.caveats)


def test_an_output_is_cut_to_what_the_battery_and_the_line_allow(history):
    def extreme(known):
        return np.inf if known.time.hour % 12 < 6 else -1e9

    result = sweep.backtest(history, strategy=extreme, import_mw=5, **KEYS | {"line_mw": 20})
    audit(result)
    assert outputs_mw(result).max() == pytest.approx(20)
    assert result.periods.level_mwh.agg(["min", "max"]).tolist() == pytest.approx([0, 90])


@pytest.mark.parametrize("value", [None, np.nan, "5", True, [1, 2], pd.Series([1.0]), 1j], ids=str)
def test_a_value_that_is_no_output_is_refused_with_its_time(history, value):
    with pytest.raises(sweep.InputError, match=r"strategy .* 2021-12-31 23:00"):
        sweep.backtest(history, strategy=lambda known: value, **KEYS)


@pytest.mark.parametrize(
    "keys",
    [{"market": "day-ahead"}, {"setting": "PLAN"}, {"bid_minutes": 60}, {"reserve_share": 1}],
    ids=str,
)
def test_a_strategy_is_refused_beside_a_key_that_it_would_ignore(keys):
    history = history_of(
        with_reserves(site("2022-01-01")[["prices", "day_ahead"]], PRODUCTS), PRODUCTS
    )
    with pytest.raises(sweep.InputError, match=next(iter(keys))):
        sweep.backtest(history, strategy=lambda known: 0, **keys)


def test_a_given_dispatch_is_settled_as_it_stands_even_beyond_the_battery():
    prices = site("2022-01-01")["prices"]
    dispatch = pd.Series(np.where(prices > prices.median(), 45.0, -45.0), prices.index)
    result = run(
        history_of({"prices": prices, "dispatch": dispatch}), setting="GIVEN", line_efficiency=1
    )
    assert_allclose(result.periods.delivered_mwh, dispatch)
    assert result.metrics["revenue_usd"] == pytest.approx(prices @ dispatch)
    assert result.metrics["tcf_usd"] > result.metrics["foresight_usd"]
    assert result.metrics["in_sample"] == 0
    for facts in (("144 periods", "45 MW"), ("given dispatch", "foresight")):
        assert any(all(fact in caveat for fact in facts) for caveat in result.caveats)


def test_a_gap_in_the_dispatch_stops_only_given():
    frame = site("2022-01-01")[["prices"]].assign(dispatch=lambda frame: np.sin(frame.index.hour))
    frame.loc[at("2022-01-03") : at("2022-01-03 09:00"), "dispatch"] = np.nan
    frame.loc[at("2022-01-06") :, "dispatch"] = np.nan
    given, own = (run(history_of(frame), setting=each).metrics for each in ("GIVEN", "ID"))
    assert own["settled_hours"] == 6 * 24
    assert given["settled_hours"] <= 5 * 24 - 7
