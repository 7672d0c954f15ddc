"""Markov chains counted on the bins of a residual."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sweep_kernels.operation.fitting import Residuals, count_states
from sweep_kernels.problem import Floats, Integers


class Counted(NamedTuple):
    """The states of a chain, and how they followed one another."""

    first_states: Integers  # of each regime, and then the number of all
    residuals: Floats  # (states,): the one that keeps the mean of its errors, or 0 if it has none
    visits: Floats  # (states,)
    moves: Floats  # (hours, from, to)


def quantile_edges(values: Floats, quantiles: Sequence[float]) -> Floats:
    """The highest value of each bin but the last, with fewer bins where many values are equal.

    The values are sorted in place.
    """
    values.sort()
    if not (count := np.searchsorted(values, np.nan)):
        return values[:0]
    edges = np.unique(values[(np.array(quantiles) * (count - 1)).astype(np.int64)])
    return edges[edges < values[count - 1]]


def count_chain(
    steps: Residuals, regime_edges: Floats, edges: Sequence[Floats], hours: int
) -> Counted:
    """`edges` are those of the residual, in each regime of its recent mean."""
    padded = np.full((len(edges), max(map(len, edges))), np.inf)
    for row, own in zip(padded, edges, strict=True):
        row[: len(own)] = own
    firsts = np.cumsum([0, *(len(each) + 1 for each in edges)])
    sums, moves = np.zeros((3, firsts[-1])), np.zeros((hours, firsts[-1], firsts[-1]))
    count_states(steps, regime_edges, padded, firsts, sums, moves)
    errors, scales, visits = sums
    return Counted(firsts, errors / np.where(scales, scales, 1.0), visits, moves)


def transition_of(moves: Floats) -> Floats:
    """Counts as probabilities. A state that was never left leads where the others do."""
    arrivals = moves.sum(axis=0) if moves.any() else np.ones(len(moves))
    moves = np.where(moves.any(axis=1, keepdims=True), moves, arrivals)
    return moves / moves.sum(axis=1, keepdims=True)
