"""What each series of a history covers in each year. Plans need this without the series."""

from typing import Any

import numpy as np

from sweep.model.histories.history import History
from sweep.model.histories.intervals import usual_minutes
from sweep.model.histories.tables import SOURCES, table_of
from sweep.model.histories.timeline import DAY_S, Flags, year_bounds_s


def coverage_of(history: History) -> dict[str, Any]:
    """The entries of `History.about` that count time, each by year.

    Returns:
        years: The days that the prices and the plant's sources all have.
        days: The days that each table has.
        missing_s: Each table's gaps, between its first value and its last.
        minutes: The interval of the prices that are settled.
        first_price: The start and the minutes of the first such price, on which periods line up.
    """
    has_value = {table_of(name): ~np.isnan(each) for name, each in history.arrays.items()}
    intervals, priced = history.intervals(history.price_table), has_value[history.price_table]
    about: dict[str, Any] = {
        "years": {},
        "days": {table: {} for table in history.tables},
        "missing_s": {table: {} for table in history.tables},
        "minutes": {},
        "first_price": [int(intervals.starts_s[0]), int(intervals.minutes[0])],
    }
    for year in _years_spanned(history):
        bounds_s = year_bounds_s(history.timezone, year)
        for table in history.tables:
            own = history.timeline_of(table)
            known = has_value[table][own.covering(*bounds_s)]
            about["days"][table][str(year)] = int(known.sum()) * own.period_s / DAY_S
            about["missing_s"][table][str(year)] = int((~known).sum()) * own.period_s
        own = history.timeline_of(history.price_table)
        periods = own.covering(*bounds_s)
        if priced[periods].any():
            minutes = intervals.minutes[periods][priced[periods]]
            about["minutes"][str(year)] = usual_minutes(minutes, own.period_s)
        if days := _shared_days(history, year, has_value):
            about["years"][str(year)] = days
    return about


def _years_spanned(history: History) -> range:
    timelines = [history.timeline_of(table) for table in history.tables]
    first_s = min(each.start_s for each in timelines) - DAY_S
    last_s = max(each.end_s for each in timelines) + DAY_S
    first, last = np.array([first_s, last_s], "datetime64[s]").astype("datetime64[Y]").astype(int)
    return range(1970 + first, 1970 + last + 1)


def _shared_days(history: History, year: int, has_value: dict[str, Flags]) -> float:
    tables = [table for table in history.tables if table in ("prices", "day_ahead", *SOURCES)]
    periods = history.periods(year, history.timeline_of(history.price_table).minutes, tables)
    complete = np.ones(periods.count, bool)
    for table in tables:
        own = history.timeline_of(table)
        intervals = (periods.starts_s - own.start_s) // own.period_s
        complete &= has_value[table][np.clip(intervals, 0, own.count - 1)]
    return int(complete.sum()) * periods.period_s / DAY_S
