"""The best dispatch at a table of states, from G.

The solvers keep only G and the commitments. This rebuilds v, s and w, at any level and price.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.dispatch import best_dispatch, move_range
from sweep_kernels.physics import Prices, battery_output, need, net_limits, quote
from sweep_kernels.problem import Floats, Plant, Problem, price_tables
from sweep_kernels.runtime.accelerate import inline, kernel
from sweep_kernels.runtime.lanes import WIDTH, load, store


class Decisions(NamedTuple):
    """The best dispatch and what comes of it. Each field is (Q, S, ξ, ρ, j)."""

    value_usd: Floats  # v
    discharge_mwh: Floats  # s
    wind_used_mwh: Floats  # w
    delivered_mwh: Floats  # e
    payoff_usd: Floats  # R


class States(NamedTuple):
    """The axes of a table of states. None of them need lie on the problem's grids."""

    committed_mwh: Floats  # (Q,)
    level_mwh: Floats  # (S,)
    wind_mwh: Floats  # (ξ,)
    price_usd: Floats  # (ρ, j), or (ξ, ρ, j) if it depends on the generation state: A
    surplus_usd: Floats | None = None  # shaped as A: U before its multiplier, if it is not A
    shortfall_usd: Floats | None = None  # D likewise


def hour_states(problem: Problem, hour: int) -> States:
    """All states of one hour, counted from 0."""
    prices_usd = (np.add.outer(table[hour], problem.spikes_usd) for table in price_tables(problem))
    return States(problem.commitments_mwh, problem.levels_mwh, problem.wind_mwh[hour], *prices_usd)


def settlement_prices(states: States) -> Floats:
    """A, U and D before their multipliers, as (ξ, ρ, j, 3)."""
    prices_usd = np.empty((len(states.wind_mwh), *np.shape(states.price_usd)[-2:], 3))
    for column, table_usd in enumerate(states[3:]):
        prices_usd[..., column] = states.price_usd if table_usd is None else table_usd
    return prices_usd


def decide(problem: Problem, continuation_usd: Floats, states: States) -> Decisions:
    """v = max over (s, w) of R + G(S − s) at each state. G is (ξ, ρ, levels)."""
    axes = tuple(np.array(axis, np.float64) for axis in states[:3])
    shape, levels = (*map(len, axes), *np.shape(states.price_usd)[-2:]), len(problem.levels_mwh)
    if np.shape(continuation_usd) != (*shape[2:4], levels):
        raise ValueError(f"G has shape {np.shape(continuation_usd)}, which does not fit the states")

    # Each lane takes one price, and the last lanes run over the end of a row.
    winds, prices = shape[2], shape[3] * shape[4]
    prices_usd = np.zeros((winds, 3, prices + WIDTH))
    prices_usd[..., :prices] = settlement_prices(states).reshape(winds, prices, 3).swapaxes(1, 2)
    after_usd = np.zeros((winds, levels, prices + WIDTH))
    after_usd[..., :prices] = np.swapaxes(continuation_usd, 1, 2).repeat(shape[4], axis=2)
    found = np.empty((len(Decisions._fields), math.prod(shape) + WIDTH))
    decide_all(problem.plant, problem.levels_mwh, after_usd, axes, prices_usd, found)
    return Decisions(*(row[:-WIDTH].reshape(shape) for row in found))


@kernel
def decide_all(
    plant: Plant,
    levels_mwh: Floats,
    continuation_usd: Floats,
    axes: tuple[Floats, ...],
    prices_usd: Floats,
    found: Floats,
) -> None:
    """Fill `found`, (5, states). G is (ξ, levels, prices), and A, U and D (ξ, 3, prices)."""
    prices, first = prices_usd.shape[2] - WIDTH, 0
    for usd in prices_usd:
        for column in range(prices):
            quoted = quote(plant, usd[0, column], usd[1, column], usd[2, column])
            usd[0, column], usd[1, column], usd[2, column] = quoted
    for committed_mwh in axes[0]:
        for level_mwh in axes[1]:
            for state, generation_mwh in enumerate(axes[2]):
                for column in range(0, prices, WIDTH):
                    quoted = Prices(
                        load(prices_usd, state, 0, column),
                        load(prices_usd, state, 1, column),
                        load(prices_usd, state, 2, column),
                    )
                    after_usd = continuation_usd[state, :, column:]
                    best = best_dispatch(
                        plant,
                        levels_mwh,
                        after_usd,
                        quoted,
                        committed_mwh,
                        generation_mwh,
                        level_mwh,
                    )
                    for field, lanes in enumerate(best):
                        store(lanes, found, field, first + column)
                first += prices


@inline
def within_limits(
    plant: Plant,
    committed_mwh: float,
    wind_mwh: float,
    level_mwh: float,
    discharge_mwh: float,
    used_mwh: float,
) -> tuple[float, float]:
    """The nearest feasible s, and then the nearest feasible w. UD has only one of each."""
    lowest_mwh, highest_mwh = move_range(plant, committed_mwh, wind_mwh)
    discharge_mwh = min(max(discharge_mwh, lowest_mwh), highest_mwh)
    discharge_mwh = min(max(discharge_mwh, level_mwh - plant.storage_mwh), level_mwh)
    output_mwh = battery_output(plant, discharge_mwh)
    lowest_mwh, highest_mwh = net_limits(plant)
    if not plant.may_deviate:
        lowest_mwh = highest_mwh = need(plant, committed_mwh)
    used_mwh = min(max(used_mwh, lowest_mwh - output_mwh), highest_mwh - output_mwh)
    return discharge_mwh, min(max(used_mwh, 0.0), wind_mwh)
