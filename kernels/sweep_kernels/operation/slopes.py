"""The backward recursion of a backtest, on the slopes of G: the value of one more MWh in store.

    G_t(S', ξ, ρ) = E[ v_{t+1}(S', ξ', ρ') | ξ, ρ ]        v_t(S, ξ, ρ) = max over s of h_t(s) + G_t(S − s)

h_t(s), the most that the period pays for a discharge s, is piecewise linear. Where h and G are
concave, the slopes of v are those of both in falling order, so no move need be tried. A piece of h
with slope m and length L changes the slope g at each level S to

    max(g(S), min(m, g(S − L)))  if it discharges,      min(g(S), max(m, g(S + L)))  if it charges.

The grid has equal cells, and each holds the mean slope within it. h is concave unless burning
energy pays, as it can at a negative price. There the period counts as if it could do both.

In a period with reserve awards the grid spans the safe range of levels, which changes from period
to period. There every move is tried.
"""

import math
from typing import NamedTuple

from sweep_kernels.dispatch import Choice, best_choice, best_use_on, next_breakpoint_on
from sweep_kernels.operation.duties import choice_beside, drift, is_free, narrowed, safe_range
from sweep_kernels.operation.pricing import (
    STATES,
    Forecast,
    Pricing,
    over_states,
    price_scratch,
    quote_states,
)
from sweep_kernels.physics import Prices
from sweep_kernels.problem import SAME_MWH, Floats, Integers, Plant, Record, Records
from sweep_kernels.runtime.accelerate import inline, kernel
from sweep_kernels.runtime.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    fma,
    item,
    load,
    maximum,
    minimum,
    spread,
    store,
)

_NARROWEST = 1e-6  # a grid's least span, as a share of the battery


class Solves(NamedTuple):
    """Several horizons, one after another. Each field but the first has a row for each solve."""

    bounds: Integers  # (solves + 1,): the first period of each, and then the number of periods
    detailed: Integers  # how many of its periods have generation states. Later ones take the mean.
    kept: Integers  # of how many G is kept
    fine: Integers  # how many are taken one by one. Later ones are taken an hour at a time.
    terminal_usd_per_mwh: Floats


class Horizons(NamedTuple):
    """What else is expected in those periods, beside the prices."""

    generation_mwh: Floats  # (periods, ξ + 1): f in each state, and last its mean
    scheduled_mwh: Floats  # (periods,): Q
    duties: Records  # (periods,)
    price_matrix: Integers  # (periods,): which of `price_matrices` leads to the next period
    hour_matrix: Integers  # (periods,): which leads into its hour from the hour before
    price_matrices: Floats  # (matrices, ρ', ρ)
    generation_transition: Floats  # (ξ, ξ')


class Scratch(NamedTuple):
    """A table has a row for each cell, padded to a multiple of four, and a column for each ρ."""

    prices_usd: Floats
    later: Floats  # (ξ, table): the slopes of G_t
    now: Floats  # (ξ, table): those of v_t
    mixed: Floats  # a table
    levels_mwh: Floats  # (cells + 1,)
    values_usd: Floats  # (cells + 1, ρ)


def allocate_scratch(generation_states: int, cells: int) -> Scratch:
    rows = cells + -cells % 4
    return Scratch(
        price_scratch(),
        aligned_zeros(generation_states, rows, STATES),
        aligned_zeros(generation_states, rows, STATES),
        aligned_zeros(rows, STATES),
        aligned_zeros(cells + 1),
        aligned_zeros(cells + 1, STATES),
    )


@inline
def grid_of(plant: Plant, duty: Record, cells: int) -> tuple[float, float]:
    """The lowest level of the grid at a period's end, and the length of a cell."""
    low_mwh, high_mwh = safe_range(plant, duty)
    return low_mwh, max(high_mwh - low_mwh, _NARROWEST * plant.storage_mwh) / cells


