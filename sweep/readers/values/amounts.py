"""Read a column's cells as numbers, and know the marks for a missing one."""

import math
import re

import numpy as np

from sweep._util.numbers import number_or_text
from sweep.errors import InputError
from sweep.readers.request import Request, counted, listing
from sweep.readers.spelling import units
from sweep.readers.spelling.cells import Number, cell_text, distinct, parse_number, sample
from sweep.readers.spelling.vocabulary import key
from sweep.readers.tables import title
from sweep.readers.tables.table import Table

MISSING_MARKS = (-999, -999.9, -999.99, -9900, -9999, -9999.9, -99999, 99999, -999999, 999999)
_LARGEST = 1e15
_SAMPLED_COLUMNS = 50
# What loggers and databases write for a missing value, though a real one could be the same.
_LIKE_A_MARK = re.compile(r"-?(\d99+9|88+88|3276[78]|65535|\d{10,})(\.\d+)?|-99(\.9+)?")


def read_numbers(table: Table, name: str, request: Request) -> tuple[np.ndarray, str]:
    """A column's numbers, and any unit that is typed beside them.

    A missing value is NaN. A cell that is no number is infinite, for `require_numbers` to find.
    """
    column = table.frame[name]
    if name in table.numeric:
        if column.dtype.itemsize < 8 and column.dtype.kind == "f":
            column = column.astype(str).astype(float)  # so that 0.1 does not become 0.10000000149
        values, unit, thousands = column.to_numpy(float, na_value=np.nan), "", ""
    else:
        codes, cells = distinct(column)
        marks = {mark.lower() for mark in request.missing}
        cells = ["" if cell.lower() in marks else cell for cell in cells]
        if table.publisher.pattern and key(name) == key(table.publisher.value or ""):
            cells = [m[1] if (m := re.search(table.publisher.pattern, c)) else c for c in cells]
        numbers = [parse_number(cell) or Number(math.inf) for cell in cells]
        thousands = _thousands(numbers, codes, table, name, request)
        values = np.array([number.value for number in numbers])
        larger = np.array([number.doubtful and number.mark == thousands for number in numbers])
        values[larger] = np.round(values[larger] * 1000)
        typed = sorted({number.unit for number in numbers} - {""})
        if not request.unit and units.disagree(request.kind, typed):
            raise InputError(
                f"{table.label}: column {name!r} mixes the units {listing(typed)}. Convert them "
                f"to one or, if they are the same, state it with {request.option('unit')}."
            )
        values, unit = values[codes], " ".join(typed)
    stated = [number.value for number in map(parse_number, request.missing) if number]
    stated += [mark for mark in map(number_or_text, request.missing) if isinstance(mark, float)]
    stated += [float(mark) for mark in title.missing_marks(table) if _LIKE_A_MARK.fullmatch(mark)]
    values = np.where(np.isin(values, stated), np.nan, values)
    values[np.abs(values) > _LARGEST] = np.inf
    if not (thousands or request.decimal or table.is_series):
        _doubt_points(values, table, name, request)
    return values if request.kind == "wind" else _without_marks(values, table, request), unit


def require_numbers(values: np.ndarray, table: Table, name: str, request: Request) -> None:
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise InputError(
            f"{table.cell(row, name)} is not a number. Correct it or, if it marks a missing "
            f"value, give {request.option('missing', table.text(row, name))}."
        )


def doubt_extremes(values: np.ndarray, table: Table, request: Request) -> None:
    """Warn of a lowest or highest value that is spelled like a mark, with no other near it."""
    known = values[np.isfinite(values)]
    for extreme in (known.min(initial=0), known.max(initial=0)):
        mark, others = cell_text(float(extreme)), known[known != extreme]
        is_odd = abs(extreme) > 900 and others.size and (np.abs(others / extreme) < 0.2).all()
        if is_odd and _LIKE_A_MARK.fullmatch(mark) and extreme not in MISSING_MARKS:
            request.warn(
                f"{table.label}: {mark} is far from every other value, and was kept. If it marks a "
                f"missing value, give {request.option('missing', mark)}."
            )


def _thousands(
    numbers: list[Number], codes: np.ndarray, table: Table, name: str, request: Request
) -> str:
    """The mark that sets off thousands in a cell such as 1,234, going by the other cells."""
    if request.decimal:
        return "," if request.decimal == "point" else "."
    decimal = {number.mark for number in numbers if not number.doubtful} - {""}
    doubtful = {number.mark for number in numbers if number.doubtful}
    question = f"decimal mark of {name}"
    if len(decimal) == 1:
        request.record(question, min(decimal))
    elif not decimal and (agreed := request.agreed(question)):
        decimal = {agreed}
    if len(decimal) == 1:
        return "," if "." in decimal else "."
    if not doubtful or (doubtful == {"."} and not decimal):
        return ""
    row = int(np.array([number.doubtful for number in numbers])[codes].argmax())
    raise InputError(_either_way(table, row, name, request))


def _either_way(table: Table, row: int, name: str, request: Request) -> str:
    return (
        f"{table.cell(row, name)} could have decimals or thousands. "
        f"Give {request.either('decimal', 'comma', 'point')}."
    )


def _doubt_points(values: np.ndarray, table: Table, name: str, request: Request) -> None:
    """1.015 may be a thousand and fifteen: beside decimal commas, or among the likes of 987."""
    sizes = np.abs(np.where(np.isfinite(values) & ~np.isin(values, MISSING_MARKS), values, 0))
    pointed = sizes != sizes.round()
    three_places = pointed & (sizes != sizes.round(2))
    if not three_places.any() or (sizes != sizes.round(3)).any():
        return
    if sizes[pointed].min() < 1 or sizes.max() >= 1000:
        return
    doubt = _either_way(table, int(three_places.argmax()), name, request)
    texts = [other for other in table.names if other not in table.numeric][:_SAMPLED_COLUMNS]
    beside = (parse_number(cell) for other in texts for cell in sample(table.frame[other]))
    if any(number and number.mark == "," and not number.doubtful for number in beside):
        raise InputError(doubt)
    if sizes[pointed].max() < 100 <= sizes.max():
        request.warn(f"{doubt} It was read with decimals.")


def _without_marks(values: np.ndarray, table: Table, request: Request) -> np.ndarray:
    """Some markets do clear at -999, but then other prices come near it."""
    marks = np.isin(values, MISSING_MARKS if request.kind == "prices" else (9999, *MISSING_MARKS))
    for mark in np.unique(values[marks]):
        if (values[~marks] / mark > 0.5).any():
            continue
        found = values == mark
        rows = counted(found.sum(), "row")
        if request.missing:  # the user has said what the marks are
            request.warn(
                f"{table.label}: {mark:g} is kept in {rows}, but may mark a missing value."
            )
        else:
            request.note(f"Took {mark:g} as a mark for a missing value in {rows}.")
            values = np.where(found, np.nan, values)
    return values
