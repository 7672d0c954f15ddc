"""Tables with a row for each day, and the simple forecasts that are made from them."""

import numpy as np
from sweep_kernels.operation.fitting import add_by_cell, find_recent_means
from sweep_kernels.problem import Floats, Integers

_GATE_DAYS = 7


def by_day(values: Floats, days: Integers, columns: Integers, shape: tuple[int, int]) -> Floats:
    """Means by day and column, with NaN where there is no value. Later days are left out."""
    sums = np.zeros((2, *shape))
    add_by_cell(values, days, columns, sums)
    with np.errstate(invalid="ignore"):
        return np.divide(sums[0], sums[1], out=sums[0])


def day_before(table: Floats) -> Floats:
    """Each day gets the row of the day before, and the first gets NaN."""
    return np.concatenate([np.full_like(table[:1], np.nan), table[:-1]])


def carried_forward(table: Floats) -> Floats:
    """Each NaN replaced by the last value above it, if there is one."""
    rows = np.flatnonzero(np.isnan(table[1:]).any(axis=1)) + 1
    table = table.copy() if len(rows) else table
    for row in rows:
        np.copyto(table[row], table[row - 1], where=np.isnan(table[row]))
    return table


def recent_means(table: Floats, days: int) -> Floats:
    """For each row, the mean of the values in it and the `days` − 1 before. NaN if none."""
    means = np.empty(table.shape)
    find_recent_means(np.ascontiguousarray(table), days, np.zeros((2, table.shape[1])), means)
    return means


def guessed_at_gate(prices_usd: Floats) -> Floats:
    """Each day's auction prices as guessed the day before: half the latest, half a week's mean."""
    latest_usd = carried_forward(prices_usd)
    return day_before((latest_usd + recent_means(latest_usd, _GATE_DAYS)) / 2)
