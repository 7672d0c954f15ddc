"""The passes of a backtest's fit over every period, which in NumPy take longer than its solves.

NaN marks a missing value throughout.
"""

import math
from typing import NamedTuple

from numpy import uint64  # as an index, it spares Numba the check for a negative one

from sweep_kernels.problem import Floats, Integers
from sweep_kernels.runtime.accelerate import inline, kernel

LARGEST_RESIDUAL = 2.0  # that a mean counts, so that one spike does not rule it


class Steps(NamedTuple):
    """For each period, the step of the price chain that it belongs to, and when that is known."""

    number: Integers
    length_s: Integers
    known_from: Integers  # the first period at whose start its price is known
    latest: Integers  # the last period whose price is known at its start, or else the first of all


@kernel
def find_steps(
    rows_start_s: int,
    row_s: int,
    starts_s: Integers,
    minutes: Integers,
    period_s: int,
    price_lag: int,
    steps: Steps,
) -> None:
    """Each price is a step, or each period if that is longer. `price_lag` is at least 1.

    The series has rows of `row_s` each, and `starts_s` and `minutes` give the interval of each
    row's price. Beyond the series, its first and last intervals go on. Times count from the first
    period.
    """
    count, row, number, known, last_over_s, known_s = len(steps.number), 0, -1, 0, 0, 0
    for t in range(count):
        last_s = (t + 1) * period_s - 1
        while row + 1 < len(minutes) and rows_start_s + (row + 1) * row_s <= last_s:
            row += 1
        length_s = 60 * minutes[uint64(row)]
        over_s = starts_s[uint64(row)] + length_s
        if not over_s - length_s <= last_s < over_s:
            over_s += ((last_s - over_s) // length_s + 1) * length_s
        number, last_over_s = number + (over_s != last_over_s), over_s
        known_s = max(known_s, over_s + (price_lag - 1) * length_s)  # never before an earlier one
        while known * period_s < known_s:
            if known < count:
                steps.latest[uint64(known)] = max(t - 1, 0)
            known += 1
        steps.number[t] = number
        steps.length_s[t] = max(length_s, period_s)
        steps.known_from[t] = known


@kernel
def add_by_cell(values: Floats, rows: Integers, columns: Integers, sums: Floats) -> None:
    """Add each value to sums[0, row, column], and 1 to sums[1, …]. Later rows are left out."""
    for t in range(len(values)):
        if values[t] == values[t] and rows[t] < sums.shape[1]:
            row, column = uint64(rows[t]), uint64(columns[t])
            sums[0, row, column] += values[t]
            sums[1, row, column] += 1.0


@kernel
def follow_residuals(
    error_usd: Floats, scale_usd: Floats, length_s: Integers, half_life_s: float, followed: Floats
) -> None:
    """Fill (2, steps) with r and its recent mean. In a gap both keep their last values."""
    residual = recent = sums = weights = decay = 0.0
    for step in range(len(error_usd)):
        if not step or length_s[step] != length_s[step - 1]:
            decay = 0.5 ** (length_s[step] / half_life_s)
        sums, weights = decay * sums, decay * weights
        if error_usd[step] == error_usd[step]:
            residual = error_usd[step] / scale_usd[step]
            sums += min(max(residual, -LARGEST_RESIDUAL), LARGEST_RESIDUAL)
            weights += 1.0
            recent = sums / weights
        followed[0, step], followed[1, step] = residual, recent


class Residuals(NamedTuple):
    """Consecutive steps of a chain. The residual is the error over the scale."""

    errors: Floats
    scales: Floats
    recent: Floats  # the residual's recent mean
    hours: Integers  # which matrix leads into each


@inline
def _bin_of(value: float, edges: Floats) -> int:
    """`edges` holds the highest value of each bin but the last, and may be padded with ∞."""
    found = 0
    for edge in edges:
        found += edge < value
    return found


@kernel
def split_by_regime(steps: Residuals, edges: Floats, by_regime: Floats, sums: Floats) -> None:
    """List the residuals by the bin of their recent mean. `sums` gets that mean's sum and count."""
    for t in range(len(steps.errors)):
        if steps.errors[t] == steps.errors[t]:
            regime = uint64(_bin_of(steps.recent[t], edges))
            by_regime[regime, uint64(sums[1, regime])] = steps.errors[t] / steps.scales[t]
            sums[0, regime] += steps.recent[t]
            sums[1, regime] += 1.0


@kernel
def count_states(
    steps: Residuals,
    regime_edges: Floats,
    edges: Floats,
    firsts: Integers,
    sums: Floats,
    moves: Floats,
) -> None:
    """A state is a bin of the residual, by the `edges` of its regime and counted from `firsts`.

    `sums`, (3, states), gets each one's errors, scales and count. `moves`, (hours, from, to),
    counts how often one state followed another.
    """
    last = -1
    for t in range(len(steps.errors)):
        if steps.errors[t] != steps.errors[t]:
            last = -1
            continue
        regime = uint64(_bin_of(steps.recent[t], regime_edges))
        state = firsts[regime] + _bin_of(steps.errors[t] / steps.scales[t], edges[regime])
        sums[0, uint64(state)] += steps.errors[t]
        sums[1, uint64(state)] += steps.scales[t]
        sums[2, uint64(state)] += 1.0
        if last >= 0:
            moves[uint64(steps.hours[t]), uint64(last), uint64(state)] += 1.0
        last = state


@kernel
def find_states_around(
    followed: Floats,
    steps: Integers,
    regime_means: Floats,
    first_states: Integers,
    residuals: Floats,
    states: Integers,
    weights: Floats,
) -> None:
    """For some steps, the four states around r and its recent mean, and their weights."""
    for t, step in enumerate(steps):
        lower, upper, share = _neighbours(regime_means, 0, len(regime_means), followed[1, step])
        for side, (regime, weight) in enumerate(((lower, 1 - share), (upper, share))):
            first, end = first_states[regime], first_states[regime + 1]
            below, above, part = _neighbours(residuals, first, end, followed[0, step])
            states[t, 2 * side], states[t, 2 * side + 1] = below, above
            weights[t, 2 * side], weights[t, 2 * side + 1] = weight * (1 - part), weight * part


@inline
def _neighbours(points: Floats, first: int, end: int, value: float) -> tuple[int, int, float]:
    """The two of some ascending points around a value, and its share of the way between them."""
    lower = first
    for point in range(first + 1, end - 1):
        lower += points[uint64(point)] <= value
    upper = min(lower + 1, end - 1)
    span = points[uint64(upper)] - points[uint64(lower)]
    return (
        lower,
        upper,
        min(max((value - points[uint64(lower)]) / span, 0.0), 1.0) if span > 0 else 0.0,
    )


@kernel
def find_sizes(
    error_usd: Floats, forecast_usd: Floats, least_usd: float, scale_usd: Floats, sizes: Floats
) -> None:
    """√(c² + m²), where c is `least_usd`, and the size of each error in those units."""
    for t in range(len(error_usd)):
        scale_usd[t] = math.sqrt(least_usd**2 + forecast_usd[t] ** 2)
        size = abs(error_usd[t]) / scale_usd[t]
        sizes[t] = LARGEST_RESIDUAL if size > LARGEST_RESIDUAL else size  # min() would lose a NaN


@kernel
def multiply_by_cell(values: Floats, rows: Integers, columns: Integers, factors: Floats) -> None:
    for t in range(len(values)):
        values[t] *= factors[uint64(rows[t]), uint64(columns[t])]


@kernel
def find_recent_means(table: Floats, days: int, sums: Floats, means: Floats) -> None:
    """For each row, the mean of the values in it and the `days` − 1 before. `sums` starts at 0."""
    for row in range(len(table)):
        for column in range(table.shape[1]):
            entering = table[row, column]
            leaving = table[row - days, column] if row >= days else math.nan
            if entering == entering:
                sums[0, column] += entering
                sums[1, column] += 1.0
            if leaving == leaving:
                sums[0, column] -= leaving
                sums[1, column] -= 1.0
            means[row, column] = sums[0, column] / sums[1, column] if sums[1, column] else math.nan
