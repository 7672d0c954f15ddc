"""Keep the rows of one series, where a table has several zones, nodes or heights."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers.request import Request, listing
from sweep.readers.spelling import units, vocabulary
from sweep.readers.spelling.cells import distinct, holds_numbers, sample
from sweep.readers.spelling.stamps import spelled_as
from sweep.readers.spelling.vocabulary import contains, key, says, squashed
from sweep.readers.tables.table import HOURLY_VALUE, Table

_TOTAL_PRICE = {"lmp", "lmpprc"}
_PRICE_PARTS = {"mcc", "mlc", "mec", "mce", "mcl", "lmpcongprc"}


def label_columns(table: Table) -> list[str]:
    """The columns that name things, unlike those that measure or time them."""
    found = []
    for name in table.names:
        naming = says(vocabulary.IDENTIFIER, name) or vocabulary.names_place(name)
        if name == HOURLY_VALUE or (name in table.numeric and not naming):
            continue
        if name in table.numeric and units.quantity(name) in ("prices", "wind", "generation"):
            continue
        if says(vocabulary.ZONE_OF_TIME, name) or not (cells := sample(table.frame[name], size=8)):
            continue
        if holds_numbers(pd.Series(cells)):
            whole = all(cell.isdigit() for cell in cells) and vocabulary.names_place(name)
            measured = units.names_price(name) or says(vocabulary.SPEED, name)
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
        codes, cells = table.distinct(name)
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


def keep_wanted_quantity(table: Table, request: Request) -> Table:
    """Drop the rows that are parts of a price, or another quantity, or have been superseded."""
    for name in label_columns(table):
        codes, cells = distinct(table.frame[name])
        present = set(map(squashed, cells))
        quantities = {
            cell: units.quantity(cell) for cell in cells if len(cells) < 100 and len(cell) > 3
        }
        if present & _TOTAL_PRICE and present & _PRICE_PARTS:
            kept = _TOTAL_PRICE
            request.note(f"The price is in the rows where {name!r} is LMP.")
        elif table.publisher.keep and key(name) == key(table.publisher.keep[0]):
            kept = {squashed(table.publisher.keep[1])}
        elif request.kind in quantities.values():
            others = [cell for cell, kind in quantities.items() if kind not in (request.kind, None)]
            kept = present - set(map(squashed, others))
            if others:
                request.note(f"Passed over the rows of other quantities: {listing(others)}.")
        else:
            continue
        if present & kept:
            table = table.rows(np.array([squashed(cell) in kept for cell in cells])[codes])
    return table


def labels(table: Table, names: Iterable[str]) -> dict[str, list[str]]:
    """The distinct labels in each of these columns."""
    cells = {name: distinct(table.frame[name])[1] for name in names}
    return {name: sorted(set(found) - {""}) for name, found in cells.items()}


def shared_labels(table: Table, used: list[str]) -> dict[str, str]:
    """The label of each column that has only one."""
    found = labels(table, (name for name in label_columns(table) if name not in used))
    return {name: cells[0] for name, cells in found.items() if len(cells) == 1}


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
        placed = vocabulary.names_place(name)
        mixed = says(vocabulary.UNIT, name) and units.disagree(
            request.kind, [f"({cell})" for cell in found[name]]
        )
        if shared or placed or mixed:
            rivals[name] = (told_apart, not holds_numbers(table.frame[name]), placed)
    if rivals:
        name = max(rivals, key=rivals.__getitem__)
        raise InputError(
            f"{table.label}: column {name!r} has several series: {listing(found[name])}. "
            + (f"Add a further {request.option('select')}" if request.select else "Choose one")
            + f", as in {request.option('select', found[name][0])}."
        )
