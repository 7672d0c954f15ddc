"""`sweep bid` as a trader meets it: the shape of its curves, and live data that are untidy."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import sweep
from tests.trading.sites import PLANT, PRODUCTS, ZONE, at, history_of, site, with_reserves

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
SETTINGS = [f"--set={key}={value}" for key, value in PLANT.items() if key != "step_mwh"]
MORNING, AFTERNOON = "2022-01-04T09:00+01:00", "2022-01-04T15:00+01:00"


@pytest.fixture
def write_files(tmp_path, monkeypatch):
    """Write a history of some tables, each cut at its own time."""
    monkeypatch.chdir(tmp_path)

    def write(**ends):
        frame, tables = with_reserves(site(), PRODUCTS), {}
        for name, end in ends.items():
            frame[name][frame.index < at(end)].to_csv(f"{name}.csv", index_label="time")
            tables[name] = {"file": f"{name}.csv"}
            if name.startswith("generation"):
                tables[name]["unit"] = "MW"
        reserves = {name: tables.pop(name) | PRODUCTS[name] for name in ends if name in PRODUCTS}
        document = {"timezone": ZONE, **tables, "reserves": reserves}
        Path("site.toml").write_text(tomli_w.dumps(document))

    return write


@pytest.fixture
def bid(cli):
    """The JSON, with the lines of `warnings`. Each of those must be among its caveats too."""

    def run(*arguments, level_mwh=40):
        result = cli("bid", "site.toml", "--level-mwh", level_mwh, *SETTINGS, "--json", *arguments)
        assert result.exit_code == 0
        answer, lines = json.loads(result.stdout), result.stderr.splitlines()
        warned = [line.removeprefix("Warning: ") for line in lines if line.startswith("Warning")]
        assert set(warned) <= set(answer["caveats"])
        return answer | {"warnings": warned}

    return run


def has_warning(answer, *facts):
    return any(all(fact in warning for fact in facts) for warning in answer["warnings"])


@pytest.fixture(scope="module")
def history():
    return history_of(with_reserves(site(), PRODUCTS), PRODUCTS)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"price_lag": 2, "period_minutes": 15},
        {"reserve_share": 0.5},
        {"market": "day-ahead", "imbalance": "dual", "k_shortfall": 1.2},
        {"setting": "PLAN"},
    ],
    ids=str,
)
@pytest.mark.parametrize("level_mwh", [0, 90])
def test_each_hour_has_one_rising_curve_of_at_most_ten_steps(history, keys, level_mwh):
    keys = PLANT | {"reserve_share": 0, "rated_at": "meter"} | keys
    curves = sweep.bid(history, level_mwh=level_mwh, at="2022-01-04T14:20+01:00", **keys).curves
    hours = pd.date_range(at("2022-01-04 15:00"), at("2022-01-05 23:00"), freq="h")
    assert list(curves.time.unique()) == list(hours)
    assert curves.output_mw.abs().max() <= 30 + 1e-9
    for _, curve in curves.groupby("time"):
        assert len(curve) <= (1 if "setting" in keys else 11)
        assert np.isnan(curve.price_usd.iloc[0])
        assert np.isfinite(curve.price_usd[1:]).all()
        assert (np.diff(curve.price_usd[1:]) > 0).all()
        assert (np.diff(curve.output_mw) > 0).all()


def test_fresh_files_give_no_warning_and_the_text_is_on_the_local_clock(write_files, bid, cli):
    write_files(prices=MORNING[:16], day_ahead="2022-01-05")
    answer = bid("--at", MORNING)
    assert answer.keys() >= {"curves", "offers", "at", "currency", "caveats"}
    assert (answer["warnings"], answer["offers"]) == ([], [])
    first = answer["curves"][0]
    assert (first["time"], first["price_usd"]) == (answer["at"], None)
    text = cli("bid", "site.toml", "--level-mwh", 40, *SETTINGS, "--at", MORNING).stdout
    for fact in ("09:00", "23:00", ZONE, "aid to a trader", "sends nothing", "expected level"):
        assert fact in " ".join(text.split())
    assert "08:00" not in text


def test_by_default_it_is_as_of_the_last_price_and_says_how_old_that_is(write_files, bid):
    write_files(prices=MORNING[:16], day_ahead="2022-01-05")
    answer = bid()
    assert pd.Timestamp(answer["at"]) == pd.Timestamp(MORNING)
    assert has_warning(answer, "stale", "2022-01-04 09:00")


@pytest.mark.parametrize(
    ("late", "facts"),
    [
        ({"prices": "2022-01-04 14:00"}, ("prices", "stale", "2022-01-04 14:00")),
        ({"day_ahead": "2022-01-05"}, ("day-ahead", "2022-01-05", "published_hour")),
        ({"day_ahead": "2022-01-05 20:00"}, ("day-ahead", "2022-01-05")),
        ({"generation": "2022-01-02"}, ("generation", "stale", "2022-01-02")),
        ({"REG": "2022-01-05"}, ("REG", "2022-01-05")),
    ],
    ids=str,
)
def test_each_series_that_is_late_is_named(write_files, bid, late, facts):
    write_files(**{"prices": AFTERNOON[:16], "day_ahead": "2022-01-06"} | late)
    assert has_warning(bid("--at", AFTERNOON), *facts)


def test_a_time_with_no_zone_is_read_on_the_local_clock_with_a_warning(write_files, bid):
    write_files(prices=MORNING[:16])
    answer = bid("--at", MORNING[:16])
    assert has_warning(answer, "--at", ZONE)
    assert pd.Timestamp(answer["at"]) == pd.Timestamp(MORNING)


@pytest.mark.parametrize(
    ("arguments", "facts"),
    [
        (["--level-mwh", 91], ("--level-mwh", "91", "90")),
        (["--level-mwh", -1], ("--level-mwh", "-1")),
        (["--level-mwh", 80, "--set", "usable_share=0.8"], ("--level-mwh", "72")),
        (["--level-mwh", "nan"], ("--level-mwh", "nan")),
        (["--at", "noon"], ("--at", "noon")),
        (["--at", "2021-10-31 02:30"], ("--at", ZONE)),  # it comes twice
        (["--at", "2022-01-09T15:00Z"], ("stale", "2022-01-04 09:00")),
        (["--set", "market=hour-ahead"], ("hour-ahead",)),
        (["--set", "bid_minutes=601"], ("bid_minutes", "600", "published_hour")),
        (["--set", "bid_minutes=60", "--set", "price_lag=1"], ("bid_minutes", "price_lag")),
        (["-o", "prices.csv"], ("prices.csv", "input")),
    ],
    ids=str,
)
def test_what_cannot_be_bid_is_refused_by_name(write_files, refusal, arguments, facts):
    write_files(prices=MORNING[:16])
    message = refusal("--quiet", "bid", "site.toml", "--level-mwh", 40, *SETTINGS, *arguments)
    assert all(fact in message for fact in facts)


@pytest.mark.parametrize(
    ("now", "day_ahead", "first_hour", "offers"),
    [("12:00", "2022-01-01", "2021-12-31 13:00", 24), ("23:00", "2022-01-02", "2022-01-01", 0)],
)
def test_it_bids_on_new_years_eve(write_files, bid, now, day_ahead, first_hour, offers):
    write_files(prices=f"2021-12-31 {now}", day_ahead=day_ahead)
    answer = bid("--set", "market=day-ahead", "--set", "bid_minutes=60")
    times = pd.to_datetime([row["time"] for row in answer["curves"]])
    assert (times[0], times[-1]) == (at(first_hour), at(day_ahead) - pd.Timedelta("1h"))
    assert len(answer["offers"]) == offers


def test_offers_that_it_wrote_are_read_back_as_awards(write_files, bid):
    write_files(prices="2022-01-06", day_ahead="2022-01-06", REG="2022-01-06")
    keys = ["--set", "market=day-ahead", "--set", "reserve_share=0.5"]
    offers = bid("--at", "2022-01-03T12:00+01:00", "-o", "bid.csv", *keys)["offers"]
    assert list(offers[0]) == [
        "time",
        "committed_mwh",
        "generation_mwh",
        "planned_level_mwh",
        "REG_mw",
    ]
    assumed, given = (
        bid("--at", MORNING, *keys, *awards) for awards in ([], ["--awards", "bid-offers.csv"])
    )
    assert has_warning(assumed, "--awards")
    assert not given["warnings"]
    assert len(given["curves"]) == len(assumed["curves"])


def test_with_the_cycles_used_up_no_discharge_is_offered(write_files, bid):
    write_files(prices=MORNING[:16])
    answer = bid("--at", MORNING, "--set", "cycles_per_year=300", "--cycles-used", 300)
    assert has_warning(answer, "cycles")
    assert max(row["output_mw"] for row in answer["curves"]) <= 0


@pytest.mark.parametrize(("level_mwh", "award_mw"), [(0, 10), (45, 500)])
def test_awards_that_cannot_be_backed_are_warned_of(write_files, bid, level_mwh, award_mw):
    write_files(prices=MORNING[:16], REG="2022-01-05")
    hours = pd.date_range(at("2022-01-04"), periods=24, freq="h")
    pd.DataFrame({"time": hours, "REG_mw": award_mw}).to_csv("awards.csv", index=False)
    answer = bid("--at", MORNING, "--awards", "awards.csv", level_mwh=level_mwh)
    assert has_warning(answer, "award", "2022-01-04 09:00")


@pytest.mark.parametrize("now", [MORNING, "2022-01-04T12:00+01:00"])
def test_offers_made_without_tomorrows_generation_forecast_say_so(write_files, bid, now):
    forecast = "2022-01-06" if now == MORNING else "2022-01-05"  # not yet out, or late
    write_files(
        prices=now[:16], generation=now[:16], day_ahead="2022-01-05", generation_forecast=forecast
    )
    caveats = bid("--at", now, "--set", "market=day-ahead")["caveats"]
    assert any("generation" in each and "forecast" in each for each in caveats)
