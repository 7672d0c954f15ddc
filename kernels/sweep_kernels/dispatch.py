"""The best dispatch at one state: v = max over (s, w) of R + G(S − s).

R + G is piecewise linear in (s, w), so its maximum is at a vertex. There s is an end of its range,
0, a move that ends on a level, or one that puts b or b + f on a mark. And w puts b + w as near to
a mark as it can. Prices may be floats, or lanes that hold one price each.
"""

import math
from typing import NamedTuple

from sweep_kernels.physics import (
    Prices,
    battery_output,
    discharge_for,
    discharge_limits,
    flows_of,
    interpolate,
    locate,
    marks,
    need,
    net_limits,
    payoff,
)
from sweep_kernels.problem import IMPOSSIBLE_USD, TIE_USD, Floats, Plant
from sweep_kernels.runtime.accelerate import inline
from sweep_kernels.runtime.elementwise import Number, filled, larger, select

MOST_BENDS = 19  # both ends of the range of s, 0, and two for each of up to eight `physics.marks`


class Dispatch(NamedTuple):
    """The best dispatch, and what comes of it."""

    value_usd: Number  # v
    discharge_mwh: Number  # s
    used_mwh: Number  # w
    delivered_mwh: Number  # e
    payoff_usd: Number  # R


class Line(NamedTuple):
    """The plant's connection in one period. Reserves narrow it, and their calls flow through it."""

    lowest_mwh: float  # of b + w
    highest_mwh: float
    called_mwh: float  # added to b + w


class Choice(NamedTuple):
    """The moves that are open in one period."""

    line: Line
    committed_mwh: float  # Q
    generation_mwh: float  # f
    lowest_mwh: float  # of s
    highest_mwh: float


@inline
def whole_line(plant: Plant) -> Line:
    lowest_mwh, highest_mwh = net_limits(plant)
    return Line(lowest_mwh, highest_mwh, 0.0)


@inline
def _on_line(line: Line, mark_mwh: float) -> float:
    """The b + w that comes nearest to a mark, once the calls are added."""
    return min(max(mark_mwh - line.called_mwh, line.lowest_mwh), line.highest_mwh)


@inline
def move_range(plant: Plant, committed_mwh: float, generation_mwh: float) -> tuple[float, float]:
    """The s to choose from, before the level limits it. UD has only the nearest to meeting Q."""
    lowest_mwh, highest_mwh = discharge_limits(plant, generation_mwh)
    if plant.may_deviate:
        return lowest_mwh, highest_mwh
    wanted_mwh = discharge_for(plant, need(plant, committed_mwh) - generation_mwh)
    wanted_mwh = min(max(wanted_mwh, lowest_mwh), highest_mwh)
    return wanted_mwh, wanted_mwh


@inline
def next_breakpoint(
    plant: Plant, committed_mwh: float, generation_mwh: float, below_mwh: float
) -> float:
    """The largest s under `below_mwh` that is 0, or puts b or b + f on a mark."""
    return next_breakpoint_on(plant, whole_line(plant), committed_mwh, generation_mwh, below_mwh)


@inline
def next_breakpoint_on(
    plant: Plant, line: Line, committed_mwh: float, generation_mwh: float, below_mwh: float
) -> float:
    found_mwh = 0.0 if below_mwh > 0 else -math.inf
    for mark_mwh in marks(plant, committed_mwh):
        net_mwh = _on_line(line, mark_mwh)
        for output_mwh in (net_mwh, net_mwh - generation_mwh):
            discharge_mwh = discharge_for(plant, output_mwh)
            found_mwh = max(found_mwh, discharge_mwh if discharge_mwh < below_mwh else -math.inf)
    return found_mwh


@inline
def best_use(
    plant: Plant, prices: Prices, committed_mwh: float, generation_mwh: float, discharge_mwh: float
) -> tuple[Number, Number, Number]:
    """R, w and e for a feasible s. Of w that tie, the most, or at a negative price the least."""
    return best_use_on(
        plant, whole_line(plant), prices, committed_mwh, generation_mwh, discharge_mwh
    )


