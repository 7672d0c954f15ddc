"""Find the table in a text: its separator, its header, and the title rows above it."""

import csv
import io
import itertools
import math
import re
import warnings
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from sweep.errors import InputError
from sweep.readers import vocabulary
from sweep.readers.numbers import parse_number
from sweep.readers.request import NoSeriesError
from sweep.readers.sources import HEADERS
from sweep.readers.stamps import spelled_as
from sweep.readers.vocabulary import key, says

_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLED_LINES = 200
_TYPICAL_ROWS = 12
_WIDEST_ROW = 200
_MOST_HEADER_ROWS = 5
_FEWEST_HOUR_COLUMNS = 12
_TYPE_NAMES = ("string", "number", "date")
_SAM_COLUMNS = {"temperature", "pressure", "speed", "direction"}
_UNREAD_FORMATS = {
    r"CDF[\x01-\x05]|.HDF|GRIB": "NetCDF, HDF5 or GRIB",
    "ÐÏ\x11à": "an old or encrypted Excel workbook",
    r"\s*<[!?a-zA-Z]": "a web page or XML",
    r'\s*(\[\s*)?\{\s*"': "JSON",
    r"LOCATION,.*\nDESIGN CONDITIONS": "an EnergyPlus weather file",
    r"(?s).*?[\x00-\x08]{4}": "binary",
}
_STAMP, _NUMBER, _TEXT, _EMPTY = "stamp", "number", "text", "empty"
Rows = list[list[str]]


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
    typical = _typical_kinds(rows)
    first = next((n for n, row in enumerate(rows) if _is_data(row, typical)), None)
    if first is None:
        cause = "has no rows of numbers" if text.strip() else "is empty"
        raise NoSeriesError(f"{name}: {cause}")
    header = _header_row(rows[:first], typical)
    width = max(map(len, rows[header or 0 :]))
    if header is None:
        names = HEADERS.get(key("".join(rows[0])), [])
        return Layout(separator, names, rows[:first], ([0, *next_lines])[first], width, sam=False)

    below = list(itertools.takewhile(_is_remark, rows[header + 1 : first]))
    last = header + len(below)
    sam = bool(below) and header >= 2 and len(_SAM_COLUMNS & set(map(key, rows[header]))) >= 2
    sam = (sam or (bool(below) and ".srw" in name.lower())) and _STAMP not in typical
    sam = sam and not vocabulary.time_parts(rows[header])
    if sam:
        below, last = [*below, [f"at {height} m" for height in rows[first]]], first
    names = _names(rows[header], rows[header - 1] if header else [], below)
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


def hour_columns(names: list[str]) -> list[str]:
    """The names that are hours of the day, if a table has a column for each."""
    hours = [name for name in names if spelled_as(name) == "clock"]
    counts = [int(re.findall(r"\d+", name)[0]) for name in hours]
    rising = all(-1 <= later - hour <= 1 for hour, later in itertools.pairwise(counts))
    spans_day = len(set(counts)) >= _FEWEST_HOUR_COLUMNS and counts[0] <= 1
    return hours if spans_day and rising and len(set(hours)) >= len(hours) - 4 else []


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


@lru_cache(maxsize=65536)
def _kind(cell: str) -> str:
    if number := parse_number(cell):
        return _EMPTY if math.isnan(number.value) else _NUMBER
    return _STAMP if spelled_as(cell) == "date" else _TEXT


def _separator(lines: list[str]) -> str:
    """The separator that lays bare the most numbers and dates."""
    lines = [line for line in lines if line.strip()][-_TYPICAL_ROWS:]

    def merit(separator: str) -> int:
        rows = [row for row in _split(lines, separator)[0] if len(row) > 1]
        return sum(_kind(cell) in (_NUMBER, _STAMP) for row in rows for cell in row)

    best = max(_SEPARATORS, key=merit)
    return best if merit(best) else " " if merit(" ") > len(lines) else ","


