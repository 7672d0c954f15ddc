"""The model of docs/model.md in plain NumPy, with no trick for speed: to read, and to step through.

Tests hold both solvers against it, so it shares no code with them and makes its own grids. Names
are the model's symbols. Functions of a `State` take floats, or arrays that broadcast, so one state
of one hour can be followed in a debugger: see docs/extending.md.
"""

from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sweep_kernels.problem import Floats, Plant, Problem

Numbers: TypeAlias = Any  # a float or an array

TIE_USD = 1e-7
ROUNDING_MWH = 1e-9


class State(NamedTuple):
    """All that a dispatch depends on, apart from G."""

    q: Numbers  # the commitment due, Q
    level: Numbers  # S
    f: Numbers
    a: Numbers  # A
    u: Numbers  # U, before its multiplier
    d: Numbers  # D likewise


class Hour(NamedTuple):
    """One hour's optimum. The first two fields are (ξ, ρ, S), the others (Q, S, ξ, ρ, j)."""

    continuation: Floats  # G
    commitment: Numbers  # index of q, by the level landed on
    value: Floats  # v
    discharge: Floats  # s
    used: Floats  # w


def line_limit(plant: Plant) -> float:
    return plant.line_mw * plant.period_h


def import_limit(plant: Plant) -> float:
    return min(plant.import_mw, plant.line_mw) * plant.period_h


def charge_limit(plant: Plant, level: Numbers) -> Numbers:
    return np.minimum(plant.storage_mwh - level, plant.charge_mw * plant.period_h)


def discharge_limit(plant: Plant, level: Numbers) -> Numbers:
    return np.minimum(level, plant.discharge_mw * plant.period_h)


def grid(low: float, high: float, step: float) -> Floats:
    multiples = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    points = np.sort(np.concatenate([[low, high], multiples]))
    return points[np.diff(points, prepend=-np.inf) > ROUNDING_MWH]


def levels(plant: Plant) -> Floats:
    return grid(0, plant.storage_mwh, plant.step_mwh)


def lowest_commitment(plant: Plant, level: Numbers) -> Numbers:
    losses = plant.charge_efficiency * plant.line_efficiency
    return -np.minimum(charge_limit(plant, level) / losses, import_limit(plant))


def commitments(problem: Problem) -> Floats:
    plant = problem.plant
    if len(problem.commitments_mwh) == 1:  # the real-time market
        return np.zeros(1)
    highest = plant.line_efficiency * line_limit(plant)
    return grid(lowest_commitment(plant, 0), highest, plant.step_mwh)


def from_battery(plant: Plant, s: Numbers) -> Numbers:
    """b"""
    return np.where(s >= 0, plant.discharge_efficiency * s, s / plant.charge_efficiency)


def discharge_for(plant: Plant, b: Numbers) -> Numbers:
    return np.where(b >= 0, b / plant.discharge_efficiency, b * plant.charge_efficiency)


def delivered(plant: Plant, s: Numbers, w: Numbers) -> Numbers:
    """e"""
    net = from_battery(plant, s) + w
    return np.where(net >= 0, plant.line_efficiency * net, net / plant.line_efficiency)


def need_for(plant: Plant, e: Numbers) -> Numbers:
    """The b + w that delivers e."""
    return np.where(e >= 0, e / plant.line_efficiency, e * plant.line_efficiency)


def payoff(plant: Plant, state: State, s: Numbers, w: Numbers) -> Numbers:
    """R"""
    e, q = delivered(plant, s, w), state.q
    u = state.u * np.where(state.u >= 0, plant.k_surplus, plant.k_surplus_negative)
    d = state.d * np.where(state.d >= 0, plant.k_shortfall, plant.k_shortfall_negative)
    market = state.a * q + np.where(e > q, u, d) * (e - q)
    market = market - plant.import_fee_usd_per_mwh * np.maximum(-e, 0)
    return market + plant.credit_usd_per_mwh * w - plant.wear_usd_per_mwh * np.maximum(s, 0)


def discharge_range(plant: Plant, state: State) -> tuple[Numbers, Numbers]:
    supply = plant.charge_efficiency * (state.f + plant.line_efficiency * import_limit(plant))
    outlet = line_limit(plant) / plant.discharge_efficiency
    return (
        -np.minimum(charge_limit(plant, state.level), supply),
        np.minimum(discharge_limit(plant, state.level), outlet),
    )


