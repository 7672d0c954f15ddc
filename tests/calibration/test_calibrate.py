import json
import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import sweep
from sweep.calibration.empirical_fit import count_transitions
from sweep.model.scenarios.calendar import model_calendar, real_calendar

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
METHODS = ["empirical", "paper"]


def test_the_default_is_true_to_its_data(fit):
    data, model = fit.comparison["data"], fit.comparison["model"]
    for name, share in {
        "price_mean": 0.001,
        "wind_mean": 0.005,
        "turbine_mwh_per_year": 0.02,
    }.items():
        assert model[name] == pytest.approx(data[name], rel=share)
    assert model["price_std"] == pytest.approx(data["price_std"], rel=0.15)
    assert model["price_negative_share"] == pytest.approx(data["price_negative_share"], abs=0.005)
    assert not fit.warnings


@pytest.mark.parametrize("kind", ["prices", "wind"])
def test_the_default_has_the_datas_daily_and_yearly_shape(fit, kind):
    hours = fit.hours(kind)
    for period, share in ((hours.index.month, 0.01), (hours.index.hour, 0.05)):
        means = hours.groupby(period).mean()
        assert_allclose(means["model_mean"], means["data"], rtol=share)


@pytest.mark.parametrize("method", METHODS)
def test_the_comparison_agrees_with_pandas_and_with_simulated_paths(method, year):
    fit = sweep.calibrate(*year, method=method)
    for kind, name, series in zip(("prices", "wind"), ("price", "wind"), year, strict=True):
        paths = pd.concat(fit.hours(kind, seed=seed)["simulated"] for seed in range(12))
        for column, values, share in (("data", series, 0.002), ("model", paths, 0.05)):
            figures = fit.comparison[column]
            assert figures[f"{name}_mean"] == pytest.approx(values.mean(), rel=share)
            assert figures[f"{name}_std"] == pytest.approx(values.std(), rel=share)
            for lag in (1, 24):
                found = figures[f"{name}_autocorrelation_{lag}h"]
                assert found == pytest.approx(values.autocorr(lag), abs=share)


def test_the_default_starts_from_the_median_states(fit):
    for process in (fit.scenario.price, fit.scenario.wind):
        assert 0.3 < process.first_state / len(process.transition) < 0.7


def test_the_default_refuses_a_spike_factor(fit):
    with pytest.raises(sweep.InputError, match="no separate spikes"):
        sweep.solve(scenario=fit.scenario, negative_spike_factor=2)


def test_the_papers_method_recovers_a_known_wind():
    times = pd.date_range("2021", "2024", freq="h", inclusive="left")
    noise = lfilter([0.5], [1, -0.9], np.random.default_rng(0).standard_normal(len(times)))
    daily = 1.2 * np.cos(2 * np.pi * (times.hour + 1 + 3) / 24)
    wind = pd.Series(10 + daily + 2 * np.cos(2 * np.pi * (times.day_of_year - 30) / 365), times)
    summary = sweep.calibrate(wind + noise, wind + noise, method="paper").summary
    truth = {"mean": 10, "daily_amplitude": 1.2, "daily_shift": 3, "yearly_amplitude": 2}
    for name, value in (truth | {"phi": 0.9, "sigma": 0.5}).items():
        assert summary[f"wind_{name}"] == pytest.approx(value, rel=0.05)
    assert summary["wind_yearly_shift"] == pytest.approx(-30, abs=4)  # its standard error is 1.3


def test_no_move_is_counted_across_a_gap():
    calendar = model_calendar(pd.Timestamp("2022"), 200)
    calendar.elapsed_hours[100:] += 1
    transition = count_transitions(calendar, np.repeat([0, 1], 100))
    assert_allclose(transition, [[0.995, 0.005], [0.005, 0.995]])  # only the ends' half moves


def test_no_autoregression_is_fitted_across_a_gap(year):
    # Of every three hours, two are equal and one is missing. Bridging would halve φ.
    values = np.random.default_rng(0).uniform(0, 10, 2920).repeat(3)
    values[2::3] = np.nan
    wind = pd.Series(values, year[1].index)
    assert sweep.calibrate(year[0], wind, method="paper").summary["wind_phi"] > 0.99


def test_real_and_model_calendars_agree_with_pandas():
    times = pd.date_range("2022-12-30", periods=9000, freq="h")
    real = real_calendar(times.to_numpy(), np.arange(9000))
    assert_allclose(real[:4], [times.hour, times.day_of_week, times.month - 1, times.day_of_year])
    assert_allclose(real, model_calendar(times[0], 9000))


def test_wind_from_another_year_and_zone_is_put_on_the_prices_clock(year):
    prices, wind = (series.tz_localize("Etc/GMT-9") for series in year)
    elsewhen = wind.shift(-365, freq="D").shift(-366, freq="D").tz_convert("UTC")
    assert sweep.calibrate(prices, elsewhen).scenario == sweep.calibrate(prices, wind).scenario


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "change",
    [
        lambda series: series[:23],
        lambda series: series[:1500],
        lambda series: series * 0,
        lambda series: series * 0 + 7,
        lambda series: (series > 9) * 12.0,
        lambda series: series.sample(frac=0.5, random_state=0),
    ],
    ids=["a day", "two months", "zeros", "constant", "two values", "half missing"],
)
def test_an_odd_history_still_gives_a_scenario_that_solves_in_any_month(method, change, year):
    fit = sweep.calibrate(*map(change, year), method=method)
    json.dumps(fit.summary, allow_nan=False)
    cash_usd = sweep.solve(scenario=fit.scenario, start="2021-08-01", hours=6).metrics["tcf_usd"]
    assert math.isfinite(cash_usd)
    assert 0 <= cash_usd < 1e5


def test_a_short_history_is_warned_of_or_refused(year):
    prices, wind = year
    with pytest.warns(sweep.SweepWarning) as issued:
        warnings = sweep.calibrate(prices[:"2021-06"], wind[:500]).warnings
    assert [str(warning.message) for warning in issued] == warnings
    assert [warning.split(":")[0] for warning in warnings] == [
        "the price history is too short to fit the seasons",
        "the wind history is too short to fit the seasons",
        "the wind history is too short to fit its extremes and how long they last",
    ]
    assert "6 of the 12 months" in warnings[0]
    with pytest.raises(sweep.InputError, match="9 pairs of consecutive hours"):
        sweep.calibrate(prices[:10], wind)
    with pytest.raises(sweep.InputError, match="every 24 hours"):
        sweep.calibrate(prices[::24], wind)
