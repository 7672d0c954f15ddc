"""Tell the header of a table from its title and its data, by the kinds of their cells."""

import itertools
import math
import re
from collections import Counter, defaultdict
from functools import lru_cache

from sweep.readers.publishers import identify
from sweep.readers.request import Request
from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.cells import parse_number
from sweep.readers.spelling.stamps import spelled_as
from sweep.readers.spelling.vocabulary import says

SAMPLED_LINES = 200
TYPICAL_ROWS = 12
_NARROW_COLUMNS = 50
_MOST_HEADER_ROWS = 5
_FEWEST_HOUR_COLUMNS = 12
PERIODS_PER_HOUR = (1, 2, 4, 6, 12)
_NUMBERED = re.compile(r"(\D*)(\d\d?:\d\d(?: ?- ?\d\d?:\d\d)?|\d{1,4})(\D*)")
_TYPE_NAMES = ("string", "number", "date")
STAMP, NUMBER, TEXT, EMPTY = "stamp", "number", "text", "empty"
Rows = list[list[str]]


def hour_columns(names: list[str]) -> list[str]:
    """The names that are hours of the day, if a table has a column for each."""
    hours = [name for name in names if spelled_as(name) == "clock"]
    counts = [int(re.findall(r"\d+", name)[0]) for name in hours]
    rising = all(-1 <= later - hour <= 1 for hour, later in itertools.pairwise(counts))
    spans_day = len(set(counts)) >= _FEWEST_HOUR_COLUMNS and counts[0] <= 1
    return hours if spans_day and rising and len(set(hours)) >= len(hours) - 4 else []


