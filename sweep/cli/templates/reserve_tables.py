"""Find the reserve products in a user's files, and the terms of those that are well known."""

import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sweep._util.formatting import format_list
from sweep.errors import InputError
from sweep.model.histories.products import name_objection
from sweep.readers.files import find_paths, read_files
from sweep.readers.request import Request, make_request
from sweep.readers.spelling import units, vocabulary
from sweep.readers.tables.table import Table
from sweep.readers.times.time_columns import find_time_columns
from sweep.readers.values import columns, labels

_log = logging.getLogger(__name__)
_MOST_PRODUCTS = 20
_UP, _DOWN = "up|upwards?|pos|positive|raise|low", "dn|down|downwards?|neg|negative|lower|high"
# The direction and the hours of backing, by a pattern that is searched in the words of a name.
# With no direction, the name's own decides, and without one the product is symmetric.
_KNOWN = {
    "reg(ulation)? ?up": ("up", 1),
    "reg(ulation)? ?(dn|down)": ("down", 1),
    "rrs|responsive reserves?": ("up", 1),
    "ecrs": ("up", 2),
    "n(on)? ?spin(ning)?|nsrs": ("up", 4),
    "fcr ?n": ("both", 1),
    "fcr ?d ?up": ("up", 0.34),
    "fcr ?d ?(dn|down)": ("down", 0.34),
    "fcr(?! d\\b)": (None, 0.25),
    "a ?frr": (None, 1),
    "dcl": ("up", 0.25),
    "dch": ("down", 0.25),
    "dc|dynamic ?containment": (None, 0.25),
}
# Words that say nothing of which product a column holds.
_GENERIC = re.compile(r"(reserve|capacity|clearing|settlement|mean|hourly)*(price|value|mcpc)s?")


class Found(NamedTuple):
    """One series of reserve prices."""

    label: str  # what the file calls it
    options: tuple[tuple[str, str], ...]  # that choose it


def reserve_tables(
    given: Mapping[str, Any], others: Collection[Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """A table for each product. Terms that its name does not tell are left blank.

    Args:
        given: The files, and the reading options for all of them.
        others: The history's other tables, whose columns are no products.
    """
    options = {key: value for key, value in given.items() if key not in ("file", "option_prefix")}
    request = make_request("prices", "file", given["option_prefix"], options)
    files: dict[Found, list[Path]] = {}
    for file in given["file"]:
        readings = read_files(find_paths(file), replace(request, of_capacity=True), _series_in)
        taken = [table.get("column") for table in others if file in table["file"]]
        for found in dict.fromkeys(each for reading in readings for each in reading):
            if found.label not in taken:
                files.setdefault(found, []).append(file)
    if not 0 < len(files) <= _MOST_PRODUCTS:
        raise InputError(
            f"{given['file'][0]}: has {len(files) or 'no'} columns that could be reserve prices. "
            f"Name one product with {request.option('column')}."
        )
    tables: dict[str, dict[str, Any]] = {}
    for found, paths in files.items():
        table = {**given, "file": paths, **dict(found.options)}
        if "select" in dict(found.options):
            table["select"] = [*request.select, table["select"]]
        tables[_free_name(found.label, tables)] = table | known_terms(found.label)
    return tables


def _series_in(table: Table, wanted: list[str], request: Request) -> list[Found]:
    """Products are columns, or else the labels of rows that share one column of prices."""
    table = labels.narrow(table, wanted)[0]
    names = _price_columns(table, request)
    if len(names) != 1:
        return [Found(name, (("column", name),)) for name in names]
    (name,) = names
    column = ("column", name)
    for cells in labels.labels(table, labels.label_columns(table)).values():
        if len(cells) > 1 and any(known_terms(cell)["direction"] for cell in cells):
            return [Found(cell, (column, ("select", cell))) for cell in cells]
    if _GENERIC.fullmatch(vocabulary.key(name)):
        name = request.select[-1] if request.select else Path(table.files[0]).name.partition(".")[0]
    return [Found(name, (column,))]


def _price_columns(table: Table, request: Request) -> list[str]:
    if request.column:
        return table.named(request.column, request.option("column", request.column))
    times = find_time_columns(table, request)
    numbers = columns.ranks(table, "prices", [*times.dates, *times.parts.values()] if times else [])
    names = [name for name in numbers if _may_be_reserve(name, alone=len(numbers) == 1)]
    if others := [repr(name) for name in numbers if name not in names]:
        _log.info("Not read as reserve prices in %s: %s.", table.label, format_list(others))
    return names


def _may_be_reserve(name: str, *, alone: bool) -> bool:
    """Not a volume or a counter, and not a price of energy beside the reserves."""
    if units.quantity(name) not in (None, "prices") or vocabulary.says(vocabulary.VOLUME, name):
        return False
    if alone or known_terms(name)["direction"]:
        return True
    of_energy = units.price_unit(name) or vocabulary.says(vocabulary.MARKET, name)
    return not (of_energy or vocabulary.says(vocabulary.IDENTIFIER, name) or "Unnamed" in name)


def known_terms(label: str) -> dict[str, Any]:
    """`direction` and `backing_h`, both blank for a product that is not well known."""

    def says(pattern: str) -> bool:
        return re.search(rf"\b({pattern})\b", vocabulary.words(label)) is not None

    for pattern, (direction, backing_h) in _KNOWN.items():
        if says(pattern):
            named = "up" if says(_UP) else "down" if says(_DOWN) else "both"
            return {"direction": direction or named, "backing_h": backing_h}
    return {"direction": "", "backing_h": ""}


def _free_name(label: str, used: Collection[str]) -> str:
    stem = re.sub(r"[^\w-]+", "_", vocabulary.without_brackets(label)).strip("_-")[:36] or "reserve"
    names = [stem, *(f"{stem}_{number}" for number in range(2, _MOST_PRODUCTS + 2))]
    unfree = {name.casefold() for name in used}
    return next(n for n in names if n.casefold() not in unfree and not name_objection(n))
