"""Decide period by period, from the battery's true level. Nothing here is paid: see `settlement`.

A period's decision reads that period's row of each array, and never a later one.
"""

from typing import NamedTuple

import numpy as np

from sweep_kernels.dispatch import Choice, best_choice, best_use_on
from sweep_kernels.operation.duties import Opening, open_period
from sweep_kernels.operation.slopes import grid_of
from sweep_kernels.physics import Prices, discharge_for, interpolate, locate
from sweep_kernels.problem import (
    IMPOSSIBLE_USD,
    SAME_MWH,
    TIE_USD,
    Flags,
    Floats,
    Integers,
    Plant,
    Record,
    Records,
)
from sweep_kernels.runtime.accelerate import inline, kernel
from sweep_kernels.runtime.lanes import item

# What was done in a period. The last three are the state that the next one inherits.
STEP = np.dtype(
    [
        ("committed_mwh", "f8"),  # Q, due in this period
        ("level_mwh", "f8"),  # S at its start
        ("discharge_mwh", "f8"),  # s
        ("generation_used_mwh", "f8"),  # w
        ("backed", "f8"),  # 1 if its reserve awards stand, and 0 if they are void
        ("end_level_mwh", "f8"),
        ("commitment_mwh", "f8"),  # q, chosen for the next period
        ("cycled_mwh", "f8"),  # drawn from the cells so far in the year
    ]
)


class State(NamedTuple):
    """The plant between two periods."""

    level_mwh: float
    commitment_mwh: float = 0.0  # chosen an hour ahead, and due in the next period
    cycled_mwh: float = 0.0  # drawn from the cells so far in the year


def state_after(steps: Records) -> State:
    return State(*steps[-1].item()[-len(State._fields) :])


class Seen(NamedTuple):
    """What the plant sees in each period, when it acts."""

    prices_usd: Floats  # (periods, 3): A, U and D with multipliers, or what is expected of them
    generation_mwh: Floats  # f
    scheduled_mwh: Floats  # Q as fixed the day before, or 0
    stopped: Flags  # the plant stands still for lack of data
    duties: Records
    most_cycled_mwh: float  # the warranty


class States(NamedTuple):
    """Where some moments' prices and generation lie among the states of their chains."""

    generation: Integers  # (moments,)
    prices: Integers  # (moments, 4): the states around a real price
    weights: Floats  # (moments, 4)


@inline
def opening_of(plant: Plant, seen: Seen, t: int, state: State) -> Opening:
    committed_mwh = seen.scheduled_mwh[t] + state.commitment_mwh
    spare_mwh = max(seen.most_cycled_mwh - state.cycled_mwh, 0.0)
    return open_period(
        plant, seen.duties[t], committed_mwh, seen.generation_mwh[t], state.level_mwh, spare_mwh
    )


@inline
def _prices_in(seen: Seen, t: int) -> Prices:
    return Prices(seen.prices_usd[t, 0], seen.prices_usd[t, 1], seen.prices_usd[t, 2])


@inline
def stand_still(step: Record, state: State) -> State:
    step.level_mwh = step.end_level_mwh = state.level_mwh
    step.committed_mwh = step.discharge_mwh = step.generation_used_mwh = step.commitment_mwh = 0.0
    step.backed, step.cycled_mwh = 0.0, state.cycled_mwh
    return State(state.level_mwh, 0.0, state.cycled_mwh)


@inline
def _record(
    plant: Plant,
    step: Record,
    state: State,
    opening: Opening,
    discharge_mwh: float,
    used_mwh: float,
) -> State:
    step.committed_mwh, step.level_mwh = opening.choice.committed_mwh, state.level_mwh
    step.discharge_mwh, step.generation_used_mwh = discharge_mwh, used_mwh
    step.backed, step.commitment_mwh = opening.is_backed, 0.0
    # Rounding must not carry the level past either end.
    step.end_level_mwh = min(max(opening.level_mwh - discharge_mwh, 0.0), plant.storage_mwh)
    step.cycled_mwh = state.cycled_mwh + opening.drawn_mwh + max(discharge_mwh, 0.0)
    return State(step.end_level_mwh, 0.0, step.cycled_mwh)


@inline
def _best_used_mwh(plant: Plant, seen: Seen, t: int, choice: Choice, discharge_mwh: float) -> float:
    line, committed_mwh, generation_mwh, _, _ = choice
    prices = _prices_in(seen, t)
    return best_use_on(plant, line, prices, committed_mwh, generation_mwh, discharge_mwh)[1]


@inline
def take_nearest(
    plant: Plant,
    seen: Seen,
    t: int,
    step: Record,
    state: State,
    opening: Opening,
    wanted_mwh: float,
) -> State:
    """Make as much of a move as the period allows, and curtail as the prices say."""
    choice = opening.choice
    discharge_mwh = min(max(wanted_mwh, choice.lowest_mwh), choice.highest_mwh)
    used_mwh = _best_used_mwh(plant, seen, t, choice, discharge_mwh)
    return _record(plant, step, state, opening, discharge_mwh, used_mwh)


@inline
def line_room_mwh(plant: Plant, choice: Choice) -> float:
    """The s that fills the line beside all generation. It is negative if that alone is too much."""
    return discharge_for(plant, choice.line.highest_mwh - choice.generation_mwh)


@kernel
def follow_plan(
    plant: Plant, seen: Seen, planned_mwh: Floats, may_displace: bool, state: State, steps: Records
) -> None:
    """Keep to a planned s. Unless it `may_displace` generation, it takes only the room left."""
    for t in range(len(steps)):
        if seen.stopped[t]:
            state = stand_still(steps[t], state)
            continue
        opening, wanted_mwh = opening_of(plant, seen, t, state), planned_mwh[t]
        if not may_displace:
            wanted_mwh = min(wanted_mwh, max(line_room_mwh(plant, opening.choice), 0.0))
        state = take_nearest(plant, seen, t, steps[t], state, opening, wanted_mwh)


