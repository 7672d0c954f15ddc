"""Settle rows whose stamps are absent, or belong to a typical year."""

import re

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import vocabulary
from sweep.readers.clock import as_times
from sweep.readers.dates import calendar_days
from sweep.readers.numbers import plain_numbers
from sweep.readers.request import NoSeriesError, Request
from sweep.readers.stamps import DAY_S
from sweep.readers.table import Table
from sweep.readers.timing import Timing
from sweep.readers.vocabulary import says


def in_year(table: Table, timing: Timing, year: int, request: Request) -> Timing:
    """Move a typical year, whose months come from different years, into one."""
    dates = as_times(timing.rows["midnight_s"].to_numpy())
    if (dates.year == year).all():
        return timing
    months = pd.Series(dates.year).groupby(dates.month)
    typical = (months.nunique() == 1).all() and (months.first().diff().abs() > 1).any()
    midnight_s = calendar_days(np.full(len(dates), year), dates.month, dates.day) * DAY_S
    if not typical or np.isnan(midnight_s).any():
        raise InputError(
            f"{table.label}: has its own dates, and {request.option('year')} is for files without. "
            f"To keep one year, give {request.option('start', year)} and "
            f"{request.option('end', year)}."
        )
    request.note(f"The months come from different years, and were all placed in {year}.")
    wall_s = timing.rows["wall_s"] - timing.rows["midnight_s"] + midnight_s
    return timing._replace(rows=timing.rows.assign(wall_s=wall_s, midnight_s=midnight_s))


def drop_untimed(table: Table, timing: Timing, request: Request) -> np.ndarray:
    """Which rows have a time. Blank, heading, total and closing rows may lack one; no others."""
    timed = np.isfinite(timing.rows["wall_s"].to_numpy())
    if not timed.any():
        raise NoSeriesError(f"{table.cell(0, timing.columns[0])} is not a date and time")
    files = table.file_numbers
    last_timed = pd.Series(np.where(timed, np.arange(len(timed)), -1)).groupby(files).max()
    suspects = np.flatnonzero(~timed)
    suspects = suspects[table.frame.iloc[suspects].notna().any(axis=1).to_numpy()]
    totals = 0
    for row, cells in zip(suspects, table.frame.iloc[suspects].to_numpy(object), strict=True):
        by_name = dict(zip(table.names, cells, strict=True))
        times = " ".join(str(by_name.pop(name)) for name in timing.columns)
        if not np.isfinite(plain_numbers(pd.Series(list(by_name.values()), dtype=object))).any():
            continue
        closing = row > last_timed[files[row]] and not re.search(r"\d[-/.:]\d|\d{4}", times)
        if not closing and not says(vocabulary.SUMMARY, " ".join(map(str, cells))):
            dated = np.isfinite(timing.rows["midnight_s"].iloc[row])
            raise InputError(
                f"{table.cell(row, timing.columns[-1 if dated else 0])} is not a date or time"
            )
        totals += 1
    if totals:
        request.note(f"Rows without a time, such as totals, were left out: {totals:,}.")
    return timed
