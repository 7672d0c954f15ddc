"""Turn the numbers of a date into a day. Is 01/02/2024 in January or in February?"""

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers.request import Request
from sweep.readers.spelling.stamps import DAY_S, DOTTED, NO_YEAR, YEAR_FIRST, full_year
from sweep.readers.tables.table import Table

# Where the year, the month and the day stand among a date's three numbers.
ORDERS = {"day-first": [2, 1, 0], "month-first": [2, 0, 1], "year-first": [0, 1, 2]}


def calendar_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970, with NaN where there is no such date."""
    year = full_year(year)
    real = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    real &= np.floor(year) + np.floor(month) + np.floor(day) == year + month + day
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype("int64").view("M8[M]")
    first, following = (start.astype("M8[D]").view("int64") for start in (months, months + 1))
    return np.where(real & (day <= following - first), first + day - 1, np.nan)


def days_of_parts(part: dict[str, np.ndarray]) -> np.ndarray:
    """Days since 1970, from a month and a day or from a day of the year. The year may be absent."""
    ones = np.ones_like(next(iter(part.values())))
    year = part.get("year", NO_YEAR * ones)
    if {"month", "day"} <= part.keys():
        return calendar_days(year, part["month"], part["day"])
    day = np.floor(part["day of year"])
    days = np.where((day >= 1) & (day <= 366), calendar_days(year, ones, ones) + day - 1, np.nan)
    common = "year" not in part and not (day == 366).any()
    return days + (common & (day >= 60))  # NO_YEAR has a 29 February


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
    order = request.dates if request.dates in ORDERS else "year-first"
    # Beside dates that a spreadsheet has written year first, others may have stayed as typed.
    as_typed = order == "year-first" and (numbers[2][spelled] > 31).all()
    if spelled.any() and (request.dates not in ORDERS or as_typed):
        first = table.cell(int(np.argmax(np.append(spelled, False)[codes])), name)
        dotted = (style[spelled] == DOTTED).all()
        question = f"order of the dates in {name}"
        own = {each: days[spelled] for each, days in readings.items()}
        if len(shown := [each for each in _likeliest(own) if each != "year-first"]) == 1:
            request.record(question, shown[0])
        usual = request.agreed(question) or ("day-first" if dotted else table.publisher.dates)
        order = _guess_order(own, usual, first, request)
    days = readings[order]
    if request.dates != "year-first" and not request.time_format:
        swapped = calendar_days(numbers[0], numbers[2], numbers[1])
        swapped = np.where(spelled | np.isnan(swapped), days, swapped)
        if request.dates == "swapped":
            request.note("Days and months were swapped back, where the day is at most 12.")
            days = swapped
        else:
            _check_not_swapped(days, swapped, table, request)
    return np.append(days, np.nan)[codes] * DAY_S


def _guess_order(
    readings: dict[str, np.ndarray], usual: str | None, first_cell: str, request: Request
) -> str:
    likeliest = _likeliest(readings)
    if usual in likeliest:
        likeliest = [usual]
    elif len(likeliest) > 1 and "year-first" in likeliest:  # 24/01/13 is the rarest spelling
        likeliest.remove("year-first")
    days = readings[likeliest[0]]
    if any(not np.array_equal(days, readings[order], equal_nan=True) for order in likeliest):
        raise InputError(
            f"{first_cell} could have the day or the month first, and the other dates "
            f"do not settle it. Give {request.either('dates', *likeliest)}."
        )
    request.note(f"Dates were read {likeliest[0].replace('-', ' ')}.")
    return likeliest[0]


def _check_not_swapped(
    days: np.ndarray, swapped: np.ndarray, table: Table, request: Request
) -> None:
    """A spreadsheet that expects the other order reads 2 January as 1 February."""
    if _consecutive(swapped) <= _consecutive(days):
        return
    cure = f"Give {request.option('dates', 'swapped')} to swap them back"
    if (np.diff(days) < 0).sum() > (np.diff(swapped) < 0).sum() and (np.diff(days) > 0).any():
        raise InputError(
            f"{table.label}: its dates are out of order, as when a spreadsheet has swapped days "
            f"and months. {cure}, or {request.option('dates', 'year-first')} to keep them."
        )
    request.warn(
        f"{table.label}: its dates are months apart. Were days and months swapped? {cure}."
    )


def _consecutive(days: np.ndarray) -> int:
    return int((np.diff(np.unique(days)) == 1).sum())


def _likeliest(readings: dict[str, np.ndarray]) -> list[str]:
    """The orders that make the most real dates and, of those, the most consecutive ones."""
    merits = {
        order: (int(np.isfinite(days).sum()), _consecutive(days))
        for order, days in readings.items()
    }
    return [order for order, merit in merits.items() if merit == max(merits.values())]
