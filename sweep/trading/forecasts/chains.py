"""Markov chains counted on the bins of a residual."""

from collections.abc import Sequence

import numpy as np
from sweep_kernels.problem import Floats, Integers

UNKNOWN = -1  # the state of a period without a value


def quantile_bins(values: Floats, quantiles: Sequence[float]) -> Integers:
    """The bin of each value. Where many values are equal there are fewer bins, and none empty."""
    return bins_of(values, quantile_edges(values, quantiles))


def quantile_edges(values: Floats, quantiles: Sequence[float]) -> Floats:
    """The highest value of each bin but the last."""
    values = values[~np.isnan(values)]
    if not len(values):
        return values
    edges = np.unique(np.quantile(values, quantiles, method="lower"))
    return edges[edges < values.max()]


def bins_of(values: Floats, edges: Floats) -> Integers:
    return np.where(np.isnan(values), UNKNOWN, np.searchsorted(edges, values))


def state_means(states: Integers, errors: Floats, scales: Floats) -> Floats:
    """The residual of each state that keeps the mean of its errors. There is at least one."""
    known = states != UNKNOWN
    if not known.any():
        return np.zeros(1)
    return np.bincount(states[known], errors[known]) / np.bincount(states[known], scales[known])


def neighbours(points: Floats, values: Floats) -> tuple[Integers, Floats]:
    """The two of some ascending points around each value, and the weights that interpolate."""
    position = np.interp(values, points, np.arange(len(points)))
    lower = position.astype(np.int64)
    upper, share = np.minimum(lower + 1, len(points) - 1), position - lower
    return np.column_stack([lower, upper]), np.column_stack([1 - share, share])


def count_moves(states: Integers, count: int, groups: Integers, group_count: int) -> Floats:
    """(groups, from, to): how often one state followed another, by the later period's group."""
    known = (states[:-1] != UNKNOWN) & (states[1:] != UNKNOWN)
    cells = (groups[1:] * count + states[:-1]) * count + states[1:]
    moves = np.bincount(cells[known], minlength=group_count * count * count)
    return moves.reshape(group_count, count, count).astype(np.float64)


def transition_of(moves: Floats) -> Floats:
    """Counts as probabilities. A state that was never left leads where the others do."""
    arrivals = moves.sum(axis=0) if moves.any() else np.ones(len(moves))
    moves = np.where(moves.any(axis=1, keepdims=True), moves, arrivals)
    return moves / moves.sum(axis=1, keepdims=True)


def last_known(states: Integers, before_any: int) -> Integers:
    """Each unknown state replaced by the last known one."""
    latest = np.maximum.accumulate(np.where(states == UNKNOWN, 0, np.arange(len(states))))
    return np.where(states[latest] == UNKNOWN, before_any, states[latest])
