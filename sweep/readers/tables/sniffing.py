"""Guess where the table is in a text: its separator, its header, and the title rows above it."""

import csv
import itertools
import re
from contextlib import suppress
from typing import NamedTuple

from sweep.errors import InputError
from sweep.readers.publishers import HEADERS
from sweep.readers.request import NoSeriesError, Request
from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.vocabulary import key
from sweep.readers.tables.documents import check_shape
from sweep.readers.tables.header import (
    NUMBER,
    SAMPLED_LINES,
    STAMP,
    TYPICAL_ROWS,
    Rows,
    column_names,
    first_data_row,
    header_row,
    is_remark,
    kind_of,
    lacks_first_name,
    typical_kinds,
)

LONGEST_LINE = 1_000_000
_LONGEST_CELL = 2000
_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLED_CHARACTERS = 400_000
_FEWEST_SAMPLED_LINES = 6
_SAM_COLUMNS = {"temperature", "pressure", "speed", "direction"}
_UNREAD_FORMATS = {
    r"CDF[\x01-\x05]|GRIB": "GRIB or 64-bit NetCDF 3",
    "ÐÏ\x11à": "an old or encrypted Excel workbook",
    r"\s*<[!?a-zA-Z]": "a web page or XML",
    r'\s*(\[\s*)?\{\s*"': "JSON",
    r"(?s).*?[\x00-\x08]{4}": "binary",
}


class Layout(NamedTuple):
    separator: str
    names: list[str]
    title: Rows  # the rows above the header
    first_line: int  # of the body, counted from 0
    width: int
    typical: list[str]  # the kind of cell that each column mostly holds
    sam: bool = False  # a SAM wind resource file, which has a row of heights and no stamps


def find_layout(text: str, name: str, request: Request) -> Layout:
    """Take the rows that end the first page as typical, and look above the first one like them."""
    for mark, format_name in _UNREAD_FORMATS.items():
        if re.match(mark, text[:1000]):
            raise NoSeriesError(f"{name}: is {format_name}. Save it as CSV, xlsx or Parquet.")
    head = _first_page(text, name, request)
    separator = request.separator or find_separator(
        head[request.header_row or 0 :], request.time_format or ""
    )
    rows, next_lines = split_rows(head, separator)
    check_shape(name, 0, max(map(len, rows), default=0), request)
    # With a stated header, its row and all that follow it are known.
    start = sum(line <= (request.header_row or 0) for line in next_lines)
    typical = typical_kinds(rows[start:])
    first = first_data_row(rows, start, typical)
    if first is None:
        raise NoSeriesError(_no_table(text, name, request))
    header = header_row(rows[:first], typical) if request.header_row is None else start - 1
    if header is None or header < 0:
        names = HEADERS.get(key("".join(rows[0])[:100]), [])
        width = max(len(names), *map(len, rows[first:]))
        return Layout(separator, names, rows[:first], ([0, *next_lines])[first], width, typical)

    below = list(itertools.takewhile(is_remark, rows[header + 1 : first]))
    last = header + len(below)
    sam = bool(below) and header >= 2 and len(_SAM_COLUMNS & set(map(key, rows[header]))) >= 2
    sam = (sam or (bool(below) and ".srw" in name.lower())) and STAMP not in typical
    sam = sam and not vocabulary.time_parts(rows[header])
    if sam:
        below, last = [*below, [f"at {height} m" for height in rows[first]]], first
    names = column_names(rows[header], rows[header - 1] if header else [], below)
    if lacks_first_name(names, typical, head[next_lines[first - 1]]):
        names = ["row", *names]
    width = max(len(names), *map(len, rows[header:]))
    return Layout(separator, names, rows[:header], next_lines[last], width, typical, sam)


def _first_page(text: str, name: str, request: Request) -> list[str]:
    """The lines down to the stated header, if any, and a sample of those below."""
    lines: list[str] = []
    above, size, start = request.header_row or 0, 0, 0
    while start < len(text) and len(lines) < above + SAMPLED_LINES:
        if size > _SAMPLED_CHARACTERS and len(lines) >= above + _FEWEST_SAMPLED_LINES:
            break
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        if end - start > LONGEST_LINE:
            raise InputError(
                f"{name}, line {len(lines) + 1}: longer than the limit of "
                f"{LONGEST_LINE:,} characters"
            )
        size += end - start if len(lines) >= above else 0
        lines.append(text[start:end])
        start = end + 1
    return lines


def _no_table(text: str, name: str, request: Request) -> str:
    if not text or text.isspace():
        return f"{name}: is empty"
    if text.count("\n") < 2 or not re.search("[0-9]", text):
        return f"{name}: has no rows of numbers"
    return (
        f"{name}: has no rows of numbers near its top. If it has a table, state the line of its "
        f"names with {request.option('header_row')}, or the mark between its cells with "
        f"{request.option('separator')}."
    )


def split_rows(lines: list[str], separator: str) -> tuple[Rows, list[int]]:
    """The cells of each row, and the line that follows it."""
    if separator == " ":  # a unit in brackets belongs to the name before it
        lines = [re.sub(r" (?=[(\[][^\d-])", "\xa0", " ".join(line.split())) for line in lines]
    reader = csv.reader(
        (line.replace("\0", "") + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
    )
    rows, next_lines = [], []
    with suppress(csv.Error):  # a quote that never closes swallows the rest
        for row in reader:
            rows.append([" ".join(cell.split())[:_LONGEST_CELL] for cell in row])
            next_lines.append(reader.line_num)
    return rows, next_lines


def find_separator(lines: list[str], time_format: str) -> str:
    """The separator that sets apart the most numbers and dates."""
    lines = [line[:2000] for line in lines if line.strip()][-TYPICAL_ROWS:]

    def understood(separator: str) -> list[bool]:
        rows = [row for row in split_rows(lines, separator)[0] if len(row) > 1]
        return [kind_of(cell) in (NUMBER, STAMP) for row in rows for cell in row]

    possible = [mark for mark in _SEPARATORS if mark == "," or mark not in time_format]
    best = max(possible, key=lambda separator: sum(understood(separator)))
    marked, spaced = understood(best), understood(" ")
    if not any(marked):
        return " " if sum(spaced) > len(lines) else ","
    # Between spaces, commas may be decimal marks.
    if best == "," and sum(spaced) > sum(marked) and spaced.count(False) < marked.count(False):
        return " "
    return best
