import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep.calibration.replay import replayed_hours
from sweep.model.grids import make_instance
from tests.calibration.plants import PLANTS


@pytest.fixture(scope="module", params=PLANTS.values(), ids=PLANTS)
def played(request, fit, days):
    result = sweep.replay(*days, scenario=fit.scenario, **request.param)
    return make_instance(request.param), result


def test_energy_balances_and_every_limit_holds(played):
    plant, hours = played[0], played[1].hours
    into, out, line = (
        getattr(plant, f"{name}_efficiency") for name in ("charge", "discharge", "line")
    )
    discharge, tiny = hours.discharge_mwh, 1e-8
    net = hours.wind_used_mwh + np.where(discharge > 0, out * discharge, discharge / into)
    assert_allclose(hours.delivered_mwh, np.where(net > 0, line * net, net / line), atol=tiny)
    assert_allclose(hours.end_level_mwh, hours.level_mwh - discharge, atol=tiny)
    assert list(hours.level_mwh) == [plant.initial_mwh, *hours.end_level_mwh[:-1]]
    assert list(hours.committed_mwh) == [0, *hours.commitment_mwh[:-1]]
    assert hours.end_level_mwh.between(0, plant.storage_mwh).all()
    assert hours.wind_used_mwh.between(0, hours.wind_mwh).all()
    assert discharge.between(-plant.charge_mw - tiny, plant.discharge_mw + tiny).all()
    assert net.between(-line * plant.line_mw - tiny, plant.line_mw + tiny).all()
    room = np.minimum(plant.storage_mwh - hours.end_level_mwh, plant.charge_mw)
    assert hours.commitment_mwh.between(-room / into / line - tiny, line * plant.line_mw).all()


def test_cash_balances(played):
    plant, result = played
    hours = result.hours
    surplus = hours.delivered_mwh - hours.committed_mwh
    at_positive = np.where(surplus > 0, plant.k_surplus, plant.k_shortfall)
    at_negative = np.where(surplus > 0, plant.k_surplus_negative, plant.k_shortfall_negative)
    k = np.where(hours.price_usd < 0, at_negative, at_positive)
    wear = plant.wear_usd_per_mwh * hours.discharge_mwh.clip(lower=0)
    payoff = hours.price_usd * (hours.committed_mwh + k * surplus) - wear
    assert_allclose(hours.payoff_usd, payoff, atol=1e-7)
    left = plant.terminal_usd_per_mwh * hours.end_level_mwh.iloc[-1]
    summary = result.summary
    assert summary["cash_usd"] == pytest.approx(payoff.sum() + left)
    assert summary["wear_usd"] == pytest.approx(wear.sum())
    assert summary["ed_mwh"] == pytest.approx(surplus.abs().sum())
    assert summary["pi_mwh"] - summary["ni_mwh"] == pytest.approx(surplus.sum())
    assert summary["wec_mwh"] == pytest.approx((hours.wind_mwh - hours.wind_used_mwh).sum())


def test_no_replay_beats_the_bound(played):
    assert played[1].cash_usd <= played[1].foresight_usd + 1e-6


@pytest.mark.parametrize("plant", PLANTS.values(), ids=PLANTS)
def test_the_expectation_is_that_of_solve(plant, fit, days):
    window = {"scenario": fit.scenario, "start": "2022-03-02", "hours": 12, **plant}
    result, metrics = sweep.replay(*days, **window), sweep.solve(**window).metrics
    assert list(result.hours.index) == list(pd.date_range("2022-03-02", periods=11, freq="h"))
    assert result.expected_usd == metrics["tcf_usd"]
    assert result.summary["expected_ed_mwh"] == metrics["ed_mwh"]


@pytest.mark.parametrize("method", ["empirical", "paper"])
@pytest.mark.parametrize("setting", ["ID", "UD"])
def test_the_future_never_changes_an_earlier_decision(method, setting, year, days):
    plant = {"scenario": sweep.calibrate(*year, method=method).scenario, "setting": setting}
    prices, wind = (series.drop(series.index[28:30]) for series in days)  # filled, from the past
    before = sweep.replay(prices, wind, **plant).hours
    for cut in (1, 30, 50):
        past = prices.index < before.index[cut]
        after = sweep.replay(prices.where(past, 500 - prices), wind.where(past, 9), **plant).hours
        pd.testing.assert_frame_equal(after[:cut], before[:cut], check_exact=True)
        assert after.commitment_mwh.tolist() != before.commitment_mwh.tolist()


def test_on_the_models_own_values_a_replay_follows_the_solved_policy():
    # With no losses and no wind, the battery stays on its levels.
    plant = {"hours": 30, "round_trip": 1, "line_efficiency": 1, "turbines": 0}
    policy = sweep.solve(**plant).policy.sel(spike_usd=0, wind_state=0).compute()
    states = np.random.default_rng(0).integers(1, 5, 29)
    times = pd.date_range("2011-08-01", periods=29, freq="h")
    prices = pd.Series(policy.price_usd.to_numpy()[range(29), states], times)
    hours = sweep.replay(prices, 0 * prices, **plant).hours
    assert list(hours.price_state) == list(states)
    assert hours.discharge_mwh.nunique() > 2
    for hour, row in enumerate(hours.itertuples(), start=1):
        now = policy.sel(hour=hour, price_state=row.price_state, committed_mwh=row.committed_mwh)
        assert row.discharge_mwh == now.discharge_mwh.sel(level_mwh=row.level_mwh)
        assert row.commitment_mwh == now.commitment_mwh.sel(level_mwh=row.end_level_mwh)


