"""Tables with a row for each day, and the simple forecasts that are made from them."""

import numpy as np
from sweep_kernels.problem import Floats, Integers

_GATE_DAYS = 7


def by_day(values: Floats, days: Integers, columns: Integers, shape: tuple[int, int]) -> Floats:
    """Means by day and column, with NaN where there is no value. Later days are left out."""
    cells, size = days * shape[1] + columns, shape[0] * shape[1]
    known = ~np.isnan(values)
    sums = np.bincount(cells, np.where(known, values, 0.0), size)[:size]
    with np.errstate(invalid="ignore"):
        return (sums / np.bincount(cells, known, size)[:size]).reshape(shape)


def day_before(table: Floats) -> Floats:
    """Each day gets the row of the day before, and the first gets NaN."""
    return np.concatenate([np.full_like(table[:1], np.nan), table[:-1]])


def carried_forward(values: Floats) -> Floats:
    """Each NaN replaced by the last value before it along the first axis, if there is one."""
    if not np.isnan(values).any():
        return values
    rows = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, rows), axis=0)
    return np.take_along_axis(values, latest, axis=0)


def recent_means(table: Floats, days: int) -> Floats:
    """For each row, the mean of the values in it and the `days` − 1 before. NaN if none."""
    known = ~np.isnan(table)
    sums, counts = np.cumsum(np.where(known, table, 0.0), axis=0), np.cumsum(known, axis=0)
    sums[days:], counts[days:] = sums[days:] - sums[:-days], counts[days:] - counts[:-days]
    return sums / np.where(counts, counts, np.nan)


def guessed_at_gate(prices_usd: Floats) -> Floats:
    """Each day's auction prices as guessed the day before: half the latest, half a week's mean."""
    latest_usd = carried_forward(prices_usd)
    return day_before((latest_usd + recent_means(latest_usd, _GATE_DAYS)) / 2)
