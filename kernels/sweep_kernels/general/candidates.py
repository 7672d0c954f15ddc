"""List the battery's candidate moves in one period, for all levels at once.

A move is a discharge s. The objective R(s) + G(S − s) is piecewise linear in s, so its maximum lies
at an end of the allowed range, at a bend of the payoff R, or where S − s is a level of the grid.
`dispatch.best_dispatch` tries these for one level S. But R does not depend on S, and the levels are
evenly spaced, so one entry can describe a move from a whole run of levels:

    discharge_mwh   s
    first, end      the move is possible from the levels first ≤ i < end
    shift, share    from level i it lands `share` of the way from level i + shift to the next

For example, with a step of 10 MWh, s = 14 has shift = −2 and share = 0.6. If the battery's size is
not a whole number of steps, its top level breaks the even spacing and gets entries of its own.
"""

import math

from numpy import uint64  # as an index, it spares Numba the check for a negative one

from sweep_kernels.dispatch import move_range, next_breakpoint
from sweep_kernels.general.memory import Storage
from sweep_kernels.physics import locate
from sweep_kernels.problem import SAME_MWH, Floats, Plant, Records
from sweep_kernels.runtime.accelerate import inline
from sweep_kernels.runtime.lanes import Lanes, fma, load


@inline
def list_moves(
    plant: Plant, storage: Storage, committed_mwh: float, generation_mwh: float, moves: Records
) -> int:
    """Write the entries at the start of `moves`, and return how many there are.

    It walks s downwards from its highest value, each time to the nearest of: the next `stride`
    (a move from one level exactly to another), the next bend of R, and the lowest s.
    """
    lowest_mwh, discharge_mwh = move_range(plant, committed_mwh, generation_mwh)
    count, stride, bend_mwh = 0, 0, math.inf
    while True:
        count = _add_from_all_levels(plant, storage, discharge_mwh, moves, count)
        passed_mwh = discharge_mwh - SAME_MWH
        if not passed_mwh > lowest_mwh:
            break
        while storage.strides_mwh[uint64(stride)] >= passed_mwh:
            stride += 1
        if bend_mwh >= passed_mwh:
            bend_mwh = next_breakpoint(plant, committed_mwh, generation_mwh, passed_mwh)
        discharge_mwh = max(lowest_mwh, storage.strides_mwh[uint64(stride)], bend_mwh)

    if not plant.may_deviate:  # where UD's one move does not fit, the battery goes as far as it can
        for level, level_mwh in enumerate(storage.levels_mwh):
            nearest_mwh = min(max(discharge_mwh, level_mwh - plant.storage_mwh), level_mwh)
            if abs(nearest_mwh - discharge_mwh) > SAME_MWH / 2:
                count = _add_from_level(storage, level, nearest_mwh, moves, count)
    return count


@inline
def _add_from_all_levels(
    plant: Plant, storage: Storage, discharge_mwh: float, moves: Records, count: int
) -> int:
    """Add one move for the evenly spaced levels, and for an uneven top. Gives the new count."""
    per_step = 1 / plant.step_mwh
    shift = math.floor((SAME_MWH - discharge_mwh) * per_step)
    beyond_mwh = -discharge_mwh - shift * plant.step_mwh
    move = moves[uint64(count)]
    move.discharge_mwh, move.shift = discharge_mwh, shift
    move.share = beyond_mwh * per_step if beyond_mwh > SAME_MWH else 0.0
    move.first = max(-shift, 0)
    move.end = max(storage.whole_steps + 1 - max(shift + (move.share > 0), 0), 0)
    count += 1
    top = len(storage.levels_mwh) - 1
    if top > storage.whole_steps:
        if move.end < top:  # the one level from which it may land just under the top
            count = _add_from_level(storage, move.end, discharge_mwh, moves, count)
        count = _add_from_level(storage, top, discharge_mwh, moves, count)
    return count


@inline
def _add_from_level(
    storage: Storage, level: int, discharge_mwh: float, moves: Records, count: int
) -> int:
    """Add a move from one level, unless it would overfill or overdraw. Gives the new count."""
    after_mwh = storage.levels_mwh[level] - discharge_mwh
    if not -SAME_MWH <= after_mwh <= storage.levels_mwh[-1] + SAME_MWH:
        return count
    move = moves[count]
    lower, move.share = locate(storage.levels_mwh, after_mwh)
    move.discharge_mwh, move.shift = discharge_mwh, lower - level
    move.first, move.end = level, level + 1
    return count + 1


@inline
def value_after(continuation_usd: Floats, lower: int, share: float, column: int) -> Lanes:
    """G(S − s), which lies `share` of the way from level `lower` to the next."""
    below_usd = load(continuation_usd, lower, column)
    if share == 0:
        return below_usd
    return fma(share, load(continuation_usd, lower + 1, column) - below_usd, below_usd)
