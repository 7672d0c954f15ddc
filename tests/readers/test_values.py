"""Quantities and units, and the checks that files and Series share."""

import pandas as pd
import pytest

import sweep
from tests.readers.samples import breeze, hourly, hours, table, workbook

VALUES = breeze(30)


@pytest.mark.parametrize(
    ("kind", "name", "expected"),
    [
        ("wind", "speed (km/h)", 10),
        ("wind", "wind_speed_knots", 18.52),
        ("wind", "Wind [mph]", 16.09344),
        ("wind", "speed (tenths of m/s)", 3.6),
        ("wind", "speed (0.1 kt)", 1.852),
        ("wind", "speed (m/s x10)", 3.6),
        ("wind", "WindSpeedMPH", 16.09344),
        ("wind", "speed (kilometres per hour)", 10),
        ("prices", "price (EUR per kilowatt-hour)", 36000),
        ("generation", "Energy (k Wh)", 0.144),
        ("generation", "5 MW farm (kW)", 0.036),
        ("generation", "output (W/kWp)", 0.036),
        ("generation", "yield (Wh per installed kW)", 0.144),
        ("generation", "output [kW/MW]", 0.036),
        ("prices", "Preis (ct/kWh)", 360),
        ("prices", "price_eur_per_kwh", 36000),
        ("prices", "price (paise/kWh)", 360),
        ("prices", "cena (gr/kWh)", 360),
        ("prices", "price (mills/kWh)", 36),
        ("prices", "price (cents/MWh)", 0.36),
        ("generation", "wind_mw", 36),
        ("generation", "ActivePowerKW", 0.036),
        ("generation", "AC output (W)", 36e-6),
        ("generation", "Energy (MWh)", 144),
        ("generation", "yield in kilowatt-hours", 0.144),
        ("generation", "capacity factor (%)", 0.36),
    ],
)
@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_units(read, kind, name, expected):
    text = f"time,{name}\n2024-01-01 00:00,36\n2024-01-01 00:15,36\n"
    assert read(text, kind).tolist() == [expected]


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("prices", "imbalance_dkk_mwh"),
        ("wind", "wind speed"),
        ("generation", "Active power (MW)"),
    ],
)
def test_each_kind_finds_its_own_column_and_refuses_the_others(read, kind, name):
    names = ["imbalance_dkk_mwh", "wind speed", "Active power (MW)", "Reactive power (kVAr)"]
    frame = pd.DataFrame(dict.fromkeys(names, 3.0), hours("2024-01-13", 30))
    text = frame.assign(**{name: VALUES}).to_csv()
    series = read(text, kind)
    assert series.tolist() == VALUES
    assert series.attrs["currency"] == ("DKK" if kind == "prices" else None)
    for other in set(names) - {name}:
        with pytest.raises(sweep.InputError, match=r"holds .*, not"):
            read(text, kind, column=other)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("prices", "price (kEUR/MWh)"),
        ("prices", "price (cents)"),
        ("prices", "price ($/GJ)"),
        ("wind", "speed (0.01 m/s)"),
        ("generation", "output (x1000 kW)"),
        ("generation", "output (kVA)"),
    ],
)
def test_a_unit_that_is_half_understood_is_doubted(read, kind, name):
    with pytest.warns(sweep.SweepWarning, match="is not known"):
        read(hourly(f"time,{name}", VALUES), kind)


@pytest.mark.parametrize(
    ("kind", "name"),
    [("wind", "temp_c"), ("wind", "direction"), ("prices", "Output"), ("generation", "Load (kW)")],
)
def test_a_named_column_of_another_quantity_is_refused(read, kind, name):
    with pytest.raises(sweep.InputError, match=r"holds .*, not") as refusal:
        read(hourly(f"time,{name}", VALUES), kind, column=name)
    assert ("--unit kW" in str(refusal.value)) == ("kW" in name)


def test_a_title_may_declare_a_mark_but_a_count_is_none(read):
    text = hourly("Missing data = 9999\nMissing values: 40\ntime,price", [40, 9999, 45])
    assert read(text).tolist() == [40, 45]


def test_energy_is_not_spread_over_lost_rows(read):
    times = pd.date_range("2024-01-13", periods=24, freq="15min").delete([9, 11, 12])
    text = table("time,MWh", [f"{time},10" for time in times])
    assert read(text, "generation").tolist() == [40] * 6


def test_a_shorter_table_beside_the_data_is_left_out(read):
    rows = hourly("time,price,,hour,mean price", VALUES).splitlines()
    rows[1:4] = [f"{row},,{hour},70" for hour, row in enumerate(rows[1:4])]
    assert read("\n".join(rows)).tolist() == VALUES


