"""Keep the rows of one series, where a table has several zones, nodes or heights."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import vocabulary
from sweep.readers.numbers import distinct, holds_numbers, sample
from sweep.readers.request import Request, listing
from sweep.readers.stamps import spelled_as
from sweep.readers.table import HOURLY_VALUE, Table
from sweep.readers.vocabulary import contains, key, says, squashed

_TOTAL_PRICE = {"lmp", "lmpprc"}
_PRICE_PARTS = {"mcc", "mlc", "mec", "mce", "mcl", "lmpcongprc"}


def label_columns(table: Table) -> list[str]:
    """The columns that name things, unlike those that measure or time them."""
    found = []
    for name, column in table.frame.items():
        cells = sample(column, size=8)
        if not cells or name == HOURLY_VALUE or says(vocabulary.ZONE_OF_TIME, name):
            continue
        if holds_numbers(pd.Series(cells)):
            measured = says(vocabulary.PRICE, name) or says(vocabulary.SPEED, name)
            whole = all(cell.isdigit() for cell in cells) and says(vocabulary.PLACE, name)
            if not measured and (whole or says(vocabulary.IDENTIFIER, name)):
                found.append(name)
        elif not any(spelled_as(cell) == "date" or ":" in cell[:3] for cell in cells):
            found.append(name)
    return found


def rows_named(table: Table, wanted: str, *, partly: bool = False) -> np.ndarray | None:
    """The rows that a user's word picks, or None if it is in no column of labels."""
    spellings = {squashed(wanted), re.sub(r"^(\d+)m$", r"\1", squashed(wanted))} - {""}
    matches = []
    for name in label_columns(table):
        codes, cells = distinct(table.frame[name])
        fits = np.array(
            [contains(c, wanted) if partly else squashed(c) in spellings for c in cells]
        )
        rows = fits[codes]
        # Spellings with as many rows each are different nodes, and not slips of the keyboard.
        if wanted in cells and len(set(np.unique(codes[rows], return_counts=True)[1])) == 1:
            rows = np.array([cell == wanted for cell in cells])[codes]
        if rows.any():
            matches.append(rows)
    return min(matches, key=np.count_nonzero, default=None)  # a node, before the zone of its name


def narrow(table: Table, wanted: Iterable[str]) -> tuple[Table, list[str]]:
    """Keep the rows with these labels, and return also the words that are no label."""
    unused = []
    for word in wanted:
        rows = rows_named(table, word)
        if rows is None:
            unused.append(word)
        else:
            table = table.rows(rows)
    return table, unused


def keep_totals(table: Table, request: Request) -> Table:
    """Drop the rows that are parts of a price, or that the publisher has superseded."""
    for name in label_columns(table):
        present = set(map(squashed, distinct(table.frame[name])[1]))
        if present & _TOTAL_PRICE and present & _PRICE_PARTS:
            kept = _TOTAL_PRICE
            request.note(f"The price is in the rows where {name!r} is LMP.")
        elif table.source.keep and key(name) == key(table.source.keep[0]):
            kept = {squashed(table.source.keep[1])}
        else:
            continue
        if present & kept:
            codes, cells = distinct(table.frame[name])
            table = table.rows(np.array([squashed(cell) in kept for cell in cells])[codes])
    return table


def labels(table: Table, names: Iterable[str]) -> dict[str, list[str]]:
    """The distinct labels in each of these columns."""
    cells = {name: distinct(table.frame[name])[1] for name in names}
    return {name: sorted(set(found) - {""}) for name, found in cells.items()}


def require_one_series(table: Table, wall_s: np.ndarray, used: list[str], request: Request) -> None:
    """Ask which series is meant, if labels tell rows of one time apart or name other places."""
    found = labels(table, (name for name in label_columns(table) if name not in used))
    varying = [name for name, cells in found.items() if len(set(map(squashed, cells))) > 1]
    if not varying:
        return
    times, distinct_times = pd.factorize(wall_s)
    rivals = {}
    for name in varying:
        codes, cells = distinct(table.frame[name])
        told_apart = len(pd.unique(times * len(cells) + codes)) - len(distinct_times)
        # The one hour that autumn repeats does not make a second series.
        shared = told_apart > len(distinct_times) / 20 and len(found[name]) <= len(times) / 2
        shared |= told_apart > 0 and len(distinct_times) == 1
        placed = says(vocabulary.PLACE, name) and "type" not in key(name)
        if shared or placed:
            rivals[name] = (told_apart, not holds_numbers(table.frame[name]), placed)
    if rivals:
        name = max(rivals, key=rivals.__getitem__)
        raise InputError(
            f"{table.label}: column {name!r} has several series: {listing(found[name])}. "
            + (f"Add a further {request.option('select')}" if request.select else "Choose one")
            + f", as in {request.option('select', found[name][0])}."
        )
