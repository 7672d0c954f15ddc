"""Operate the plant period by period, at real prices and generation and at its true level.

A period's decision reads that period's row of each array, and never a later one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.dispatch import best_dispatch, best_use
from sweep_kernels.operation.pricing import Pricing, quotes
from sweep_kernels.operation.settlement import settle
from sweep_kernels.physics import (
    Prices,
    battery_output,
    delivery,
    discharge_for,
    discharge_limits,
    interpolate,
    net_limits,
)
from sweep_kernels.problem import (
    IMPOSSIBLE_USD,
    SAME_MWH,
    TIE_USD,
    Floats,
    Plant,
    Problem,
    Record,
    Records,
)
from sweep_kernels.runtime.accelerate import inline, kernel

# What happened in a period, and what the next one inherits.
STEP = np.dtype(
    [
        ("committed_mwh", "f8"),  # Q, due in this period
        ("level_mwh", "f8"),  # S at its start
        ("discharge_mwh", "f8"),  # s
        ("generation_used_mwh", "f8"),  # w
        ("end_level_mwh", "f8"),  # S − s
        ("commitment_mwh", "f8"),  # q, chosen for the next period
    ]
)


class Seen(NamedTuple):
    """What the plant sees in each period, when it acts."""

    prices_usd: Floats  # (periods, 3): A, U and D with multipliers, real or expected
    generation_mwh: Floats  # f
    scheduled_mwh: Floats  # Q as fixed the day before, or 0
    stopped: NDArray[np.bool_]  # the plant stands still, and nothing is settled


class State(NamedTuple):
    level_mwh: float
    chosen_mwh: float


class Outlook(NamedTuple):
    levels_mwh: Floats  # (S,)
    commitments_mwh: Floats  # (Q,): the choices for the next period; just 0 if there are none
    outlook_usd: Floats  # (periods, Q, S): E[v_{t+1}] from the states that each period was in


def follow_plan(plant: Plant, seen: Seen, planned_mwh: Floats, state: State) -> Records:
    steps = np.empty(len(seen.stopped), STEP)
    step_by_plan(plant, seen, planned_mwh, float(state.level_mwh), steps)
    return steps


def follow_outlook(
    plant: Plant,
    seen: Seen,
    levels_mwh: Floats,
    commitments_mwh: Floats,
    outlook_usd: Floats,
    state: State,
) -> Records:
    steps, rule = (
        np.empty(len(seen.stopped), STEP),
        Outlook(levels_mwh, commitments_mwh, outlook_usd),
    )
    step_by_outlook(plant, seen, rule, *map(float, state), np.empty(len(levels_mwh)), steps)
    return steps


def operate_hours(
    problem: Problem, outlook_usd: Floats, generation_mwh: Floats, price_usd: Floats
) -> dict[str, Floats]:
    """Follow and settle a scenario's policy, where one price settles everything."""
    plant, hours = problem.plant, len(price_usd)
    prices_usd = quotes(plant, Pricing(False, False), price_usd, price_usd)
    seen = Seen(prices_usd, np.array(generation_mwh), np.zeros(hours), np.zeros(hours, bool))
    rule = problem.levels_mwh, problem.commitments_mwh, np.ascontiguousarray(outlook_usd)
    steps = follow_outlook(plant, seen, *rule, State(problem.initial_mwh, 0.0))
    settled = settle(plant, prices_usd, seen.generation_mwh, steps)
    columns = {name: each[name] for each in (steps, settled) for name in each.dtype.names}
    handed_on = {name: columns.pop(name) for name in ("end_level_mwh", "commitment_mwh")}
    return columns | handed_on


@kernel
def step_by_plan(
    plant: Plant, seen: Seen, planned_mwh: Floats, level_mwh: float, steps: Records
) -> None:
    for t in range(len(steps)):
        if seen.stopped[t]:
            _stand_still(steps[t], level_mwh)
            continue
        committed_mwh, generation_mwh = seen.scheduled_mwh[t] + 0.0, seen.generation_mwh[t]
        prices = Prices(seen.prices_usd[t, 0], seen.prices_usd[t, 1], seen.prices_usd[t, 2])
        discharge_mwh = _nearest_move(plant, planned_mwh[t], generation_mwh, level_mwh)
        used_mwh = best_use(plant, prices, committed_mwh, generation_mwh, discharge_mwh)[1]
        level_mwh = _record(plant, steps[t], committed_mwh, level_mwh, discharge_mwh, used_mwh)


