"""ID's dispatch: the value of the best move at every commitment and level, averaged over spikes.

R = P·Q + P·K·(e − Q) is two straight lines in e that cross at Q. So, with the moves in order of
e, one running maximum from each end serves every Q, which then picks among three numbers: the
best shortfall, the best surplus, and its breakpoint, which meets Q exactly.
"""

from sweep_kernels.physics import multipliers
from sweep_kernels.problem import IMPOSSIBLE_USD, Floats, Plant
from sweep_kernels.runtime.accelerate import inline
from sweep_kernels.runtime.lanes import (
    WIDTH,
    Lanes,
    add_to,
    any_lane,
    fma,
    item,
    load,
    maximum,
    minimum,
    spread,
    store,
)
from sweep_kernels.tuned.landing import value_after
from sweep_kernels.tuned.moves import list_candidates
from sweep_kernels.tuned.spikes import Slots
from sweep_kernels.tuned.workspace import Grid, HourPrices, Record, Records, Scratch, Span


@inline
def value_deviation(
    plant: Plant,
    grid: Grid,
    scratch: Scratch,
    slots: Slots,
    wind: int,
    wind_mwh: float,
    lanes: Span,
) -> int:
    """Fill the rows of one wind state's windows, in `scratch.rows`. Returns their number."""
    candidates, market, rows, row = scratch.candidates, scratch.market, scratch.rows, 0
    for sign in range(2 if slots.counts[1] else 1):
        window = scratch.windows.spans[wind, sign]
        moves, breakpoints = list_candidates(plant, grid, candidates, window, wind_mwh, sign)
        listed = candidates.moves[sign, : len(moves) + len(breakpoints)]
        for start in range(lanes[0], lanes[1], WIDTH):
            phase = start % grid.price_states
            probability, shortfall_usd, _ = slot_prices(plant, market, sign, 0, phase)
            if not (window.count or any_lane(probability > 0.0)):
                continue
            value_moves(plant, grid, candidates.padded_usd, listed, start)
            if window.count:
                _average_best(plant, scratch, slots, moves, breakpoints, sign, phase)
                _store_differences(breakpoints, rows, row, start)
            else:  # the same for every Q, so it joins the base
                add_to(probability * best_on_line(moves, shortfall_usd), rows, row - 1, start)
        row += window.count
    return row


@inline
def slot_prices(
    plant: Plant, market: HourPrices, sign: int, slot: int, phase: int
) -> tuple[Lanes, Lanes, Lanes]:
    """A listed price's probability, and P·K for a shortfall and for a surplus."""
    k_shortfall, k_surplus = multipliers(plant, sign == 1)
    price_usd = load(market.prices_usd, sign, slot, phase)
    return (
        load(market.probabilities, sign, slot, phase),
        k_shortfall * price_usd,
        k_surplus * price_usd,
    )


@inline
def value_moves(plant: Plant, grid: Grid, padded_usd: Floats, moves: Records, start: int) -> None:
    """Set each move's `after_usd`, which no spike affects."""
    for n in range(len(moves)):
        move = item(moves, n)
        store(value_after(plant, grid, padded_usd, move, start) + move.gain_usd, move.after_usd)


@inline
def best_on_line(moves: Records, slope_usd: Lanes) -> Lanes:
    """max of P·K·e + G, for one K."""
    best_usd = spread(IMPOSSIBLE_USD)
    for move in moves:
        best_usd = maximum(best_usd, fma(slope_usd, move.delivered_mwh, load(move.after_usd)))
    return best_usd


@inline
def scan_moves(moves: Records, shortfall_usd: Lanes, surplus_usd: Lanes, best: Records) -> None:
    """best[n] = max of P·K·e + G, for a shortfall over moves[:n] and a surplus over moves[n:]."""
    below = above = spread(IMPOSSIBLE_USD)
    store(below, item(best, 0).shortfall)
    store(above, item(best, len(moves)).surplus)
    for up in range(len(moves)):
        down = len(moves) - 1 - up
        low, high = item(moves, up), item(moves, down)
        below = maximum(below, fma(shortfall_usd, low.delivered_mwh, load(low.after_usd)))
        above = maximum(above, fma(surplus_usd, high.delivered_mwh, load(high.after_usd)))
        store(below, item(best, up + 1).shortfall)
        store(above, item(best, down).surplus)


@inline
def three_options(
    point: Record, shortfall_usd: Lanes, surplus_usd: Lanes, best: Records
) -> tuple[Lanes, Lanes, Lanes]:
    """v − P·Q for the best shortfall, for the breakpoint, and for the best surplus."""
    cut, committed_mwh = item(best, point.rank), point.delivered_mwh
    return (
        fma(shortfall_usd, -committed_mwh, load(cut.shortfall)),
        load(point.after_usd),
        fma(surplus_usd, -committed_mwh, load(cut.surplus)),
    )


@inline
def _average_best(
    plant: Plant,
    scratch: Scratch,
    slots: Slots,
    moves: Records,
    breakpoints: Records,
    sign: int,
    phase: int,
) -> None:
    """Set each breakpoint's `value_usd`, from the prices of one sign."""
    mild, best = slots.mild[sign], scratch.candidates.best
    if slots.counts[sign] > mild:  # one move is best on both lines, and R is the lower line
        probability, shortfall_usd, surplus_usd = slot_prices(
            plant, scratch.market, sign, mild, phase
        )
        short_usd, over_usd = best_on_line(moves, shortfall_usd), best_on_line(moves, surplus_usd)
        for point in breakpoints:
            short = fma(shortfall_usd, -point.delivered_mwh, short_usd)
            over = fma(surplus_usd, -point.delivered_mwh, over_usd)
            store(probability * minimum(short, over), point.value_usd)
    else:
        for point in breakpoints:
            store(spread(0.0), point.value_usd)
    for slot in range(mild):
        probability, shortfall_usd, surplus_usd = slot_prices(
            plant, scratch.market, sign, slot, phase
        )
        scan_moves(moves, shortfall_usd, surplus_usd, best)
        for point in breakpoints:
            short, met, over = three_options(point, shortfall_usd, surplus_usd, best)
            value_usd = maximum(maximum(short, met), over)
            store(fma(probability, value_usd, load(point.value_usd)), point.value_usd)


@inline
def _store_differences(breakpoints: Records, rows: Floats, row: int, start: int) -> None:
    next_usd = spread(0.0)
    for n in range(len(breakpoints) - 1, -1, -1):
        value_usd = load(item(breakpoints, n).value_usd)
        store(value_usd - next_usd, rows, row + n, start)
        next_usd = value_usd
