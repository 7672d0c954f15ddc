"""The best dispatch when every price and all generation are known: a bound, or a plan.

Let h_t(s) be the most that period t pays for a discharge s. Then V_t(S) = max over s of
h_t(s) + V_{t+1}(S − s). If both are concave and piecewise linear, so is V_t, and its pieces are
simply those of both in order of falling slope. No grid of levels is needed.

h_t is concave unless burning energy pays, as it can at a negative price. There its concave
envelope is used, as if the period could be shared between charging and discharging. So the value
is never below what any dispatch earns, and the plan is always feasible.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.dispatch import MOST_BENDS, Choice, best_use_on, next_breakpoint_on
from sweep_kernels.operation.duties import DUTY, choice_beside, drift, safe_range, within_warranty
from sweep_kernels.physics import Prices
from sweep_kernels.problem import SAME_MWH, Flags, Floats, Plant, Records
from sweep_kernels.runtime.accelerate import inline, kernel


class Foreseen(NamedTuple):
    """The optimum, and the start of a plan that reaches it."""

    value_usd: float  # net of wear and fees, with the credit and the terminal value
    discharge_mwh: Floats  # (planned,): s
    level_mwh: Floats  # (planned,): at the end of each period


class Series(NamedTuple):
    """What is known of each period."""

    price_usd: Floats
    generation_mwh: Floats
    stopped: Flags
    duties: Records


def foresee(
    plant: Plant,
    price_usd: Floats,
    generation_mwh: Floats,
    initial_mwh: float,
    *,
    planned: int = 0,
    stopped: Flags | None = None,
    duties: Records | None = None,
    spare_mwh: float = math.inf,
) -> Foreseen:
    """Maximise the cash from selling and buying at one price, with no commitment.

    Args:
        plant: Its multipliers are ignored.
        price_usd: (periods,)
        generation_mwh: (periods,), on offer.
        initial_mwh: The level at the start.
        planned: For how many of the first periods to give the discharge.
        stopped: (periods,), where the plant stands still.
        duties: (periods,), of the reserve awards that the plan must keep. The value then has no
            meaning.
        spare_mwh: The plan stops discharging after this much. The value does not.
    """
    periods = len(price_usd)
    series = Series(
        np.require(price_usd, np.float64, ["C", "W"]),
        np.require(generation_mwh, np.float64, ["C", "W"]),
        np.zeros(periods, bool) if stopped is None else np.require(stopped, bool, ["C", "W"]),
        np.zeros(periods, DUTY) if duties is None else duties,
    )
    plan_mwh = np.empty((2, planned))
    value_usd = optimise(
        plant if plant.may_deviate else plant._replace(may_deviate=True),
        series,
        float(initial_mwh),
        float(spare_mwh),
        np.empty((2, MOST_BENDS)),
        np.empty((2, (MOST_BENDS - 1) * periods + 1, 2)),
        np.zeros((planned, MOST_BENDS - 1, 2)),
        plan_mwh,
    )
    return Foreseen(value_usd, *plan_mwh)


@kernel
def optimise(
    plant: Plant,
    series: Series,
    initial_mwh: float,
    spare_mwh: float,
    vertices: Floats,
    pieces: Floats,
    spans_mwh: Floats,
    plan_mwh: Floats,
) -> float:
    """V_0(initial_mwh), and the planned discharges and levels. The other arrays are scratch.

    `pieces` holds the slope and length of each piece of V, for this period and the next.
    `spans_mwh` holds the level at which each piece of h_t starts within V_t, and its length.
    """
    last, discharge_mwh = len(series.price_usd) - 1, plan_mwh[0]
    bottom_mwh, top_mwh = safe_range(plant, series.duties[last])
    pieces[0, 0, 0], pieces[0, 0, 1] = plant.terminal_usd_per_mwh, top_mwh - bottom_mwh
    current, count, bottom_usd = 0, 1, 0.0  # the last is V at its lowest level
    for t in range(last, -1, -1):
        planned, duty = t < len(discharge_mwh), series.duties[t]
        if planned:
            discharge_mwh[t] = 0.0
        if series.stopped[t]:
            continue
        choice = choice_beside(plant, duty, 0.0, series.generation_mwh[t])
        new = _envelope(plant, series.price_usd[t], choice, vertices) - 1
        moves_mwh, pays_usd = vertices[0], vertices[1]
        later, merged = pieces[current], pieces[1 - current]
        if planned:
            discharge_mwh[t] = moves_mwh[new]

        # The merged pieces start at the lowest move. Keep those at levels that are allowed.
        allowed = safe_range(plant, series.duties[t - 1]) if t else (0.0, plant.storage_mwh)
        level_mwh, old, kept = bottom_mwh - drift(plant, duty) + moves_mwh[new], 0, 0
        bottom_mwh, bottom_usd = max(level_mwh, allowed[0]), bottom_usd + pays_usd[new]
        while old < count or new > 0:
            slope, length_mwh = -math.inf, 0.0
            if new > 0:
                length_mwh = moves_mwh[new - 1] - moves_mwh[new]
                slope = (pays_usd[new - 1] - pays_usd[new]) / length_mwh
            while old < count and later[old, 0] >= slope:  # a tie keeps the battery fuller
                kept, below_usd = _keep(
                    allowed, merged, kept, level_mwh, later[old, 0], later[old, 1]
                )
                level_mwh += later[old, 1]
                bottom_usd, old = bottom_usd + below_usd, old + 1
            if new > 0:
                if planned:
                    spans_mwh[t, new - 1, 0], spans_mwh[t, new - 1, 1] = level_mwh, length_mwh
                kept, below_usd = _keep(allowed, merged, kept, level_mwh, slope, length_mwh)
                level_mwh += length_mwh
                bottom_usd, new = bottom_usd + below_usd, new - 1
        current, count = 1 - current, kept

    _follow(plant, series.duties, initial_mwh, spare_mwh, spans_mwh, plan_mwh)
    value_usd, left_mwh = bottom_usd, initial_mwh
    for piece in range(count):
        length_mwh = min(pieces[current, piece, 1], left_mwh)
        value_usd += pieces[current, piece, 0] * length_mwh
        left_mwh -= length_mwh
    return value_usd


@inline
def _keep(
    allowed_mwh: tuple[float, float],
    pieces: Floats,
    count: int,
    start_mwh: float,
    slope: float,
    length_mwh: float,
) -> tuple[int, float]:
    """Append a piece's part within a range. Returns the count, and the worth of its part below."""
    (low_mwh, high_mwh), end_mwh = allowed_mwh, start_mwh + length_mwh
    inside_mwh = min(end_mwh, high_mwh) - max(start_mwh, low_mwh)
    if inside_mwh > 0:
        if count and pieces[count - 1, 0] == slope:
            pieces[count - 1, 1] += inside_mwh
        else:
            pieces[count, 0], pieces[count, 1] = slope, inside_mwh
            count += 1
    return count, slope * max(min(end_mwh, low_mwh) - start_mwh, 0.0)


