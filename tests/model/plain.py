"""The model of docs/model.md in plain NumPy, every state at once, with no trick for speed.

It shares no code with the kernels. Of a `Problem` it reads only the plant, the chains, the wind
energy, the prices and the starting state; it makes its own grids.
"""

from typing import NamedTuple

import numpy as np

TIE_USD = 1e-7
ROUNDING_MWH = 1e-9


class Hour(NamedTuple):
    """One hour's optimum. The first two fields are (ξ, ρ, S), the others (Q, S, ξ, ρ, j)."""

    continuation: np.ndarray  # G
    commitment: np.ndarray  # index of q, by the level landed on
    value: np.ndarray  # v
    discharge: np.ndarray  # s
    wind_used: np.ndarray  # w


def grid(low, high, step):
    multiples = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    points = np.sort(np.concatenate([[low, high], multiples]))
    return points[np.diff(points, prepend=-np.inf) > ROUNDING_MWH]


def levels(plant):
    return grid(0, plant.storage_mwh, plant.step_mwh)


def lowest_commitment(plant, level):
    losses = plant.charge_efficiency * plant.line_efficiency
    room = (plant.storage_mwh - level) / losses
    return -np.minimum(room, min(plant.charge_mw / losses, plant.line_mw))


def commitments(plant):
    return grid(lowest_commitment(plant, 0), plant.line_efficiency * plant.line_mw, plant.step_mwh)


def from_battery(plant, s):
    """b"""
    return np.where(s >= 0, plant.discharge_efficiency * s, s / plant.charge_efficiency)


def discharge_for(plant, b):
    return np.where(b >= 0, b / plant.discharge_efficiency, b * plant.charge_efficiency)


def delivered(plant, s, w):
    """e"""
    net = from_battery(plant, s) + w
    return np.where(net >= 0, plant.line_efficiency * net, net / plant.line_efficiency)


def need_for(plant, q):
    return np.where(q >= 0, q / plant.line_efficiency, q * plant.line_efficiency)


def payoff(plant, q, price, s, w):
    """R, less wear."""
    e = delivered(plant, s, w)
    k = np.where(
        price >= 0,
        np.where(e > q, plant.k_surplus, plant.k_shortfall),
        np.where(e > q, plant.k_surplus_negative, plant.k_shortfall_negative),
    )
    return price * (q + k * (e - q)) - plant.wear_usd_per_mwh * np.maximum(s, 0)


def discharge_range(plant, level, f):
    lowest = np.minimum(
        np.minimum(plant.storage_mwh - level, plant.charge_mw),
        plant.charge_efficiency * (f + plant.line_efficiency * plant.line_mw),
    )
    highest = min(plant.discharge_mw, plant.line_mw / plant.discharge_efficiency)
    return -lowest, np.minimum(level, highest)


def wind_range(plant, f, s):
    b = from_battery(plant, s)
    return np.maximum(0, -plant.line_efficiency * plant.line_mw - b), np.minimum(
        f, plant.line_mw - b
    )


def between_levels(plant, continuation, level):
    """G, which is (ξ, ρ, S), at levels of shape (Q, S, ξ, ρ, ...)."""
    found = np.empty(level.shape)
    for wind, price in np.ndindex(continuation.shape[:2]):
        at = np.s_[:, :, wind, price]
        found[at] = np.interp(level[at], levels(plant), continuation[wind, price])
    return found


def spread(committed, level, wind_energy, prices):
    """Q, S, f and P, each with the shape (Q, S, ξ, ρ, j)."""
    return np.broadcast_arrays(
        committed[:, None, None, None, None],
        level[:, None, None, None],
        wind_energy[:, None, None],
        prices,
    )


def states(problem, hour):
    plant, prices = problem.plant, problem.price_usd[hour][:, None] + problem.spikes_usd
    return spread(commitments(plant), levels(plant), problem.wind_mwh[hour], prices)


def fulfilling_dispatch(plant, q, level, f):
    need = need_for(plant, q)
    release = np.minimum(level, plant.discharge_mw)
    absorb = np.minimum(plant.storage_mwh - level, plant.charge_mw)
    s = np.where(
        need >= f,
        np.minimum(release, (need - f) / plant.discharge_efficiency),
        -np.minimum(absorb, (f - need) * plant.charge_efficiency),
    )
    return s, np.minimum(f, np.maximum(0, need - from_battery(plant, s)))


