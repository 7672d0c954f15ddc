"""The memory that the kernels work in, allocated once per solve.

A *row* holds one number for each level and price state, at level · price states + price state.
Everything in a row shares its wind state, and so its moves. Kernels walk a row one *tile* of
`WIDTH` lanes at a time. Lanes past its end hold finite rubbish in the backward pass, and zero in
the forward pass. An axis of length 2 is the sign of the price: P ≥ 0, then P < 0.
"""

import math
from inspect import unwrap
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.physics import need
from sweep_kernels.problem import (
    IMPOSSIBLE_USD,
    SAME_MWH,
    Floats,
    Problem,
    Totals,
    lowest_commitment,
)
from sweep_kernels.runtime.lanes import NARROW, WIDTH, aligned_zeros

Records: TypeAlias = Any  # an array of one of the record types below
Record: TypeAlias = Any
Span: TypeAlias = tuple[int, int]  # the first index, and the one after the last

_LANES = ("f8", (WIDTH,))
MOVE = np.dtype(
    [
        ("after_usd", *_LANES),  # G after the move, less its cost
        ("value_usd", *_LANES),  # of a breakpoint: Σ probability·(v − P·Q) over the prices
        ("cost_usd", *_LANES),  # of each MWh that it delivers beyond the move before
        ("mass", *_LANES),  # the probability that the move is made
        ("discharge_mwh", "f8"),  # s
        ("delivered_mwh", "f8"),  # e
        ("used_mwh", "f8"),  # w
        ("gain_usd", "f8"),  # minus its cost; IMPOSSIBLE_USD if it cannot be made
        ("shift", "i8", (2,)),  # it lands this many steps up, from the other levels and the top,
        ("share", "f8", (2,)),  # and this share of the way to the next
        ("rank", "i8"),  # how many of the other kind, moves or breakpoints, come before it
        ("unused", "f8", (7,)),  # so that every record's lanes are aligned
    ]
)
LISTING = np.dtype([("moves", "i8"), ("breakpoints", "i8")])
WINDOW = np.dtype([("first", "i8"), ("count", "i8")])
TERM = np.dtype([("wind", "u4"), ("row", "u4")])  # a row that the wind step mixes in
# Something's value on each side of one place in a list of moves or of breakpoints.
CUT = np.dtype([("shortfall", *_LANES), ("surplus", *_LANES)])
SUMS = np.dtype([(name, "f8") for name in Totals._fields])

WINDS_AT_ONCE = 4
MEAN, CHANCE = 0, 2  # plus the sign: the rows of Σ probability·P, and of Σ probability


class Grid(NamedTuple):
    """What follows from the problem's grids and is the same in every hour."""

    price_states: int
    lanes: int  # in use, in a row
    reach: int  # no move shifts by more levels than this
    margin: int  # a padded row has this many lanes before level 0
    most_rows: int  # in the two windows of one wind state
    gap_mwh: float  # by which the top level falls short of a whole step
    levels_mwh: Floats  # (row,)
    floor_mwh: Floats  # (row,): the lowest commitment allowed
    per_mwh: Floats  # (row,): 1 over the distance to the next level, or 0 if there is none
    commitments_mwh: Floats  # (Q,), padded to whole tiles
    needs_mwh: Floats  # the same: b + w that delivers each
    strides_mwh: Floats  # every s that leads from one level to another, ascending


class Tables(NamedTuple):
    """What the threads share."""

    continuation_usd: Floats  # (hours, ξ, row): G. With one hour, it serves all in turn
    commitment: NDArray[np.int16]  # (hours + 1, ξ, row): index of the Q that falls due; or empty
    rows: Floats  # (ξ · most rows, row): one for each Q in a window, between the chains' steps


class HourPrices(NamedTuple):
    """One hour's prices. Their rows repeat, so a tile's lanes start at start % price states."""

    prices_usd: Floats  # (2, j, pattern)
    probabilities: Floats  # (2, j, pattern)
    moments: Floats  # (4, pattern): MEAN and CHANCE
    expected: Floats  # (4, pattern): the same, seen from the hour before
    slopes_usd: Floats  # (2, row): G's steepest rise and fall


class Windows(NamedTuple):
    """One hour's windows, and what follows from them. `windows.py` explains."""

    spans: Records  # (ξ, 2) WINDOW
    overhang_mwh: Floats  # (3, ξ, Q padded): ABOVE for each sign, and BELOW
    expected_mwh: Floats  # (3, ξ, Q padded): the same, seen from the hour before
    paid_mwh: Floats  # (2, ξ, Q padded): what P multiplies outside the rows, seen likewise


class Mixer(NamedTuple):
    """What the wind step works on, for one tile."""

    terms: Records  # (Q + 1, 2·ξ) TERM
    counts: NDArray[np.int64]  # (Q + 1,): of the terms
    mixed: Floats  # (Q + 1, WINDS_AT_ONCE, WIDTH)


