"""ID's hour, forwards: which move each state takes, and what that adds to the metrics."""

from sweep_kernels.accelerate import inline
from sweep_kernels.deviate import scan_moves, three_options, value_moves
from sweep_kernels.lanes import (
    WIDTH,
    Lanes,
    add_to,
    any_lane,
    fma,
    load,
    maximum,
    spread,
    store,
    where,
)
from sweep_kernels.moves import land
from sweep_kernels.physics import multipliers
from sweep_kernels.prices import merge_spikes
from sweep_kernels.problem import TIE_USD, Floats, Problem
from sweep_kernels.workspace import (
    CASH,
    CURTAILED,
    DISCHARGED,
    SHORTFALL,
    SURPLUS,
    Grid,
    Record,
    Records,
    Scratch,
)


@inline
def _fold(
    problem: Problem, menu: Record, masses: Floats, folded: Floats
) -> tuple[Lanes, Lanes, Lanes]:
    """Move the probability of commitments beyond the moves' reach onto the nearest one listed.

    They all take the same move as it does. Returns the expected Q, and the expected shortfall
    and surplus that folding hides.
    """
    commitments_mwh = problem.commitments_mwh
    first, last = max(menu.first_commitment, 0), menu.last_commitment
    committed = shortfall = surplus = under = over = spread(0.0)
    for q in range(len(commitments_mwh)):
        mass = load(masses, q)
        committed = fma(mass, commitments_mwh[q], committed)
        if q < first:
            under = under + mass
            surplus = fma(mass, commitments_mwh[first] - commitments_mwh[q], surplus)
        elif q > last:
            over = over + mass
            shortfall = fma(mass, commitments_mwh[q] - commitments_mwh[last], shortfall)
        else:
            store(mass, folded, q)
    add_to(under, folded, first)
    add_to(over, folded, last)
    return committed, shortfall, surplus


@inline
def _take_first(
    scratch: Scratch,
    slots: Records,
    first: int,
    end: int,
    start: int,
    waiting: Lanes,
    enough_usd: Lanes,
    imbalance_usd: float,
    committed_mwh: float,
) -> tuple[Lanes, Lanes]:
    """Send each lane's probability down the first of these moves that is worth `enough_usd`.

    Moves are in order of s, so that is the fullest battery among ties. Returns what still waits,
    and the expected e − Q. Values are rounded as in `three_options`, so the best always counts.
    """
    deviation = spread(0.0)
    for slot in range(max(first, 0), end):
        delivered_mwh = slots[slot].delivered_mwh
        value = fma(imbalance_usd, delivered_mwh, load(scratch.after, slot))
        good = fma(-imbalance_usd, committed_mwh, value) >= enough_usd
        taken, waiting = where(good, waiting, 0.0), where(good, 0.0, waiting)
        deviation = fma(taken, delivered_mwh - committed_mwh, deviation)
        add_to(taken, scratch.flows, slot, start)
    return waiting, deviation


@inline
def _choose(
    problem: Problem,
    grid: Grid,
    scratch: Scratch,
    sign: int,
    prices: Records,
    block: int,
    masses: Floats,
    totals: Floats,
) -> None:
    """Split one block's probability over the moves, into `scratch.flows`, and settle its trades."""
    menu, slots, folded = scratch.menus[sign], scratch.moves[sign], scratch.by_commitment[0]
    first, end = len(problem.commitments_mwh), len(problem.commitments_mwh) + menu.moves
    start = grid.margin + block * WIDTH
    k_shortfall, k_surplus = multipliers(problem.plant, sign == 1)
    committed, hidden_shortfall, hidden_surplus = _fold(problem, menu, masses, folded)
    for index in range(len(prices)):
        price_usd, probability = prices[index].usd, prices[index].probability
        shortfall_usd, surplus_usd = k_shortfall * price_usd, k_surplus * price_usd
        scan_moves(scratch, slots[first:end], scratch.after[first:], shortfall_usd, surplus_usd)
        shortfall, surplus = hidden_shortfall, hidden_surplus
        for q in range(max(menu.first_commitment, 0), menu.last_commitment + 1):
            waiting, committed_mwh = load(folded, q), problem.commitments_mwh[q]
            if not any_lane(waiting > 0.0):
                continue
            short, met, over = three_options(
                scratch, q, slots[q], committed_mwh, shortfall_usd, surplus_usd
            )
            enough = maximum(maximum(short, met), over) - TIE_USD
            split = first + slots[q].moves_below
            waiting = waiting * probability
            if any_lane(where(short >= enough, waiting, 0.0) > 0.0):
                waiting, deviation = _take_first(
                    scratch,
                    slots,
                    first,
                    split,
                    start,
                    waiting,
                    enough,
                    shortfall_usd,
                    committed_mwh,
                )
                shortfall = fma(deviation, -1 / probability, shortfall)
            add_to(where(met >= enough, waiting, 0.0), scratch.flows, q, start)
            waiting = where(met >= enough, 0.0, waiting)
            if any_lane(waiting > 0.0):
                waiting, deviation = _take_first(
                    scratch, slots, split, end, start, waiting, enough, surplus_usd, committed_mwh
                )
                surplus = fma(deviation, 1 / probability, surplus)
        cash = fma(-shortfall_usd, shortfall, fma(surplus_usd, surplus, committed * price_usd))
        add_to(cash * probability, totals, CASH)
        add_to(shortfall * probability, totals, SHORTFALL)
        add_to(surplus * probability, totals, SURPLUS)


@inline
def _land_moves(
    problem: Problem,
    grid: Grid,
    scratch: Scratch,
    slots: Records,
    first: int,
    end: int,
    totals: Floats,
) -> None:
    """Count what these moves curtail, discharge and cost, and add them to `scratch.landed`."""
    cash = curtailed = discharged = spread(0.0)
    for slot in range(max(first, 0), end):
        move, taken = slots[slot], spread(0.0)
        for block in range(grid.blocks):
            taken = taken + load(scratch.flows, slot, grid.margin + block * WIDTH)
        if any_lane(taken > 0.0):
            cash = fma(taken, move.gain_usd, cash)
            curtailed = fma(taken, move.curtailed_mwh, curtailed)
            discharged = fma(taken, max(move.discharge_mwh, 0.0), discharged)
            land(problem, grid, move, scratch.flows[slot], scratch.landed)
    add_to(cash, totals, CASH)
    add_to(curtailed, totals, CURTAILED)
    add_to(discharged, totals, DISCHARGED)


@inline
def follow_deviation(
    problem: Problem,
    grid: Grid,
    scratch: Scratch,
    row: Floats,
    base_usd: float,
    spikes: Records,
    masses: Floats,
    totals: Floats,
) -> None:
    """Carry one cell's probability, masses[block, q], through ID's hour into `scratch.landed`."""
    counts = merge_spikes(problem, grid, row, base_usd, spikes, scratch.prices)
    for sign in range(2):
        if counts[sign]:
            prices, menu = scratch.prices[sign, : counts[sign]], scratch.menus[sign]
            for block in range(grid.blocks):
                value_moves(problem, grid, scratch, sign, row, block)
                _choose(problem, grid, scratch, sign, prices, block, masses[block], totals)
            end = len(problem.commitments_mwh) + menu.moves
            _land_moves(
                problem, grid, scratch, scratch.moves[sign], menu.first_commitment, end, totals
            )
