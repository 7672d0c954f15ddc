"""Read dates and times of day, however they are spelled.

Millions of stamps have only a few shapes, such as "00/00/0000 0:00 PM". Each shape is matched
once, and the digits of all its stamps are then read as arrays.
"""

import re
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import ExtensionArray

from sweep.readers.spelling.cells import distinct, is_numeric, plain_numbers, sample
from sweep.readers.zones import ABBREVIATION_HOURS

HOUR_S = 3600
DAY_S = 86400
# How a date's three numbers are ordered. In a spelled date, day and month could be either way.
YEAR_FIRST, SLASHED, DOTTED = 1, 2, 3
FIELDS = ["style", "date", "clock_s", "offset_s", "length_s", "repeated"]
NO_YEAR = 1904  # stands in where a date has none: a leap year, older than any hourly record

_LONGEST_STAMP = 80
_BLOCK_ROWS = 200_000
_SPREADSHEET_DAYS_TO_1970 = 25569
# The nodes of one file all have the same stamps, so the last long column of them is kept.
_KEPT_ROWS = range(5000, 500_000)
_last_parsed: list[tuple[ExtensionArray, pd.DataFrame]] = []
# How the names of the months begin, in the languages of western Europe.
_MONTHS = re.split(
    " ",
    "jan|jän|ene|gen feb|f[eé]v m[aä]r|mrz|mrt apr|a[bv]r ma[yig]|mei jun|juin|giu jul|juil|lug "
    "aug|ago|ao[uû] se[pt] o[cku]t nov d[eé][czs]|dic",
)
_NAME = rf"(?P<name>(?:{'|'.join(_MONTHS)})[^\W\d]*)\.?"
_THEN_TIME = r"(?=[ ,]+(?:at )?00?(?::00| ?[ap]\.?m))"
_SHORT_NAME = "(?P<name>jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATES = (
    # Those without a year come first, or the hour of "Jan 1, 12:00" would be taken for one.
    (YEAR_FIRST, rf"{_NAME}[-/ ]*(?P<c>00?)(?:st|nd|rd|th)?{_THEN_TIME}"),
    (YEAR_FIRST, rf"(?P<c>00?)(?:st|nd|rd|th)?[-/. ]*{_NAME}{_THEN_TIME}"),
    (YEAR_FIRST, rf"{_SHORT_NAME}[- ](?P<c>00?)$"),
    (YEAR_FIRST, rf"(?P<c>00?)[- ]{_SHORT_NAME}$"),
    (SLASHED, rf"(?P<a>00?)[-/](?P<b>00?){_THEN_TIME}"),
    (DOTTED, rf"(?P<a>00?)\.(?P<b>00?)\.?{_THEN_TIME}"),
    (YEAR_FIRST, r"(?P<a>0000)[-/. 年](?P<b>00?)[-/. 月](?P<c>00?)日?"),
    (YEAR_FIRST, r"(?P<a>0000)(?P<b>00)(?P<c>00)"),
    (YEAR_FIRST, rf"(?P<a>0000)[-/ ]{_NAME}[-/ ](?P<c>00?)"),
    (YEAR_FIRST, rf"(?P<c>00?)(?:st|nd|rd|th)?[-/. ]*{_NAME}[-/, ]*(?P<a>0000|00)"),
    (YEAR_FIRST, rf"{_NAME}[-/ ]*(?P<c>00?)(?:st|nd|rd|th)?[-/, ]+(?P<a>0000|00)"),
    (SLASHED, r"(?P<a>00?)[-/](?P<b>00?)[-/](?P<c>0000|00(?!0))"),
    (SLASHED, r"(?P<a>00) (?P<b>00) (?P<c>0000)"),
    (DOTTED, r"(?P<a>00?)\. ?(?P<b>00?)\. ?(?P<c>0000|00(?!0))"),
)
_ABBREVIATION = "|".join(ABBREVIATION_HOURS).lower()
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,](?P<tenth>0)0*)?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)? ?(?P<again>[x*ab]|dst)?"
)
_OFFSET = (
    rf" ?\(?(?P<zone>{_ABBREVIATION})?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?\)?(?: utc|\[.*\])?"
)
_UNTIL = (
    r"(?: ?(?:[-–/]|to|bis) ?(?:0+[-/.]0+[-/.]0+[ t,]+)?(?P<end_hour>00?)"
    rf"(?:[:.](?P<end_minute>00)(?::00)?)? ?(?:(?P<end_half>[ap])m)?"
    rf" ?\(?(?:(?:{_ABBREVIATION})(?:/[a-z]{{3,4}})?|[-+]00:00)?\)?)?"
)
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )??"
_PATTERNS = [
    (
        style,
        re.compile(
            rf"'?{_WEEKDAY}{date}(?:(?:[ t_,:-]*| at | kl\.? ){_CLOCK}{_OFFSET}{_UNTIL})? ?"
        ),
    )
    for style, date in _DATES
] + [(0, re.compile(rf"(?:hour|he|hr|h)?[ _]?{_CLOCK}(?: ?q(?P<quarter>0))?{_UNTIL}(?:z| utc)? ?"))]


