"""The backward recursion.

G_t(S', ξ, ρ)       = max over allowed q of E[ v_{t+1}(q, S', ξ', ρ', j') | ξ, ρ ]
v_t(Q, S, ξ, ρ, j)  = max over (s, w) of R + G_t(S − s, ξ, ρ)

Where Q is given, or absent, there is one q and no maximum in the first line.
"""

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.dispatch import best_use
from sweep_kernels.general.candidates import list_moves, value_after
from sweep_kernels.general.memory import Chains, Periods, Policy, Scratch, Storage
from sweep_kernels.general.transitions import (
    list_prices,
    prices_at,
    repeat_for_spikes,
    step_prices,
    sum_over_spikes,
)
from sweep_kernels.problem import IMPOSSIBLE_USD, SAME_MWH, TIE_USD, Floats, Plant
from sweep_kernels.runtime.accelerate import inline, kernel
from sweep_kernels.runtime.lanes import WIDTH, Lanes, fma, load, maximum, spread, store, where
from sweep_kernels.runtime.team import Share, barrier


@kernel
def recurse(
    plant: Plant,
    storage: Storage,
    chains: Chains,
    periods: Periods,
    share: Share,
    scratch: Scratch,
    expected_usd: Floats,
    policy: Policy,
    watched: NDArray[np.int64],
    weights: Floats,
    outlook_usd: Floats,
) -> None:
    """Run one thread's block of generation states from the last period to the first.

    `expected_usd[t % 2]`, (ξ, Q, table), holds E[v_t | the price state before t]. It starts with
    the value of what is left at the end, and ends with v of the first period. `outlook_usd`,
    (periods, Q, S), gets E[v_{t+1}] from each period's `watched` generation state, as a mean with
    `weights` over its watched price states.
    """
    last, levels = len(periods.price_usd) - 1, len(storage.levels_mwh)
    states, own = expected_usd.shape[4], block(share, len(expected_usd[0]))
    for period in range(last, -1, -1):
        later_usd, now_usd = expected_usd[(period + 1) % 2], expected_usd[period % 2]
        kept = min(period, len(policy.continuation_usd) - 1)
        transition = chains.generation[period % len(chains.generation)]
        for state in own:
            if state == own.start or periods.price_usd.shape[1] > states:
                list_prices(plant, chains, periods, period, state, scratch)
            odds, generation_mwh = transition[state], periods.generation_mwh[period, state]
            if period < len(watched) and watched[period, 0] == state:
                _look_out(odds, later_usd, watched[period], weights[period], outlook_usd[period])
            next_mwh = periods.commitments_mwh[min(period + 1, last)]
            _commit(storage, next_mwh, odds, later_usd, policy, kept, state)
            continuation_usd = policy.continuation_usd[kept, state]
            if scratch.prices > states:
                repeat_for_spikes(scratch.ones, states, continuation_usd, scratch.continuation_usd)
                continuation_usd = scratch.continuation_usd
            for q, committed_mwh in enumerate(periods.commitments_mwh[period]):
                maximise(plant, storage, continuation_usd, committed_mwh, generation_mwh, scratch)
                mean_usd = scratch.values_usd
                if scratch.prices > states:
                    mean_usd = scratch.by_state
                    sum_over_spikes(
                        chains.spike_probabilities, states, scratch.values_usd, mean_usd
                    )
                step_prices(chains, periods, period, levels, mean_usd, now_usd[state, q])
        if not barrier(share):
            return


@inline
def block(share: Share, states: int) -> range:
    """The generation states of one thread."""
    return range(states * share.rank // share.threads, states * (share.rank + 1) // share.threads)


@inline
def maximise(
    plant: Plant,
    storage: Storage,
    continuation_usd: Floats,
    committed_mwh: float,
    generation_mwh: float,
    scratch: Scratch,
) -> int:
    """v = max over (s, w) of R + G(S − s), at every level and price. Returns the count of moves."""
    values_usd, prices = scratch.values_usd, scratch.prices
    count = list_moves(plant, storage, committed_mwh, generation_mwh, scratch.moves)
    for level in range(len(values_usd)):
        for column in range(0, prices, WIDTH):
            store(spread(IMPOSSIBLE_USD), values_usd, level, column)
    for move in scratch.moves[:count]:
        discharge_mwh, shift, share = move.discharge_mwh, move.shift, move.share
        for column in range(0, prices, WIDTH):
            quoted = prices_at(scratch.prices_usd, column)
            payoff_usd = best_use(plant, quoted, committed_mwh, generation_mwh, discharge_mwh)[0]
            for level in range(move.first, move.end):
                value_usd = payoff_usd + value_after(continuation_usd, level + shift, share, column)
                best_usd = maximum(value_usd, load(values_usd, level, column))
                store(best_usd, values_usd, level, column)
    return count


@inline
def _commit(
    storage: Storage,
    commitments_mwh: Floats,
    odds: Floats,
    later_usd: Floats,
    policy: Policy,
    kept: int,
    state: int,
) -> None:
    """G = max over allowed q of E[v], and the lowest q that ties.

    Going down from the highest q, that is the last to come within a tie of the running maximum.
    """
    for cell in range(0, len(storage.levels_mwh) * later_usd.shape[3], WIDTH):
        highest = len(commitments_mwh) - 1
        best_usd = _expect(odds, later_usd, highest, cell)
        if highest:
            best_q, lowest_mwh = spread(highest), load(storage.lowest_commitment_mwh, 0, cell)
            for q in range(highest - 1, -1, -1):
                barred = lowest_mwh > commitments_mwh[q] + SAME_MWH
                value_usd = where(barred, IMPOSSIBLE_USD, _expect(odds, later_usd, q, cell))
                best_usd = maximum(best_usd, value_usd)
                best_q = where(value_usd >= best_usd - TIE_USD, q, best_q)
            store(best_q, policy.commitment, kept, state, 0, cell)
        store(best_usd, policy.continuation_usd, kept, state, 0, cell)


@inline
def _expect(odds: Floats, later_usd: Floats, q: int, cell: int) -> Lanes:
    """The mean over the next generation state."""
    total_usd = spread(0.0)
    for state in range(len(odds)):
        total_usd = fma(odds[state], load(later_usd, state, q, 0, cell), total_usd)
    return total_usd


@inline
def _look_out(
    odds: Floats,
    later_usd: Floats,
    watched: NDArray[np.int64],
    weights: Floats,
    outlook_usd: Floats,
) -> None:
    for q in range(outlook_usd.shape[0]):
        for level in range(outlook_usd.shape[1]):
            total_usd = 0.0
            for k in range(len(weights)):
                for state in range(len(odds)):
                    total_usd += (
                        weights[k] * odds[state] * later_usd[state, q, level, watched[k + 1]]
                    )
            outlook_usd[q, level] = total_usd
