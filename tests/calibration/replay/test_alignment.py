import numpy as np
import pandas as pd
import pytest

import sweep


def counting(start, hours, zone=None):
    """Each hour's value is its number, in tenths."""
    return pd.Series(np.arange(hours) / 10, pd.date_range(start, periods=hours, freq="h", tz=zone))


def pairs(prices, wind):
    hours = sweep.replay(prices, wind, setting="ID-NB", wind_unit="m/s").hours
    return (10 * hours[["price_usd", "hub_speed_mps"]]).round().to_numpy().tolist()


def test_only_shared_hours_are_replayed_matched_by_time():
    berlin, utc = counting("2022-01-01", 4, "Europe/Berlin"), counting("2022-01-01", 9, "UTC")
    assert pairs(berlin, utc) == [[1, 0], [2, 1], [3, 2]]


def test_hours_that_start_at_half_past_take_the_wind_of_their_start():
    india, utc = counting("2022-01-01 06:00", 2, "Asia/Kolkata"), counting("2022-01-01", 9, "UTC")
    assert pairs(india, utc) == [[0, 0], [1, 1]]


def test_clock_time_follows_the_other_records_clock_through_autumn():
    zoned, clock = counting("2022-11-06", 4, "America/New_York"), counting("2022-11-06", 9)
    assert pairs(zoned, clock) == [[0, 0], [1, 1], [2, 1], [3, 2]]
    assert pairs(clock, zoned) == [[0, 0], [1, 1], [1, 2], [2, 3]]


def test_short_gaps_are_filled_and_long_ones_skipped_and_both_reported():
    prices, wind = counting("2022", 16), counting("2022", 16)
    prices.iloc[2:4], wind.iloc[8:14] = np.nan, np.nan
    result = sweep.replay(prices, wind)
    assert list(result.hours.price_usd * 10) == pytest.approx([0, 1, 1, 1, 4, 5, 6, 7, 14, 15])
    assert list(np.flatnonzero(result.hours.filled)) == [2, 3]
    assert "before them: 2 hours" in " ".join(result.notes)
    assert "6 hours in 1 gap, the first from 2022-01-01 08:00" in " ".join(result.notes)


def test_a_long_gap_is_reported_on_the_local_clock():
    hours = counting("2022", 30).tz_localize("Asia/Tokyo")
    notes = sweep.replay(hours.drop(hours.index[10:15]), hours).notes
    assert any("5 hours in 1 gap, the first from 2022-01-01 10:00" in note for note in notes)


def test_a_calibration_in_place_of_its_scenario_is_explained(fit, days):
    with pytest.raises(sweep.InputError, match=r"a calibration's `\.scenario`"):
        sweep.replay(*days, scenario=fit)


def test_shorter_intervals_are_averaged():
    prices = pd.Series([0, 0.2, 0.4, 0.6], pd.date_range("2022", periods=4, freq="30min"))
    assert pairs(prices, counting("2022", 2)) == [[1, 0], [5, 1]]


def test_seasons_follow_the_clock_they_were_fitted_on(year, days):
    def in_zone(records, zone):
        return [record.tz_localize("Etc/GMT+5").tz_convert(zone) for record in records]

    for fitted, other in (("Etc/GMT+5", "UTC"), ("UTC", "Etc/GMT+5")):
        scenario = sweep.calibrate(*in_zone(year, fitted)).scenario
        same, converted = (
            sweep.replay(*in_zone(days, z), scenario=scenario) for z in (fitted, other)
        )
        assert (same.cash_usd, same.expected_usd) == (converted.cash_usd, converted.expected_usd)


@pytest.mark.parametrize(
    ("wind", "keywords", "message"),
    [
        (counting("2012", 30), {}, "do not overlap in time.*2022-01-01.*2012-01-01"),
        (counting("2022", 30), {"start": "2021-12-31"}, "start is 2021-12-31.*none on that day"),
        (counting("2022", 30), {"hours": 168}, "needs 167 hours.*share 30 hours"),
        (counting("2022", 30), {"wind_yaer": 2022}, "Did you mean 'wind_year'"),
        (counting("2022", 30), {"wind_column": "speed"}, "is for files"),
        (counting("2022", 30), {"storage": 1}, "storage_mwh"),
        (
            counting("2022", 30),
            {"wind_height_m": 0},
            "height_m must be at least 1 and at most 1,000",
        ),
        (
            counting("2022", 30),
            {"wind_height_m": "high"},
            "height_m must be a number, not .*'high'",
        ),
        (None, {}, "wind must be files or a pandas Series, not NoneType"),
        (counting("2022", 30) - 999, {}, "not a possible wind speed"),
        (counting("2022", 30).reset_index(drop=True), {}, "DatetimeIndex"),
        (counting("2022", 30).to_frame(), {}, "not DataFrame"),
        (counting("2022", 30) * np.nan, {}, "empty"),
    ],
)
def test_bad_input_is_named(wind, keywords, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.replay(counting("2022", 30), wind, **keywords)
