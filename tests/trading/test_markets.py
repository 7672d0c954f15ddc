"""Real markets. The floors are well under what is measured, so they catch faults and not noise."""

import pytest

import sweep
from sweep.model.histories.history_file import load_history
from tests.trading.test_accounts import assert_physics, assert_settlement

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
PLANT = {"line_mw": 100, "power_mw": 50, "storage_mwh": 200, "wear_usd_per_mwh": 5}


def test_february_2021_balances_and_the_policy_beats_the_plan(shared):
    history = load_history("ercot-west.toml", shared / "data/history")
    policy, plan = (
        sweep.backtest(history, year=2021, generation_mw=120, setting=setting, **PLANT)
        for setting in ("ID", "PLAN")
    )
    assert policy.periods.price_usd.max() > 9000
    assert_physics(policy)
    assert_settlement(policy)
    assert policy.metrics["battery_usd"] > plan.metrics["battery_usd"] > 0


def test_the_published_benchmark_is_passed(shared):
    battery = {"charge_mw": 45, "discharge_mw": 55.5556, "round_trip": 0.81, "storage_mwh": 100}
    terms = {"line_mw": 50, "line_efficiency": 1, "wear_usd_per_mwh": 9}
    metrics = sweep.backtest(shared / "data/history/nyc.toml", **battery, **terms).metrics
    assert metrics["battery_usd"] / 100 > 8750
    assert metrics["battery_foresight_usd"] / 100 == pytest.approx(12905, abs=1)
