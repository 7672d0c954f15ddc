"""The memory that the kernels work in, allocated once per solve.

The storage axis is cut into blocks of `WIDTH` levels, one `Lanes` each. Lanes past the top level
hold finite rubbish in the backward pass and zero probability in the forward pass.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.lanes import WIDTH, aligned_zeros
from sweep_kernels.problem import IMPOSSIBLE_USD, SAME_MWH, Floats, Problem, allowed_commitments

Records: TypeAlias = Any  # an array of one of the record types below
Record: TypeAlias = Any

MOVE = np.dtype(
    [
        ("discharge_mwh", "f8"),  # s
        ("delivered_mwh", "f8"),  # e
        ("curtailed_mwh", "f8"),  # f − w
        ("gain_usd", "f8"),  # minus its cost; IMPOSSIBLE_USD if it cannot be made
        ("shift", "i8"),  # it lands this many levels up,
        ("share", "f8"),  # and this share of the way to the next
        ("moves_below", "i8"),  # of a move that meets Q: how many others deliver less
    ]
)
# Moves in use, and the commitments at or just outside the range of their deliveries.
MENU = np.dtype([("moves", "i8"), ("first_commitment", "i8"), ("last_commitment", "i8")])
PRICE = np.dtype([("usd", "f8"), ("probability", "f8")])
TOTALS = 5
CASH, CURTAILED, SHORTFALL, SURPLUS, DISCHARGED = range(TOTALS)


class Grid(NamedTuple):
    """What follows from the problem's grids and is the same in every hour."""

    blocks: int
    margin: int  # a padded row has this many entries before level 0, and as many after the last
    uneven: bool  # the top level is nearer than a step to the one below
    levels_mwh: Floats  # (blocks, WIDTH)
    ban_usd: Floats  # (blocks, Q, WIDTH): 0 where a commitment is allowed
    strides_mwh: Floats  # every s that leads from one level to another, ascending
    spikes: Records  # (j,) PRICE, those with any probability
    no_spike: Records  # (1,) PRICE, for the first hour


class Scratch(NamedTuple):
    """One thread's own memory. Axes of length 2 are the sign of the price: P ≥ 0, then P < 0."""

    half_mixed: Floats  # (ξ, ρ, Q, WIDTH): after the wind's transition
    mixed: Floats  # (blocks, ξ, ρ, Q, WIDTH): after the price's too
    rows: Floats  # (cells, padded): G
    choices: Floats  # (cells, padded): the index of the best commitment
    menus: Records  # (2,) MENU
    moves: Records  # (2, Q + most moves) MOVE: one that meets each Q, then the others by s
    prices: Records  # (2, j) PRICE
    after: Floats  # (Q + most moves, WIDTH): G after each move, less its cost
    best_below: Floats  # (most moves + 1, WIDTH)
    best_above: Floats  # (most moves + 1, WIDTH)
    by_commitment: Floats  # (2, Q, WIDTH)
    base_usd: Floats  # (Q,)
    mean_prices_usd: Floats  # (ρ, 2): Σ probability · P over each sign
    outcomes: Floats  # (Q, blocks, TOTALS + 2, WIDTH): of UD's moves
    flows: Floats  # (Q + most moves, padded): probability of each move from each level
    landed: Floats  # (padded,): probability of each level after dispatch


class Policy(NamedTuple):
    """What the backward pass keeps. An array with no hours is not wanted."""

    continuation_usd: Floats  # (hours, cells, S): G
    commitment: NDArray[np.int16]  # (hours, cells, S): index of q
    watched_cells: NDArray[np.int64]  # (hours,)
    outlook_usd: Floats  # (hours, Q, S): E[v_{t+1}] from the watched cell


def lay_out(problem: Problem) -> Grid:
    """Derive the grid's constants."""
    plant, levels_mwh = problem.plant, problem.levels_mwh
    step_mwh, storage_mwh = plant.step_mwh, float(levels_mwh[-1])
    blocks = math.ceil(len(levels_mwh) / WIDTH)
    reach = math.ceil(min(max(plant.charge_mw, plant.discharge_mw), storage_mwh) / step_mwh)
    overhang_mwh = storage_mwh - step_mwh * (len(levels_mwh) - 1)
    uneven = abs(overhang_mwh) > SAME_MWH

    strides_mwh: Floats = step_mwh * np.arange(-reach - 1.0, reach + 2)
    if uneven:  # moves from and to the top level; from the others they are merely feasible
        from_top_mwh = strides_mwh[strides_mwh > 0] + overhang_mwh
        strides_mwh = np.sort(np.concatenate([strides_mwh, from_top_mwh, -from_top_mwh]))

    padded_mwh = aligned_zeros(blocks * WIDTH)
    padded_mwh[:] = storage_mwh
    padded_mwh[: len(levels_mwh)] = levels_mwh
    padded_mwh = padded_mwh.reshape(blocks, WIDTH)
    ban_usd = aligned_zeros(blocks, len(problem.commitments_mwh), WIDTH)
    ban_usd[~allowed_commitments(problem, padded_mwh).swapaxes(0, 1)] = IMPOSSIBLE_USD

    spikes = np.empty(len(problem.spikes_usd), PRICE)
    spikes["usd"], spikes["probability"] = problem.spikes_usd, problem.spike_probabilities
    return Grid(
        blocks=blocks,
        margin=WIDTH * math.ceil((reach + 1) / WIDTH),
        uneven=uneven,
        levels_mwh=padded_mwh,
        ban_usd=ban_usd,
        strides_mwh=strides_mwh,
        spikes=spikes[problem.spike_probabilities > 0],
        no_spike=np.array([(0.0, 1.0)], PRICE),
    )


def state_shape(problem: Problem, grid: Grid) -> tuple[int, ...]:
    """(blocks, ξ, ρ, Q, WIDTH), with Q rounded up because the matrix products take two at once."""
    commitments = len(problem.commitments_mwh)
    chains = len(problem.wind_transition), len(problem.price_transition)
    return grid.blocks, *chains, commitments + commitments % 2, WIDTH


def allocate(problem: Problem, grid: Grid) -> Scratch:
    """Memory for one thread."""
    shape = state_shape(problem, grid)
    _, winds, prices, commitments, _ = shape
    padded = grid.blocks * WIDTH + 2 * grid.margin
    most_moves = len(grid.strides_mwh) + 4  # two ends and two kinks
    return Scratch(
        half_mixed=aligned_zeros(*shape[1:]),
        mixed=aligned_zeros(*shape),
        rows=aligned_zeros(winds * prices, padded),
        choices=aligned_zeros(winds * prices, padded),
        menus=np.zeros(2, MENU),
        moves=np.zeros((2, commitments + most_moves), MOVE),
        prices=np.zeros((2, len(grid.spikes)), PRICE),
        after=aligned_zeros(commitments + most_moves, WIDTH),
        best_below=aligned_zeros(most_moves + 1, WIDTH),
        best_above=aligned_zeros(most_moves + 1, WIDTH),
        by_commitment=aligned_zeros(2, commitments, WIDTH),
        base_usd=np.zeros(commitments),
        mean_prices_usd=np.zeros((prices, 2)),
        outcomes=aligned_zeros(commitments, grid.blocks, TOTALS + 2, WIDTH),
        flows=aligned_zeros(commitments + most_moves, padded),
        landed=aligned_zeros(padded),
    )
