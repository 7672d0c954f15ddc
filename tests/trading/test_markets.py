"""Real markets, against published figures and the least that the product must earn there."""

import tomllib

import pandas as pd
import pytest

import sweep
from sweep.model.histories.history_file import load_history
from tests.trading.audit import audit

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
PLANT = {"line_mw": 100, "power_mw": 50, "storage_mwh": 200, "wear_usd_per_mwh": 5}
AT_METER = {"rated_at": "meter", "round_trip": 0.85, "line_efficiency": 1, "initial_mwh": 0}


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "data/history"


def read(path):
    frame = pd.read_csv(path, index_col=0)
    return frame.set_axis(pd.to_datetime(frame.index, utc=True))


def with_products(frame, zone, day_ahead, products):
    reserves = {name: {"file": frame[name], **terms} for name, terms in products.items()}
    return {"timezone": zone, "day_ahead": frame[day_ahead], "reserves": reserves}


def test_february_2021_balances_and_the_policy_beats_the_plan(folder):
    history = load_history("ercot-west.toml", folder)
    policy, plan = (
        sweep.backtest(history, year=2021, generation_mw=120, setting=setting, **PLANT)
        for setting in ("ID", "PLAN")
    )
    assert policy.periods.price_usd.max() > 9000
    audit(policy)
    assert policy.metrics["battery_usd"] > plan.metrics["battery_usd"] > 0


def test_the_published_benchmark_is_passed_and_bids_cost_about_a_tenth(folder):
    battery = {"charge_mw": 45, "discharge_mw": 55.5556, "round_trip": 0.81, "storage_mwh": 100}
    terms = {"line_mw": 50, "line_efficiency": 1, "wear_usd_per_mwh": 9}
    history = load_history("nyc.toml", folder)
    acting, bidding = (
        sweep.backtest(history, bid_minutes=minutes, **battery, **terms).metrics
        for minutes in (None, 60)
    )
    assert acting["battery_usd"] / 100 > 8790
    assert acting["battery_usd"] / 100 > bidding["battery_usd"] / 100 > 8400
    assert acting["battery_foresight_usd"] / 100 == pytest.approx(12905, abs=1)


@pytest.fixture(scope="module")
def ercot(folder):
    """The history, its products and their prices."""
    products = tomllib.loads((folder / "ercot-reserves.toml").read_text())["reserves"]
    history = load_history("ercot-reserves.toml", folder)
    return history, products, read(folder / "ercot-reserves-2022-2025.csv.gz")


@pytest.mark.parametrize(
    ("year", "share", "least_usd_per_kw", "foresight_usd_per_kw"),
    [(2024, 0.25, 65, None), (2025, 1, 42.5, 69.1)],
)
def test_ercots_five_products_are_all_backed(
    ercot, year, share, least_usd_per_kw, foresight_usd_per_kw
):
    history, products, prices = ercot
    battery = AT_METER | {"power_mw": 1, "duration_h": 2, "wear_usd_per_mwh": 5}
    result = sweep.backtest(history, year=year, reserve_share=share, **battery)
    audit(result, products, prices)
    assert result.metrics["unbacked_periods"] == 0
    assert result.metrics["tcf_usd"] / 1000 >= least_usd_per_kw
    if foresight_usd_per_kw:
        assert result.metrics["foresight_usd"] / 1000 == pytest.approx(
            foresight_usd_per_kw, rel=0.005
        )


def test_foresight_is_a_little_above_der_vets_which_empties_each_midnight(folder):
    products = {
        "REGUP": {"direction": "up", "backing_h": 1, "deployed_share": 0.3},
        "REGDN": {"direction": "down", "backing_h": 1, "deployed_share": 0.15},
    }
    frame = read(folder / "caiso-dervet-2020.csv.gz")
    battery = AT_METER | {"power_mw": 1, "duration_h": 4, "wear_usd_per_mwh": 2, "reserve_share": 2}
    history = with_products(frame, "Etc/GMT+8", "day_ahead_usd_mwh", products)
    result = sweep.backtest(history, **battery)
    audit(result, products, frame)
    assert 1 <= result.metrics["foresight_usd"] / 177_622 <= 1.03


def test_a_symmetric_product_is_backed_through_a_new_product_and_blank_hours(folder):
    products = {
        "FCR_N": {"direction": "both", "backing_h": 1, "deployed_share": 0.1, "headroom": 1.34},
        "FCR_D_UP": {"direction": "up", "backing_h": 1 / 3, "block_h": 3},
        "FCR_D_DOWN": {"direction": "down", "backing_h": 1 / 3, "block_h": 3},
    }
    frame = read(folder / "dk2-fcr-2015-2022.csv.gz")["2021-09":]
    history = with_products(frame, "Europe/Copenhagen", "day_ahead_eur_mwh", products)
    result = sweep.backtest(history, year=2022, power_mw=1, duration_h=1, **AT_METER)
    audit(result, products, frame)
    assert result.metrics["unbacked_periods"] == 0
    assert result.metrics["reserve_usd"] > 0.9 * result.metrics["tcf_usd"] > 0


def test_a_real_batterys_meter_gives_what_it_earned(folder):
    frame = read(folder / "uq-battery-2022.csv.gz")
    tables = {"prices": frame.price_aud_mwh, "dispatch": frame.output_mw}
    battery = AT_METER | {"power_mw": 1.11, "storage_mwh": 2.05}
    result = sweep.backtest(
        {"timezone": "Australia/Brisbane", **tables}, setting="GIVEN", **battery
    )
    assert result.metrics["revenue_usd"] == pytest.approx(29_439, abs=1)