def _typical_kinds(rows: Rows) -> list[str]:
    """What each column mostly holds, in the last rows that have a date or else a number."""
    kinds = ([_kind(cell) for cell in row] for row in reversed(rows) if not hour_columns(row))
    filled = (row for row in kinds if _NUMBER in row or (_STAMP in row and _EMPTY in row))
    last = list(itertools.islice(filled, 3 * _TYPICAL_ROWS))
    widest = max((row.count(_NUMBER) for row in last), default=0)
    # Over a column for each hour, the only date may be in the title.
    dated = [
        row for row in last if _STAMP in row and (_NUMBER in row or widest < _FEWEST_HOUR_COLUMNS)
    ]
    last = dated if 3 * len(dated) >= len(last) else last
    if not last:
        return []
    width = Counter(map(len, last)).most_common(1)[0][0]
    columns = zip(*(row for row in last if len(row) == width), strict=True)
    counts = (Counter(kind for kind in column if kind != _EMPTY) for column in columns)
    return [count.most_common(1)[0][0] if count else _EMPTY for count in counts]


def _is_data(row: list[str], typical: list[str]) -> bool:
    pairs = Counter(zip(typical, map(_kind, row), strict=False))
    if hour_columns(row) or 2 * len(row) <= len(typical):
        return False
    if _STAMP in typical:
        filled = len(row) >= len(typical) or pairs[_NUMBER, _NUMBER] > 0
        # A title may give the span of the data, as two dates.
        return pairs[_STAMP, _STAMP] > 0 and filled and not pairs[_TEXT, _STAMP]
    numbers = pairs[_NUMBER, _NUMBER]
    return 2 * numbers > typical.count(_NUMBER) and not pairs[_NUMBER, _TEXT]


def _is_remark(row: list[str]) -> bool:
    """Whether a row below the header adds to it, as a row of units does."""
    return not {_NUMBER, _STAMP} & set(map(_kind, row))


def _header_row(rows: Rows, typical: list[str]) -> int | None:
    """Of the last rows that span the columns, the one with the most familiar words."""
    merits = []
    for number, row in enumerate(rows):
        kinds = list(map(_kind, row))
        filled = [cell for cell in row if cell]
        over_values = any(
            row[n : n + 1] > [""] for n, kind in enumerate(typical) if kind != _TEXT and n
        )
        if filled and (over_values or len(typical) == 1) and _STAMP not in kinds:
            known = (vocabulary.TIME, vocabulary.PRICE, vocabulary.SPEED)
            familiar = sum(any(says(words, cell) for words in known) for cell in set(filled))
            spans = len(filled) >= len(typical) - 1 - len(typical) // 4
            units = sum("/" in cell for cell in filled)
            # Names with numbers under them, short of the data, head a table in the title.
            adjoins = all(map(_is_remark, rows[number + 1 :]))
            hourly = bool(hour_columns(row))
            merits.append((hourly, spans, adjoins, familiar, len(filled), -units, number))
    return max(merits[-_MOST_HEADER_ROWS:])[-1] if merits else None


def _names(header: list[str], above: list[str], below: Rows) -> list[str]:
    """One name a column. Groups above tell equal names apart, and units below go in brackets."""
    names = list(header)
    filled = [name for name in header if name]
    if hour_columns(header):
        return names
    grouped = any(above[1:]) and len(above) <= len(header) and not below
    if grouped and len(set(filled)) < len(filled):
        group = ""
        for place, (over, name) in enumerate(itertools.zip_longest(above, header)):
            group = over or group
            names[place] = f"{group} {name}".strip()
    for place, name in enumerate(names):
        cells = (row[place].strip("[]()") for row in below if place < len(row))
        remark = " ".join(c for c in cells if _kind(c) != _EMPTY and c.lower() not in _TYPE_NAMES)
        names[place] = f"{name} [{remark}]" if name and remark else name or remark
    return names