def test_shares_are_of_the_rated_power(read):
    text = hourly("time,capacity factor", [0.25, 0.5])
    assert read(text, "generation", rated_mw=80).tolist() == [20, 40]
    alone = read(text, "generation")
    assert (alone.tolist(), alone.attrs["rated_mw"]) == ([0.25, 0.5], 1)


def test_the_columns_of_a_hybrid_are_summed_where_both_have_a_value(read):
    text = hourly("time,wind (MW),solar (kW)", ["3,500", "4,", "5,-2"])
    assert read(text, "generation", column="wind + solar").tolist() == [3.5, 5]


def test_a_scale_comes_before_the_unit_and_after_the_marks(read):
    text = hourly("time,speed (km/h)", [360, 7777, 180])
    assert read(text, "wind", scale=0.1, missing=7777).tolist() == [10, 5]


def test_stated_marks_replace_the_guessed_ones(read):
    text = hourly("time,price", [30, -999, 0, "gap"])
    with pytest.warns(sweep.SweepWarning, match="-999 is kept"):
        assert read(text, missing=[0, "GAP"]).tolist() == [30, -999]


@pytest.mark.parametrize("name", ["StationPressure", "cloud height", "site temperature"])
def test_a_measurement_is_not_taken_for_a_label(read, name):
    text = hourly(f"time,{name},speed", [f"{900 + n},{v}" for n, v in enumerate(VALUES)])
    assert read(text, "wind").tolist() == VALUES


def side_summary(rows):
    remarks = [(None, "Mean", 7.4), (None, "Until", "2024-02-01"), (None, None, 3)]
    return [(*row, *remark) for row, remark in zip(rows, [(), *remarks, *[()] * 99], strict=False)]


ROWS = [
    ("time", "price"),
    *zip((f"{t:%F %R}" for t in hours("2024-01-13", 30)), VALUES, strict=True),
]


@pytest.mark.parametrize(
    "content",
    [
        workbook(side_summary(ROWS)),
        table("", [",".join(str(cell or "") for cell in row) for row in side_summary(ROWS)]),
        table('"time","price"', [f'"{n}","{t}",{v}' for n, (t, v) in enumerate(ROWS[1:], 7)]),
        table(
            "time price (EUR/MWh)",
            [f"{t.replace(' ', 'T')} {v}".replace(".", ",") for t, v in ROWS[1:]],
        ),
    ],
    ids=["summary in a workbook", "summary in text", "row names", "spaces and decimal commas"],
)
def test_cells_beside_the_data_are_passed_over(read, content):
    assert read(content).tolist() == VALUES


def as_file(series, kind):
    name = {"prices": "price", "wind": "speed", "generation": "generation"}[kind]
    return series.rename(name).to_csv()


def counted(values, freq="h"):
    return pd.Series(values, pd.date_range("2024-01-13", periods=len(values), freq=freq, tz="UTC"))


def mistyped(series):
    index = list(series.index)
    index[5] += pd.DateOffset(years=1)
    return series.set_axis(pd.DatetimeIndex(index))


EITHER_WAY = pytest.mark.parametrize(
    "given", [as_file, lambda series, kind: series], ids=["file", "Series"]
)


