"""Markov chains counted on the bins of a residual."""

from collections.abc import Sequence

import numpy as np
from sweep_kernels.operation.fitting import UNKNOWN, add_by_cell, add_moves, find_bins
from sweep_kernels.problem import Floats, Integers


def quantile_edges(values: Floats, quantiles: Sequence[float]) -> Floats:
    """The highest value of each bin but the last. Where many values are equal there are fewer."""
    values = np.sort(values)
    if not (count := np.searchsorted(values, np.nan)):
        return values[:0]
    edges = np.unique(values[(np.array(quantiles) * (count - 1)).astype(np.int64)])
    return edges[edges < values[count - 1]]


def bins_of(values: Floats, edges: Sequence[Floats], groups: Integers | None = None) -> Integers:
    """The bin of each value, among the edges of its group. Bins are numbered through all groups."""
    padded = np.full((len(edges), max(map(len, edges))), np.inf)
    for row, own in zip(padded, edges, strict=True):
        row[: len(own)] = own
    bins = np.empty(len(values), np.int64)
    groups = np.zeros(len(values), np.int64) if groups is None else groups
    find_bins(values, groups, padded, first_bins(edges), bins)
    return bins


def first_bins(edges: Sequence[Floats]) -> Integers:
    """The number of each group's first bin, and then the number of all."""
    return np.cumsum([0, *(len(each) + 1 for each in edges)])


def state_sums(states: Integers, values: Floats, count: int) -> Floats:
    """(2, states): the sum of the values in each state, and their number."""
    sums = np.zeros((2, count + 1, 1))
    add_by_cell(values, states - UNKNOWN, np.zeros(len(states), np.int64), sums)
    return sums[:, 1:, 0]


def state_means(states: Integers, errors: Floats, scales: Floats, count: int) -> Floats:
    """The residual of each state that keeps the mean of its errors, or 0 if it has none."""
    error_sums, scale_sums = (state_sums(states, each, count)[0] for each in (errors, scales))
    return error_sums / np.where(scale_sums, scale_sums, 1.0)


def count_moves(states: Integers, count: int, groups: Integers, group_count: int) -> Floats:
    """(groups, from, to): how often one state followed another, by the later period's group."""
    moves = np.zeros((group_count, count, count))
    add_moves(states, groups, moves)
    return moves


def transition_of(moves: Floats) -> Floats:
    """Counts as probabilities. A state that was never left leads where the others do."""
    arrivals = moves.sum(axis=0) if moves.any() else np.ones(len(moves))
    moves = np.where(moves.any(axis=1, keepdims=True), moves, arrivals)
    return moves / moves.sum(axis=1, keepdims=True)


def last_known(states: Integers, before_any: int) -> Integers:
    """Each unknown state replaced by the last known one."""
    latest = np.maximum.accumulate(np.where(states == UNKNOWN, 0, np.arange(len(states))))
    return np.where(states[latest] == UNKNOWN, before_any, states[latest])
