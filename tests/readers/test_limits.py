"""Work follows the columns that are used, and whatever would not fit in memory is refused."""

import gzip
import io

import pandas as pd
import pyarrow
import pytest
from openpyxl.styles import Font

import sweep
from sweep._util.text import read_toml
from sweep.readers import periods
from sweep.readers.request import Request
from sweep.readers.tables import documents, loading
from tests.readers.samples import breeze, hourly, hours, workbook, zipped

PRICES = hourly("time,price", breeze(48))
NODES = pd.DataFrame({f"node {n}": n + 5.5 for n in range(300)}, hours("2024-01-13", 12))


def loaded(path, **options):
    request = Request("prices", **options)
    return loading.load(next(documents.documents(path, request)), request)[0]


@pytest.mark.parametrize("save", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_a_wide_table_loses_the_columns_that_nothing_names(write, read, save):
    assert len(loaded(write(save(NODES)), column="node 250").names) < 15
    assert read(save(NODES), select="node 250").tolist() == [255.5] * 12


def test_formatting_far_from_the_data_is_not_read(write):
    def format_last_column(sheet):
        for row in range(1, 6):
            sheet.cell(row, 16384).font = Font(bold=True)

    rows = [line.split(",") for line in PRICES.splitlines()]
    document = next(
        documents.documents(write(workbook(rows, format_last_column)), Request("prices"))
    )
    assert document.content == PRICES.replace(",", "\t")


def nested(depth):
    return zipped(inner=nested(depth - 1)) if depth else PRICES


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("LARGEST_FILE_BYTES", 1000, gzip.compress(PRICES.encode() * 9, mtime=0), "larger than"),
        ("LARGEST_ARCHIVE_BYTES", 3000, zipped(a=nested(1), b=nested(1)), "an archive"),
        ("MOST_ARCHIVED_FILES", 2, zipped(a="", b="", c=""), "an archive"),
        ("DEEPEST_NESTING", 4, nested(5), "nested more than 4"),
        ("MOST_COLUMNS", 299, NODES.to_csv(), "299 columns"),
        ("MOST_CELLS", 3000, NODES.to_csv(), "3,000 cells.*--column"),
        ("MOST_ROWS", 40, PRICES, "40 rows"),
        ("MOST_ROWS", 40, pd.read_csv(io.StringIO(PRICES)).to_parquet(), "40 rows"),
        ("MOST_ROWS", 60, zipped(a=PRICES, b=PRICES), "60 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_past_a_limit_a_file_is_refused(read, monkeypatch, limit, value, content, message):
    monkeypatch.setattr(documents, limit, value)
    with pytest.raises(sweep.InputError, match=message):
        read(content)


def test_two_rows_cannot_be_held_for_centuries(read):
    with pytest.raises(sweep.InputError, match="limit of 5,000,000 periods"):
        read("time,price\n1950-01-13,5\n2150-01-13,6\n", hold=True, minutes=5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\n" + "a." * 20_000 + "b = 1", "line 2: a key has more than"),
        ("[" + ' \'a\' . "b\\"" .' * 9 + "c]", "line 1: a key has more than"),
        ("x = { " + "a." * 9 + "b = 1 }", "a key has more than"),
        ("x = " + "[" * 5000, "nested too deeply"),
        ("x = [" + "[]," * 300_000 + "]", "keys and lists"),
    ],
    ids=["dotted", "quoted", "inline", "deep", "many"],
)
def test_toml_that_would_fill_the_memory_is_refused(write, text, message):
    with pytest.raises(sweep.InputError, match=message):
        read_toml(write(text))


def test_many_decimal_points_are_no_dotted_key(write):
    assert read_toml(write(f"a.b = {[0.5] * 50}  # and so on ...........")) == {
        "a": {"b": [0.5] * 50}
    }


@pytest.mark.parametrize("stage", ["tables.loading._read_body", "periods.resample"])
def test_a_lack_of_memory_names_the_file(read, monkeypatch, stage):
    pools, before = [], pyarrow.default_memory_pool().backend_name

    def fail(*_):
        pools.append(pyarrow.default_memory_pool().backend_name)
        raise MemoryError

    monkeypatch.setattr(f"sweep.readers.{stage}", fail)
    with pytest.raises(sweep.InputError, match=r"data\.csv: .*memory"):
        read(PRICES)
    assert (pools, pyarrow.default_memory_pool().backend_name) == (["system"], before)


def test_a_long_series_is_printed_in_blocks(read, monkeypatch):
    monkeypatch.setattr(periods, "_BLOCK_ROWS", 7)
    expected = hourly("time,price", breeze(48), spelling="%Y-%m-%dT%H:%M:%S")
    assert periods.to_text(read(PRICES)) == expected
