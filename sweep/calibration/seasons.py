"""Seasonal tables as smoothed means. Unlike a harmonic fit, they stay tame in months not seen."""

import numpy as np
from sweep_kernels.problem import Floats

from sweep.model.scenarios.calendar import MONTHS_APART, Calendar, Integers

_PRIOR_DAYS = 10  # a daily shape seen on fewer days than this is mostly noise


def fit_month_hour(calendar: Calendar, values: Floats) -> Floats:
    """Each month's mean, plus a daily shape that leans on the months around it. Shape (12, 24)."""
    month, hour = calendar.month, calendar.hour
    table = np.full((12, 24), values.mean())
    table += _means(values - table[month, hour], (hour,), (24,), prior_hours=1)
    table += _means(values - table[month, hour], (month,), (12,), prior_hours=6)[:, None]
    sums, counts = _totals(values - table[month, hour], (month, hour), (12, 24))
    nearness = np.exp(-MONTHS_APART)
    return table + nearness @ sums / (nearness @ counts + _PRIOR_DAYS)


def fit_weekday_hour(calendar: Calendar, values: Floats) -> Floats:
    """Each weekday's mean, plus one daily shape for working days and one for weekends. (7, 24)."""
    weekday, is_weekend = calendar.weekday, (np.arange(7) >= 5).astype(np.int64)
    by_day = _means(values, (weekday,), (7,), prior_hours=24 * _PRIOR_DAYS)
    cells = is_weekend[weekday], calendar.hour
    shapes = _means(values - by_day[weekday], cells, (2, 24), prior_hours=_PRIOR_DAYS)
    return by_day[:, None] + shapes[is_weekend]


def _means(
    values: Floats, cells: tuple[Integers, ...], shape: tuple[int, ...], prior_hours: int
) -> Floats:
    """The mean in each cell, drawn towards 0 as if it also held some hours of 0."""
    sums, counts = _totals(values, cells, shape)
    return sums / (counts + prior_hours)


def _totals(
    values: Floats, cells: tuple[Integers, ...], shape: tuple[int, ...]
) -> tuple[Floats, Floats]:
    sums, counts = np.zeros((2, *shape))
    np.add.at(sums, cells, values)
    np.add.at(counts, cells, 1)
    return sums, counts
