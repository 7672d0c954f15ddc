"""What the general solver's kernels read and write.

A *table* has a row for each level and a column for each price state, or for each price: column
j · price states + ρ is state ρ with spike j. Kernels take `WIDTH` columns at a time, running over a
row's end into the next. So tables have spare rows, and are written from the first row to the last.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.problem import SAME_MWH, Floats, Plant, Records, lowest_commitment
from sweep_kernels.runtime.lanes import WIDTH, aligned_zeros

# One s, from each of the levels `first` to `end` − 1. It lands `shift` levels up, and `share` of
# the way to the next.
MOVE = np.dtype(
    [("discharge_mwh", "f8"), ("share", "f8"), ("shift", "i8"), ("first", "i8"), ("end", "i8")]
)


class Periods(NamedTuple):
    """What changes from period to period.

    Prices that depend on the generation state have ξ·ρ columns: all ρ of the first ξ, and so on.
    """

    generation_mwh: Floats  # (periods, ξ): f
    commitments_mwh: Floats  # (periods, Q): ascending; one column where Q is given, or is 0
    price_usd: Floats  # (periods, ρ): A, without the spike
    surplus_usd: Floats  # (periods, ρ): U, without the spike or the multiplier
    shortfall_usd: Floats  # (periods, ρ): D likewise
    price_matrix: NDArray[np.int64]  # (periods,): which transition leads to the next period


class Storage(NamedTuple):
    """The grid of S."""

    levels_mwh: Floats  # (S,)
    whole_steps: int  # the highest level that is a multiple of the step
    strides_mwh: Floats  # every s that leads from one level to another, descending, then −∞
    lowest_commitment_mwh: Floats  # a table: the lowest q allowed


class Chains(NamedTuple):
    """The exogenous processes, laid out for one direction of time.

    A price matrix is cut into tiles of `WIDTH` columns, of which only the rows that are not all 0
    are kept. One more matrix, which changes nothing, comes last.
    """

    generation: Floats  # (rows, ξ to, ξ from): row t % rows joins period t to the next
    price_weights: Floats  # (matrices + 1, tiles, rows, WIDTH)
    price_sources: NDArray[np.int64]  # (matrices + 1, tiles, rows): the state of each row
    price_rows: NDArray[np.int64]  # (matrices + 1, tiles): how many rows are kept
    spikes_usd: Floats  # (j,)
    spike_probabilities: Floats  # (j,)


class Policy(NamedTuple):
    """The tables that are kept. Periods after the last that is kept share one more place."""

    continuation_usd: Floats  # (kept + 1, ξ, table): G
    commitment: NDArray[np.int16]  # (kept + 1, ξ, table): index of q; empty where Q is given


class Scratch(NamedTuple):
    """One thread's own memory."""

    prices: int  # price states × spikes
    moves: Records  # MOVE
    prices_usd: Floats  # (3, prices): A, U and D in this period
    ones: Floats  # (j,)
    # Tables with a column for each price:
    continuation_usd: Floats  # G
    values_usd: Floats  # v
    waiting: Floats  # the probability that has yet to take a move
    landed: Floats  # and that which has taken one
    # Tables with a column for each price state:
    arriving: Floats
    by_state: Floats


def _padded(columns: int) -> int:
    return columns + -columns % WIDTH


def table_shape(levels: int, price_states: int) -> tuple[int, int]:
    return levels + math.ceil(WIDTH / price_states), price_states


def lay_out_storage(plant: Plant, levels_mwh: Floats, price_states: int) -> Storage:
    top = len(levels_mwh) - 1
    uneven = top * plant.step_mwh - levels_mwh[top] > SAME_MWH
    reach_mwh = max(plant.charge_mw, plant.discharge_mw) * plant.period_h
    strides_mwh = levels_mwh
    if uneven:
        strides_mwh = np.concatenate([levels_mwh, levels_mwh[top] - levels_mwh])
    strides_mwh = strides_mwh[strides_mwh <= reach_mwh]
    strides_mwh = np.unique(np.concatenate([strides_mwh, -strides_mwh, [-np.inf]])) + 0.0
    lowest_mwh = np.zeros(table_shape(top + 1, price_states))
    lowest_mwh[: top + 1] = lowest_commitment(plant, levels_mwh)[:, None]
    return Storage(levels_mwh, top - int(uneven), strides_mwh[::-1].copy(), lowest_mwh)


def lay_out_chains(
    generation: Floats, prices: Floats, spikes_usd: Floats, spike_probabilities: Floats
) -> Chains:
    """From `generation`, (rows, ξ to, ξ from), and `prices`, (matrices, ρ from, ρ to)."""
    states = prices.shape[-1]
    padded = np.zeros((len(prices) + 1, states, _padded(states)))
    padded[:-1, :, :states], padded[-1, :, :states] = prices, np.eye(states)
    tiles = padded.reshape(len(padded), states, -1, WIDTH).swapaxes(1, 2)
    used = tiles.any(axis=-1)
    sources = np.argsort(~used, axis=-1, kind="stable")
    weights = aligned_zeros(*tiles.shape)
    weights[:] = np.take_along_axis(tiles, sources[..., None], axis=2)
    return Chains(
        np.array(generation, np.float64, order="C"),
        weights,
        np.array(sources, np.int64, order="C"),
        np.array(used.sum(axis=-1), np.int64, order="C"),
        np.array(spikes_usd, np.float64),
        np.array(spike_probabilities, np.float64),
    )


def allocate_scratch(storage: Storage, price_states: int, spikes: int) -> Scratch:
    levels, columns = len(storage.levels_mwh), _padded(price_states * spikes) + WIDTH * (spikes > 1)
    most_breakpoints = 32  # each mark gives two, so this leaves room for more marks
    by_price = aligned_zeros(4, levels, columns)
    return Scratch(
        price_states * spikes,
        np.zeros(3 * (len(storage.strides_mwh) + most_breakpoints) + levels, MOVE),
        aligned_zeros(3, columns),
        np.ones(spikes),
        by_price[0],
        by_price[1],
        by_price[2],
        by_price[3],
        aligned_zeros(*table_shape(levels, price_states)),
        aligned_zeros(levels, _padded(price_states)),
    )
