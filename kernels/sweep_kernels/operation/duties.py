"""What reserve awards ask of the battery, and the moves that they leave open.

With sums over the products of each direction, in every period:

    output      b + Δ·Σ_up headroom·r ≤ most output,  −b + Δ·Σ_down headroom·r ≤ most intake
    line        the same two for b + w
    backing     Σ_up backing_h·r / γ ≤ level ≤ C_S − θ·Σ_down backing_h·r, at its start and end
    next level  level − s − up/γ + θ·down,  where up and down are the calls
"""

from typing import NamedTuple

import numpy as np

from sweep_kernels.dispatch import Choice, Line, move_range, whole_line
from sweep_kernels.physics import battery_output, discharge_for, net_limits
from sweep_kernels.problem import Floats, Plant, Record, Records
from sweep_kernels.runtime.accelerate import inline, kernel

# One period's duty. It is all zeros where no award is held, in that period or later.
DUTY = np.dtype(
    [
        ("headroom_up_mwh", "f8"),
        ("headroom_down_mwh", "f8"),
        ("called_up_mwh", "f8"),
        ("called_down_mwh", "f8"),
        ("backing_up_mwh", "f8"),  # energy that the cells must hold
        ("backing_down_mwh", "f8"),  # room that they must keep
        # The same two at the period's end, so that every later award can be backed too:
        ("safe_up_mwh", "f8"),
        ("safe_down_mwh", "f8"),
        # Later awards need this much discharge, and more if the period ends with less room than so:
        ("set_aside_mwh", "f8"),
        ("unforced_room_mwh", "f8"),
    ]
)
_ROUNDING = 1e-8  # of the battery's size. The awards come from a solver with a tolerance.


class Opening(NamedTuple):
    """What a period allows, from the battery's true level."""

    choice: Choice
    level_mwh: float  # after the calls, and before s
    drawn_mwh: float  # from the cells, by the calls
    is_backed: bool  # or else the period's awards are void


@inline
def is_free(duty: Record) -> bool:
    """Whether the battery has all of its power, and may end at any level."""
    held_mwh = duty.headroom_up_mwh + duty.headroom_down_mwh
    return held_mwh + duty.safe_up_mwh + duty.safe_down_mwh == 0


@inline
def safe_range(plant: Plant, duty: Record) -> tuple[float, float]:
    """The levels at which the period may end."""
    return duty.safe_up_mwh, max(plant.storage_mwh - duty.safe_down_mwh, duty.safe_up_mwh)


@inline
def drift(plant: Plant, duty: Record) -> float:
    """How much the calls raise the level."""
    stored_mwh = plant.charge_efficiency * duty.called_down_mwh
    return stored_mwh - duty.called_up_mwh / plant.discharge_efficiency


@inline
def output_range(plant: Plant, duty: Record) -> tuple[float, float]:
    """The b that the battery's own power leaves beside the awards."""
    return (
        battery_output(plant, -plant.charge_mw * plant.period_h) + duty.headroom_down_mwh,
        battery_output(plant, plant.discharge_mw * plant.period_h) - duty.headroom_up_mwh,
    )


@inline
def choice_beside(
    plant: Plant, duty: Record, committed_mwh: float, generation_mwh: float
) -> Choice:
    """The moves that power and the line leave beside the awards, before the level limits them.

    The lowest is above the highest where the awards cannot be kept.
    """
    if duty.headroom_up_mwh + duty.headroom_down_mwh == 0:
        return _free_choice(plant, committed_mwh, generation_mwh)
    lowest_mwh, highest_mwh = net_limits(plant)
    line = Line(
        lowest_mwh + duty.headroom_down_mwh,
        highest_mwh - duty.headroom_up_mwh,
        duty.called_up_mwh - duty.called_down_mwh,
    )
    least_mwh, most_mwh = output_range(plant, duty)
    return Choice(
        line,
        committed_mwh,
        generation_mwh,
        discharge_for(plant, max(least_mwh, line.lowest_mwh - generation_mwh)),
        discharge_for(plant, min(most_mwh, line.highest_mwh)),
    )


@inline
def _free_choice(plant: Plant, committed_mwh: float, generation_mwh: float) -> Choice:
    lowest_mwh, highest_mwh = move_range(plant, committed_mwh, generation_mwh)
    return Choice(whole_line(plant), committed_mwh, generation_mwh, lowest_mwh, highest_mwh)


@inline
def narrowed(choice: Choice, lowest_mwh: float, highest_mwh: float) -> Choice:
    """The moves of a choice that lie in a range, or else the one that is nearest to it."""
    return _between(
        choice,
        min(max(lowest_mwh, choice.lowest_mwh), choice.highest_mwh),
        min(max(highest_mwh, choice.lowest_mwh), choice.highest_mwh),
    )