@inline
def best_use_on(
    plant: Plant,
    line: Line,
    prices: Prices,
    committed_mwh: float,
    generation_mwh: float,
    discharge_mwh: float,
) -> tuple[Number, Number, Number]:
    """Calls count here as generation used, which changes R only by a constant."""
    output_mwh = battery_output(plant, discharge_mwh)
    margin_usd = select(prices.committed_usd >= 0.0, TIE_USD, -TIE_USD)
    best_usd = filled(margin_usd, IMPOSSIBLE_USD)
    best_used_mwh = best_delivered_mwh = filled(margin_usd, 0.0)
    last_mwh = math.inf
    for mark_mwh in marks(plant, committed_mwh):
        net_mwh = _on_line(line, mark_mwh) if plant.may_deviate else need(plant, committed_mwh)
        used_mwh = min(generation_mwh, max(0.0, net_mwh - output_mwh))
        if used_mwh < last_mwh:
            added_mwh = used_mwh + line.called_mwh
            flows = flows_of(plant, committed_mwh, generation_mwh, discharge_mwh, added_mwh)
            payoff_usd = payoff(plant, prices, flows)
            wins = payoff_usd > best_usd + margin_usd
            best_used_mwh = select(wins, used_mwh, best_used_mwh)
            best_delivered_mwh = select(wins, flows.delivered_mwh, best_delivered_mwh)
            best_usd, last_mwh = larger(best_usd, payoff_usd), used_mwh
        if not last_mwh:  # the marks descend, so no other w is left
            break
    return best_usd, best_used_mwh, best_delivered_mwh


@inline
def best_dispatch(
    plant: Plant,
    levels_mwh: Floats,
    continuation_usd: Floats,
    prices: Prices,
    committed_mwh: float,
    generation_mwh: float,
    level_mwh: float,
) -> Dispatch:
    """One Bellman step, from any level. G is (S,), or (S, lanes) where the prices are lanes."""
    to_full_mwh, to_empty_mwh = min(level_mwh - plant.storage_mwh, 0.0), max(level_mwh, 0.0)
    lowest_mwh, highest_mwh = move_range(plant, committed_mwh, generation_mwh)
    lowest_mwh = min(max(lowest_mwh, to_full_mwh), to_empty_mwh)
    highest_mwh = min(max(highest_mwh, to_full_mwh), to_empty_mwh)
    choice = Choice(whole_line(plant), committed_mwh, generation_mwh, lowest_mwh, highest_mwh)
    return best_choice(plant, levels_mwh, continuation_usd, prices, choice, level_mwh)


@inline
def best_choice(
    plant: Plant,
    levels_mwh: Floats,
    continuation_usd: Floats,
    prices: Prices,
    choice: Choice,
    level_mwh: float,
) -> Dispatch:
    """The best of a range of moves.

    Of moves that tie, it takes the one that leaves the fullest battery: going down from the
    highest s, that is the last to come within a tie of the running maximum.
    """
    line, committed_mwh, generation_mwh, lowest_mwh, discharge_mwh = choice
    target, bend_mwh = locate(levels_mwh, level_mwh - discharge_mwh)[0], math.inf
    none = filled(prices.committed_usd, IMPOSSIBLE_USD)
    best = Dispatch(none, none, none, none, none)
    while True:
        payoff_usd, used_mwh, delivered_mwh = best_use_on(
            plant, line, prices, committed_mwh, generation_mwh, discharge_mwh
        )
        after_usd = interpolate(levels_mwh, continuation_usd, level_mwh - discharge_mwh)
        wins = payoff_usd + after_usd >= best.value_usd - TIE_USD
        best = Dispatch(
            larger(best.value_usd, payoff_usd + after_usd),
            select(wins, discharge_mwh, best.discharge_mwh),
            select(wins, used_mwh, best.used_mwh),
            select(wins, delivered_mwh, best.delivered_mwh),
            select(wins, payoff_usd, best.payoff_usd),
        )
        if not discharge_mwh > lowest_mwh:
            return best
        while target < len(levels_mwh) and level_mwh - levels_mwh[target] >= discharge_mwh:
            target += 1
        to_level_mwh = level_mwh - levels_mwh[target] if target < len(levels_mwh) else lowest_mwh
        if bend_mwh >= discharge_mwh:
            bend_mwh = next_breakpoint_on(plant, line, committed_mwh, generation_mwh, discharge_mwh)
        discharge_mwh = max(lowest_mwh, to_level_mwh, bend_mwh)