def use_range(plant: Plant, state: State, s: Numbers) -> tuple[Numbers, Numbers]:
    b = from_battery(plant, s)
    least = np.maximum(0, -plant.line_efficiency * import_limit(plant) - b)
    return least, np.minimum(state.f, line_limit(plant) - b)


def fulfilling_dispatch(plant: Plant, state: State) -> tuple[Numbers, Numbers]:
    """UD's s and w."""
    need, f = need_for(plant, state.q), state.f
    s = np.where(
        need >= f,
        np.minimum(discharge_limit(plant, state.level), (need - f) / plant.discharge_efficiency),
        -np.minimum(charge_limit(plant, state.level), (f - need) * plant.charge_efficiency),
    )
    return s, np.minimum(f, np.maximum(0, need - from_battery(plant, s)))


def candidates(plant: Plant, state: State) -> tuple[Floats, Floats]:
    """The s and w among which the best is. Each is (uses, moves, ...), and has repeats."""
    if not plant.may_deviate:
        s, w = fulfilling_dispatch(plant, state)
        return s[None, None], w[None, None]
    marks = need_for(plant, -import_limit(plant)), 0, need_for(plant, state.q), line_limit(plant)
    low, high = discharge_range(plant, state)
    bends = [discharge_for(plant, mark - used) for mark in marks for used in (0, state.f)]
    moves = np.broadcast_arrays(low, high, *bends, *(state.level - x for x in levels(plant)))
    s = np.clip(moves, low, high)
    least, most = use_range(plant, state, s)
    w = np.array([np.clip(mark - from_battery(plant, s), least, most) for mark in marks])
    return np.broadcast_to(s, w.shape), w


def objective(plant: Plant, continuation: Floats, state: State, s: Numbers, w: Numbers) -> Numbers:
    """R + G(S − s). G is (S,)."""
    return payoff(plant, state, s, w) + np.interp(state.level - s, levels(plant), continuation)


def dispatch(plant: Plant, continuation: Floats, state: State) -> tuple[Numbers, Numbers, Numbers]:
    """v, s and w. G is (S,).

    Ties go to the smallest s, and then to the largest w, or at a negative price the smallest.
    """
    state = State(*np.broadcast_arrays(*state))
    s, w = candidates(plant, state)
    values = objective(plant, continuation, state, s[0], w)
    by_move = values.max(axis=0)
    sign = np.where(state.a >= 0, 1, -1)
    best_w = sign * np.where(values >= by_move - TIE_USD, sign * w, -np.inf).max(axis=0)
    value = by_move.max(axis=0)
    chosen = np.where(by_move >= value - TIE_USD, s[0], np.inf).argmin(axis=0, keepdims=True)
    return value, np.take_along_axis(s[0], chosen, 0)[0], np.take_along_axis(best_w, chosen, 0)[0]


def dispatch_all(plant: Plant, continuation: Floats, state: State) -> Floats:
    """v, s and w at states of shape (Q, S, ξ, ρ, j). G is (ξ, ρ, S)."""
    found = np.empty((3, *state.q.shape))
    for xi, rho in np.ndindex(continuation.shape[:2]):
        some = State(*(field[:, :, xi, rho] for field in state))
        found[:, :, :, xi, rho] = dispatch(plant, continuation[xi, rho], some)
    return found


def table_of(q: Floats, level: Floats, f: Floats, *prices: Floats) -> State:
    """Every combination, with shape (Q, S, ξ, ρ, j). A, U and D are (ρ, j) or (ξ, ρ, j)."""
    axes = q[:, None, None, None, None], level[:, None, None, None], f[:, None, None]
    return State(*np.broadcast_arrays(*axes, *prices))


def states(problem: Problem, hour: int) -> State:
    """All states of one hour, counted from 0."""
    tables = problem.price_usd, problem.surplus_usd, problem.shortfall_usd
    prices = [(problem.price_usd if table is None else table)[hour] for table in tables]
    spiked = [price[..., None] + problem.spikes_usd for price in prices]
    return table_of(commitments(problem), levels(problem.plant), problem.wind_mwh[hour], *spiked)


