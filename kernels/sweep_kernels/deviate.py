"""ID's dispatch: the best move at every commitment and level, averaged over spikes.

R = P·Q + P·K·(e − Q) is two straight lines in e that meet at Q. So, with the moves in order of
e, one running maximum from each end serves every Q, which then picks among three numbers: the
best shortfall, the best surplus, and meeting Q exactly.
"""

from sweep_kernels.accelerate import inline
from sweep_kernels.lanes import Lanes, fma, load, maximum, spread, store
from sweep_kernels.moves import list_moves, value_after
from sweep_kernels.physics import multipliers
from sweep_kernels.prices import merge_spikes
from sweep_kernels.problem import IMPOSSIBLE_USD, Floats, Problem
from sweep_kernels.workspace import Grid, Record, Records, Scratch


@inline
def list_menus(problem: Problem, grid: Grid, scratch: Scratch, wind_mwh: float) -> None:
    """List the moves for both signs of the price."""
    for sign in range(2):
        list_moves(problem, grid, wind_mwh, sign == 1, scratch.menus[sign], scratch.moves[sign])


@inline
def value_moves(
    problem: Problem, grid: Grid, scratch: Scratch, sign: int, row: Floats, block: int
) -> None:
    """Fill `scratch.after` with G after each move, less its cost. No spike or Q affects it."""
    menu, slots, commitments = (
        scratch.menus[sign],
        scratch.moves[sign],
        len(problem.commitments_mwh),
    )
    for q in range(max(menu.first_commitment, 0), menu.last_commitment + 1):
        after = value_after(problem, grid, row, slots[q], block)
        store(after + slots[q].gain_usd, scratch.after, q)
    for slot in range(commitments, commitments + menu.moves):
        after = value_after(problem, grid, row, slots[slot], block)
        store(after + slots[slot].gain_usd, scratch.after, slot)


@inline
def scan_moves(
    scratch: Scratch, moves: Records, after: Floats, shortfall_usd: float, surplus_usd: float
) -> None:
    """best_below[n] = max of P·K·e + G over the first n moves; best_above[n], over the rest."""
    below = above = spread(IMPOSSIBLE_USD)
    store(below, scratch.best_below, 0)
    store(above, scratch.best_above, len(moves))
    for up in range(len(moves)):
        down = len(moves) - 1 - up
        below = maximum(below, fma(shortfall_usd, moves[up].delivered_mwh, load(after, up)))
        above = maximum(above, fma(surplus_usd, moves[down].delivered_mwh, load(after, down)))
        store(below, scratch.best_below, up + 1)
        store(above, scratch.best_above, down)


@inline
def three_options(
    scratch: Scratch,
    q: int,
    meeting: Record,
    committed_mwh: float,
    shortfall_usd: float,
    surplus_usd: float,
) -> tuple[Lanes, Lanes, Lanes]:
    """v − P·Q for the best shortfall, for meeting Q, and for the best surplus."""
    return (
        fma(-shortfall_usd, committed_mwh, load(scratch.best_below, meeting.moves_below)),
        load(scratch.after, q),
        fma(-surplus_usd, committed_mwh, load(scratch.best_above, meeting.moves_below)),
    )


@inline
def _average_best(problem: Problem, scratch: Scratch, sign: int, prices: Records) -> None:
    """by_commitment[sign, q] = Σ probability·(v − P·Q) over the prices of one sign."""
    menu, slots, sums = scratch.menus[sign], scratch.moves[sign], scratch.by_commitment[sign]
    commitments_mwh = problem.commitments_mwh
    moves, after = (
        slots[len(commitments_mwh) :][: menu.moves],
        scratch.after[len(commitments_mwh) :],
    )
    k_shortfall, k_surplus = multipliers(problem.plant, sign == 1)
    first, end = max(menu.first_commitment, 0), menu.last_commitment + 1
    for index in range(len(prices)):
        price_usd, probability = prices[index].usd, prices[index].probability
        shortfall_usd, surplus_usd = k_shortfall * price_usd, k_surplus * price_usd
        scan_moves(scratch, moves, after, shortfall_usd, surplus_usd)
        for q in range(first, end):
            short, met, over = three_options(
                scratch, q, slots[q], commitments_mwh[q], shortfall_usd, surplus_usd
            )
            so_far = load(sums, q) if index else spread(0.0)
            store(fma(probability, maximum(maximum(short, met), over), so_far), sums, q)


@inline
def _add_base(problem: Problem, scratch: Scratch, sign: int, prices: Records) -> None:
    """Add the part of E[v] that no level changes: P·Q, and imbalance beyond the moves' reach.

    Where Q lies outside the range of e, every move is on one side of it, so v is linear in Q.
    """
    menu, commitments_mwh = scratch.menus[sign], problem.commitments_mwh
    k_shortfall, k_surplus = multipliers(problem.plant, sign == 1)
    mean_usd = 0.0
    for index in range(len(prices)):
        mean_usd += prices[index].probability * prices[index].usd
    least_mwh = commitments_mwh[menu.first_commitment]
    most_mwh = commitments_mwh[menu.last_commitment]
    for q in range(len(commitments_mwh)):
        committed_mwh = commitments_mwh[q]
        surplus_mwh = max(least_mwh - committed_mwh, 0.0)
        shortfall_mwh = max(committed_mwh - most_mwh, 0.0)
        paid_mwh = committed_mwh + k_surplus * surplus_mwh - k_shortfall * shortfall_mwh
        scratch.base_usd[q] = (scratch.base_usd[q] if sign else 0.0) + mean_usd * paid_mwh


@inline
def deviate(
    problem: Problem,
    grid: Grid,
    scratch: Scratch,
    row: Floats,
    base_usd: float,
    spikes: Records,
    values: Floats,
) -> None:
    """values[block, q] = E_j[max over moves of R + G] in one cell, whose moves are listed."""
    counts = merge_spikes(problem, grid, row, base_usd, spikes, scratch.prices)
    for sign in range(2):
        _add_base(problem, scratch, sign, scratch.prices[sign, : counts[sign]])
    for block in range(grid.blocks):
        for sign in range(2):
            if counts[sign]:
                value_moves(problem, grid, scratch, sign, row, block)
                _average_best(problem, scratch, sign, scratch.prices[sign, : counts[sign]])
        up, down = scratch.menus[0], scratch.menus[1]
        up_first, up_last = up.first_commitment, up.last_commitment
        down_first, down_last = down.first_commitment, down.last_commitment
        for q in range(len(problem.commitments_mwh)):
            value = spread(scratch.base_usd[q])
            if counts[0]:
                value = value + load(scratch.by_commitment, 0, min(max(q, up_first), up_last))
            if counts[1]:
                value = value + load(scratch.by_commitment, 1, min(max(q, down_first), down_last))
            store(value, values, block, q)
