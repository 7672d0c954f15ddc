"""One bad week must not poison a fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep.calibration.crises import find_crisis
from sweep.calibration.doubts import quick_replay
from sweep.model.scenarios.calendar import real_calendar
from sweep.model.scenarios.chains import stationary

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def calendar_of(clock):
    return real_calendar(clock.to_numpy(), np.arange(len(clock)))


def assert_true_to_each_month(fit):
    data = fit.hours("prices")["data"]
    table = fit.scenario.price.prices_usd(calendar_of(data.index))
    shares = stationary(fit.scenario.price.transition)
    assert data.min() <= table.min()
    assert table.max() <= data.max()
    hours = pd.DataFrame(
        {"mean": table @ shares / data.groupby(data.index.month).transform("mean") - 1}
        | {"negative": (table < 0) @ shares - (data < 0)}
    )
    misses = hours.groupby(hours.index.month).mean().abs().max()
    assert misses["mean"] < 0.01
    assert misses["negative"] < 0.10


@pytest.fixture(scope="module")
def stormy(year):
    """A year with five days at up to 9,000 in February, and cheap spring nights."""
    prices = year[0].copy()
    prices["2021-02-14":"2021-02-18"] = (150 * prices["2021-02-14":"2021-02-18"]).clip(3000, 9000)
    prices["2021-04":"2021-04"] -= 30
    return prices


@pytest.fixture(scope="module")
def stormy_fit(stormy):
    return sweep.calibrate(stormy)


def test_every_month_keeps_its_mean_and_its_negative_prices(stormy_fit):
    assert_true_to_each_month(stormy_fit)


def test_spikes_in_one_month_do_not_drive_the_others_below_zero(year):
    prices = year[0] - 20
    prices[(prices.index.month == 8) & (prices.index.day < 20) & (prices.index.hour == 17)] = 9000
    assert_true_to_each_month(sweep.calibrate(prices.clip(lower=1)))
    assert_true_to_each_month(sweep.calibrate(prices))


def test_a_crisis_is_whole_days_and_not_a_spike(stormy):
    prices = stormy.copy()
    prices["2021-08-10 15:00":"2021-08-11 03:00"] = 9000
    found = prices.index[find_crisis(calendar_of(prices.index), prices.to_numpy())]
    assert found.equals(prices["2021-02-14":"2021-02-18"].index)


def test_a_crisis_leaves_a_summer_week_as_it_would_be_without(stormy, stormy_fit):
    calm = sweep.calibrate(stormy.where(stormy < 3000))
    week = {"start": "2021-07-05", "hours": 48, "step_mwh": 50, "market": "real-time"}
    with_crisis, without = (sweep.solve(scenario=f.scenario, **week) for f in (stormy_fit, calm))
    assert with_crisis.metrics["tcf_usd"] == pytest.approx(without.metrics["tcf_usd"], rel=1e-3)


def test_a_few_days_that_make_most_of_the_value_are_named(stormy_fit):
    warning = stormy_fit.warnings[0]
    assert warning.startswith("a few days make most of the value: the best 10 of 365")
    assert "led by 2021-02-1" in warning


def test_a_model_that_expects_too_much_is_found_out(year):
    # The paper's method draws spikes afresh each hour, so its battery meets more of them.
    assert "quick replay" in sweep.calibrate(year[0], method="paper").warnings[0]


def test_the_quick_replay_of_a_known_day_is_worked_by_hand():
    hours = pd.date_range("2021", periods=240, freq="h")
    prices = np.where(hours.hour < 12, 10.0, 50.0)
    scenario = sweep.Scenario.from_arrays(prices[:, None], [[1]], [[0]], [[1]])

    class Known:
        def __getattr__(self, name):
            return getattr(scenario.price, name)

        def find_states(self, calendar, prices):
            return np.zeros(len(prices), int)

    daily_usd = 4 * (50 * 0.85**0.5 - 10 / 0.85**0.5)
    assert_allclose(quick_replay(Known(), calendar_of(hours), prices), 10 * daily_usd)


def test_a_floor_holds_to_the_last_digit(year):
    prices = year[0][:1000].clip(30.1234564, 50.7654326)
    table = sweep.calibrate(prices).scenario.price.prices_usd(calendar_of(year[0].index))
    assert 30.1234564 <= table.min() < 30.124
    assert 50.765 < table.max() <= 50.7654326


def test_texas_in_2021(shared):
    fit = sweep.calibrate(
        shared / "data/history/ercot-west-2017-2025.csv.gz",
        price_column="real_time_usd_mwh",
        price_timezone="America/Chicago",
        price_start=2021,
        price_end=2021,
    )
    assert_true_to_each_month(fit)
    assert [warning.split(":")[0] for warning in fit.warnings] == [
        "a few days make most of the value"  # and the quick replay agrees with the model
    ]
