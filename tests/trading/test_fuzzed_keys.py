"""Any keys, product terms, moment and awards file give a sane result or one clear message."""

import json
import math

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

import sweep
from tests.fuzzing import fuzzing, only_clear_messages
from tests.trading.sites import history_of, reserve_prices, site

TABLES = site("2022-03-25", "2022-03-29")
TABLES["UP"] = reserve_prices(TABLES.index, 0, 12)
ODD = [0, 1e-12, 1e-5, 0.5, 1, 2, 24, 1e4, 1e9, -1, math.inf, math.nan, "none", True]


def some_of(usual, odd):
    """The usual choices, and up to two keys with odd values."""
    chosen = st.fixed_dictionaries({}, optional={k: st.sampled_from(v) for k, v in usual.items()})
    spoiled = st.dictionaries(st.sampled_from(odd), st.sampled_from(ODD), max_size=2)
    return st.builds(dict.__or__, chosen, spoiled)


KEYS = some_of(
    {
        "market": ["real-time", "day-ahead"],
        "setting": ["ID", "ID", "PLAN"],
        "rated_at": ["meter"],
        "generation_mw": [0],
        "cycles_per_year": [100],
        "period_minutes": [30],
    },
    [
        *("usable_share", "import_fee_usd_per_mwh", "auxiliary_share", "cycles_per_year"),
        *("reserve_share", "bid_minutes", "price_lag", "charge_mw", "discharge_mw", "import_mw"),
        *("storage_mwh", "line_mw", "round_trip", "wear_usd_per_mwh", "terminal_usd_per_mwh"),
    ],
)
TERMS = some_of(
    {"direction": ["down", "both"], "deployed_share": [0.2], "block_h": [4]},
    ["backing_h", "deployed_share", "headroom", "most_mw", "block_h", "block_start_hour"],
)


def history_with(terms):
    return history_of(TABLES, {"UP": {"direction": "up", "backing_h": 1} | terms})


@fuzzing(40)
@given(KEYS, TERMS)
def test_a_backtest_is_finite_and_within_its_bound(keys, terms):
    with only_clear_messages():
        result = sweep.backtest(history_with(terms), threads=1, **keys)
        metrics = result.metrics
        json.dumps(result.summary, allow_nan=False)
        assert repr(result)
        assert math.isclose(result.cash_by_source.sum(), metrics["tcf_usd"], abs_tol=1e-3)
        slack_usd = 1e-6 * (1 + abs(metrics["tcf_usd"]))
        assert (
            metrics["unbacked_periods"]
            or metrics["tcf_usd"] <= metrics["foresight_usd"] + slack_usd
        )


@fuzzing(30)
@given(KEYS, st.integers(-30, 130), st.sampled_from([0, 20]), st.sampled_from([None, 0, 1e9]))
def test_a_bid_ascends_at_any_moment(keys, hour, minute, cycles_used):
    at = TABLES.index[0] + pd.Timedelta(hours=hour, minutes=minute)
    with only_clear_messages():
        bid = sweep.bid(history_with({}), level_mwh=0, at=at, cycles_used=cycles_used, **keys)
        json.dumps(bid.summary, allow_nan=False)
        assert repr(bid)
        assert bid.curves["time"].min() >= at
        for _, curve in bid.curves.groupby("time"):
            assert np.isnan(curve["price_usd"].iloc[0])
            assert (curve[["price_usd", "output_mw"]].diff().dropna() > 0).all(axis=None)


@fuzzing(30)
@given(st.data())
def test_a_spoiled_file_of_awards_is_read_or_named(tmp_path, data):
    hours = pd.date_range("2022-03-27 22:00", periods=24, freq="h")
    rows = [["time", "committed_mwh", "generation_mwh", "planned_level_mwh", "UP_mw"]]
    rows += [[f"{hour:%Y-%m-%dT%H:%M}Z", "5", "2", "100", "3"] for hour in hours]
    cells = ["", "x", "-1", "1e400", "1e30", "1,5", '"', "time", "9999-01-01T00:00Z", "\0", "{"]
    for _ in range(data.draw(st.integers(0, 3))):
        row = rows[data.draw(st.sampled_from([0, 0, 1, 12, 24]))]
        row[data.draw(st.integers(0, 4))] = data.draw(st.sampled_from(cells))
    lines = map(
        data.draw(st.sampled_from(",;\t")).join, rows[: data.draw(st.sampled_from([25, 1, 0]))]
    )
    path = tmp_path / "awards.csv"
    path.write_text("\n".join(lines), data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    with only_clear_messages():
        keys = {"market": "day-ahead", "at": "2022-03-28T08:00Z", "level_mwh": 100}
        json.dumps(sweep.bid(history_with({}), awards=path, **keys).summary, allow_nan=False)
