"""Containers, spellings of numbers, questions and refusals, and the command."""

import gzip
import io

import click
import pandas as pd
import pytest
from click.testing import CliRunner

import sweep
from sweep.cli.reading import reading_options, take_reading_options
from tests.readers.samples import zipped

PRICES = [1234.5, -3.25, 12.0]
PLAIN = "time,price\n2024-01-13 00:00,1234.5\n2024-01-13 01:00,-3.25\n2024-01-13 02:00,12\n"
ZONES = "time,zone,price\n" + "".join(
    f"2024-01-13 0{hour}:00,{zone},{hour}\n" for hour in range(3) for zone in ("East", "West")
)


def frame():
    return pd.read_csv(io.StringIO(PLAIN), parse_dates=["time"])


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", ";").replace("1234.5", "1.234,5").replace("-3.25", "−3,25"),
        PLAIN.replace("1234.5", '"$1,234.50"').replace("-3.25", "($3.25)"),
        PLAIN.replace("\n", ",\r\n\r\n").upper(),
        "Prices\nExported,2024-05-01\n\n" + PLAIN + "Total,1243.25\n,,,,\n",
        PLAIN.replace("price\n", "price\nUTC,EUR/MWh\n"),
        PLAIN + "Total,,,3\n",
        PLAIN + PLAIN,
        gzip.compress(PLAIN.encode(), mtime=0),
        zipped(readme="About these prices", inner=zipped(prices=PLAIN)),
    ],
    ids=["utf16", "german", "money", "untidy", "titled", "units", "total", "twice", "gzip", "zip"],
)
def test_ways_of_saving(read, content):
    series = read(content)
    assert series.tolist() == PRICES
    assert series.index[0] == pd.Timestamp("2024-01-13 00:00Z")


def test_a_stray_byte_does_not_garble_the_names(read):
    assert len(read(ZONES.replace("East", "Süd").encode() + b"\xff", select="Süd")) == 3


def test_parquet_keeps_its_zone(read):
    series = read(frame().set_index("time").tz_localize("Europe/Berlin").to_parquet())
    assert series.tolist() == PRICES
    assert series.index[0] == pd.Timestamp("2024-01-12 23:00Z")


def test_a_workbook_has_a_series_on_each_sheet(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["made up"]}).to_excel(book, sheet_name="Notes")
        frame().to_excel(book, sheet_name="East", index=False, startrow=2, startcol=1)
        frame().assign(price=1).to_excel(book, sheet_name="West", index=False)
    assert sweep.series("prices", path, select="east").tolist() == PRICES
    with pytest.raises(sweep.InputError, match=r"West.*East.*disagree.*select="):
        sweep.series("prices", path)


@pytest.mark.parametrize("mark", ["", "-", "N/A", "n/e", "NaN", "#DIV/0!", "-999"])
def test_a_missing_value_leaves_its_hour_out(read, mark):
    series = read(PLAIN.replace("-3.25", mark))
    assert list(series.index.hour) == [0, 2]
    assert "1 hour missing in 1 gap" in series.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("time,price\n", {}, "no rows of numbers"),
        ("<html>Not found</html>", {}, "a web page"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], {}, "cannot be unpacked"),
        (PLAIN.replace("-3.25", "about 3"), {}, "line 3: 'about 3' in column 'price'"),
        (PLAIN.replace("01-13 01", "13-45 01"), {}, "line 3: '2024-13-45 01:00'"),
        (PLAIN.replace("-3.25", "-3,25"), {}, "line 3: .*header.*--decimal"),
        (PLAIN.replace("01:00", "00:00"), {}, "line \\d.*line \\d.*--duplicates"),
        ("time;price\n2024-01-13 00:00;1,234\n", {}, "--decimal comma or --decimal point"),
        ("price\n1\n2\n", {}, "--time-column.*--year"),
        ("date,hour,price\n2024-01-13,1,5\n2024-01-13,2,6\n", {}, "--stamps start or"),
        (ZONES, {}, "'East', 'West'.*--select East"),
        (ZONES, {"select": "North"}, "nothing fits --select North.*'East', 'West'"),
        ("time,da_price,rt_price\n2024-01-13 00:00,1,2\n", {}, "--column da_price"),
        (PLAIN, {"column": "cost"}, "no column fits --column cost"),
        (PLAIN, {"kind": "wind"}, "no column looks like wind speeds"),
        ("MESS_DATUM;QN;F;D\n2024011300;3;5;90\n", {}, "no column looks like prices"),
        ("time,ws_10m,ws_80m\n2024-01-13 00:00,1,2\n", {"kind": "wind"}, "10, 80 m.*--select 80"),
        (
            "time,speed\n2024-01-13 00:00,-4\n2024-01-13 01:00,4\n",
            {"kind": "wind"},
            "line \\d.*wind.*--missing",
        ),
        (PLAIN, {"timezone": "Berlin"}, "--timezone Berlin is not a time zone.*Europe/Berlin"),
        (PLAIN, {"start": "01/02/2024"}, "--from 01/02/2024 is not a date"),
        (PLAIN, {"start": 2025}, "--from.*2024-01-13 00:00"),
        (PLAIN, {"encoding": "morse"}, "cannot be read with --encoding morse"),
        (PLAIN, {"year": 2019}, "has its own dates"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(read, content, options, message):
    with pytest.raises(sweep.InputError, match=message):
        read(content, **options)


def test_files_of_different_zones_are_not_joined(write):
    east = write("time,zone,price\n2024-01-13 00:00,East,1\n", "a.csv")
    west = write("time,zone,price\n2024-01-14 00:00,West,1\n", "b.csv")
    with pytest.raises(sweep.InputError, match="select='East'"):
        sweep.series("prices", [east, west])


@pytest.mark.parametrize("options", [(), ("--timezone", "Asia/Tokyo")])
def test_the_command_reads_its_own_output(cli, write, options):
    first = cli("series", "prices", write(PLAIN + "2024-01-13 02:20,1\n"), *options)
    assert first.stdout.splitlines()[:2] == [
        "time,price",
        "2024-01-12T15:00:00Z,1234.5" if options else "2024-01-13T00:00:00,1234.5",
    ]
    assert "column 'price'" in first.stderr
    assert cli("series", "prices", write(first.stdout, "again.csv")).stdout == first.stdout


def test_a_missing_file_is_bad_input(cli, tmp_path):
    result = cli("series", "wind", tmp_path / "none.csv")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "none.csv: No such file" in result.stderr


def test_messages_name_an_option_with_its_prefix(write):
    @click.command()
    @reading_options("price")
    def command(**arguments):
        sweep.series("prices", write(ZONES), **take_reading_options(arguments, "price"))

    assert "--price-select East" in str(CliRunner().invoke(command).exception)
    assert CliRunner().invoke(command, ["--price-select", "West"]).exit_code == 0
