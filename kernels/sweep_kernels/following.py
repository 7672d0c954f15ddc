"""Follow any policy exactly: the probability of every state, one hour at a time.

Each solver has a faster forward pass of its own, which gives only the optimal policy's totals.
This one takes the dispatch as tables, so it serves a stored policy and a user's alike. An hour is
`arrive`, from the levels landed on to the states, and then `follow`, from the states to the levels.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.decisions import States, hour_states, settlement_prices, within_limits
from sweep_kernels.physics import flows_of, locate, payoff, quote, tally
from sweep_kernels.problem import Floats, Plant, Problem, Totals, initial_shares, transitions_after
from sweep_kernels.runtime.accelerate import kernel


class Outcome(NamedTuple):
    """What comes of one hour's dispatch."""

    landed: Floats  # (ξ, ρ, S): the probability of each level landed on
    totals: Floats  # the hour's part of each of `Totals`
    cut_mwh: Floats  # (2,): the most by which s and w broke a limit, in a state that can occur


def first_spike(problem: Problem) -> int:
    """The first hour has no spike. The spike nearest 0 stands for none in that hour's tables."""
    return int(np.abs(problem.spikes_usd).argmin())


def states_met(problem: Problem, hour: int) -> States:
    """`hour_states`, but always including the state that the first hour starts in."""
    if hour == 0:
        spikes_usd = problem.spikes_usd.copy()
        spikes_usd[first_spike(problem)] = 0.0
        problem = problem._replace(spikes_usd=spikes_usd)
    return hour_states(problem, hour)


def state_shape(problem: Problem) -> tuple[int, ...]:
    """The lengths of (Q, S, ξ, ρ, j)."""
    grids = len(problem.commitments_mwh), len(problem.levels_mwh)
    return *grids, problem.wind_mwh.shape[1], problem.price_usd.shape[-1], len(problem.spikes_usd)


def start(problem: Problem) -> Floats:
    """The probability of each state of the first hour, (Q, S, ξ, ρ, j)."""
    probability = np.zeros(state_shape(problem))
    nothing_due = np.searchsorted(problem.commitments_mwh, 0.0)
    exogenous = problem.first_wind_state, problem.first_price_state, first_spike(problem)
    probability[nothing_due, :, *exogenous] = initial_shares(problem)
    return probability


def arrive(problem: Problem, hour: int, landed: Floats, commitment: NDArray[Any]) -> Floats:
    """The probability of each state of the hour after `hour`, (Q, S, ξ, ρ, j).

    `landed` is the probability of each level, and `commitment` the index of q. Both are (ξ, ρ, S).
    """
    wind_transition, price_transition = transitions_after(problem, hour)
    chosen = np.equal.outer(np.arange(len(problem.commitments_mwh)), commitment)
    committed = (chosen * landed).transpose(0, 3, 1, 2)
    moved = wind_transition.T @ committed @ price_transition
    return np.multiply.outer(moved, problem.spike_probabilities)


def follow(
    problem: Problem, hour: int, probability: Floats, discharge_mwh: Floats, used_mwh: Floats
) -> Outcome:
    """Dispatch in every state, within the plant's limits. The tables are (Q, S, ξ, ρ, j)."""
    states, (_, levels, winds, prices, _) = states_met(problem, hour), state_shape(problem)
    probability, discharge_mwh, used_mwh = (
        np.require(x, np.float64, ["C", "W"]) for x in (probability, discharge_mwh, used_mwh)
    )
    axes = tuple(np.array(axis, np.float64) for axis in states[:3])
    found = Outcome(np.zeros((winds, prices, levels)), np.zeros(len(Totals._fields)), np.zeros(2))
    prices_usd = settlement_prices(states)
    follow_all(problem.plant, axes, prices_usd, probability, discharge_mwh, used_mwh, found)
    return found


@kernel
def follow_all(
    plant: Plant,
    axes: tuple[Floats, ...],
    prices_usd: Floats,
    probability: Floats,
    discharge_mwh: Floats,
    used_mwh: Floats,
    found: Outcome,
) -> None:
    """Add up `found`. The axes are those of Q, S and f, and the prices are (ξ, ρ, j, 3)."""
    for q, level, wind, price, spike in np.ndindex(probability.shape):
        at = q, level, wind, price, spike
        chance = probability[at]
        if chance == 0:
            continue
        committed_mwh, level_mwh = float(axes[0][q]), float(axes[1][level])
        wind_mwh = float(axes[2][wind])
        given_s, given_w = float(discharge_mwh[at]), float(used_mwh[at])
        s, w = within_limits(plant, committed_mwh, wind_mwh, level_mwh, given_s, given_w)
        found.cut_mwh[0] = max(found.cut_mwh[0], abs(s - given_s))
        found.cut_mwh[1] = max(found.cut_mwh[1], abs(w - given_w))

        flows, usd = flows_of(plant, committed_mwh, wind_mwh, s, w), prices_usd[wind, price, spike]
        found.totals[0] += chance * payoff(plant, quote(plant, usd[0], usd[1], usd[2]), flows)
        for metric, amount in enumerate(tally(flows)):
            found.totals[1 + metric] += chance * amount
        lower, share = locate(axes[1], level_mwh - s)
        found.landed[wind, price, lower] += chance * (1 - share)
        if share > 0:
            found.landed[wind, price, lower + 1] += chance * share