def test_the_level_is_never_rounded(fit, days):
    levels = sweep.replay(*days, scenario=fit.scenario, setting="UD").hours.level_mwh
    assert (levels % 25 > 1e-3).mean() > 0.5


def test_wear_and_terminal_value_change_what_is_done(fit, days):
    def play(**plant):
        return sweep.replay(*days, scenario=fit.scenario, **plant).hours

    assert play().end_level_mwh.iloc[-1] < 50
    assert play(terminal_usd_per_mwh=200).end_level_mwh.iloc[-1] == 400
    assert play(wear_usd_per_mwh=1000).discharge_mwh.max() == 0


def test_wind_is_scaled_from_the_files_height_or_else_the_scenarios(fit, days):
    def first_speed(**keywords):
        hours = sweep.replay(*days, hours=3, **keywords).hours
        return hours.hub_speed_mps.iloc[0] / days[1].iloc[0]

    assert first_speed() == pytest.approx(1, rel=1e-9)  # readers round to ten decimals
    assert first_speed(scenario=fit.scenario) == pytest.approx(0.8 ** (1 / 7))
    assert first_speed(wind_height_m=10, turbine="nrel-4-150") == pytest.approx(11 ** (1 / 7))
    assert first_speed(wind_height_m=30, hub_height_m=120, shear_exponent=0.5) == pytest.approx(2)


def test_the_same_wind_measured_lower_gives_the_same_replay(fit, days):
    prices, wind = days
    high = sweep.replay(prices, wind, scenario=fit.scenario)
    low = sweep.replay(prices, wind * 0.1 ** (1 / 7), scenario=fit.scenario, wind_height_m=10)
    assert low.cash_usd == pytest.approx(high.cash_usd)


def test_a_policy_too_large_to_keep_gives_the_same_replay(fit, days, monkeypatch):
    kept = sweep.replay(*days, scenario=fit.scenario)
    monkeypatch.setattr(replayed_hours, "_LARGEST_POLICY_BYTES", 0)
    lean = sweep.replay(*days, scenario=fit.scenario)
    assert (lean.cash_usd, lean.expected_usd) == (kept.cash_usd, kept.expected_usd)
    assert "expected_ed_mwh" not in lean.summary
    assert "too large to keep" in lean.notes[-1]


def test_a_replay_too_large_for_memory_is_refused(year):
    with pytest.raises(sweep.InputError, match=r"8,760 hours .* Raise step_mwh"):
        sweep.replay(*year, step_mwh=0.05)


def test_the_batterys_share_leaves_out_what_the_wind_earns(fit, days):
    battery, none = (sweep.replay(*days, scenario=fit.scenario, setting=s) for s in ("ID", "ID-NB"))
    assert battery.battery_usd == pytest.approx(battery.cash_usd - none.cash_usd)
    assert battery.battery_foresight_usd == pytest.approx(
        battery.foresight_usd - none.foresight_usd
    )
    assert f"own share is {battery.battery_usd / battery.battery_foresight_usd:.1%}" in repr(
        battery
    )
    assert "own share" not in repr(none)


def test_the_plant_is_shown_with_the_capacity_factor_of_the_real_hours(fit, days):
    result = sweep.replay(*days, scenario=fit.scenario, turbines=30, turbine="nrel-4-150")
    share = result.hours.wind_mwh.sum() / (120 * 72)
    plant = f"120 MW of wind (30 × nrel-4-150), at a capacity factor of {share:.0%}"
    assert result.summary["plant"] == plant
    assert plant in repr(result)


def test_hours_that_the_fit_has_seen_are_called_in_sample(fit, year, days):
    assert sweep.replay(*days, scenario=fit.scenario).caveats == []
    pairs = zip(year, days, strict=True)
    prices, wind = (pd.concat([old[-24:], new.shift(-59, freq="D")]) for old, new in pairs)
    result = sweep.replay(prices, wind, scenario=fit.scenario)
    assert "In sample: 24 of these 96 hours" in repr(result)


def test_real_time_a_credit_and_an_import_limit_reach_the_replay_and_its_bound(fit, days):
    terms = {"market": "real-time", "credit_usd_per_mwh": 30, "import_mw": 0}
    result, none = (
        sweep.replay(*days, scenario=fit.scenario, setting=s, **terms) for s in ("ID", "ID-NB")
    )
    hours = result.hours
    assert not hours.committed_mwh.any()
    assert hours.delivered_mwh.min() == 0
    assert_allclose(
        hours.payoff_usd, hours.price_usd * hours.delivered_mwh + 30 * hours.wind_used_mwh
    )
    assert result.cash_usd <= result.foresight_usd
    assert none.cash_usd == pytest.approx(none.foresight_usd)
    buying = sweep.replay(*days, scenario=fit.scenario, **terms | {"import_mw": 200})
    assert buying.foresight_usd > result.foresight_usd