@lru_cache(maxsize=4096)
def _match(shape: str) -> tuple[int, re.Match[str]] | None:
    shape = re.sub(r"\s", " ", shape.lower())
    matches = ((style, pattern.fullmatch(shape)) for style, pattern in _PATTERNS)
    return next(((style, match) for style, match in matches if match), None)


def spelled_as(cell: str) -> str | None:
    """Whether a cell is spelled like a "date", with or without a time, or like a "clock"."""
    found = len(cell) <= _LONGEST_STAMP and _match(re.sub("[0-9]", "0", cell))
    return None if not found else "date" if found[0] else "clock"


def parse_stamps(column: pd.Series) -> pd.DataFrame:
    """The FIELDS of every cell, with NaN for what it lacks.

    `date` packs the date's numbers as written, four digits each, and `style` gives their order.
    """
    if column.dtype.kind == "M":
        stamps = pd.DatetimeIndex(column)
        wall = stamps.tz_localize(None)
        offset_s = (wall - stamps.tz_convert(None)).total_seconds() if stamps.tz else np.nan
        return _from_seconds(
            (wall - pd.Timestamp(0, unit="s").as_unit("s")).total_seconds().to_numpy(), offset_s
        )
    for known, fields in list(_last_parsed):
        if column.array.equals(known):
            return fields.copy()
    codes, cells = distinct(column)
    blocks = [_parse(cells[row : row + _BLOCK_ROWS]) for row in range(0, len(cells), _BLOCK_ROWS)]
    fields = pd.DataFrame(np.concatenate(blocks, axis=1)[:, codes].T, columns=FIELDS, copy=False)
    if len(column) in _KEPT_ROWS:
        _last_parsed[:] = [(column.array.copy(), fields.copy())]
    return fields


