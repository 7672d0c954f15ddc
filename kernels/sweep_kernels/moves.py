"""The battery's moves, and where they land.

A move's delivery depends on the price only through its sign, and on the level only through
whether it is possible. So moves are listed once per wind state, and G after a move is a shifted
copy of a row of G, whose margins say what happens beyond the battery's ends.
"""

import math

from sweep_kernels.accelerate import inline
from sweep_kernels.lanes import WIDTH, Lanes, fma, load, spread, store, where
from sweep_kernels.physics import (
    battery_output,
    best_wind,
    delivery,
    delivery_kinks,
    discharge_limits,
    dispatch_cost,
    interpolate,
    locate,
    meeting_discharge,
)
from sweep_kernels.problem import IMPOSSIBLE_USD, SAME_MWH, Floats, Plant, Problem
from sweep_kernels.workspace import Grid, Record, Records


@inline
def aim(move: Record, plant: Plant, discharge_mwh: float) -> None:
    """Set a move's s, and from it the shift in levels."""
    move.discharge_mwh = discharge_mwh
    move.shift = math.floor((SAME_MWH - discharge_mwh) / plant.step_mwh)
    beyond_mwh = -discharge_mwh - move.shift * plant.step_mwh
    move.share = beyond_mwh / plant.step_mwh if beyond_mwh > SAME_MWH else 0.0


@inline
def _describe(
    move: Record, plant: Plant, discharge_mwh: float, wind_mwh: float, negative_price: bool
) -> None:
    aim(move, plant, discharge_mwh)
    used_mwh = best_wind(plant, wind_mwh, discharge_mwh, negative_price)
    move.delivered_mwh = delivery(plant, battery_output(plant, discharge_mwh) + used_mwh)
    move.curtailed_mwh = wind_mwh - used_mwh
    move.gain_usd = -dispatch_cost(plant, discharge_mwh)


@inline
def list_moves(
    problem: Problem,
    grid: Grid,
    wind_mwh: float,
    negative_price: bool,
    menu: Record,
    slots: Records,
) -> None:
    """List every s at which ID's piecewise linear objective can peak.

    Slot q gets the move that meets commitment q. The slots after those get the two ends, the
    kinks and the strides between levels, in order of s and therefore of e.
    """
    plant, commitments_mwh = problem.plant, problem.commitments_mwh
    moves = slots[len(commitments_mwh) :]
    lowest_mwh, highest_mwh = discharge_limits(plant, wind_mwh)
    kink_mwh, next_kink_mwh = delivery_kinks(plant, wind_mwh, negative_price)
    count, stride, discharge_mwh = 0, 0, lowest_mwh
    while True:
        _describe(moves[count], plant, discharge_mwh, wind_mwh, negative_price)
        count += 1
        passed_mwh = discharge_mwh + SAME_MWH
        if passed_mwh >= highest_mwh:
            break
        while grid.strides_mwh[stride] <= passed_mwh:
            stride += 1
        while kink_mwh <= passed_mwh:
            kink_mwh, next_kink_mwh = next_kink_mwh, math.inf
        discharge_mwh = min(grid.strides_mwh[stride], kink_mwh, highest_mwh)

    least_mwh, most_mwh = moves[0].delivered_mwh, moves[count - 1].delivered_mwh
    first = 0
    while first + 1 < len(commitments_mwh) and commitments_mwh[first + 1] <= least_mwh:
        first += 1
    below = 0
    for q in range(first, len(commitments_mwh)):
        committed_mwh, meeting = commitments_mwh[q], slots[q]
        while below < count and moves[below].delivered_mwh < committed_mwh:
            below += 1
        meeting.moves_below = below
        if least_mwh < committed_mwh < most_mwh:
            exact_mwh = meeting_discharge(plant, committed_mwh, 0.0 if negative_price else wind_mwh)
            _describe(meeting, plant, exact_mwh, wind_mwh, negative_price)
        else:
            meeting.shift, meeting.share, meeting.gain_usd = 0, 0.0, IMPOSSIBLE_USD
        if committed_mwh >= most_mwh:
            break
    menu.moves, menu.first_commitment, menu.last_commitment = count, first, q


@inline
def fill_margins(problem: Problem, grid: Grid, row: Floats) -> None:
    """Beyond its ends, ID's battery cannot go, and UD's stops at the end."""
    end = grid.margin + len(problem.levels_mwh)
    under_usd = over_usd = IMPOSSIBLE_USD
    if not problem.plant.may_deviate:
        under_usd, over_usd = row[grid.margin], row[end - 1]
    for offset in range(0, grid.margin, WIDTH):
        store(spread(under_usd), row, offset)
        store(spread(over_usd), row, end + offset)


@inline
def value_after(problem: Problem, grid: Grid, row: Floats, move: Record, block: int) -> Lanes:
    """G(S − s) for one block of levels, from a padded row of G."""
    start = grid.margin + block * WIDTH + move.shift
    shifted = load(row, start)
    if move.share != 0:
        shifted = fma(move.share, load(row, start + 1), shifted * (1 - move.share))
    if grid.uneven:
        return _mend_top(problem, grid, row, move.discharge_mwh, block, shifted)
    return shifted


@inline
def _mend_top(
    problem: Problem, grid: Grid, row: Floats, discharge_mwh: float, block: int, shifted: Lanes
) -> Lanes:
    """Correct the lanes that start from, or land in or above, a short top interval."""
    levels_mwh, values = problem.levels_mwh, row[grid.margin :]
    top = len(levels_mwh) - 1
    from_mwh = load(grid.levels_mwh, block)
    to_mwh = from_mwh - discharge_mwh

    slope = (values[top] - values[top - 1]) / (levels_mwh[top] - levels_mwh[top - 1])
    inside = fma(to_mwh - levels_mwh[top - 1], slope, values[top - 1])
    mended = where(to_mwh > levels_mwh[top - 1], inside, shifted)
    from_top = interpolate(levels_mwh, values, levels_mwh[top] - discharge_mwh)
    mended = where(from_mwh == levels_mwh[top], from_top, mended)
    return where(to_mwh > levels_mwh[top] + SAME_MWH, values[top + 1], mended)


@inline
def land(problem: Problem, grid: Grid, move: Record, flow: Floats, landed: Floats) -> None:
    """Add to `landed` where the probability in `flow` ends up, and clear `flow`.

    The transpose of `value_after`. Both rows are padded.
    """
    if grid.uneven:
        for level, level_mwh in enumerate(problem.levels_mwh):
            probability = flow[grid.margin + level]
            if probability > 0:
                lower, share = locate(problem.levels_mwh, level_mwh - move.discharge_mwh)
                landed[grid.margin + lower] += (1 - share) * probability
                landed[grid.margin + lower + 1] += share * probability
    else:
        for block in range(grid.blocks):
            start = grid.margin + block * WIDTH
            arrived = fma(1 - move.share, load(flow, start - move.shift), load(landed, start))
            store(fma(move.share, load(flow, start - move.shift - 1), arrived), landed, start)
    for block in range(grid.blocks):
        store(spread(0.0), flow, grid.margin + block * WIDTH)
