"""Stamps, clock changes and averaging, against hand-worked cases and pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.readers.gaps import fill_short_gaps


def hours(first, count):
    return list(pd.date_range(first, periods=count, freq="h", tz="UTC"))


def table(header, rows):
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-01-13T17:00:00.000Z",
        "2024-01-13 12:00 -0500",
        "2024-01-13 12:00 EST",
        "2024/1/13 17:00",
        "1/13/24 5:00 PM",
        "13.01.2024 17:00",
        "13-Jan-2024 17:00",
        "13JAN2024:17:00:00",
        '"Saturday, January 13, 2024 5:00 pm"',
        "2024-01-13 17:00 - 18:00",
        "202401131700",
        "20240113:1700",
        "1705165200",
        "1705165200000",
        "45304.70833",
    ],
)
def test_spellings_of_one_moment(read, stamp):
    assert list(read(f"time,price\n{stamp},5.5\n").index) == hours("2024-01-13 17:00", 1)


def test_consecutive_days_settle_the_order_of_day_and_month(read):
    series = read("time,price\n01/02/2024 23:00,1\n02/02/2024 00:00,2\n")
    assert list(series.index) == hours("2024-02-01 23:00", 2)


def test_one_doubtful_day_is_asked_about(read):
    text = "time,price\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n"
    with pytest.raises(sweep.InputError, match=r"line 2.*--dates day-first or --dates month-first"):
        read(text)
    assert read(text, dates="month-first").index[0].month == 1


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Berlin", "Australia/Sydney"])
@pytest.mark.parametrize("style", ["start", "end", "end on the old clock", "newest first"])
def test_a_year_of_local_half_hours(read, zone, style):
    utc = pd.date_range("2023-01-01", "2023-12-31 23:30", freq="30min", tz="UTC")
    step = pd.Timedelta("30min")
    wall = (utc + step * int(style == "end")).tz_convert(zone).tz_localize(None)
    wall += step * int(style == "end on the old clock")
    frame = pd.DataFrame({"time": wall, "price": np.arange(len(utc))})
    frame = frame[::-1] if style == "newest first" else frame
    marks = "end" if style.startswith("end") else "start"
    series = read(frame.to_csv(index=False), timezone=zone, stamps=marks)
    assert list(series.index) == list(utc[::2])
    assert series.tolist() == list(np.arange(8760) * 2 + 0.5)


@pytest.mark.parametrize(
    ("day", "labels"),
    [
        ("2024-03-10", [1, 2, *range(4, 25)]),
        ("2024-03-10", [1, *range(3, 25)]),
        ("2024-03-10", range(1, 24)),
        ("2024-11-03", [1, 2, *range(2, 25)]),
        ("2024-11-03", [1, 2, "02X", *range(3, 25)]),
        ("2024-11-03", [1, 2, "02:00 DST", *range(3, 25)]),
        ("2024-11-03", range(1, 26)),
    ],
)
def test_ways_of_numbering_the_hours_of_a_change_day(read, day, labels):
    rows = [f"{day},{label},{number}" for number, label in enumerate(labels)]
    series = read(table("date,hour ending,price", rows), timezone="America/New_York")
    assert list(series.index) == hours(
        pd.Timestamp(day, tz="America/New_York").tz_convert(None), len(rows)
    )
    assert series.tolist() == list(range(len(rows)))


def test_clock_time_averages_the_repeated_hour_and_says_so(read):
    rows = [f"2024-11-03 0{hour}:00,{price}" for hour, price in [(0, 1), (1, 2), (1, 4), (2, 5)]]
    series = read(table("time,price", rows))
    assert series.tolist() == [1, 3, 5]
    assert series.attrs["timezone"] is None
    assert "clock time" in " ".join(series.attrs["notes"])


def test_changing_offsets_name_the_local_clock(read):
    local = pd.date_range("2024-03-09", periods=72, freq="h", tz="America/Chicago")
    assert read(pd.Series(1.0, local).to_csv()).attrs["timezone"] == "America/Chicago"


def test_cet_without_a_clock_change_is_asked_about(read):
    rows = [f"2024-03-31 0{hour}:00,{hour}" for hour in range(6)]
    with pytest.raises(sweep.InputError, match=r"--timezone UTC\+01:00"):
        read(table("time (CET),price", rows))
    assert list(read(table("time (CET),price", rows), timezone="+1").index) == hours(
        "2024-03-30 23:00", 6
    )


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("00:00,6 00:10,12 00:45,24 01:00,1", {0: 14, 1: 1}),
        ("00:00,1 01:00,2 02:00,3 02:15,5 02:30,7 02:45,9", {0: 1, 1: 2, 2: 6}),
        ("00:00,1 00:15,2 00:45,6 01:00,4 01:15,4 01:30,4 01:45,4", {0: 3, 1: 4}),
        ("00:00,1 00:15, 00:30,2 00:45,6", {0: 3}),
        ("00:00,1 01:00,2 05:00,3", {0: 1, 1: 2, 5: 3}),
        ("00:00,1 02:00,2 04:00,3", {0: 1, 1: 1, 2: 2, 3: 2, 4: 3, 5: 3}),
    ],
    ids=["uneven", "finer midway", "lost row", "empty cell", "gap", "two-hourly"],
)
def test_averaging_by_time(read, rows, expected):
    series = read(table("time,price", [f"2024-01-01 {row}" for row in rows.split()]))
    assert dict(zip(series.index.hour, series, strict=True)) == expected


@settings(max_examples=15)
@given(st.sampled_from([5, 10, 15, 30, 60]), st.integers(0, 2**16))
def test_shuffled_overlapping_files_agree_with_pandas(tmp_path_factory, minutes, seed):
    random = np.random.default_rng(seed)
    index = pd.date_range("2024-01-01", periods=600 // minutes, freq=f"{minutes}min", tz="UTC")
    truth = pd.Series(random.normal(30, 40, len(index)).round(2), index, name="price")
    cut, overlap = random.integers(3, len(index) - 3), random.integers(0, 3)
    folder = tmp_path_factory.mktemp("parts")
    truth[: cut + overlap].sample(frac=1, random_state=seed).to_csv(folder / "b.csv")
    truth[cut:].to_csv(folder / "a.csv", sep=";", decimal=",")
    assert np.allclose(
        sweep.series("prices", folder), truth.resample("h").mean(), atol=1e-9, rtol=0
    )


def test_stamps_from_one_to_midnight_are_asked_about(read):
    stamps = pd.date_range("2024-01-01 01:00", periods=24, freq="h")
    text = pd.Series(1.0, stamps).to_csv()
    with pytest.raises(sweep.InputError, match="--stamps end or --stamps start"):
        read(text)
    assert list(read(text, stamps="end").index) == hours("2024-01-01", 24)


def test_from_and_to_are_whole_local_days(read):
    text = pd.Series(1.0, hours("2024-01-01", 96)).to_csv()
    series = read(text, timezone="America/New_York", start="2024-01-02", end="2024-01-02")
    assert list(series.index) == hours("2024-01-02 05:00", 24)


def test_rows_without_stamps_skip_the_leap_day_and_keep_standard_time(write):
    head = "1,a,b,c,2012,4,5,6,1,8760\nmade up\nTemperature,Speed\nC,m/s\n80,80\n"
    path = write(head + "3,7.5\n" * 8760, "site.srw")
    leap = sweep.series("wind", path)
    assert leap.index[-1] == pd.Timestamp("2012-12-31 23:00Z")
    assert leap.loc["2012-02-29"].empty
    assert (leap.attrs["stamped"], leap.attrs["height_m"]) == (False, 80)
    placed = sweep.series("wind", path, year=2019, timezone="America/New_York")
    assert list(placed.index) == hours("2019-01-01 05:00", 8760)


def test_only_short_gaps_are_filled_and_only_from_the_past():
    index = pd.DatetimeIndex(hours("2024-01-01", 10))
    series, filled = fill_short_gaps(pd.Series([1.0, 2.0, 3.0], index[[0, 4, 9]]))
    assert filled.equals(index[1:4])
    assert series.to_dict() == dict(zip(index[[0, 1, 2, 3, 4, 9]], [1, 1, 1, 1, 2, 3], strict=True))