@kernel
def find_slopes(
    plant: Plant,
    pricing: Pricing,
    forecast: Forecast,
    horizons: Horizons,
    solves: Solves,
    scratch: Scratch,
    slopes: Floats,
) -> None:
    """Fill `slopes`, (periods kept, ξ, cells, ρ), with the slopes of G of each solve in turn."""
    _, generation_states, cells, _ = slopes.shape
    later, now, first_kept = scratch.later, scratch.now, 0
    hour = round(1 / plant.period_h)
    for solve in range(len(solves.kept)):
        first, last = solves.bounds[solve], solves.bounds[solve + 1] - 1
        states = 1  # the rows of `later` that differ
        for cell in range(cells):
            for column in range(0, STATES, WIDTH):
                store(spread(solves.terminal_usd_per_mwh[solve]), later, 0, cell, column)
        t = last
        while True:
            periods = hour if t - hour - first >= solves.fine[solve] else 1  # that t stands for
            for row in range(t - first - periods + 1, min(t - first + 1, solves.kept[solve])):
                for state in range(generation_states):
                    _copy(later[min(state, states - 1)], slopes[first_kept + row, state])
            if t == first:
                break
            quote_states(plant, pricing, forecast, t - periods // 2, scratch.prices_usd)
            is_detailed = t - first < solves.detailed[solve]
            duty, before = horizons.duties[t], horizons.duties[t - periods]
            for state in range(generation_states if is_detailed else 1):
                generation_mwh = horizons.generation_mwh[t, state if is_detailed else -1]
                choice = choice_beside(plant, duty, horizons.scheduled_mwh[t], generation_mwh)
                source = later[min(state, states - 1)]
                if is_free(duty) and before.safe_up_mwh + before.safe_down_mwh == 0:
                    _merge(plant, choice, scratch.prices_usd, cells, periods, source, now[state])
                else:
                    _search(plant, choice, duty, before, scratch, source, now[state])
            states = generation_states if is_detailed else 1
            matrix = horizons.hour_matrix[t] if periods > 1 else horizons.price_matrix[t - 1]
            for state in range(states):
                source = now[0]
                if states > 1:
                    source = scratch.mixed
                    mix(horizons.generation_transition[state], now, source)
                over_states(horizons.price_matrices, matrix, source, later[state])
            t -= periods
        first_kept += solves.kept[solve]


@inline
def _copy(source: Floats, target: Floats) -> None:
    for cell in range(len(target)):
        for column in range(0, STATES, WIDTH):
            store(load(source, cell, column), target, cell, column)


@inline
def mix(odds: Floats, tables: Floats, target: Floats) -> None:
    """The mean over the next generation state."""
    for cell in range(len(target)):
        for column in range(0, STATES, WIDTH):
            total = spread(0.0)
            for state in range(len(odds)):
                total = fma(item(odds, state), load(tables, state, cell, column), total)
            store(total, target, cell, column)


@inline
def _prices_at(prices_usd: Floats, column: int) -> Prices:
    return Prices(
        load(prices_usd, 0, 0, column),
        load(prices_usd, 0, 1, column),
        load(prices_usd, 0, 2, column),
    )


@inline
def _merge(
    plant: Plant,
    choice: Choice,
    prices_usd: Floats,
    cells: int,
    periods: int,
    later: Floats,
    now: Floats,
) -> None:
    """The slopes of v, from those of G and each piece of h, over some periods that are alike."""
    line, committed_mwh, generation_mwh, lowest_mwh, highest_mwh = choice
    cells_per_mwh = periods * cells / plant.storage_mwh
    _copy(later, now)
    for column in range(0, STATES, WIDTH):
        prices, end_mwh = _prices_at(prices_usd, column), highest_mwh
        end_usd = best_use_on(plant, line, prices, committed_mwh, generation_mwh, end_mwh)[0]
        while end_mwh > lowest_mwh + SAME_MWH:
            start_mwh = max(
                next_breakpoint_on(plant, line, committed_mwh, generation_mwh, end_mwh - SAME_MWH),
                lowest_mwh,
            )
            start_usd = best_use_on(plant, line, prices, committed_mwh, generation_mwh, start_mwh)[
                0
            ]
            slope = (end_usd - start_usd) * (1 / (end_mwh - start_mwh))
            reach = (end_mwh - start_mwh) * cells_per_mwh
            if start_mwh + end_mwh > 0:
                _add_discharging(slope, reach, cells, now, column)
            else:
                _add_charging(slope, reach, cells, now, column)
            end_mwh, end_usd = start_mwh, start_usd


@inline
def _add_discharging(slope: Lanes, reach: float, cells: int, table: Floats, column: int) -> None:
    """`reach` is the piece's length in cells. Below empty, the slope is infinite."""
    whole = math.floor(reach)
    for cell in range(cells - 1, -1, -1):
        own, near, far = load(table, cell, column), slope, slope
        if cell - whole >= 0:
            near = minimum(slope, load(table, cell - whole, column))
        if cell - whole > 0:
            far = minimum(slope, load(table, cell - whole - 1, column))
        near, far = maximum(own, near), maximum(own, far)
        store(fma(reach - whole, far - near, near), table, cell, column)


@inline
def _add_charging(slope: Lanes, reach: float, cells: int, table: Floats, column: int) -> None:
    """Beyond full, the slope is minus infinity."""
    whole = math.floor(reach)
    for cell in range(cells):
        own, near, far = load(table, cell, column), slope, slope
        if cell + whole < cells:
            near = maximum(slope, load(table, cell + whole, column))
        if cell + whole + 1 < cells:
            far = maximum(slope, load(table, cell + whole + 1, column))
        near, far = minimum(own, near), minimum(own, far)
        store(fma(reach - whole, far - near, near), table, cell, column)


@inline
def _search(
    plant: Plant,
    choice: Choice,
    duty: Record,
    before: Record,
    scratch: Scratch,
    later: Floats,
    now: Floats,
) -> None:
    """The slopes of v on the grid of the period before, from the best move at each level."""
    levels_mwh, cells = scratch.levels_mwh, len(scratch.levels_mwh) - 1
    low_mwh, cell_mwh = grid_of(plant, duty, cells)
    first_mwh, step_mwh = grid_of(plant, before, cells)
    for column in range(0, STATES, WIDTH):
        prices, value_usd = _prices_at(scratch.prices_usd, column), spread(0.0)
        for cell in range(cells + 1):
            levels_mwh[cell] = cell * cell_mwh
            store(value_usd, scratch.values_usd, cell)
            value_usd = fma(cell_mwh, load(later, min(cell, cells - 1), column), value_usd)
        for cell in range(cells + 1):
            level_mwh = first_mwh + cell * step_mwh + drift(plant, duty) - low_mwh
            moves = narrowed(choice, level_mwh - levels_mwh[cells], level_mwh)
            best = best_choice(plant, levels_mwh, scratch.values_usd, prices, moves, level_mwh)
            if cell:
                store((best.value_usd - value_usd) * (1 / step_mwh), now, cell - 1, column)
            value_usd = best.value_usd
