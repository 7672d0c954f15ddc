"""Reports as publishers lay them out: summaries, several tables, and times in the header."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sweep
from tests.readers.samples import breeze, hourly, hours, table, workbook, zipped

DAY = breeze(24)
OTHER = [value + 20 for value in DAY]
PRICES = hourly("time,price", DAY)
BLOCKS = table(
    "Date,Block,Volume (MW),Price",
    [f"13.01.2024,{h:02}:00 - {h + 1:02}:00,{9000 + h}.5,{v}" for h, v in enumerate(DAY)],
)


def by_hour(title, values, header="Hour,Wind,Solar"):
    return table(f"{title}\n{header}", [f"{h},{v},0" for h, v in enumerate(values, 1)])


def by_period(names, days, first="2024-01-13"):
    dates = pd.date_range(first, periods=len(days))
    rows = [
        f"{date:%Y-%m-%d},{','.join(map(str, day))}" for date, day in zip(dates, days, strict=True)
    ]
    return table(",".join(["date", *names]), rows)


def aemo(**tables):
    rows = []
    for name, (header, cells) in tables.items():
        rows.append(f"I,TRADING,{name},2,SETTLEMENTDATE,{header}")
        rows += [
            f'D,TRADING,{name},2,"{time:%Y/%m/%d %H:%M:%S}",{cell}'
            for time, cell in zip(hours("2024-01-13 11:00", 24), cells, strict=True)
        ]
    return table("C,NEMP.WORLD,TRADINGIS,AEMO,PUBLIC,2024/01/14,12:00:00", [*rows, 'C,"END",51'])


def nem12(minutes=30):
    rows = []
    for channel, values in (("E1", OTHER), ("B1", DAY)):
        readings = np.repeat(values, 60 // minutes) * 1000 * minutes / 60
        rows.append(f"200,6001234567,E1B1,1,{channel},N1,77,KWH,{minutes},")
        rows += [f"300,20240113,{','.join(map(str, readings))},V,,,,", "400,1,48,A,,"]
    return table("100,NEM12,202401140800,MDP,RETAILER", [*rows, "900"])


HALF_HOURS = np.repeat(DAY, 2)
# Each gives DAY, from midnight of 13 January 2024.
REPORTS = {
    "dated summary": (
        BLOCKS + "Date,Figure,Volume,Price\n13.01.2024,Top,10130.50,99.5\n",
        "prices",
        {},
    ),
    "summary with no names": (BLOCKS + "13.01.2024,Höchstwert max,9023.5,10.5\n", "prices", {}),
    "shifted summary": (
        BLOCKS.replace("Date,", "Date,Hour,").replace("2024,", "2024,1,")
        + "13.01.2024,Lowest,10130.50,3.5,\n",
        "prices",
        {},
    ),
    "base and peak blocks": (
        BLOCKS + "13.01.2024,00:00 - 24:00,1,7\n13.01.2024,08:00 - 20:00,1,8\n",
        "prices",
        {},
    ),
    "the day's total": (PRICES + "2024-01-13,174\n", "prices", {}),
    "captioned summary": (PRICES + "\nDaily maximum\n2024-01-13 06:00,99\n", "prices", {}),
    "table of peaks": (
        PRICES + "\nDate,Time,Peak price\n2024-01-13,06:00,99\n2024-01-14,06:00,98\n",
        "prices",
        {},
    ),
    "times with no colon": (by_period([f"{h:02}00" for h in range(1, 25)], [DAY]), "prices", {}),
    "ratio of units": (
        hourly("time,PV (MW/MW installed)", [v / 20 for v in DAY]),
        "generation",
        {"rated_mw": 20},
    ),
    "daily table below": (PRICES + "\ndate,price\n2024-01-13,7.2\n2024-01-14,8.1\n", "prices", {}),
    "monthly table above": ("month,price\n2024-01,7.2\n2024-02,8.1\n\n" + PRICES, "prices", {}),
    "wide statistics": (PRICES + "\nWhat,P10,P50,P90\nSpread,1.5,2.5,3.5\n", "prices", {}),
    "remark among rows": (
        PRICES.replace("\n2024-01-13 09", "\nchecked,see note\n2024-01-13 09"),
        "prices",
        {},
    ),
    "pasted files": (
        hourly("time,price", DAY[:9]) + hourly("time,price", DAY[9:], "2024-01-13 09:00"),
        "prices",
        {},
    ),
    "volumes below": (PRICES + "\n" + hourly("time,volume (MWh)", OTHER), "prices", {}),
    "volumes above": (hourly("Zeit,Last (MW),", OTHER) + "\n" + PRICES, "prices", {}),
    "zones by caption": (
        f"Zone North\n{hourly('time,price', OTHER)}\nZone South\n{PRICES}",
        "prices",
        {"select": "South"},
    ),
    "unit of its own": (
        f"Day-ahead, EUR/MWh\n{hourly('time,price', OTHER)}\nRetail in ct/kWh\n"
        + hourly("time,price", [value / 10 for value in DAY]),
        "prices",
        {"select": "Retail"},
    ),
    "column of a later table": (
        hourly("time,da price", OTHER) + hourly("time,rt price", DAY),
        "prices",
        {"column": "rt price"},
    ),
    "AEMO": (
        aemo(
            REGIONSUM=("REGIONID,RAISE6SECPRICE", [f"SA1,{v}" for v in OTHER]),
            PRICE=("REGIONID,RRP", [f"SA1,{v}" for v in DAY]),
        ),
        "prices",
        {"select": "SA1", "timezone": "Australia/Adelaide", "first": "2024-01-13"},
    ),
    "NEM12": (nem12(), "generation", {"select": "B1", "first": "2024-01-12 14:00"}),
    "NEM12 of 15 minutes": (nem12(15), "generation", {"select": "B1", "first": "2024-01-12 14:00"}),
    "date in a cell": (by_hour("01/13/24,Output by source", DAY), "generation", {"column": "Wind"}),
    "date in a sentence": (
        by_hour("Output on 13 January 2024", DAY),
        "generation",
        {"column": "Wind"},
    ),
    "date and unit in the title": (
        by_hour("Erzeugung am 13.01.2024 (kW)\nErstellt 15.01.2024", [1000 * v for v in DAY]),
        "generation",
        {"column": "Wind"},
    ),
    "date above two tables": (
        by_hour("2024-01-13,Others", OTHER, "Hour,Coal,Gas") + by_hour("\nRenewables", DAY),
        "generation",
        {"column": "Wind"},
    ),
    "date above clock times": (
        table("Prices for January 13 2024\nFrom,Price", [f"{h}:00,{v}" for h, v in enumerate(DAY)]),
        "prices",
        {},
    ),
    "trading periods": (
        by_period([f"TP{n}" for n in range(1, 51)], [[*HALF_HOURS, "", ""]]),
        "prices",
        {},
    ),
    "periods with a unit": (
        by_period([f"Interval {n} (kWh)" for n in range(1, 97)], [np.repeat(DAY, 4) * 250]),
        "generation",
        {},
    ),
    "periods from 0": (by_period([f"v{n:02}" for n in range(48)], [HALF_HOURS]), "prices", {}),
    "hours with a unit": (
        by_period([f"{n:02}:00 (MW)" for n in range(24)], [DAY]),
        "generation",
        {},
    ),
    "hours ending": (by_period([f"Hour Ending {n}" for n in range(1, 25)], [DAY]), "prices", {}),
    "numbered nodes": (
        hourly(
            ",".join(["time", *(f"P{n}" for n in range(1, 49))]),
            [",".join([str(v)] * 48) for v in DAY],
        ),
        "prices",
        {"column": "P7"},
    ),
    "name that ends the hour": (
        hourly("time,output last hour", DAY, "2024-01-13 01:00"),
        "generation",
        {},
    ),
    "the same in German": (
        hourly("Zeit,Wind der letzten Stunde", DAY, "2024-01-13 01:00"),
        "wind",
        {},
    ),
    "the wind among other plants": (
        hourly("time,coal_generation,wind", [f"900,{v}" for v in DAY]),
        "generation",
        {},
    ),
}


def as_a_spreadsheet_saves_it(text):
    """Rows padded to one width, in Windows' code page and line ends."""
    rows = [line.replace('"', "").split(",") for line in text.splitlines()]
    width = max(map(len, rows))
    lines = [";".join(row + [""] * (width - len(row))) for row in rows]
    return "\r\n".join(lines).encode("cp1252")