@EITHER_WAY
@pytest.mark.parametrize(
    ("kind", "series", "options", "doubt"),
    [
        ("wind", counted([3, *[6.2] * 14, 4]), {}, "14 equal values of 6.2"),
        ("wind", counted([3, *[0] * 30, 4]), {}, "30 equal values of 0"),
        ("wind", counted([17, 19, 18]), {}, "18 m/s.*--unit"),
        ("prices", counted([3, *[41] * 24]), {}, "24 equal values"),
        ("prices", counted([0.05, 0.07]), {}, "--unit /kWh"),
        ("prices", counted([5000, 7000]), {}, "in cents"),
        ("prices", mistyped(counted(VALUES)), {}, "out of order"),
        ("generation", counted([9, *[4] * 30]), {}, "30 equal values"),
        ("generation", counted(VALUES), {"rated_mw": 5}, "above the rated 5 MW"),
        ("generation", counted(range(50)), {"unit": "MWh"}, "running total"),
        ("generation", counted([*range(24)] * 3), {}, "running total"),
        ("prices", counted([40, -7999, 45]), {}, "--missing -7999"),
        ("generation", counted([40, 32767, 45]), {}, "--missing 32767"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubt_is_a_warning_and_changes_nothing(read, given, kind, series, options, doubt):
    with pytest.warns(sweep.SweepWarning, match=doubt) as caught:
        result = read(given(series, kind), kind, **options)
    assert result.to_dict() == series.to_dict()
    assert result.attrs["warnings"] == [str(each.message) for each in caught]
    assert not set(result.attrs["warnings"]) & set(result.attrs["notes"])


@EITHER_WAY
@pytest.mark.parametrize(
    ("kind", "series", "cause"),
    [
        ("prices", pd.concat([counted([50] * 3), counted([90] * 3)]), "has the same time"),
        ("prices", counted([1, float("inf")]), "is not a number"),
        ("wind", counted(VALUES) / 20, "like a share"),
        ("wind", counted(VALUES) * 10, "too fast"),
        ("wind", counted([4, -3, 5]), "'-3'.*--missing -3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_refused_either_way(read, given, kind, series, cause):
    with pytest.raises(sweep.InputError, match=cause):
        read(given(series, kind), kind)


@EITHER_WAY
def test_uneven_steps_are_averaged_by_time_either_way(read, given):
    series = counted([0, 120] * 4).set_axis(
        [time + pd.Timedelta(minutes=m) for time in hours("2024-01-13", 4) for m in (0, 55)]
    )
    assert read(given(series, "prices")).tolist() == [10] * 4


@pytest.mark.filterwarnings("error")
def test_what_is_ordinary_gives_no_warning(read):
    flat_out = [2, *[9] * 40, *[0] * 40, 3]
    assert read(counted(flat_out), "generation", rated_mw=9).tolist() == flat_out
    assert len(read(counted([30, 40, 35], "D"))) == 72


@pytest.mark.parametrize("timezone", [None, "America/Chicago"])
def test_a_result_reads_back_as_it_is_and_warns_once(read, timezone, recwarn):
    text = hourly("time,speed at 80 m (m/s)", [3, *[6] * 20])
    first = read(text, "wind", timezone=timezone)
    again = read(first, "wind")
    assert again.equals(first)
    assert again.attrs | {"notes": None} == first.attrs | {"notes": None}
    assert len(recwarn) == 1


def test_a_series_keeps_its_clock_and_its_name_is_no_unit(read):
    series = pd.Series(VALUES, pd.date_range("2024-03-31", periods=30, freq="h", tz="Europe/Oslo"))
    result = read(series.rename("price (cents/kWh)"))
    assert (result.to_dict(), result.attrs["timezone"]) == (series.to_dict(), "Europe/Oslo")
    with pytest.raises(sweep.InputError, match="--column is for files"):
        read(series, column="price")


def test_a_point_among_whole_numbers_may_set_off_thousands(read):
    kilowatts = ["987", "1.015", "0", "2.340"]
    with pytest.warns(sweep.SweepWarning, match="line 3: '1.015'.*decimals or thousands"):
        assert read(hourly("time;kW", kilowatts).replace(",", ";"), "generation").max() == 0.987
    text = hourly("time;kW;air", [f"{cell};3_5" for cell in kilowatts])
    text = text.replace(",", ";").replace("_", ",")
    with pytest.raises(sweep.InputError, match="decimals or thousands"):
        read(text, "generation")
    assert read(text, "generation", decimal="comma").tolist() == [0.987, 1.015, 0, 2.34]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [("day_ahead", "real_time"), ("spot price", "imbalance"), ("DA", "RT"), ("DA", "RT LMP")],
)
def test_of_two_markets_neither_is_taken_unasked(read, earlier, later):
    text = hourly(f"time,{earlier},{later}", [f"1,{value}" for value in VALUES])
    with pytest.raises(sweep.InputError, match="several columns"):
        read(text)
    assert read(text, column=later).tolist() == VALUES


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("generation", "Generation - Solar [MW] Day Ahead"),
        ("generation", "day_ahead_forecast_mw"),
        ("wind", "real-time wind speed"),
    ],
)
def test_a_markets_name_beside_another_quantity_is_no_price(read, kind, name):
    text = hourly(f"time,{name},spot", [f"{value},{value + 30}" for value in VALUES])
    assert read(text, kind).tolist() == VALUES
    assert read(text).tolist() == [value + 30 for value in VALUES]


@pytest.mark.parametrize(
    ("kind", "header", "cells"),
    [
        ("generation", "time,power", ["900 kW", "1.2 MW"]),
        ("wind", "time,speed", ["9 m/s", "30 km/h"]),
        ("generation", "time,value,unit", ["900,kW", "1.2,MW"]),
        ("prices", "time,price,currency", ["40,EUR", "300,DKK"]),
    ],
)
def test_a_unit_may_not_change_midway(read, kind, header, cells):
    with pytest.raises(sweep.InputError, match=r"mixes the units|several series"):
        read(hourly(header, cells), kind)


def test_a_unit_typed_in_the_cells_beats_the_name(read):
    text = hourly("time,capacity factor", ["1%", "2%"])
    assert read(text, "generation", rated_mw=50).tolist() == [0.5, 1]
