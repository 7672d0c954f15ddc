"""One step of the price chain, and one of the wind chain.

The chains are independent, so a step of both is two small matrix products instead of one large
one. Every sum runs in a fixed order, so its rounding does not depend on which thread does it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.problem import Floats, Problem
from sweep_kernels.runtime.accelerate import inline
from sweep_kernels.runtime.lanes import (
    NARROW,
    aligned_zeros,
    fma,
    item,
    load,
    load_narrow,
    spread,
    spread_narrow,
    store,
)
from sweep_kernels.tuned.workspace import WINDS_AT_ONCE, Mixer, Span

# The kinds of step. Values go BACK an hour, and probability goes ON. None leads to the first hour.
STAY, BACK, ON = range(3)


class StepMatrices(NamedTuple):
    """The matrices of each kind of step.

    Along a row, the price step is one block-diagonal matrix, whose columns repeat. It is kept by
    registers of columns, without the parts that are zero.
    """

    wind: Floats  # (kind, from ξ, to ξ), with some columns of zeros after the last
    price_bounds: NDArray[np.int64]  # (kind, registers until they repeat + 1): into the next two
    price_offsets: NDArray[np.int64]  # (parts,): the lane read, counted from the register's first
    price_weights: Floats  # (parts, NARROW)


def chains_of(problem: Problem) -> StepMatrices:
    return _chains(problem.wind_transition.tobytes(), problem.price_transition.tobytes())


def _kinds(transition: bytes) -> Floats:
    """(kind, from, to)."""
    matrix = np.frombuffer(transition)
    matrix = matrix.reshape(math.isqrt(len(matrix)), -1)
    return np.stack([np.eye(len(matrix)), matrix.T, matrix])


@lru_cache(maxsize=8)
def _chains(wind_transition: bytes, price_transition: bytes) -> StepMatrices:
    """Most instances of a sweep share these."""
    wind = np.pad(_kinds(wind_transition), [(0, 0), (0, 0), (0, WINDS_AT_ONCE)])
    price = _kinds(price_transition)
    period = math.lcm(price.shape[1], NARROW)
    registers, levels = period // NARROW, period // price.shape[1]
    kind, source, target = price.nonzero()
    firsts = price.shape[1] * np.arange(levels)[:, None]
    register, lane = np.divmod(firsts + target, NARROW)
    keys = (kind * registers + register) * period + firsts + source
    parts, part = np.unique(keys, return_inverse=True)
    weights = aligned_zeros(len(parts), NARROW)
    weights[part.reshape(keys.shape), lane] = price[kind, source, target]
    owners, sources = np.divmod(parts, period)
    bounds = np.searchsorted(owners, registers * np.arange(3)[:, None] + np.arange(registers + 1))
    return StepMatrices(wind, bounds, sources - NARROW * (owners % registers), weights)


@inline
def step_prices(
    chains: StepMatrices, kind: int, source: Floats, target: Floats, rows: int, lanes: Span
) -> None:
    """target[row, S, ρ] = Σ source[row, S, ρ']·matrix[ρ', ρ], on some lanes of the first rows.

    Six rows at once keep the FMA units busy. Past the last row, it is done again.
    """
    bounds, last = chains.price_bounds[kind], rows - 1
    for row in range(0, rows, 6):
        r1, r2, r3 = min(row + 1, last), min(row + 2, last), min(row + 3, last)
        r4, r5 = min(row + 4, last), min(row + 5, last)
        register = lanes[0] // NARROW % (len(bounds) - 1)
        for start in range(lanes[0], lanes[1], NARROW):
            a = b = c = d = e = f = spread_narrow(0.0)
            for part in range(item(bounds, register), item(bounds, register + 1)):
                weights = load_narrow(chains.price_weights, part)
                lane = start + item(chains.price_offsets, part)
                a = fma(item(source, row, lane), weights, a)
                b = fma(item(source, r1, lane), weights, b)
                c = fma(item(source, r2, lane), weights, c)
                d = fma(item(source, r3, lane), weights, d)
                e = fma(item(source, r4, lane), weights, e)
                f = fma(item(source, r5, lane), weights, f)
            store(a, target, row, start)
            store(b, target, r1, start)
            store(c, target, r2, start)
            store(d, target, r3, start)
            store(e, target, r4, start)
            store(f, target, r5, start)
            register = register + 1 if register + 2 < len(bounds) else 0


@inline
def clear_terms(mixer: Mixer) -> None:
    for q in range(len(mixer.counts)):
        mixer.counts[q] = 0


@inline
def add_term(mixer: Mixer, q: int, wind: int, row: int) -> None:
    count = item(mixer.counts, q)
    term = item(mixer.terms, q, count)
    term.wind, term.row, mixer.counts[q] = wind, row, count + 1


@inline
def step_winds(matrix: Floats, mixer: Mixer, source: Floats, start: int, first: int) -> None:
    """mixed[q, k] = Σ matrix[ξ, first + k]·source[row] over the terms (ξ, row) of q, on a tile."""
    for q in range(len(mixer.counts)):
        a = b = c = d = spread(0.0)
        for index in range(item(mixer.counts, q)):
            term = item(mixer.terms, q, index)
            lanes = load(source, term.row, start)
            a = fma(item(matrix, term.wind, first), lanes, a)
            b = fma(item(matrix, term.wind, first + 1), lanes, b)
            c = fma(item(matrix, term.wind, first + 2), lanes, c)
            d = fma(item(matrix, term.wind, first + 3), lanes, d)
        store(a, mixer.mixed, q, 0)
        store(b, mixer.mixed, q, 1)
        store(c, mixer.mixed, q, 2)
        store(d, mixer.mixed, q, 3)