SAVINGS = {
    "plain": str,
    "padded": as_a_spreadsheet_saves_it,
    "unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "workbook": lambda text: workbook(
        line.replace('"', "").split(",") for line in text.splitlines()
    ),
}


@pytest.mark.filterwarnings("error::sweep.SweepWarning")
@pytest.mark.parametrize("name", REPORTS)
def test_a_report_reads_the_same_however_it_is_saved(read, name):
    text, kind, options = REPORTS[name]
    first = options.get("first", "2024-01-13")
    for saving, save in SAVINGS.items():
        series = read(save(text), kind, **{k: v for k, v in options.items() if k != "first"})
        assert series.tolist() == pytest.approx(DAY), saving
        assert list(series.index) == hours(first, 24), saving


def test_a_tariff_called_peak_and_a_correction_are_no_summaries(read):
    rows = hourly("time,tariff,price", [f"off-peak,{v}" for v in DAY])
    assert read(rows).tolist() == DAY
    with pytest.raises(sweep.InputError, match="--duplicates"):
        read(rows + "2024-01-13 05:00,off-peak,99\n")


def test_an_error_in_a_later_table_names_its_line(read):
    text = hourly("time,volume", DAY) + "\n" + PRICES.replace("02:00,6.5", "02:00,oops")
    with pytest.raises(sweep.InputError, match="line 30: 'oops'"):
        read(text)


