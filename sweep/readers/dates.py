"""Decide whether 01/02/2024 is in January or February."""

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers.request import Request
from sweep.readers.stamps import DAY_S, DOTTED, YEAR_FIRST, full_year
from sweep.readers.table import Table

# Where the year, the month and the day stand among a date's three numbers.
ORDERS = {"day-first": [2, 1, 0], "month-first": [2, 0, 1], "year-first": [0, 1, 2]}


def calendar_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970, with NaN where there is no such date."""
    year = full_year(year)
    real = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype("int64").view("M8[M]")
    first, following = (start.astype("M8[D]").view("int64") for start in (months, months + 1))
    return np.where(real & (day <= following - first), first + day - 1, np.nan)


def midnights(stamps: pd.DataFrame, table: Table, name: str, request: Request) -> np.ndarray:
    """The second at which each stamp's date begins, counted from 1970, or NaN."""
    codes, packed = pd.factorize((stamps["style"] * 1e12 + stamps["date"]).to_numpy())
    style, *numbers = (packed // 10**power % 10**4 for power in (12, 8, 4, 0))
    readings = {
        order: calendar_days(
            *(np.where(style == YEAR_FIRST, numbers[n], numbers[at]) for n, at in enumerate(places))
        )
        for order, places in ORDERS.items()
    }
    spelled = style != YEAR_FIRST
    if request.dates or not spelled.any():
        return np.append(readings[request.dates or "year-first"], np.nan)[codes] * DAY_S

    usual = table.source.dates or ("day-first" if (style[spelled] == DOTTED).all() else None)
    likeliest = _likeliest({order: days[spelled] for order, days in readings.items()})
    if usual in likeliest:
        likeliest = [usual]
    elif len(likeliest) > 1 and "year-first" in likeliest:  # 24/01/13 is the rarest spelling
        likeliest.remove("year-first")
    days = readings[likeliest[0]]
    if any(not np.array_equal(days, readings[order], equal_nan=True) for order in likeliest):
        row = int(np.argmax(np.append(spelled, False)[codes]))
        raise InputError(
            f"{table.cell(row, name)} could have the day or the month first, and the other dates "
            f"do not settle it. Give {request.either('dates', *likeliest)}."
        )
    request.note(f"Dates were read {likeliest[0].replace('-', ' ')}.")
    return np.append(days, np.nan)[codes] * DAY_S


def _likeliest(readings: dict[str, np.ndarray]) -> list[str]:
    """The orders that make the most real dates and, of those, the most consecutive ones."""
    merits = {
        order: (int(np.isfinite(days).sum()), int((np.diff(np.unique(days)) == 1).sum()))
        for order, days in readings.items()
    }
    return [order for order, merit in merits.items() if merit == max(merits.values())]