@inline
def _envelope(plant: Plant, price_usd: float, choice: Choice, vertices: Floats) -> int:
    """Write the vertices (s, h(s)) of the envelope by falling s, and return their number."""
    moves_mwh, pays_usd = vertices[0], vertices[1]
    line, _, generation_mwh, lowest_mwh, move_mwh = choice
    count, prices = 0, Prices(price_usd, price_usd, price_usd)
    while True:
        pay_usd = best_use_on(plant, line, prices, 0.0, generation_mwh, move_mwh)[0]
        # The last vertex goes if it is not above the line from the one before it to this one.
        while count > 1 and (
            (pays_usd[count - 1] - pay_usd) * (moves_mwh[count - 2] - move_mwh)
            <= (pays_usd[count - 2] - pay_usd) * (moves_mwh[count - 1] - move_mwh)
        ):
            count -= 1
        moves_mwh[count], pays_usd[count] = move_mwh, pay_usd
        count += 1
        if not move_mwh > lowest_mwh + SAME_MWH:
            return count
        bend_mwh = next_breakpoint_on(plant, line, 0.0, generation_mwh, move_mwh - SAME_MWH)
        move_mwh = max(lowest_mwh, bend_mwh)


@inline
def _follow(
    plant: Plant,
    duties: Records,
    level_mwh: float,
    spare_mwh: float,
    spans_mwh: Floats,
    plan_mwh: Floats,
) -> None:
    """From the lowest move, add the part of each piece of h_t that lies below the level."""
    for t in range(plan_mwh.shape[1]):
        move_mwh, duty = plan_mwh[0, t], duties[t]
        for piece in range(spans_mwh.shape[1]):
            if not spans_mwh[t, piece, 1]:
                break
            move_mwh += min(max(level_mwh - spans_mwh[t, piece, 0], 0.0), spans_mwh[t, piece, 1])
        level_mwh += drift(plant, duty)
        spare_mwh -= duty.called_up_mwh / plant.discharge_efficiency
        lowest_mwh, highest_mwh = within_warranty(plant, duty, level_mwh, spare_mwh)
        move_mwh = min(max(move_mwh, lowest_mwh), highest_mwh)
        move_mwh = min(max(move_mwh, level_mwh - plant.storage_mwh), level_mwh)
        plan_mwh[0, t] = move_mwh = move_mwh if abs(move_mwh) > SAME_MWH else 0.0
        plan_mwh[1, t] = level_mwh = min(max(level_mwh - move_mwh, 0.0), plant.storage_mwh)
        spare_mwh -= max(move_mwh, 0.0)