@kernel
def step_by_outlook(
    plant: Plant,
    seen: Seen,
    policy: Outlook,
    level_mwh: float,
    chosen_mwh: float,
    row_usd: Floats,
    steps: Records,
) -> None:
    for t in range(len(steps)):
        if seen.stopped[t]:
            _stand_still(steps[t], level_mwh)
            chosen_mwh = 0.0
            continue
        committed_mwh, generation_mwh = seen.scheduled_mwh[t] + chosen_mwh, seen.generation_mwh[t]
        prices = Prices(seen.prices_usd[t, 0], seen.prices_usd[t, 1], seen.prices_usd[t, 2])
        _find_continuation(plant, policy, t, row_usd)
        best = best_dispatch(
            plant, policy.levels_mwh, row_usd, prices, committed_mwh, generation_mwh, level_mwh
        )
        level_mwh = _record(
            plant, steps[t], committed_mwh, level_mwh, best.discharge_mwh, best.used_mwh
        )
        if len(policy.commitments_mwh) > 1:
            chosen_mwh = _best_commitment(plant, policy, t, level_mwh)
        steps[t].commitment_mwh = chosen_mwh


@inline
def _record(
    plant: Plant,
    step: Record,
    committed_mwh: float,
    level_mwh: float,
    discharge_mwh: float,
    used_mwh: float,
) -> float:
    step.committed_mwh, step.level_mwh = committed_mwh, level_mwh
    step.discharge_mwh, step.generation_used_mwh, step.commitment_mwh = discharge_mwh, used_mwh, 0.0
    # Rounding must not carry the level past either end.
    step.end_level_mwh = min(max(level_mwh - discharge_mwh, 0.0), plant.storage_mwh)
    return step.end_level_mwh


@inline
def _stand_still(step: Record, level_mwh: float) -> None:
    step.level_mwh = step.end_level_mwh = level_mwh
    step.committed_mwh = step.discharge_mwh = step.generation_used_mwh = 0.0
    step.commitment_mwh = 0.0


@inline
def _nearest_move(
    plant: Plant, planned_mwh: float, generation_mwh: float, level_mwh: float
) -> float:
    """As much of a planned s as the level, the supply and the room left on the line allow."""
    lowest_mwh = max(discharge_limits(plant, generation_mwh)[0], level_mwh - plant.storage_mwh)
    room_mwh = discharge_for(plant, max(net_limits(plant)[1] - generation_mwh, 0.0))
    return min(max(planned_mwh, lowest_mwh), room_mwh, level_mwh)


@inline
def _is_allowed(plant: Plant, commitment_mwh: float, level_mwh: float) -> bool:
    """A purchase must fit in the battery. The grid of Q already keeps to every other limit."""
    stored_mwh = plant.charge_efficiency * plant.line_efficiency * (-commitment_mwh - SAME_MWH)
    return stored_mwh <= plant.storage_mwh - level_mwh


@inline
def _find_continuation(plant: Plant, policy: Outlook, t: int, row_usd: Floats) -> None:
    """G at each level: the outlook of the best commitment that is allowed there."""
    for level in range(len(row_usd)):
        best_usd = IMPOSSIBLE_USD
        for q in range(len(policy.commitments_mwh)):
            if _is_allowed(plant, policy.commitments_mwh[q], policy.levels_mwh[level]):
                best_usd = max(best_usd, policy.outlook_usd[t, q, level])
        row_usd[level] = best_usd


@inline
def _best_commitment(plant: Plant, policy: Outlook, t: int, level_mwh: float) -> float:
    """Of the commitments allowed at this level, the lowest with the best interpolated outlook."""
    best_usd, best_mwh = IMPOSSIBLE_USD, 0.0
    for q in range(len(policy.commitments_mwh) - 1, -1, -1):
        if _is_allowed(plant, policy.commitments_mwh[q], level_mwh):
            value_usd = interpolate(policy.levels_mwh, policy.outlook_usd[t, q], level_mwh)
            if value_usd >= best_usd - TIE_USD:
                best_mwh = policy.commitments_mwh[q]
            best_usd = max(best_usd, value_usd)
    return best_mwh


def schedule_of(plant: Plant, discharge_mwh: Floats, generation_mwh: Floats) -> Floats:
    scheduled_mwh = np.empty(len(discharge_mwh))
    fill_schedule(plant, discharge_mwh, generation_mwh, scheduled_mwh)
    return scheduled_mwh


@kernel
def fill_schedule(
    plant: Plant, discharge_mwh: Floats, generation_mwh: Floats, scheduled_mwh: Floats
) -> None:
    """What a plan delivers."""
    lowest_mwh, highest_mwh = net_limits(plant)
    for t in range(len(scheduled_mwh)):
        net_mwh = battery_output(plant, discharge_mwh[t]) + generation_mwh[t]
        scheduled_mwh[t] = delivery(plant, min(max(net_mwh, lowest_mwh), highest_mwh))
