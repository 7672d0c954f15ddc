"""What is decided once for all the files of a series, and checked against its market."""

import os

import pandas as pd
import pytest

import sweep
from sweep.readers.tables import loading, opening
from tests.readers.samples import breeze, hourly, hours, table

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")


def steps(header, first, count, minutes=15, row="{time:%Y-%m-%d %H:%M},{value}"):
    times = pd.date_range(first, periods=count, freq=f"{minutes}min")
    cells = zip(times, breeze(count), strict=True)
    return table(header, [row.format(time=time, value=value) for time, value in cells])


@pytest.mark.parametrize("short", [0, 1, 2])
@pytest.mark.parametrize("header", ["time,output (MW)", "Report {}\ntime,output (MW)"])
def test_a_file_that_lacks_a_row_has_the_stamps_of_the_others(write, short, header):
    files = [
        write(steps(header.format(n), f"2024-04-1{n + 3} 00:15", 96 - (n == short)), f"{n}.csv")
        for n in range(3)
    ]
    found = sweep.series("generation", files)
    assert found.equals(sweep.series("generation", files, stamps="end"))
    assert [note for note in found.attrs["notes"] if "mark" in note and "start" in note] == []


def test_files_that_show_different_sides_are_named(write):
    texts = [steps("time,price", first, 96) for first in ("2024-04-13", "2024-04-14 00:15")]
    with pytest.warns(sweep.SweepWarning, match=r"end .*1\.csv.*start .*0\.csv"):
        found = sweep.series("prices", [write(text, f"{n}.csv") for n, text in enumerate(texts)])
    assert list(found.index) == hours("2024-04-13", 48)


def test_one_layout_settles_the_dates_and_decimals_of_another(write):
    vague = write('Report A\ntime,price\n02/01/2024 00:00,"1,250"\n', "a.csv")
    plain = write('Report B\ntime,price\n13/01/2024 00:00,"40,5"\n', "b.csv")
    found = sweep.series("prices", [vague, plain])
    assert (found.tolist(), found.index.day.tolist()) == ([1.25, 40.5], [2, 13])


def test_a_note_that_holds_for_some_files_names_them(write):
    starts = write(hourly("start,price", breeze(5)), "a.csv")
    ends = write(hourly("end,price", breeze(5), "2024-01-13 06:00"), "b.csv")
    notes = sweep.series("prices", [starts, ends]).attrs["notes"]
    sides = {note.partition(": ")[0]: "end" in note.split() for note in notes if "marks" in note}
    assert sides == {str(starts): False, str(ends): True}


AEMO = steps(
    "REGION,SETTLEMENTDATE,RRP", "2024-01-15 00:30", 48, 30, "NSW1,{time:%Y/%m/%d %H:%M},{value}"
)


@pytest.mark.parametrize("zone", ["Australia/Sydney", "Australia/Adelaide", "+10:00"])
def test_a_market_on_standard_time_keeps_it_at_any_site(read, zone):
    found = read(AEMO, timezone=zone)
    assert list(found.index) == hours("2024-01-14 14:00", 24)
    assert found.attrs["timezone"].endswith(zone)
    assert read(AEMO, timezone=zone, stamp_zone="+11:00").index[0].hour == 13


def test_another_clock_than_the_markets_is_doubted(read):
    text = hourly("Time Stamp,LBMP", breeze(24), spelling="%m/%d/%Y %H:%M")
    with pytest.warns(sweep.SweepWarning, match="NYISO.*--stamp-zone America/New_York"):
        read(text, timezone="America/Chicago")
    assert read(text, timezone="America/Toronto").index[0].hour == 5


def test_a_feed_of_five_minutes_ends_its_intervals(read):
    def feed(header):
        return steps(header, "2025-08-05 06:05", 24, 5, "{time},HUB,{value}")

    known = read(feed("INTERVAL,CPNODE,LMP"), timezone="America/Chicago")
    assert list(known.index) == hours("2025-08-05 11:00", 2)
    with pytest.warns(sweep.SweepWarning, match="--stamps end"):
        read(feed("time,node,price"))


@pytest.mark.parametrize("in_rows", [False, True])
def test_a_file_of_many_nodes_is_parsed_at_most_twice_until_it_changes(write, monkeypatch, in_rows):
    def save(shift):
        nodes = {f"N{n}": [value + n + shift for value in breeze(6)] for n in range(60)}
        frame = pd.DataFrame(nodes, pd.Index(hours("2024-01-13", 6), name="time"))
        long = frame.rename_axis(columns="node").stack().rename("price")
        path = write((long if in_rows else frame).to_csv())
        os.utime(path, (shift, shift))
        return path

    parsed = []
    monkeypatch.setattr(opening, "SMALLEST_KEPT_BYTES", 0)
    monkeypatch.setattr(opening, "load", lambda *given: parsed.append(1) or loading.load(*given))
    for shift in (10, 20):
        path = save(shift)
        found = [sweep.series("prices", path, select=f"N{n}") for n in (55, 56, 57, 55)]
        assert [each.iloc[0] for each in found] == [4.5 + n + shift for n in (55, 56, 57, 55)]
        assert found[0].attrs == found[3].attrs
    assert len(parsed) == 4
