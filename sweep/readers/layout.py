"""Find the table in a text: its separator, its header, and the title rows above it."""

import csv
import io
import itertools
import re
import warnings
from typing import NamedTuple

import pandas as pd

from sweep.errors import InputError
from sweep.readers import vocabulary
from sweep.readers.header import (
    NUMBER,
    STAMP,
    TYPICAL_ROWS,
    Rows,
    column_names,
    header_row,
    is_data,
    is_remark,
    kind_of,
    typical_kinds,
)
from sweep.readers.request import NoSeriesError
from sweep.readers.sources import HEADERS
from sweep.readers.vocabulary import key

_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLED_LINES = 200
_WIDEST_ROW = 200
_SAM_COLUMNS = {"temperature", "pressure", "speed", "direction"}
_UNREAD_FORMATS = {
    r"CDF[\x01-\x05]|.HDF|GRIB": "NetCDF, HDF5 or GRIB",
    "ÐÏ\x11à": "an old or encrypted Excel workbook",
    r"\s*<[!?a-zA-Z]": "a web page or XML",
    r'\s*(\[\s*)?\{\s*"': "JSON",
    r"LOCATION,.*\nDESIGN CONDITIONS": "an EnergyPlus weather file",
    r"(?s).*?[\x00-\x08]{4}": "binary",
}


class Layout(NamedTuple):
    separator: str
    names: list[str]
    title: Rows  # the rows above the header
    first_line: int  # of the body, counted from 0
    width: int
    sam: bool  # a SAM wind resource file, which has a row of heights and no stamps


def find_layout(text: str, name: str) -> Layout:
    """Take the rows that end the first page as typical, and look above the first one like them."""
    head = text[:400_000].split("\n", _SAMPLED_LINES)[:_SAMPLED_LINES]
    for mark, format_name in _UNREAD_FORMATS.items():
        if re.match(mark, text[:1000]):
            raise NoSeriesError(f"{name}: is {format_name}. Save it as CSV, xlsx or Parquet.")
    separator = _separator(head)
    rows, next_lines = _split(head, separator)
    typical = typical_kinds(rows)
    first = next((n for n, row in enumerate(rows) if is_data(row, typical)), None)
    if first is None:
        cause = "has no rows of numbers" if text.strip() else "is empty"
        raise NoSeriesError(f"{name}: {cause}")
    header = header_row(rows[:first], typical)
    width = max(map(len, rows[header or 0 :]))
    if header is None:
        names = HEADERS.get(key("".join(rows[0])), [])
        return Layout(separator, names, rows[:first], ([0, *next_lines])[first], width, sam=False)

    below = list(itertools.takewhile(is_remark, rows[header + 1 : first]))
    last = header + len(below)
    sam = bool(below) and header >= 2 and len(_SAM_COLUMNS & set(map(key, rows[header]))) >= 2
    sam = (sam or (bool(below) and ".srw" in name.lower())) and STAMP not in typical
    sam = sam and not vocabulary.time_parts(rows[header])
    if sam:
        below, last = [*below, [f"at {height} m" for height in rows[first]]], first
    names = column_names(rows[header], rows[header - 1] if header else [], below)
    return Layout(separator, names, rows[:header], next_lines[last], width, sam)


def read_body(text: str, layout: Layout, name: str, *, as_text: bool) -> pd.DataFrame:
    """The rows below the header, labelled by line number. Clean columns come back as numbers."""
    body = text.split("\n", layout.first_line)[-1].replace("\0", "").rstrip("\x1a")
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(body.encode()),
                sep=r"\s+" if layout.separator == " " else layout.separator,
                names=range(layout.width),
                dtype=object if as_text else None,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
            )
    except pd.errors.ParserError as error:
        cells = re.search(r"saw (\d+)", str(error))
        if cells and layout.width < int(cells[1]) <= _WIDEST_ROW:
            # Whether the spare cells matter is judged once they have been read.
            wider = layout._replace(width=min(max(int(cells[1]), 2 * layout.width), _WIDEST_ROW))
            return read_body(text, wider, name, as_text=as_text)
        place = re.search(r"line (\d+), saw|row (\d+)", str(error))
        line = f", line {layout.first_line + int(place[1] or int(place[2]) + 1)}" if place else ""
        cause = "more cells than the header" if "saw" in str(error) else "a quote that never closes"
        raise InputError(f"{name}{line}: has {cause}") from error
    frame.index = pd.RangeIndex(len(frame)) + layout.first_line + 1
    return frame


def _split(lines: list[str], separator: str) -> tuple[Rows, list[int]]:
    """The cells of each row, and the line that follows it."""
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(
        (line[:100_000].replace("\0", "") + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
    )
    rows, next_lines = [], []
    try:
        for row in reader:
            rows.append([" ".join(cell.split()) for cell in row])
            next_lines.append(reader.line_num)
    except csv.Error:  # a quote that never closes swallows the rest
        pass
    return rows, next_lines


def _separator(lines: list[str]) -> str:
    """The separator that lays bare the most numbers and dates."""
    lines = [line for line in lines if line.strip()][-TYPICAL_ROWS:]

    def merit(separator: str) -> int:
        rows = [row for row in _split(lines, separator)[0] if len(row) > 1]
        return sum(kind_of(cell) in (NUMBER, STAMP) for row in rows for cell in row)

    best = max(_SEPARATORS, key=merit)
    return best if merit(best) else " " if merit(" ") > len(lines) else ","
