"""Sample paths under the optimal policy, all of them one hour at a time.

Every draw inverts a distribution at a uniform number that depends only on the seed, the hour and
the path's number. So problems use common random numbers, whatever their horizon or the number of
paths.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.decisions import hour_states, settlement_prices
from sweep_kernels.dispatch import best_dispatch
from sweep_kernels.physics import locate, quote
from sweep_kernels.problem import (
    Floats,
    Plant,
    Problem,
    Record,
    Records,
    initial_shares,
    transitions_after,
)
from sweep_kernels.runtime.accelerate import inline, kernel

_DRAWS = 4
_LANDING, _WIND, _PRICE, _SPIKE = range(_DRAWS)
_MEMO_SLOTS = 65_521  # a prime, so that the states spread evenly

# Indices into the axes of `_Hour`, the slot of the last hour's step, and the cash so far.
_PATH = np.dtype(
    [(name, "i4") for name in ("committed", "level", "wind", "price", "spike", "slot")]
    + [("cash_usd", "f8")]
)
_OUTCOMES = ("discharge_mwh", "wind_used_mwh", "delivered_mwh", "payoff_usd")
# The best dispatch at one state. It lands on level `lower`, or with chance `share` on the next.
_STEP = np.dtype(
    [("key", "i8"), ("lower", "i8"), *((name, "f8") for name in ("share", *_OUTCOMES))]
)


class Rules(NamedTuple):
    """What is kept of a policy."""

    continuation_usd: Floats  # (hours, ξ, ρ, S): G
    commitment: NDArray[np.int16]  # (hours, ξ, ρ, S): index of q, by the level landed on


class _Hour(NamedTuple):
    """The states of one hour."""

    committed_mwh: Floats  # (Q,)
    level_mwh: Floats  # (S,)
    wind_mwh: Floats  # (ξ,)
    prices_usd: Floats  # (ξ, ρ, j, 3): A, U and D before their multipliers


class _Odds(NamedTuple):
    """Cumulative probabilities, each row ending in exactly 1."""

    wind: Floats  # (ξ, ξ')
    price: Floats  # (ρ, ρ')
    spike: Floats  # (j,)


def sample_cash(problem: Problem, rules: Rules, seed: int, numbers: range) -> Floats:
    """The cash flow of some consecutive paths: net of wear, with the terminal value."""
    paths = _start(problem, seed, numbers)
    for _ in _walk(problem, rules, seed, numbers, paths):
        pass
    left_mwh = problem.levels_mwh[paths["level"]]
    return paths["cash_usd"] + problem.plant.terminal_usd_per_mwh * left_mwh


def trace(problem: Problem, rules: Rules, seed: int, number: int) -> Iterator[dict[str, float]]:
    """One path, hour by hour: the state, the dispatch, and what the next hour inherits."""
    numbers = range(number, number + 1)
    paths = _start(problem, seed, numbers)
    before = paths[0].copy()
    has_imbalance_prices = problem.surplus_usd is not None or problem.shortfall_usd is not None
    for states, memo in _walk(problem, rules, seed, numbers, paths):
        after = paths[0].copy()
        prices_usd = states.prices_usd[before["wind"], before["price"], before["spike"]]
        imbalance = {"surplus_price_usd": prices_usd[1], "shortfall_price_usd": prices_usd[2]}
        yield {
            "wind_state": before["wind"],
            "price_state": before["price"],
            "price_usd": prices_usd[0],
            **(imbalance if has_imbalance_prices else {}),
            "wind_mwh": states.wind_mwh[before["wind"]],
            "committed_mwh": states.committed_mwh[before["committed"]],
            "level_mwh": states.level_mwh[before["level"]],
            **{name: memo[after["slot"]][name] for name in _OUTCOMES},
            "landed_mwh": states.level_mwh[after["level"]],
            "commitment_mwh": states.committed_mwh[after["committed"]],
        }
        before = after


def _uniforms(seed: int, stage: int, numbers: range) -> Floats:
    """One stream per stage. DXSM is the variant of PCG that is meant for many streams."""
    bits = np.random.PCG64DXSM(np.random.SeedSequence(seed, spawn_key=(stage,)))
    bits.advance(_DRAWS * numbers.start)
    return np.random.Generator(bits).random((len(numbers), _DRAWS))


def _cumulate(probabilities: Floats) -> Floats:
    sums = probabilities.cumsum(axis=-1)
    return sums / sums[..., -1:]


def _start(problem: Problem, seed: int, numbers: range) -> Records:
    paths = np.zeros(len(numbers), _PATH)
    paths["committed"] = np.searchsorted(problem.commitments_mwh, 0.0)
    paths["wind"], paths["price"] = problem.first_wind_state, problem.first_price_state
    uniforms = _uniforms(seed, 0, numbers)[:, _LANDING]
    paths["level"] = np.searchsorted(_cumulate(initial_shares(problem)), uniforms, side="right")
    return paths


def _walk(
    problem: Problem, rules: Rules, seed: int, numbers: range, paths: Records
) -> Iterator[tuple[_Hour, Records]]:
    """Move `paths` on in place. After each hour, yield its states and the steps taken."""
    memo = np.zeros(_MEMO_SLOTS, _STEP)
    spikeless = problem._replace(spikes_usd=np.zeros_like(problem.spikes_usd))
    for hour in range(len(problem.wind_mwh)):
        axes = hour_states(problem if hour else spikeless, hour)
        states = _Hour(axes.committed_mwh, axes.level_mwh, axes.wind_mwh, settlement_prices(axes))
        odds = _Odds(
            *map(_cumulate, (*transitions_after(problem, hour), problem.spike_probabilities))
        )
        hourly = Rules(*(np.array(table[hour], order="C") for table in rules))
        uniforms = _uniforms(seed, hour + 1, numbers)
        advance(problem.plant, hour, states, hourly, odds, uniforms, memo, paths)
        yield states, memo


@kernel
def advance(
    plant: Plant,
    hour: int,
    states: _Hour,
    rules: Rules,
    odds: _Odds,
    uniforms: Floats,
    memo: Records,
    paths: Records,
) -> None:
    """Dispatch, land, commit, and draw the next state. `rules` are those of this hour alone.

    Most paths are in a state that another has just been in, so steps are remembered by state.
    """
    commitments, levels = len(states.committed_mwh), len(states.level_mwh)
    winds, prices, spikes, _ = states.prices_usd.shape
    for number in range(len(paths)):
        path, draws = paths[number], uniforms[number]
        key = ((hour + 1) * commitments + path.committed) * levels + path.level  # never 0
        key = ((key * winds + path.wind) * prices + path.price) * spikes + path.spike
        path.slot = key % _MEMO_SLOTS
        step = memo[path.slot]
        if step.key != key:
            step.key = key
            _dispatch(plant, states, rules.continuation_usd, path, step)
        path.cash_usd += step.payoff_usd
        path.level = step.lower + (draws[_LANDING] < step.share)
        path.committed = rules.commitment[path.wind, path.price, path.level]
        path.wind = _draw(odds.wind[path.wind], draws[_WIND])
        path.price = _draw(odds.price[path.price], draws[_PRICE])
        path.spike = _draw(odds.spike, draws[_SPIKE])


@inline
def _dispatch(
    plant: Plant,
    states: _Hour,
    continuation_usd: Floats,
    path: Record,
    step: Record,
) -> None:
    committed_mwh, level_mwh = states.committed_mwh[path.committed], states.level_mwh[path.level]
    wind_mwh, usd = states.wind_mwh[path.wind], states.prices_usd[path.wind, path.price, path.spike]
    prices = quote(plant, usd[0], usd[1], usd[2])
    levels_mwh, row_usd = states.level_mwh, continuation_usd[path.wind, path.price]
    best = best_dispatch(plant, levels_mwh, row_usd, prices, committed_mwh, wind_mwh, level_mwh)
    step.discharge_mwh, step.wind_used_mwh = best.discharge_mwh, best.used_mwh
    step.delivered_mwh, step.payoff_usd = best.delivered_mwh, best.payoff_usd
    step.lower, step.share = locate(levels_mwh, level_mwh - best.discharge_mwh)


@inline
def _draw(cumulative: Floats, uniform: float) -> int:
    """Counting has no branch to mispredict, so on short rows it beats a search."""
    count = 0
    for index in range(len(cumulative)):
        count += cumulative[index] <= uniform
    return count