def test_periods_in_columns_follow_a_long_day(read):
    names, days = [f"TP{n}" for n in range(1, 51)], [[*HALF_HOURS, "", ""], [*HALF_HOURS, 3, 3]]
    series = read(by_period(names, days, "2024-04-06"), timezone="Pacific/Auckland")
    assert series.tolist() == [*DAY, *DAY, 3]
    assert list(series.index) == hours("2024-04-05 11:00", 49)
    with pytest.raises(sweep.InputError, match="--column TP1"):
        read(by_period(names, days), column="TP1")


def test_a_sheet_of_notes_blocks_nothing(read):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Gives date, hour, and price."])
    book.active.append(["Volume", None, "Gross, then net, from May 3, 2020, and July 9, 2021."])
    sheet = book.create_sheet("North")
    for line in PRICES.splitlines():
        sheet.append(line.split(","))
    book.save(stream)
    assert (
        read(stream.getvalue()).tolist() == read(stream.getvalue(), select="North").tolist() == DAY
    )


def test_a_broken_table_blocks_only_itself(read):
    text = f"North\n{PRICES}\nSouth\n{PRICES}2024-01-14 00:00,5,250\n"
    assert read(text, select="North").tolist() == DAY
    with pytest.raises(sweep.InputError, match=r"South.*line 54"):
        read(text, select="South")


def test_a_broken_member_blocks_only_itself(read):
    archive = zipped(north=PRICES, south=PRICES + '2024-01-14 00:00,"5\n')
    assert read(archive, select="north").tolist() == DAY
    for options in ({}, {"select": "south"}):
        with pytest.raises(sweep.InputError, match=r"south.*quote"):
            read(archive, **options)


def test_the_name_of_a_file_settles_the_date_in_its_title(write):
    files = [write(by_hour(f"09/{d}/19", DAY), f"201909{d}_output.txt") for d in (10, 11)]
    assert list(sweep.series("generation", files, column="Wind").index) == hours("2019-09-10", 48)


def test_every_column_that_could_be_meant_is_offered(read):
    text = hourly("time,Thermal_Generation,Wind,PV", [f"900,{v},{v + 1}" for v in DAY])
    with pytest.raises(
        sweep.InputError, match=r"'Wind', 'PV'.*'Thermal_Generation'.*--column Wind"
    ):
        read(text, "generation")


def test_weather_is_not_offered_as_generation(read):
    with pytest.raises(sweep.InputError, match="sweep series solar"):
        read(hourly("time,T2m,RH,G(h)", [f"{v},80,{v}" for v in DAY]), "generation")