@inline
def _between(choice: Choice, lowest_mwh: float, highest_mwh: float) -> Choice:
    return Choice(choice.line, choice.committed_mwh, choice.generation_mwh, lowest_mwh, highest_mwh)


@inline
def within_warranty(
    plant: Plant, duty: Record, level_mwh: float, spare_mwh: float
) -> tuple[float, float]:
    """The moves that leave enough of the spare discharge for later awards.

    Charging counts too, if room for downward reserves must later be made again.
    """
    free_mwh = max(spare_mwh - duty.set_aside_mwh, 0.0)
    excess_mwh = level_mwh - (plant.storage_mwh - duty.unforced_room_mwh)
    return min(excess_mwh - free_mwh, 0.0), max(free_mwh, excess_mwh)


@inline
def open_period(
    plant: Plant,
    duty: Record,
    committed_mwh: float,
    generation_mwh: float,
    level_mwh: float,
    spare_mwh: float,
) -> Opening:
    """This period's limits come first, then those of later awards, then what is set aside.

    `spare_mwh` is the discharge that the warranty still allows.
    """
    choice = choice_beside(plant, duty, committed_mwh, generation_mwh)
    floor_mwh, ceiling_mwh = duty.backing_up_mwh, plant.storage_mwh - duty.backing_down_mwh
    drawn_mwh = duty.called_up_mwh / plant.discharge_efficiency
    called_mwh = level_mwh + drift(plant, duty)
    lowest_mwh = max(choice.lowest_mwh, called_mwh - ceiling_mwh)
    highest_mwh = min(choice.highest_mwh, called_mwh - floor_mwh, spare_mwh - drawn_mwh)
    missed_mwh = max(
        lowest_mwh - highest_mwh,
        choice.line.lowest_mwh - choice.line.highest_mwh,
        floor_mwh - level_mwh,
        level_mwh - ceiling_mwh,
    )
    has_award = duty.headroom_up_mwh + duty.headroom_down_mwh > 0
    is_backed = has_award and missed_mwh <= _ROUNDING * plant.storage_mwh and drawn_mwh <= spare_mwh
    if is_backed:
        choice = _between(choice, min(lowest_mwh, highest_mwh), highest_mwh)
    else:
        free = _free_choice(plant, committed_mwh, generation_mwh)
        by_level = _between(free, level_mwh - plant.storage_mwh, min(level_mwh, spare_mwh))
        choice = narrowed(by_level, free.lowest_mwh, free.highest_mwh)
        called_mwh, drawn_mwh = level_mwh, 0.0
    low_mwh, high_mwh = safe_range(plant, duty)
    choice = narrowed(choice, called_mwh - high_mwh, called_mwh - low_mwh)
    lowest_mwh, highest_mwh = within_warranty(plant, duty, called_mwh, spare_mwh - drawn_mwh)
    choice = narrowed(choice, lowest_mwh, highest_mwh)
    return Opening(choice, called_mwh, drawn_mwh, is_backed or not has_award)


@kernel
def look_ahead(plant: Plant, generation_mwh: Floats, duties: Records) -> None:
    """Work backwards, to fill in each period's safe range and what it sets aside."""
    top_mwh = plant.storage_mwh
    low_mwh, high_mwh = 0.0, top_mwh  # the levels from which the next period can start
    needed_mwh, unforced_mwh = 0.0, top_mwh
    for t in range(len(duties) - 1, -1, -1):
        duty = duties[t]
        floor_mwh = min(duty.backing_up_mwh, top_mwh)
        ceiling_mwh = max(top_mwh - duty.backing_down_mwh, floor_mwh)
        low_mwh = min(max(low_mwh, floor_mwh), ceiling_mwh)
        high_mwh = min(max(high_mwh, low_mwh), ceiling_mwh)
        duty.safe_up_mwh, duty.safe_down_mwh = low_mwh, top_mwh - high_mwh
        needed_mwh += max(low_mwh - unforced_mwh, 0.0)
        unforced_mwh = min(max(unforced_mwh, low_mwh), high_mwh)
        duty.set_aside_mwh, duty.unforced_room_mwh = needed_mwh, top_mwh - unforced_mwh

        choice = choice_beside(plant, duty, 0.0, generation_mwh[t])
        forced_mwh = min(max(0.0, choice.lowest_mwh), choice.highest_mwh)
        drawn_mwh = duty.called_up_mwh / plant.discharge_efficiency + max(forced_mwh, 0.0)
        needed_mwh += drawn_mwh * (1 + _ROUNDING)  # or the last call could miss by a bit
        unforced_mwh += forced_mwh - drift(plant, duty)
        low_mwh += min(choice.lowest_mwh, choice.highest_mwh) - drift(plant, duty)
        high_mwh += choice.highest_mwh - drift(plant, duty)
        low_mwh = min(max(low_mwh, floor_mwh), ceiling_mwh)
        high_mwh = min(max(high_mwh, low_mwh), ceiling_mwh)
