"""One step of the price chain and the spike, on a table of values or of probabilities.

Every sum runs in a fixed order, so its rounding does not depend on which thread does it.
"""

from numpy import uint64  # as an index, it spares Numba the check for a negative one

from sweep_kernels.general.memory import Chains, Periods, Scratch
from sweep_kernels.physics import Prices, quote
from sweep_kernels.problem import Floats, Plant
from sweep_kernels.runtime.accelerate import inline
from sweep_kernels.runtime.lanes import WIDTH, fma, load, spread, store


@inline
def list_prices(
    plant: Plant, chains: Chains, periods: Periods, period: int, generation: int, scratch: Scratch
) -> None:
    """A, U and D of one generation state, by price state and spike. Period 0 has no spike."""
    states, prices_usd = scratch.arriving.shape[1], scratch.prices_usd
    first = generation * states if periods.price_usd.shape[1] > states else 0
    for j in range(len(chains.spikes_usd)):
        spike_usd = chains.spikes_usd[j] if period else 0.0
        for state in range(states):
            at, column = (uint64(period), uint64(first + state)), uint64(j * states + state)
            prices_usd[0, column], prices_usd[1, column], prices_usd[2, column] = quote(
                plant,
                periods.price_usd[at] + spike_usd,
                periods.surplus_usd[at] + spike_usd,
                periods.shortfall_usd[at] + spike_usd,
            )


@inline
def prices_at(prices_usd: Floats, column: int) -> Prices:
    return Prices(
        load(prices_usd, 0, column), load(prices_usd, 1, column), load(prices_usd, 2, column)
    )


@inline
def step_prices(
    chains: Chains, periods: Periods, period: int, levels: int, source: Floats, target: Floats
) -> None:
    """target[S, ρ] = Σ_k source[S, k]·matrix[k, ρ], for the step between `period` − 1 and `period`.

    Four levels at once keep the FMA units busy. The last columns go first, since they spill.
    """
    which = periods.price_matrix[period - 1] if period else len(chains.price_rows) - 1
    for tile in range(chains.price_rows.shape[1] - 1, -1, -1):
        weights, sources = chains.price_weights[which, tile], chains.price_sources[which, tile]
        rows, column = chains.price_rows[which, tile], tile * WIDTH
        for level in range(0, levels - 3, 4):
            a, b, c, d = source[level], source[level + 1], source[level + 2], source[level + 3]
            sum_a = sum_b = sum_c = sum_d = spread(0.0)
            for row in range(rows):
                k, lanes = uint64(sources[row]), load(weights, row)
                sum_a, sum_b = fma(a[k], lanes, sum_a), fma(b[k], lanes, sum_b)
                sum_c, sum_d = fma(c[k], lanes, sum_c), fma(d[k], lanes, sum_d)
            store(sum_a, target, level, column)
            store(sum_b, target, level + 1, column)
            store(sum_c, target, level + 2, column)
            store(sum_d, target, level + 3, column)
        for level in range(levels - levels % 4, levels):
            a, sum_a = source[level], spread(0.0)
            for row in range(rows):
                sum_a = fma(a[uint64(sources[row])], load(weights, row), sum_a)
            store(sum_a, target, level, column)


@inline
def sum_over_spikes(weights: Floats, states: int, source: Floats, target: Floats) -> None:
    """target[S, ρ] = Σ_j weights[j]·source[S, (j, ρ)]."""
    for level in range(len(source)):
        for column in range(0, states, WIDTH):
            total = spread(0.0)
            for j in range(len(weights)):
                total = fma(weights[j], load(source, level, j * states + column), total)
            store(total, target, level, column)


@inline
def repeat_for_spikes(weights: Floats, states: int, source: Floats, target: Floats) -> None:
    """target[S, (j, ρ)] = weights[j]·source[S, ρ]: the transpose of `sum_over_spikes`."""
    for level in range(len(target)):
        for j in range(len(weights)):
            for column in range(0, states, WIDTH):
                store(weights[j] * load(source, level, column), target, level, j * states + column)
