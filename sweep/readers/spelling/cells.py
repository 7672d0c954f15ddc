"""Read numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.readers.spelling.currencies import PLAIN_CODES, SIGN

_MISSING = re.compile(
    r"[-–—.?*/]*|n/?[ae]|n\.[aedv]\.?|nan|nat|<na>|null|none|nil|mm?|missing|no ?data|k\.a\.|\\n"
    r"|#[a-z/0]+[!?]?"
)
_CURRENCY = rf"(?:[a-z]{{1,2}}\$|{SIGN}|{PLAIN_CODES}|zł|kč|kr\.?|rs\.?|円|元)"
_NUMBER = re.compile(
    rf"'?(?P<before>[-+(]?) ?(?P<currency>{_CURRENCY})? ?(?P<sign>-?)"
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d{1,3}(?:,\d{2,3})+\.\d+|\d{1,3}(?:,\d{3}){2,}"
    r"|\d{1,3}(?:\.\d{3})+,\d+|\d{1,3}(?:\.\d{3}){2,}|\d+[.,]?\d*|[.,]\d+)"
    r"(?P<exponent>e[-+]?\d+)? ?(?P<after>[-)]?) ?"
    rf"(?P<unit>(?:{_CURRENCY}|ct|c|p)(?: ?/ ?[mk]wh)?|m/s|km/h|mph|kts?|kn|knots|[kmg]?wh?|%)?"
)
_LONGEST_NUMBER = 60
_FEW_CELLS = 40
_PLAIN = re.compile(r"-?[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Number(NamedTuple):
    value: float  # with a doubtful mark taken as the decimal one
    mark: str = ""  # the point or comma that sets off its decimals
    doubtful: bool = False  # as in 1,234, where the mark may set off thousands instead
    unit: str = ""


def parse_number(cell: str) -> Number | None:
    """The number in a cell: NaN for a missing-value mark, and None for other text."""
    if _PLAIN.fullmatch(cell):
        return Number(float(cell), "." if "." in cell else "")
    cell = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-").replace("’", "'")
    if _MISSING.fullmatch(cell):
        return Number(math.nan)
    match = len(cell) <= _LONGEST_NUMBER and _NUMBER.fullmatch(cell)
    if not match or (match["before"] == "(") != (match["after"] == ")"):
        return None
    digits = match["digits"]
    marks = re.findall("[.,]", digits)
    mark = marks[-1] if marks and marks.count(marks[-1]) == 1 else ""
    plain = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + (match["exponent"] or "")
    negative = match["before"] in ("-", "(") or match["sign"] or match["after"]
    return Number(
        -float(plain) if negative else float(plain),
        mark,
        doubtful=not match["exponent"] and bool(_EITHER_WAY.fullmatch(digits)),
        unit=f"{match['currency'] or ''} {match['unit'] or ''}".strip(),
    )


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is already held as numbers."""
    return column.dtype.kind in "iuf"


def distinct(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's place in a list of the column's distinct cells, as text. Empty cells are ""."""
    codes, cells = pd.factorize(column)
    as_text = str.strip if isinstance(cells.dtype, pd.StringDtype) else cell_text
    return codes, [*map(as_text, cells.tolist()), ""]  # an empty cell's code is -1


def cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if pd.isna(cell) is True else str(cell)


def plain_numbers(column: pd.Series) -> np.ndarray:
    """A column as floats, with NaN for whatever is not a number of a size to count or to time."""
    if is_numeric(column):
        numbers = column.to_numpy(float, na_value=np.nan)
    else:
        codes, cells = distinct(column)
        numbers = np.array([(parse_number(c) or Number(math.nan)).value for c in cells])[codes]
    return np.where(np.abs(numbers) < 1e19, numbers, np.nan)


def sample(column: pd.Series, size: int = _FEW_CELLS) -> list[str]:
    """Filled cells from all along a column, as text."""
    rows = np.unique(np.linspace(0, len(column) - 1, min(size, len(column)), dtype=int))
    # Cell by cell, since Arrow would join all its chunks to take a few rows.
    cells = column.array if size <= _FEW_CELLS else column.to_numpy(object)
    picked = [cell for row in rows.tolist() if pd.isna(cell := cells[row]) is not True]
    if len(picked) < len(rows) / 2:
        picked = column.dropna().iloc[:size].tolist()
    return [text for text in map(cell_text, picked) if text]


def holds_numbers(column: pd.Series) -> bool:
    """Whether numbers outweigh text in a column. Missing-value marks count as neither."""
    if is_numeric(column):
        return bool(column.notna().any())
    for size in (40, 4000):
        numbers = [parse_number(cell) for cell in sample(column, size)]
        kinds = [number is not None for number in numbers if not number or number[0] == number[0]]
        if kinds:
            return 2 * sum(kinds) >= len(kinds)
    return False
