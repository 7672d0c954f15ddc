"""The forward pass: the probability of every state under the optimal policy, and so the metrics.

It is the backward recursion transposed, step for step.
"""

from sweep_kernels.dispatch import best_use
from sweep_kernels.general.bellman import block, maximise
from sweep_kernels.general.candidates import value_after
from sweep_kernels.general.memory import Chains, Periods, Policy, Scratch, Storage
from sweep_kernels.general.transitions import (
    list_prices,
    prices_at,
    repeat_for_spikes,
    step_prices,
    sum_over_spikes,
)
from sweep_kernels.physics import Flows, tally
from sweep_kernels.problem import TIE_USD, Floats, Plant
from sweep_kernels.runtime.accelerate import inline, kernel
from sweep_kernels.runtime.lanes import WIDTH, add_to, any_lane, fma, load, spread, store, where
from sweep_kernels.runtime.team import Share, barrier


@kernel
def propagate(
    plant: Plant,
    storage: Storage,
    chains: Chains,
    periods: Periods,
    share: Share,
    scratch: Scratch,
    policy: Policy,
    first: Floats,
    landed: Floats,
    totals: Floats,
) -> None:
    """Run one thread's block of generation states from the first period to the last.

    `first`, (ξ, Q, table), is the first period's distribution. `landed[t % 2]`, (ξ, table), gets
    that of the levels reached in period t. `totals` is (ξ, metrics, WIDTH): a sum for each
    generation state does not depend on the number of threads.
    """
    levels, states, own = len(storage.levels_mwh), first.shape[3], block(share, len(first))
    prices, weights = scratch.prices, chains.spike_probabilities
    for period in range(len(periods.price_usd)):
        transition = chains.generation[max(period - 1, 0) % len(chains.generation)]
        for state in own:
            if state == own.start or periods.price_usd.shape[1] > states:
                list_prices(plant, chains, periods, period, state, scratch)
            odds, generation_mwh = transition[state], periods.generation_mwh[period, state]
            continuation_usd, sums = policy.continuation_usd[period, state], totals[state]
            if prices > states:
                repeat_for_spikes(scratch.ones, states, continuation_usd, scratch.continuation_usd)
                continuation_usd = scratch.continuation_usd
            _clear(scratch.landed)
            for q, committed_mwh in enumerate(periods.commitments_mwh[period]):
                arriving = scratch.arriving if period else first[state, q]
                if period and not _arrive(
                    odds, landed[(period - 1) % 2], policy, period - 1, q, levels, arriving
                ):
                    continue
                stepped = scratch.by_state if prices > states else scratch.waiting
                step_prices(chains, periods, period, levels, arriving, stepped)
                if prices > states:
                    repeat_for_spikes(weights, states, stepped, scratch.waiting)
                count = maximise(
                    plant, storage, continuation_usd, committed_mwh, generation_mwh, scratch
                )
                _follow(
                    plant, count, continuation_usd, committed_mwh, generation_mwh, scratch, sums
                )
            sum_over_spikes(scratch.ones, states, scratch.landed, landed[period % 2, state])
        if not barrier(share):
            return


@inline
def _clear(table: Floats) -> None:
    for cell in range(0, table.size, WIDTH):
        store(spread(0.0), table, 0, cell)


@inline
def _arrive(
    odds: Floats, landed: Floats, policy: Policy, period: int, q: int, levels: int, arriving: Floats
) -> bool:
    """The probability that commits to q and moves to one generation state. False if none does."""
    any_arrives = False
    for cell in range(0, levels * landed.shape[2], WIDTH):
        total = spread(0.0)
        for state in range(len(odds)):
            mass = load(landed, state, 0, cell)
            if len(policy.commitment):
                mass = where(load(policy.commitment, period, state, 0, cell) == q, mass, 0.0)
            total = fma(odds[state], mass, total)
        store(total, arriving, 0, cell)
        any_arrives |= any_lane(total > 0.0)
    return any_arrives


@inline
def _follow(
    plant: Plant,
    count: int,
    continuation_usd: Floats,
    committed_mwh: float,
    generation_mwh: float,
    scratch: Scratch,
    totals: Floats,
) -> None:
    """Send the waiting probability along the lowest s that attains v, and count what that does."""
    values_usd, waiting, landed = scratch.values_usd, scratch.waiting, scratch.landed
    for index in range(count - 1, -1, -1):
        move = scratch.moves[index]
        discharge_mwh, shift, share = move.discharge_mwh, move.shift, move.share
        for column in range(0, scratch.prices, WIDTH):
            quoted = prices_at(scratch.prices_usd, column)
            payoff_usd, used_mwh, delivered_mwh = best_use(
                plant, quoted, committed_mwh, generation_mwh, discharge_mwh
            )
            total = spread(0.0)
            for level in range(move.first, move.end):
                value_usd = payoff_usd + value_after(continuation_usd, level + shift, share, column)
                mass = load(waiting, level, column)
                taken = where(value_usd >= load(values_usd, level, column) - TIE_USD, mass, 0.0)
                store(mass - taken, waiting, level, column)
                total = total + taken
                if share:
                    add_to(share * taken, landed, level + shift + 1, column)
                    taken = (1 - share) * taken
                add_to(taken, landed, level + shift, column)
            flows = Flows(
                spread(committed_mwh),
                spread(generation_mwh),
                spread(discharge_mwh),
                used_mwh,
                delivered_mwh,
            )
            add_to(total * payoff_usd, totals, 0)
            for metric, amount in enumerate(tally(flows)):
                add_to(total * amount, totals, 1 + metric)