def parse_dates(column: pd.Series) -> pd.DataFrame:
    """As `parse_stamps`, but a column of dates may also hold day numbers or Unix times."""
    cells = sample(column)
    if is_numeric(column) or 2 * sum(bool(re.fullmatch(r"[\d.,]+", c)) for c in cells) > len(cells):
        numbers = plain_numbers(column.iloc[:: max(len(column) // 40, 1)])
        typical = np.median(numbers[numbers > 0]) if (numbers > 0).any() else 0
        if 10_000 < typical < 80_000:
            days = plain_numbers(column) - _SPREADSHEET_DAYS_TO_1970
            # Five decimals of a day are only good to the second, so round to whole minutes.
            return _from_seconds(np.round(days * DAY_S / 60) * 60, np.nan)
        for per_second in (1, 1e3, 1e6, 1e9):
            # From the year 2030 on, a Unix time cannot be told from 1900010100.
            if 3e8 < typical / per_second < 1.9e9:
                return _from_seconds(plain_numbers(column) / per_second, 0.0)
    return parse_stamps(column)


def parse_formatted(column: pd.Series, time_format: str) -> pd.DataFrame:
    """As `parse_stamps`, for cells in a format of `datetime.strptime`. 24:00 is allowed too."""
    codes, cells = distinct(column)
    texts = pd.Series(cells, dtype=object)
    if not re.search("%[YyGcx]", time_format):
        texts, time_format = f"{NO_YEAR} " + texts, f"%Y {time_format}"

    def parsed(spelling: str, some: pd.Series) -> pd.DataFrame:
        in_utc = bool(re.search("%[zZ]", spelling))
        return parse_stamps(pd.to_datetime(some, format=spelling, errors="coerce", utc=in_utc))

    stamps = parsed(time_format, texts)
    failed = stamps["date"].isna().to_numpy()
    late = parsed(time_format.replace("%H", "24"), texts[failed])
    stamps[failed] = late.assign(clock_s=late["clock_s"] + DAY_S).to_numpy(float)
    return stamps.iloc[codes].reset_index(drop=True)


def _from_seconds(wall_s: np.ndarray, offset_s: object) -> pd.DataFrame:
    days, clock_s = np.divmod(np.round(np.where(np.abs(wall_s) < 9e9, wall_s, np.nan)), DAY_S)
    codes, unique_days = pd.factorize(days)
    dates = pd.to_datetime(unique_days, unit="D")
    packed = np.append(dates.year * 1e8 + dates.month * 1e4 + dates.day, np.nan)[codes]
    fields = (float(YEAR_FIRST), packed, clock_s, offset_s, np.nan, 0.0)
    return pd.DataFrame(dict(zip(FIELDS, fields, strict=True)))


def _parse(cells: list[str]) -> np.ndarray:
    width = min(max(map(len, cells)), _LONGEST_STAMP) + 1
    letters = np.array(cells, dtype=f"U{width}").view(np.uint32).reshape(len(cells), width)
    digits = letters - ord("0")  # unsigned, so every other character comes out above 9
    zeroed = np.where(digits <= 9, np.uint32(ord("0")), letters)
    shaped = zeroed.view(f"U{width}").ravel()
    # Nearly every file spells all its stamps alike, and grouping them is half of the time.
    if (zeroed == zeroed[0]).all() and (found := _match(str(shaped[0]))):
        return np.array(np.broadcast_arrays(*_fields(*found, digits)), float)
    codes, shapes = pd.factorize(shaped.astype(object))
    fields = np.full((len(FIELDS), len(cells)), np.nan)
    for code, rows in pd.Series(codes).groupby(codes).indices.items():
        if found := _match(shapes[code]):
            for place, field in enumerate(_fields(*found, digits[rows])):
                fields[place, rows] = field
    return fields


def _fields(style: int, match: re.Match[str], digits: np.ndarray) -> tuple[ArrayLike, ...]:
    """The FIELDS of the stamps that share one shape."""
    text = match.groupdict()

    def number(group: str, default: float = 0.0) -> np.ndarray:
        if not text.get(group):
            return np.full(len(digits), default)
        first, last = match.span(group)
        return digits[:, first:last] @ 10.0 ** np.arange(last - first)[::-1]

    def seconds(prefix: str) -> np.ndarray:
        hour, minute = number(f"{prefix}hour", np.nan), number(f"{prefix}minute")
        if half := text.get(f"{prefix}half"):
            hour = hour % 12 + 12 * (half == "p")
        return np.where(minute < 60, hour * HOUR_S + minute * 60, np.inf)

    first, month = number("a", NO_YEAR if style else np.nan), number("b")
    if name := text.get("name"):
        month += next(n for n, start in enumerate(_MONTHS, 1) if re.match(start, name))
        first = full_year(first)
    clock_s = seconds("") + number("second") + (number("tenth") >= 5)
    with np.errstate(invalid="ignore"):
        length_s = (seconds("end_") - clock_s) % DAY_S
    if text.get("quarter"):  # "Hour 1 Q1" is 00:00 to 00:15
        clock_s, length_s = clock_s - HOUR_S + number("quarter") * 900, np.full(len(digits), -900)
    offset_s = ABBREVIATION_HOURS.get((text.get("zone") or "").upper(), np.nan) * HOUR_S
    if text.get("sign"):
        offset_s = seconds("zone_") * (-1 if text["sign"] == "-" else 1)
    date = first * 1e8 + month * 1e4 + number("c", NO_YEAR)
    return style, date, clock_s, offset_s, length_s, text["again"] in ("x", "*", "b", "dst")


def full_year(year: np.ndarray) -> np.ndarray:
    """Two-digit years are taken to lie between 1970 and 2069."""
    return np.where(year < 100, 1970 + (year - 70) % 100, year)