def chains(problem: Problem, hour: int) -> list[Floats]:
    """The transition matrices of ξ and ρ, from this hour to the next."""
    given = problem.wind_transition, problem.price_transition
    return [chain if chain.ndim == 2 else chain[hour % len(chain)] for chain in given]


def outlook(problem: Problem, hour: int, next_value: Floats) -> Numbers:
    """E[v_{t+1}(q, S) | ξ, ρ], as (ξ, ρ, Q, S)."""
    over_spikes = next_value @ problem.spike_probabilities
    return np.einsum("qsxr,ax,br->abqs", over_spikes, *chains(problem, hour))


def commit(problem: Problem, hour: int, next_value: Floats) -> tuple[Floats, Numbers]:
    """G and the index of q. Among ties, the first is the lowest commitment."""
    lowest = lowest_commitment(problem.plant, levels(problem.plant))
    allowed = commitments(problem)[:, None] >= lowest - ROUNDING_MWH
    expected = np.where(allowed, outlook(problem, hour, next_value), -np.inf)
    best = expected.max(axis=2)
    return best, (expected >= best[:, :, None] - TIE_USD).argmax(axis=2)


def backward(problem: Problem) -> list[Hour]:
    """The optimum of every hour that pays."""
    plant, hours = problem.plant, []
    value = plant.terminal_usd_per_mwh * states(problem, 0).level
    for hour in reversed(range(len(problem.wind_mwh))):
        continuation, commitment = commit(problem, hour, value)
        value, s, w = dispatch_all(plant, continuation, states(problem, hour))
        hours.append(Hour(continuation, commitment, value, s, w))
    return hours[::-1]


def landing(plant: Plant, level: Numbers) -> Floats:
    """The probability of each level, along a new last axis, that keeps the expected energy."""
    grid = levels(plant)
    return np.stack([np.interp(level, grid, one) for one in np.eye(len(grid))], axis=-1)


def first_dispatch(problem: Problem, hours: list[Hour]) -> tuple[State, Floats, Floats, Floats]:
    """The first hour's state at each level, with its v, s and w. Nothing is due, and no spike."""
    xi, rho = problem.first_wind_state, problem.first_price_state
    table = states(problem._replace(spikes_usd=np.zeros(1)), 0)
    state = State(*(field[0, :, xi, rho, 0] for field in table))._replace(q=0.0)
    return state, *dispatch(problem.plant, hours[0].continuation[xi, rho], state)


def first_value(problem: Problem, hours: list[Hour], level: float) -> float:
    """v_1, starting from some level."""
    return float(landing(problem.plant, level) @ first_dispatch(problem, hours)[1])


def amounts(plant: Plant, state: State, s: Floats, w: Floats) -> list[Numbers]:
    """Cash, curtailment, shortfall, surplus and discharge."""
    excess = delivered(plant, s, w) - state.q
    return [payoff(plant, state, s, w), state.f - w, (-excess).clip(0), excess.clip(0), s.clip(0)]


def forward(problem: Problem, hours: list[Hour]) -> Floats:
    """The expected sum of each of `amounts`. The cash includes the terminal value."""
    plant, (state, _, s, w) = problem.plant, first_dispatch(problem, hours)
    probability, landed = landing(plant, problem.initial_mwh), np.zeros(hours[0].commitment.shape)
    totals = np.array([probability @ x for x in amounts(plant, state, s, w)])
    first = problem.first_wind_state, problem.first_price_state
    landed[first] = probability @ landing(plant, state.level - s)
    for index, (before, hour) in enumerate(pairwise(hours), start=1):
        state, s, w = states(problem, index), hour.discharge, hour.used
        committed = landed[..., None] * np.eye(len(state.q))[before.commitment]
        moved = np.einsum("xrlq,xa,rb->qlab", committed, *chains(problem, index - 1))
        probability = moved[..., None] * problem.spike_probabilities
        totals += [(probability * x).sum() for x in amounts(plant, state, s, w)]
        landed = np.einsum("qsxrj,qsxrjl->xrl", probability, landing(plant, state.level - s))
    totals[0] += plant.terminal_usd_per_mwh * (landed * levels(plant)).sum()
    return totals