def period_columns(names: list[str]) -> dict[str, str]:
    """The number or time in each name that may count the periods of a day, as TP1 to TP48 do."""
    runs: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for match in filter(None, map(_NUMBERED.fullmatch, names)):
        runs[match[1], match[3]][match[0]] = match[2]
    around, labels = max(runs.items(), key=lambda run: len(run[1]), default=((), {}))
    stem, numbers = " ".join(around), list(labels.values())
    is_timely = says(vocabulary.TIME, stem) or says(vocabulary.PERIOD, stem)
    is_thing = says(vocabulary.PLACE, stem) or says(vocabulary.MACHINE, stem)
    if not (periods_per_hour(len(labels)) or (is_timely and len(labels) >= _FEWEST_HOUR_COLUMNS)):
        return {}
    if all(":" in number for number in numbers):
        return labels
    counts = sorted(int(number) for number in numbers if number.isdigit())
    if counts in (list(range(len(labels))), list(range(1, len(labels) + 1))):
        return labels if is_timely or not is_thing else {}
    minutes = [count // 100 * 60 + count % 100 for count in counts]  # as in 0030, 0100, 0130
    steps = {later - earlier for earlier, later in itertools.pairwise(minutes)}
    if steps == {24 * 60 / len(labels)} and minutes[0] <= 60 and not is_thing:
        return {name: f"{int(n) // 100}:{int(n) % 100:02}" for name, n in labels.items()}
    return {}


def periods_per_hour(periods: int) -> int | None:
    """Of a day with this many periods, which may be of 23 or 25 hours."""
    return next((each for each in PERIODS_PER_HOUR if 23 * each <= periods <= 25 * each), None)


@lru_cache(maxsize=65536)
def kind_of(cell: str) -> str:
    if number := parse_number(cell):
        return EMPTY if math.isnan(number.value) else NUMBER
    return STAMP if spelled_as(cell) == "date" else TEXT


def typical_kinds(rows: Rows) -> list[str]:
    """What each column mostly holds, in the last rows that have a date or else a number."""
    kinds = ([kind_of(cell) for cell in row] for row in reversed(rows) if not hour_columns(row))
    filled = (row for row in kinds if NUMBER in row or (STAMP in row and EMPTY in row))
    last = list(itertools.islice(filled, 3 * TYPICAL_ROWS))
    widest = max((row.count(NUMBER) for row in last), default=0)
    # Over a column for each hour, the only date may be in the title.
    dated = [
        row for row in last if STAMP in row and (NUMBER in row or widest < _FEWEST_HOUR_COLUMNS)
    ]
    last = dated if 3 * len(dated) >= len(last) else last
    if not last:
        return []
    width = Counter(map(len, last)).most_common(1)[0][0]
    columns = zip(*(row for row in last if len(row) == width), strict=True)
    return list(map(_usual_kind, columns))


def _usual_kind(upwards: tuple[str, ...]) -> str:
    """A cell or two at the top of an empty column are of a title that the rows are padded to."""
    counts = Counter(kind for kind in upwards if kind != EMPTY)
    is_padding = len(upwards) > 2 and set(upwards[: max(len(upwards) - 2, 2)]) == {EMPTY}
    return counts.most_common(1)[0][0] if counts and not is_padding else EMPTY


def first_data_row(rows: Rows, start: int, typical: list[str]) -> int | None:
    """A row of numbers between two different rows of names is a title's, as in the NSRDB."""

    def has_names(row: list[str]) -> bool:
        return is_remark(row) and sum(kind_of(cell) == TEXT for cell in row) > max(numbers - 1, 2)

    numbers = typical.count(NUMBER)
    for number in range(start, len(rows)):
        if is_data(rows[number], typical):
            around = [rows[n] for n in (number - 1, number + 1) if start <= n < len(rows) - 1]
            if len(around) < 2 or around[0] == around[1] or not all(map(has_names, around)):
                return number
    return None


def is_data(row: list[str], typical: list[str]) -> bool:
    pairs = Counter(zip(typical, map(kind_of, row), strict=False))
    if hour_columns(row) or 2 * len(row) <= len(typical):
        return False
    if STAMP in typical:
        filled = len(row) >= len(typical) or pairs[NUMBER, NUMBER] > 0
        # A title may give the span of the data, as two dates.
        return pairs[STAMP, STAMP] > 0 and filled and not pairs[TEXT, STAMP]
    numbers = pairs[NUMBER, NUMBER]
    return 2 * numbers > typical.count(NUMBER) and not pairs[NUMBER, TEXT]


def is_remark(row: list[str]) -> bool:
    """Whether a row below the header adds to it, as a row of units does."""
    return not {NUMBER, STAMP} & set(map(kind_of, row))


def header_row(rows: Rows, typical: list[str]) -> int | None:
    """Of the last rows that span the columns, the one with the most familiar words."""
    merits = []
    while typical[-1:] == [EMPTY] and len(typical) > 1:  # rows padded to the width of a title
        typical = typical[:-1]
    for number, row in enumerate(rows):
        kinds = list(map(kind_of, row))
        filled = [cell for cell in row if cell]
        over_values = any(
            cell for cell, kind in zip(row[1:], typical[1:], strict=False) if kind != TEXT
        )
        if filled and (over_values or len(typical) == 1) and STAMP not in kinds:
            known = (vocabulary.TIME, vocabulary.PRICE, vocabulary.MARKET, vocabulary.SPEED)
            familiar = sum(any(says(words, cell) for words in known) for cell in set(filled))
            spans = len(filled) >= len(typical) - 1 - len(typical) // 4
            units = sum("/" in cell for cell in filled)
            # Names with numbers under them, short of the data, head a table in the title.
            adjoins = all(map(is_remark, rows[number + 1 :]))
            hourly = bool(hour_columns(row))
            fits = len(filled) <= len(typical) + 2  # a sentence split at spaces does not
            worded = NUMBER not in kinds or STAMP in typical  # and so not a broken row of data
            merit = hourly, spans, worded, adjoins, fits, familiar, len(filled), -units
            merits.append((*merit, number))
    # Any number of broken rows of data may lie between the header and the first sound one.
    likely = merits[-_MOST_HEADER_ROWS:] + [each for each in merits if each[2]][-1:]
    return max(likely)[-1] if merits else None


def column_names(header: list[str], above: list[str], below: Rows) -> list[str]:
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
        remark = " ".join(c for c in cells if kind_of(c) != EMPTY and c.lower() not in _TYPE_NAMES)
        names[place] = f"{name} [{remark}]" if name and remark else name or remark
    return names


def lacks_first_name(header: list[str], typical: list[str], line: str) -> bool:
    """Whether the first column holds the rows' names and has none itself, as R writes a table."""
    if len(typical) != len(header) + 1 or typical[-1] == EMPTY:
        return False
    if STAMP in typical:
        dated = typical.index(STAMP)
        return (
            dated > 0
            and says(vocabulary.TIME, header[dated - 1])
            and not any(says(vocabulary.TIME, name) for name in header[dated : dated + 1])
        )
    return line.startswith('"1"')


def used_columns(
    names: list[str], measured: list[bool], request: Request, *, may_be_periods: bool = True
) -> list[int]:
    """The places of the columns to read. A wide table loses the measurements no option names."""
    words = request.columns(names) or request.select
    named = {name for word in words for name in vocabulary.matching(word, names)}
    if len(names) <= _NARROW_COLUMNS or not named or hour_columns(names):
        return list(range(len(names)))
    named |= period_columns(names).keys() if may_be_periods else set()
    named |= {name for word in request.time_column for name in vocabulary.matching(word, names)}
    named |= {*vocabulary.time_parts(names).values(), *names[:10]}
    named |= {vocabulary.northward(name, names) or name for name in named}
    signature = set(map(vocabulary.key, identify(names, "", request.kind).signature))
    return [
        place
        for place, name in enumerate(names)
        if name in named
        or not measured[place]
        or vocabulary.key(name) in signature
        or says(vocabulary.TIME, name)
        or vocabulary.names_place(name)
    ]