class Candidates(NamedTuple):
    """What dispatch works on, for one wind state."""

    padded_usd: Floats  # a row of G, with margins
    listings: Records  # (2,) LISTING
    moves: Records  # (2, most moves + most rows) MOVE: those in order of s, then the breakpoints
    best: Records  # (most moves + 1,) CUT
    chosen: Records  # (most rows,) CUT


class Scratch(NamedTuple):
    """One thread's own memory."""

    market: HourPrices
    windows: Windows
    mixer: Mixer
    candidates: Candidates
    rows: Floats  # (most rows or ξ, row): what the price step reads or writes


def round_up(count: int, multiple: int) -> int:
    return count + -count % multiple


def lay_out(problem: Problem) -> Grid:
    """Derive the grid's constants."""
    plant, levels_mwh, prices = problem.plant, problem.levels_mwh, len(problem.price_transition)
    step_mwh, storage_mwh = plant.step_mwh, float(levels_mwh[-1])
    charge_mwh, discharge_mwh = (
        min(mw, storage_mwh) for mw in (plant.charge_mw, plant.discharge_mw)
    )
    reach = math.ceil(max(charge_mwh, discharge_mwh) / step_mwh) + 1
    gap_mwh = step_mwh * (len(levels_mwh) - 1) - storage_mwh
    gap_mwh = gap_mwh if gap_mwh > SAME_MWH else 0.0

    strides_mwh: Floats = step_mwh * np.arange(-reach, reach + 1.0)
    if gap_mwh:  # moves from and to the top level; from the others they are merely feasible
        from_top_mwh = strides_mwh[strides_mwh > 0] - gap_mwh
        strides_mwh = np.sort(np.concatenate([strides_mwh, from_top_mwh, -from_top_mwh]))

    commitments = len(problem.commitments_mwh)
    range_mwh = discharge_mwh + charge_mwh / (plant.charge_efficiency * plant.line_efficiency)
    window = min(int(range_mwh / step_mwh) + 4, commitments)
    commitments_mwh, needs_mwh = np.zeros((2, round_up(commitments, WIDTH)))
    commitments_mwh[:commitments] = problem.commitments_mwh
    needs_mwh[:commitments] = [unwrap(need)(plant, q) for q in problem.commitments_mwh.tolist()]

    lanes = len(levels_mwh) * prices
    row_mwh, floor_mwh, per_mwh = aligned_zeros(3, round_up(lanes + prices, WIDTH) + WIDTH)
    row_mwh[:lanes] = levels_mwh.repeat(prices)
    floor_mwh[:] = lowest_commitment(plant, row_mwh)
    per_mwh[: lanes - prices] = 1 / (row_mwh[prices:lanes] - row_mwh[: lanes - prices])
    return Grid(
        price_states=prices,
        lanes=lanes,
        reach=reach,
        margin=round_up(reach * prices, NARROW),
        most_rows=2 * window if plant.may_deviate else window,
        gap_mwh=gap_mwh,
        levels_mwh=row_mwh,
        floor_mwh=floor_mwh,
        per_mwh=per_mwh,
        commitments_mwh=commitments_mwh,
        needs_mwh=needs_mwh,
        strides_mwh=strides_mwh,
    )


def _records(kind: np.dtype[Any], *shape: int) -> Records:
    return aligned_zeros(math.prod(shape) * kind.itemsize // 8).view(kind).reshape(shape)


def padded_row(grid: Grid) -> Floats:
    return aligned_zeros(2 * grid.margin + len(grid.levels_mwh) + WIDTH)


def allocate(problem: Problem, grid: Grid) -> Scratch:
    """Memory for one thread."""
    winds, commitments = len(problem.wind_transition), len(problem.commitments_mwh)
    row, pattern = len(grid.levels_mwh), 2 * grid.price_states + WIDTH
    most_moves = len(grid.strides_mwh) + 4  # two ends and two kinks
    prices_usd, probabilities = np.zeros((2, 2, len(problem.spikes_usd), pattern))
    moments, expected = np.zeros((2, 4, pattern))
    by_commitment = np.zeros((8, winds, len(grid.commitments_mwh)))
    padded_usd = padded_row(grid)
    padded_usd[:] = IMPOSSIBLE_USD
    return Scratch(
        HourPrices(prices_usd, probabilities, moments, expected, np.zeros((2, row))),
        Windows(
            np.zeros((winds, 2), WINDOW), by_commitment[:3], by_commitment[3:6], by_commitment[6:]
        ),
        Mixer(
            terms=np.zeros((commitments + 1, 2 * winds), TERM),
            counts=np.zeros(commitments + 1, np.int64),
            mixed=aligned_zeros(commitments + 1, WINDS_AT_ONCE, WIDTH),
        ),
        Candidates(
            padded_usd=padded_usd,
            listings=np.zeros(2, LISTING),
            moves=_records(MOVE, 2, most_moves + grid.most_rows),
            best=_records(CUT, most_moves + 1),
            chosen=_records(CUT, grid.most_rows),
        ),
        rows=aligned_zeros(max(grid.most_rows, winds), row),
    )