@kernel
def follow_record(
    plant: Plant, seen: Seen, output_mwh: Floats, state: State, steps: Records
) -> None:
    """Take a given b as it stands, within no limit. The level is then only an estimate."""
    for t in range(len(steps)):
        if seen.stopped[t]:
            state = stand_still(steps[t], state)
            continue
        opening = opening_of(plant, seen, t, state)
        discharge_mwh = discharge_for(plant, output_mwh[t])
        used_mwh = _best_used_mwh(plant, seen, t, opening.choice, discharge_mwh)
        state = _record(plant, steps[t], state, opening, discharge_mwh, used_mwh)


@kernel
def follow_slopes(
    plant: Plant,
    seen: Seen,
    states: States,
    slopes: Floats,
    scratch: Floats,
    state: State,
    steps: Records,
) -> None:
    """Maximise the payoff plus G, whose `slopes` are (periods, ξ, cells, ρ).

    `scratch` is (2, cells + 1), of zeros.
    """
    levels_mwh, values_usd, cells = scratch[0], scratch[1], slopes.shape[2]
    for t in range(len(steps)):
        if seen.stopped[t]:
            state = stand_still(steps[t], state)
            continue
        low_mwh, cell_mwh = grid_of(plant, seen.duties[t], cells)
        if cell_mwh != levels_mwh[1]:
            for cell in range(cells + 1):
                levels_mwh[cell] = cell * cell_mwh
        opening = opening_of(plant, seen, t, state)
        prices, level_mwh = _prices_in(seen, t), opening.level_mwh - low_mwh
        # Only differences of G matter, and only in the cells that a move can reach.
        first = locate(levels_mwh, level_mwh - opening.choice.highest_mwh - SAME_MWH)[0]
        last = locate(levels_mwh, level_mwh - opening.choice.lowest_mwh + SAME_MWH)[0]
        values_usd[first] = 0.0
        for cell in range(first, min(last + 1, cells)):
            slope = 0.0
            for k in range(4):
                price_state = item(states.prices, t, k)
                slope += item(states.weights, t, k) * item(
                    slopes, t, states.generation[t], cell, price_state
                )
            values_usd[cell + 1] = values_usd[cell] + slope * cell_mwh
        best = best_choice(plant, levels_mwh, values_usd, prices, opening.choice, level_mwh)
        state = _record(plant, steps[t], state, opening, best.discharge_mwh, best.used_mwh)


class Outlook(NamedTuple):
    """The values of the general solver, for a plant that may also choose a commitment."""

    levels_mwh: Floats  # (S,)
    commitments_mwh: Floats  # (Q,): the choices for the next period; just 0 if there are none
    values_usd: Floats  # (periods, Q, S): E[v_{t+1}] from the states that each period was in


@kernel
def follow_outlook(
    plant: Plant, seen: Seen, outlook: Outlook, row_usd: Floats, state: State, steps: Records
) -> None:
    """Dispatch, and then commit for the next period. `row_usd` is scratch for G."""
    for t in range(len(steps)):
        if seen.stopped[t]:
            state = stand_still(steps[t], state)
            continue
        _find_continuation(plant, outlook, t, row_usd)
        opening, prices = opening_of(plant, seen, t, state), _prices_in(seen, t)
        best = best_choice(
            plant, outlook.levels_mwh, row_usd, prices, opening.choice, state.level_mwh
        )
        state = _record(plant, steps[t], state, opening, best.discharge_mwh, best.used_mwh)
        if len(outlook.commitments_mwh) > 1:
            steps[t].commitment_mwh = _best_commitment(plant, outlook, t, state.level_mwh)
            state = State(state.level_mwh, steps[t].commitment_mwh, state.cycled_mwh)


@inline
def _is_allowed(plant: Plant, commitment_mwh: float, level_mwh: float) -> bool:
    """A purchase must fit in the battery. The grid of Q already keeps to every other limit."""
    stored_mwh = plant.charge_efficiency * plant.line_efficiency * (-commitment_mwh - SAME_MWH)
    return stored_mwh <= plant.storage_mwh - level_mwh


@inline
def _find_continuation(plant: Plant, outlook: Outlook, t: int, row_usd: Floats) -> None:
    """G at each level: the outlook of the best commitment that is allowed there."""
    for level in range(len(row_usd)):
        best_usd = IMPOSSIBLE_USD
        for q in range(len(outlook.commitments_mwh)):
            if _is_allowed(plant, outlook.commitments_mwh[q], outlook.levels_mwh[level]):
                best_usd = max(best_usd, outlook.values_usd[t, q, level])
        row_usd[level] = best_usd


@inline
def _best_commitment(plant: Plant, outlook: Outlook, t: int, level_mwh: float) -> float:
    """Of the commitments allowed at this level, the lowest with the best interpolated outlook."""
    best_usd, best_mwh = IMPOSSIBLE_USD, 0.0
    for q in range(len(outlook.commitments_mwh) - 1, -1, -1):
        if _is_allowed(plant, outlook.commitments_mwh[q], level_mwh):
            value_usd = interpolate(outlook.levels_mwh, outlook.values_usd[t, q], level_mwh)
            if value_usd >= best_usd - TIE_USD:
                best_mwh = outlook.commitments_mwh[q]
            best_usd = max(best_usd, value_usd)
    return best_mwh