def break_points(plant, q, level, f, price):
    """Every s at which the objective may bend, along a new last axis, each with its best w."""
    low, high = discharge_range(plant, level, f)
    line, need = plant.line_mw, need_for(plant, q)
    bends = [0 * f, -f, line - f, 0 * f - plant.line_efficiency * line, need - f, need]
    s = [low, high, *(discharge_for(plant, b) for b in bends), *(level - x for x in levels(plant))]
    s = np.clip(np.stack(s, axis=-1), low[..., None], high[..., None])
    least, most = wind_range(plant, f[..., None], s)
    return s, np.where(price[..., None] >= 0, most, least)


def objective(plant, continuation, q, level, price, s, w):
    """R + G, for dispatches along a last axis."""
    q, level, price = q[..., None], level[..., None], price[..., None]
    return payoff(plant, q, price, s, w) + between_levels(plant, continuation, level - s)


def dispatch(plant, continuation, q, level, f, price):
    """v, s and w. Among ties, the smallest s leaves the fullest battery."""
    if plant.may_deviate:
        s, w = break_points(plant, q, level, f, price)
    else:
        s, w = (x[..., None] for x in fulfilling_dispatch(plant, q, level, f))
    values = objective(plant, continuation, q, level, price, s, w)
    best = values.max(axis=-1, keepdims=True)
    chosen = np.where(values >= best - TIE_USD, s, np.inf).argmin(axis=-1, keepdims=True)
    return best[..., 0], *(np.take_along_axis(x, chosen, -1)[..., 0] for x in (s, w))


def dense_search(plant, continuation, q, level, f, price, moves, shares):
    """The best R + G over an even mesh of (s, w), which assumes nothing about break points."""
    s = np.linspace(*discharge_range(plant, level, f), moves, axis=-1)
    best = np.full(q.shape, -np.inf)
    for w in np.linspace(*wind_range(plant, f[..., None], s), shares):
        best = np.maximum(best, objective(plant, continuation, q, level, price, s, w).max(axis=-1))
    return best


def outlook(problem, next_value):
    """E[v_{t+1}(q, S) | ξ, ρ], as (ξ, ρ, Q, S)."""
    chains = problem.wind_transition, problem.price_transition
    return np.einsum("qsxr,ax,br->abqs", next_value @ problem.spike_probabilities, *chains)


def commit(problem, next_value):
    """G and the index of q. Among ties, the first is the lowest commitment."""
    plant = problem.plant
    allowed = commitments(plant)[:, None] >= lowest_commitment(plant, levels(plant)) - ROUNDING_MWH
    expected = np.where(allowed, outlook(problem, next_value), -np.inf)
    best = expected.max(axis=2)
    return best, (expected >= best[:, :, None] - TIE_USD).argmax(axis=2)


def backward(problem):
    """The optimum of every hour that pays."""
    plant, hours = problem.plant, []
    value = plant.terminal_usd_per_mwh * states(problem, 0)[1]
    for hour in reversed(range(len(problem.wind_mwh))):
        continuation, commitment = commit(problem, value)
        value, s, w = dispatch(plant, continuation, *states(problem, hour))
        hours.append(Hour(continuation, commitment, value, s, w))
    return hours[::-1]


def landing(plant, level):
    """The probability of each level, along a new last axis, that keeps the expected energy."""
    grid = levels(plant)
    return np.stack([np.interp(level, grid, one) for one in np.eye(len(grid))], axis=-1)


def first_probabilities(problem, level):
    probability = np.zeros(states(problem, 0)[0].shape)
    nothing_due, no_spike = np.abs(commitments(problem.plant)).argmin(), problem.spikes_usd == 0
    first = np.s_[nothing_due, :, problem.first_wind_state, problem.first_price_state]
    probability[first] = np.outer(landing(problem.plant, level), no_spike)
    return probability


def first_value(problem, hours, level):
    return (first_probabilities(problem, level) * hours[0].value).sum()


def forward(problem, hours):
    """Expected cash, curtailment, shortfall, surplus and discharge."""
    plant, totals = problem.plant, np.zeros(5)
    probability = first_probabilities(problem, problem.initial_mwh)
    for index, hour in enumerate(hours):
        (q, level, f, price), s, w = states(problem, index), hour.discharge, hour.wind_used
        excess = delivered(plant, s, w) - q
        flows = payoff(plant, q, price, s, w), f - w, (-excess).clip(0), excess.clip(0), s.clip(0)
        totals += [(probability * flow).sum() for flow in flows]

        landed = np.einsum("qsxrj,qsxrjl->xrl", probability, landing(plant, level - s))
        committed = landed[..., None] * np.eye(len(q))[hour.commitment]
        chains = problem.wind_transition, problem.price_transition
        moved = np.einsum("xrlq,xa,rb->qlab", committed, *chains)
        probability = moved[..., None] * problem.spike_probabilities
    totals[0] += plant.terminal_usd_per_mwh * (probability * level).sum()
    return totals
