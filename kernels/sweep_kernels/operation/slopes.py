"""The backward recursion of a backtest, on the slopes of G: the value of one more MWh in store.

    G_t(S', ξ, ρ) = E[ v_{t+1}(S', ξ', ρ') | ξ, ρ ]
    v_t(S, ξ, ρ)  = max over s of h_t(s) + G_t(S − s)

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

from sweep_kernels.dispatch import MOST_BENDS, Choice, best_choice, best_use_on, next_breakpoint_on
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
    bends_mwh: Floats  # the s at which h bends, as last listed
    levels_mwh: Floats  # (cells + 1,)
    values_usd: Floats  # (cells + 1, ρ)


def allocate_scratch(generation_states: int, cells: int) -> Scratch:
    rows = cells + -cells % 4
    return Scratch(
        price_scratch(),
        aligned_zeros(generation_states, rows, STATES),
        aligned_zeros(generation_states, rows, STATES),
        aligned_zeros(rows, STATES),
        aligned_zeros(MOST_BENDS),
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
    listed, count = choice_beside(plant, horizons.duties[0], math.nan, 0.0), 0
    for solve in range(len(solves.kept)):
        first, t = solves.bounds[solve], solves.bounds[solve + 1] - 1
        states = 1  # the rows of `later` that differ
        for cell in range(cells):
            for column in range(0, STATES, WIDTH):
                store(spread(solves.terminal_usd_per_mwh[solve]), later, 0, cell, column)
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
            scheduled_mwh = horizons.scheduled_mwh[t]
            for state in range(generation_states if is_detailed else 1):
                generation_mwh = horizons.generation_mwh[t, state if is_detailed else -1]
                source = later[min(state, states - 1)]
                if not is_free(duty) or before.safe_up_mwh + before.safe_down_mwh > 0:
                    choice = choice_beside(plant, duty, scheduled_mwh, generation_mwh)
                    _search(plant, choice, duty, before, scratch, source, now[state])
                    continue
                if listed.committed_mwh != scheduled_mwh or listed.generation_mwh != generation_mwh:
                    listed = choice_beside(plant, duty, scheduled_mwh, generation_mwh)
                    count = _list_bends(plant, listed, scratch.bends_mwh)
                _merge(plant, listed, scratch, count, periods, source, now[state])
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
def _list_bends(plant: Plant, choice: Choice, bends_mwh: Floats) -> int:
    """The ends of the pieces of h, descending. Returns their number."""
    line, committed_mwh, generation_mwh, lowest_mwh, bend_mwh = choice
    bends_mwh[0], count = bend_mwh, 1
    while bend_mwh > lowest_mwh + SAME_MWH:
        below_mwh = bend_mwh - SAME_MWH
        bend_mwh = next_breakpoint_on(plant, line, committed_mwh, generation_mwh, below_mwh)
        bends_mwh[count], count = max(bend_mwh, lowest_mwh), count + 1
    return count


@inline
def _merge(
    plant: Plant,
    choice: Choice,
    scratch: Scratch,
    bends: int,
    periods: int,
    later: Floats,
    now: Floats,
) -> None:
    """The slopes of v, from those of G and each piece of h, over some periods that are alike."""
    line, committed_mwh, generation_mwh, _, _ = choice
    cells = len(scratch.levels_mwh) - 1
    cells_per_mwh = periods * cells / plant.storage_mwh
    if bends == 1:
        _copy(later, now)
    for column in range(0, STATES, WIDTH):
        prices, source = _prices_at(scratch.prices_usd, column), later
        end_mwh, end_usd = 0.0, spread(0.0)
        for bend in range(bends):
            start_mwh = item(scratch.bends_mwh, bend)
            start_usd = best_use_on(plant, line, prices, committed_mwh, generation_mwh, start_mwh)[
                0
            ]
            if bend:
                slope = (end_usd - start_usd) * (1 / (end_mwh - start_mwh))
                reach = (end_mwh - start_mwh) * cells_per_mwh
                if start_mwh + end_mwh > 0:
                    _add_discharging(slope, reach, cells, source, now, column)
                else:
                    _add_charging(slope, reach, cells, source, now, column)
                source = now
            end_mwh, end_usd = start_mwh, start_usd


@inline
def _add_discharging(
    slope: Lanes, reach: float, cells: int, source: Floats, target: Floats, column: int
) -> None:
    """`reach` is the piece's length in cells. Below empty, the slope is infinite."""
    whole, near = int(reach), slope
    if cells > whole:
        near = minimum(slope, load(source, cells - 1 - whole, column))
    for cell in range(cells - 1, -1, -1):
        far = minimum(slope, load(source, cell - whole - 1, column)) if cell > whole else slope
        own = load(source, cell, column)
        near = maximum(own, near)
        store(fma(reach - whole, maximum(own, far) - near, near), target, cell, column)
        near = far


@inline
def _add_charging(
    slope: Lanes, reach: float, cells: int, source: Floats, target: Floats, column: int
) -> None:
    """Beyond full, the slope is minus infinity."""
    whole, near = int(reach), slope
    if cells > whole:
        near = maximum(slope, load(source, whole, column))
    for cell in range(cells):
        beyond = cell + whole + 1
        far = maximum(slope, load(source, beyond, column)) if beyond < cells else slope
        own = load(source, cell, column)
        near = minimum(own, near)
        store(fma(reach - whole, minimum(own, far) - near, near), target, cell, column)
        near = far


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
