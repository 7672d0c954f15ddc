"""Choose the column of values."""

import difflib
import re
from itertools import permutations
from typing import NamedTuple

from sweep.errors import InputError
from sweep.readers.request import NoSeriesError, Request, listing
from sweep.readers.spelling import units, vocabulary
from sweep.readers.spelling.cells import holds_numbers
from sweep.readers.spelling.vocabulary import key, says, words
from sweep.readers.tables import title
from sweep.readers.tables.table import HOURLY_VALUE, Table
from sweep.readers.values import labels
from sweep.readers.weather.quantities import LIGHT, find_columns

# How surely a column holds what is wanted.
NEVER, UNNAMED, POSSIBLE, NAMED, DECLARED = range(5)
_HEIGHT = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[ _]?(m(?![ _]?[/_ ]?s\b|ps|ph|in)|ft|feet)", re.I)
_BARE_HEIGHT = re.compile(r"(?:^|\b(?:ws|u|v|si|speed|spd|wspd|windspeed|wind|at) )(\d{2,3})$")
_MOST_SOURCES = 100
NOUNS = {"prices": "prices", "wind": "wind speeds", "generation": "generation"}


class Choice(NamedTuple):
    name: str
    northward: str | None = None  # if set, the two are the components of the wind


def height_m(name: str) -> float | None:
    """The height in a column's name, as in "wind speed at 100m", "WS50M" or "u100"."""
    if match := _HEIGHT.search(name):
        return float(match[1]) * (1 if match[2].lower() == "m" else 0.3048)
    bare = _BARE_HEIGHT.search(words(vocabulary.without_brackets(name)))
    return float(bare[1]) if bare else None


def _rank(name: str, table: Table, kind: str) -> int:
    publisher = table.publisher
    if name == HOURLY_VALUE or (publisher.value and key(name) == key(publisher.value)):
        return DECLARED if publisher.kind == kind else NEVER
    rank = (
        _generation_rank(name, table.names)
        if kind == "generation"
        else _rank_by_name(name, table, kind)
    )
    return rank if publisher.kind == kind or rank == NAMED else NEVER


def _rank_by_name(name: str, table: Table, kind: str) -> int:
    price = units.names_price(name) or any(
        says(own, name)
        and units.names_price(name, own)
        and any(says(rival, other) for other in table.names)
        for own, rival in permutations((vocabulary.EARLIER_MARKET, vocabulary.LATER_MARKET))
    )
    speed = says(vocabulary.SPEED, name) or units.speed_unit(name) is not None
    other = says(vocabulary.OTHER_QUANTITY, name) or units.is_other_unit(name)
    if kind == "prices":
        if says(vocabulary.PRICE_PART, name):
            return NEVER
        if price:
            beside = says(vocabulary.SIDE_PRICE, name) or units.is_other_unit(name)
            return POSSIBLE if beside else NAMED
    elif vocabulary.northward(name, table.names):
        return NAMED
    elif says(vocabulary.NOT_MEAN_SPEED, name):
        return NEVER
    elif speed and not other and not price:
        return NAMED
    if key(name) == "value" and not (price or speed or other):
        return POSSIBLE
    return NEVER if price or speed or other or says(vocabulary.IDENTIFIER, name) else UNNAMED


def _generation_rank(name: str, names: list[str]) -> int:
    is_other = says(vocabulary.NOT_GENERATION, units.without_ratio(name))
    if is_other or units.quantity(name) not in (None, "generation"):
        return NEVER
    # In a table of a whole system's sources, the wind and the sun are wanted.
    if any(says(vocabulary.OTHER_PLANT, other) for other in names[:_MOST_SOURCES]):
        if says(vocabulary.WIND_OR_SUN, name) and not says(vocabulary.SIDE_GENERATION, name):
            return NAMED
        if says(vocabulary.OTHER_PLANT, name) and any(
            says(vocabulary.WIND_OR_SUN, n) for n in names
        ):
            return POSSIBLE
    if says(vocabulary.GENERATION, name) or units.generation_unit(name) not in (None, "%"):
        return POSSIBLE if says(vocabulary.SIDE_GENERATION, name) else NAMED
    other = says(vocabulary.OTHER_QUANTITY, name) or says(vocabulary.IDENTIFIER, name)
    return NEVER if other or vocabulary.WEATHER_NAME.fullmatch(key(name)) else UNNAMED


def ranks(table: Table, kind: str, timing_columns: list[str]) -> dict[str, int]:
    """How surely each column of numbers holds prices, or speeds."""
    parts = vocabulary.time_parts(table.names).values()
    found = {}
    filled = dict(zip(table.names, table.frame.notna().to_numpy().any(axis=0), strict=True))
    for name in table.names:
        if filled[name] and name not in timing_columns and name not in parts:
            rank = _rank(name, table, kind)
            # A column with the right name and bad cells is reported later, cell by cell.
            if rank == DECLARED or name in table.numeric or holds_numbers(table.frame[name]):
                found[name] = rank
    if len(table.frame) and max(found.values(), default=NEVER) < POSSIBLE:
        spoilt = [
            n
            for n in table.names
            if n not in timing_columns and key(n) in ("price", "speed") and table.text(0, n) != n
        ]
        found |= {name: _rank(name, table, kind) for name in spoilt}
    return found


