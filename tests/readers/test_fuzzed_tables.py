"""Any file, with any options, gives a sound series or one clear message."""

import gzip

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.model.scenarios.turbine import load_turbine
from sweep.readers.options import OPTIONS
from tests.fuzzing import fuzzing, only_clear_messages
from tests.readers.samples import breeze, hourly, workbook, zipped
from tests.readers.test_curves import CURVES
from tests.readers.test_publishers import CASES
from tests.readers.test_reports import REPORTS

FILES = [(case.values[0], case.values[1], case.values[2]) for case in CASES] + [
    (hourly("time,output (kWh)", breeze(30), "2023-10-28 12:00"), "generation", {}),
    (hourly("", breeze(30), spelling="%Y,%m,%d,%H"), "wind", {}),
    (hourly(",speed", breeze(30), "2024-02-28", '"%b %d, %I:%M %p"'), "wind", {}),
    (hourly("hour,speed", breeze(30), spelling="%H"), "wind", {"year": 2020}),
]
FILES += [
    (text, kind, {k: options[k] for k in options.keys() & OPTIONS})
    for text, kind, options in REPORTS.values()
]
CELLS = st.sampled_from(
    [
        *' ,;"\t\n\0-²٣',
        *("0", "1", "24", "25", "366", "-999", "1e308", "inf", "nan", "1,234", "0.5", "9" * 20),
        *("2024-03-31 02:30", "9999-12-31", "0001-01-01", "1904-02-29", "29 Feb 00:00", "13/13/13"),
        *("24:00", "99:99", "2024-01-01T00:00+99:99", "2199-12-31 23:59Z"),
        *("time", "price", "hour", "zone", "UTC", "Total", "(MW)", "u10", "True"),
        *("I", "200", "300", "TP1", "(₪/MWh)", "last hour", "\ndate,price\n", "13 Jan 2024"),
    ]
) | st.text(max_size=4)
VALUES = {
    "select": ["1", "100", "hub", "*"],
    "column": ["price", "time", "column 1", "hour", "output + time", "ghi + dhi", "("],
    "start": [2024, "2024-01-13T05:00", "2024-03-31T02:30", "2024-07-01T00:00Z", "0001", "9999"],
    "end": [2023, "2024-07", "2024-10-27T02:30", "9999-12-31", "0001"],
    "encoding": ["utf-16", "idna", "hex", "shift_jis", "\0"],
    "separator": [",", "tab", "space", "\\", ":", "."],
    "header_row": [0, 1, 2, 500],
    "time_column": [
        "time",
        "date",
        "price",
        ["date", "hour"],
        ["column 1", "column 2"],
        ["time"] * 2,
    ],
    "time_format": ["%Y-%m-%d %H:%M", "%H", "%", "%Y%Y", "%z", "mixed", "ISO8601", "%j ("],
    "timezone": ["UTC", "Europe/Berlin", "Asia/Kolkata", "America/Havana", "Australia/Lord_Howe"],
    "stamp_zone": ["-14", "America/Sao_Paulo"],
    "year": [1900, 1904, 2023, 2024, 2199],
    "hold": [True],
    "missing": ["0", "1.5", "nan", "x"],
    "scale": [-1, 1e9, 1e-300],
    "unit": ["/kWh", "knots", "kWh", "%"],
    "currency": ["ILS", "kr", "$", "", "dollars and more"],
    "rated_mw": [1e-9, 50],
    "minutes": [5, 30, "file"],
} | {name: option.choices for name, option in OPTIONS.items() if option.choices}
ANY_OPTIONS = st.lists(
    st.sampled_from([(name, value) for name, values in VALUES.items() for value in values]),
    max_size=3,
).map(dict)


@st.composite
def spoiled(draw, text):
    """The text with some of its lines, cells and columns lost, doubled, moved or replaced."""
    mark = max(",;\t", key=text.count)
    rows = [line.split(mark) for line in text.split("\n")]
    for _ in range(draw(st.integers(0, 3))):
        row = draw(st.integers(0, len(rows) - 1))
        place = draw(st.integers(0, len(rows[row]) - 1))
        match draw(st.sampled_from(["cell", "cell", "insert", "column", "cut", "move", "double"])):
            case "cell":
                rows[row][place] = draw(CELLS)
            case "insert":
                rows[row][place] += draw(CELLS)
            case "column":
                cell = draw(CELLS)
                rows[row:] = [[*each[:place], cell, *each[place + 1 :]] for each in rows[row:]]
            case "cut":
                rows = rows[: row + 1] if draw(st.booleans()) else rows[row:]
            case "move":
                rows.insert(draw(st.integers(0, len(rows))), rows.pop(row))
            case "double":
                rows.insert(row, list(rows[row]))
    return "\n".join(map(mark.join, rows))


def read_or_refuse(kind, source, options):
    with only_clear_messages():
        series = sweep.series(kind, source, **options)
        assert len(series)
        assert np.isfinite(series).all()
        assert series.index.is_monotonic_increasing
        assert series.index.is_unique
        assert kind == "prices" or (series >= 0).all()


def saved(tmp_path_factory, content, name="fuzzed.csv"):
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
    return path


@fuzzing(80)
@given(st.sampled_from(FILES), ANY_OPTIONS, st.data())
def test_spoiled_tables(tmp_path_factory, file, options, data):
    text, kind, own = file
    read_or_refuse(kind, saved(tmp_path_factory, data.draw(spoiled(text))), own | options)


TIDY = hourly("time,price", breeze(4))
CONTAINERS = [
    gzip.compress(TIDY.encode(), mtime=0),
    zipped(prices=TIDY),
    workbook([line.split(",") for line in TIDY.splitlines()]),
    pd.DataFrame({"price": [4.5, 6]}, pd.date_range("2024", periods=2, freq="h")).to_parquet(),
    TIDY.encode("utf-16"),
]


@fuzzing(30)
@given(
    st.sampled_from(range(len(CONTAINERS))),
    st.floats(0, 1),
    st.binary(max_size=4),
    st.integers(0, 4),
)
def test_damaged_containers(tmp_path_factory, number, where, patch, lost):
    content = CONTAINERS[number]
    place = int(where * len(content))
    content = content[:place] + patch + content[place + lost :]
    read_or_refuse("prices", saved(tmp_path_factory, content), {})


@fuzzing(30)
@given(
    st.sampled_from(["prices", "wind", "generation"]),
    st.lists(st.tuples(st.integers(0, 3000), st.floats() | st.floats(0, 20)), max_size=8),
    st.sampled_from(["2024-10-26", "1904-02-28", "1677-10-01", "9999-12-01"]),
    st.sampled_from([None, "UTC", "Europe/Oslo", "dateutil/Asia/Tehran"]),
    ANY_OPTIONS,
)
def test_any_series(kind, points, first, zone, options):
    times = [np.datetime64(first) + np.timedelta64(minutes, "m") for minutes, _ in points]
    index = pd.DatetimeIndex(times, tz=zone and "UTC")
    series = pd.Series([value for _, value in points], index.tz_convert(zone) if zone else index)
    read_or_refuse(kind, series, options)


@fuzzing(30)
@given(st.sampled_from(list(CURVES.values())).flatmap(spoiled))
def test_spoiled_curves(tmp_path_factory, text):
    path = saved(tmp_path_factory, text)
    with only_clear_messages():
        assert np.isfinite(load_turbine(path.name, path.parent).power_mw(np.arange(30.0))).all()
