"""The few prices that stand for all spikes."""

import math
from typing import NamedTuple

from sweep_kernels.accelerate import inline
from sweep_kernels.lanes import WIDTH, load, maximum, spread, store
from sweep_kernels.physics import dispatch_cost
from sweep_kernels.problem import Floats, Problem
from sweep_kernels.workspace import Grid, Scratch

# Keeps a merged price clear of any tie, so that the tie rule picks the same move for all in it.
_CLEARANCE_USD_PER_MWH = 0.01


class Listed(NamedTuple):
    """What `merge_spikes` found in one hour."""

    counts: tuple[int, int]  # of prices at or above zero, and below it
    mildly_negative: bool  # whether some P < 0 is so near zero that discharging might pay


@inline
def _repeat(grid: Grid, pattern: Floats) -> None:
    """Continue one number per price state along the lanes."""
    for lane in range(WIDTH):
        pattern[lane + grid.price_states] = pattern[lane]


@inline
def _price(problem: Problem, hour: int, state: int, j: int) -> tuple[float, float]:
    """P and its probability. The first hour has no spike."""
    if hour == 0:
        return problem.price_usd[hour, state], 1.0 * (j == 0)
    return problem.price_usd[hour, state] + problem.spikes_usd[j], problem.spike_probabilities[j]


@inline
def average_prices(problem: Problem, grid: Grid, scratch: Scratch, hour: int) -> None:
    """E[P; P ≥ 0] and E[P; P < 0] in each price state. For UD, that of the hour before."""
    means_usd = scratch.mean_prices_usd
    means_usd[:, : grid.price_states] = 0
    for state in range(grid.price_states):
        positive_usd = negative_usd = 0.0
        for j in range(len(problem.spikes_usd)):
            price_usd, probability = _price(problem, hour, state, j)
            positive_usd += probability * max(price_usd, 0.0)
            negative_usd += probability * min(price_usd, 0.0)
        if hour and not problem.plant.may_deviate:
            for before, probability in enumerate(problem.price_transition[:, state]):
                means_usd[0, before] += probability * positive_usd
                means_usd[1, before] += probability * negative_usd
        else:
            means_usd[0, state], means_usd[1, state] = positive_usd, negative_usd
    _repeat(grid, means_usd[0])
    _repeat(grid, means_usd[1])


@inline
def _steepest_steps(grid: Grid, continuation_usd: Floats, steps_usd: Floats) -> None:
    """The most that G rises and falls to the next level, over all wind states. Both are ≥ 0."""
    for start in range(0, grid.lanes, WIDTH):
        rise = fall = spread(0.0)
        for wind in range(len(continuation_usd)):
            here = load(continuation_usd, wind, start)
            above = load(continuation_usd, wind, start + grid.price_states)
            rise, fall = maximum(rise, above - here), maximum(fall, here - above)
        store(rise, steps_usd, 0, start)
        store(fall, steps_usd, 1, start)


@inline
def _deciding_prices(
    problem: Problem, grid: Grid, steps_usd: Floats, state: int
) -> tuple[float, float]:
    """Below the first and above the second, the market outweighs G and wear, at either K."""
    plant, levels_mwh = problem.plant, problem.levels_mwh
    rise_usd = fall_usd = 0.0
    for level in range(len(levels_mwh) - 1):
        lane = level * grid.price_states + state
        per_mwh = 1 / (levels_mwh[level + 1] - levels_mwh[level])
        rise_usd = max(rise_usd, steps_usd[0, lane] * per_mwh)
        fall_usd = max(fall_usd, steps_usd[1, lane] * per_mwh)
    rise_usd += dispatch_cost(plant, 1.0) + _CLEARANCE_USD_PER_MWH
    fall_usd += dispatch_cost(plant, -1.0) + _CLEARANCE_USD_PER_MWH
    efficiency = plant.discharge_efficiency * plant.line_efficiency
    cheap_usd = -fall_usd / (efficiency * plant.k_shortfall_negative)
    dear_usd = rise_usd / (efficiency * plant.k_surplus)  # infinite at K = 0: nothing merges
    return cheap_usd, dear_usd


@inline
def merge_spikes(
    problem: Problem, grid: Grid, scratch: Scratch, continuation_usd: Floats, hour: int
) -> Listed:
    """List ID's prices in `scratch`.

    Once the market outweighs G's steepest slope, the best move no longer changes. v is then linear
    in P, so all such spikes merge exactly into their mean. Shorter lists end in probability 0.
    """
    _steepest_steps(grid, continuation_usd, scratch.steps_usd)
    prices_usd, probabilities = scratch.prices_usd, scratch.probabilities
    most_positive, most_negative, mildly_negative = 0, 0, False
    probabilities[:, :, : grid.price_states] = 0
    for state in range(grid.price_states):
        cheap_usd, dear_usd = _deciding_prices(problem, grid, scratch.steps_usd, state)
        positive = negative = 0
        previous_usd = -math.inf
        for j in range(len(problem.spikes_usd)):
            price_usd, probability = _price(problem, hour, state, j)
            if not probability:
                continue
            if price_usd < 0:
                mildly_negative |= price_usd >= cheap_usd
                negative += negative == 0 or price_usd >= cheap_usd
                slot = 1, negative - 1, state
            else:
                positive += positive == 0 or previous_usd <= dear_usd
                slot = 0, positive - 1, state
            so_far = probabilities[slot]
            probabilities[slot] = so_far + probability
            prices_usd[slot] = probability * price_usd + (prices_usd[slot] if so_far else 0.0)
            previous_usd = price_usd
        most_positive, most_negative = max(most_positive, positive), max(most_negative, negative)
    counts = most_positive, most_negative
    for sign in range(2):
        for index in range(counts[sign]):
            usd, weights = prices_usd[sign, index], probabilities[sign, index]
            for state in range(grid.price_states):
                usd[state] = usd[state] / weights[state] if weights[state] else 0.0
            _repeat(grid, usd)
            _repeat(grid, weights)
    return Listed(counts, mildly_negative)