def fitting(table: Table, word: str, names: list[str], kind: str) -> list[str]:
    """The columns that a zone's name, or a height, picks."""
    if kind == "wind" and (height := re.fullmatch(r"(\d+(?:\.\d+)?) ?m?", word.lower())):
        return [name for name in names if height_m(name) == float(height[1])]
    return vocabulary.matching(word, names)


def choose(table: Table, ranked: dict[str, int], wanted: list[str], request: Request) -> Choice:
    """The one column that the options and the names leave."""
    names = [name for name, rank in ranked.items() if rank != NEVER]
    if request.column:
        names = table.named(request.column, request.option("column", request.column))
    for word in wanted:
        names = fitting(table, word, names, request.kind)
    best = max((ranked.get(name, NEVER) for name in names), default=NEVER)
    names = [name for name in names if ranked.get(name, NEVER) == best]
    noun = NOUNS[request.kind]
    weather = find_columns(table.names) if request.kind == "generation" else {}
    light = {name for kind, name in weather.items() if kind in LIGHT}
    if best == UNNAMED and light & set(names) and not (request.column or wanted):
        names = []
    if not names:
        others = {units.quantity(name) for name in ranked}
        if len(others) == 1 and (other := others.pop()) in NOUNS and other != request.kind:
            raise NoSeriesError(
                f"{table.label}: no column looks like {noun}. {listing(ranked)} can be read as "
                f"{other}: see sweep series {other}."
            )
        if light:
            raise NoSeriesError(
                f"{table.label}: has irradiance, and no plant's output. Read it as solar: see "
                f"sweep series solar. Or name a column of output with {request.option('column')}."
            )
        raise NoSeriesError(
            f"{table.label}: no column looks like {noun}. The columns are "
            f"{listing(table.names)}. Name one with {request.option('column')}, or the line of "
            f"their names with {request.option('header_row')}."
        )
    northward = {
        name: vocabulary.northward(name, table.names) for name in names if request.kind == "wind"
    }
    if len(names) == 1:
        return Choice(names[0], northward.get(names[0]))
    heights = [height_m(name) for name in names]
    if request.kind == "wind" and None not in heights and len(set(heights)) > 1:
        known = sorted({height for height in heights if height is not None})
        raise InputError(
            f"{table.label}: has wind at {', '.join(f'{height:g}' for height in known)} m. "
            f"Choose a height, as in {request.option('select', f'{known[-1]:g}')}."
        )
    plain = [name for name in names if not northward.get(name)]
    if len(plain) == 1:  # the speed, beside its own components
        return Choice(plain[0])
    rivals = [name for name, rank in ranked.items() if rank != NEVER and name not in names]
    less_likely = f"Less likely are {listing(rivals)}. " if rivals and not request.column else ""
    raise InputError(
        f"{table.label}: several columns could hold the {noun}: {listing(names)}. "
        f"{less_likely}Choose one, as in "
        f"{request.option('column', names[0])}. {request.option('select')} takes a part of a "
        "name, such as a zone."
    )


def select_partly(table: Table, wanted: list[str], request: Request) -> tuple[Table, list[str]]:
    """Match what names no column against parts of labels. Return what does name a column."""
    ranked = ranks(table, request.kind, []) if wanted else {}
    names = [name for name, rank in ranked.items() if rank or request.column]
    for_columns = []
    for word in wanted:
        if fitting(table, word, names, request.kind):
            for_columns.append(word)
        elif (rows := labels.rows_named(table, word, partly=True)) is not None:
            table = table.rows(rows)
        elif request.kind != "wind" or word.rstrip(" m") != f"{title.height_m(table) or -1:g}":
            found = labels.labels(table, labels.label_columns(table))
            most = max(found.values(), key=lambda c: (len(c), not "".join(c).isdigit()), default=[])
            best = [name for name in names if ranked[name] == max(ranked.values())]
            choices = most if len(most) >= len(best) else best
            near = difflib.get_close_matches(word.upper(), choices, n=3)
            raise NoSeriesError(
                f"{table.label}: nothing fits {request.option('select', word)}. "
                f"It has {listing([*near, *(c for c in choices if c not in near)]) or 'no labels'}."
            )
    return table, for_columns


def measured_at_m(table: Table, name: str, shared: dict[str, str]) -> float | None:
    """The height of the wind in a column. `shared` are the labels that all its rows have."""
    in_rows = [
        height_m(f"{cell} m" if "height" in key(label) else cell)
        for label, cell in shared.items()
        if "height" in key(label) or says(vocabulary.SPEED, cell)
    ]
    clues = height_m(name), *in_rows, title.height_m(table), table.publisher.height_m
    return next(filter(None, clues), None)
