"""The few prices that stand for all spikes."""

from sweep_kernels.accelerate import inline
from sweep_kernels.lanes import WIDTH, largest_lane, load, maximum, spread, where
from sweep_kernels.physics import dispatch_cost
from sweep_kernels.problem import IMPOSSIBLE_USD, Floats, Problem
from sweep_kernels.workspace import Grid, Records

# Keeps a merged price clear of any tie, so that the tie rule picks the same move for all in it.
_CLEARANCE_USD_PER_MWH = 0.01


@inline
def steepest_slopes(problem: Problem, grid: Grid, row: Floats) -> tuple[float, float]:
    """The most that a stored MWh adds to G, and the most that it takes away. Both are ≥ 0."""
    rise = fall = spread(0.0)
    for block in range(grid.blocks):
        start = grid.margin + block * WIDTH
        upper = load(row, start + 1)
        change = where(upper > IMPOSSIBLE_USD, upper - load(row, start), 0.0)
        rise, fall = maximum(rise, change), maximum(fall, 0.0 - change)
    rise_usd, fall_usd = largest_lane(rise), largest_lane(fall)
    rise_usd, fall_usd = rise_usd / problem.plant.step_mwh, fall_usd / problem.plant.step_mwh
    if grid.uneven:
        top, values = len(problem.levels_mwh) - 1, row[grid.margin :]
        width_mwh = problem.levels_mwh[top] - problem.levels_mwh[top - 1]
        slope = (values[top] - values[top - 1]) / width_mwh
        return max(rise_usd, slope), max(fall_usd, -slope)
    return rise_usd, fall_usd


@inline
def merge_spikes(
    problem: Problem, grid: Grid, row: Floats, base_usd: float, spikes: Records, prices: Records
) -> tuple[int, int]:
    """List ID's prices, by sign, and return how many there are of each.

    Once a MWh earns more in the market than G's steepest slope, even at the worst multiplier,
    the best move no longer changes. v is then linear in P, so all such spikes merge exactly
    into their mean.
    """
    plant = problem.plant
    rise_usd, fall_usd = steepest_slopes(problem, grid, row)
    efficiency = plant.discharge_efficiency * plant.line_efficiency
    rise_usd += dispatch_cost(plant, 1.0) + _CLEARANCE_USD_PER_MWH
    fall_usd += dispatch_cost(plant, -1.0) + _CLEARANCE_USD_PER_MWH
    dear_usd = rise_usd / (efficiency * plant.k_surplus)  # infinite at K = 0: nothing merges
    cheap_usd = -fall_usd / (efficiency * plant.k_shortfall_negative)

    low, high = 0, len(spikes)
    while low < high and base_usd + spikes[low].usd < cheap_usd:
        low += 1
    while low < high and base_usd + spikes[high - 1].usd > dear_usd:
        high -= 1
    positives = _add_mean(base_usd, spikes[high:], prices[0])
    negatives = _add_mean(base_usd, spikes[:low], prices[1])
    for j in range(low, high):
        price_usd = base_usd + spikes[j].usd
        price = prices[1, negatives] if price_usd < 0 else prices[0, positives]
        price.usd, price.probability = price_usd, spikes[j].probability
        negatives, positives = negatives + (price_usd < 0), positives + (price_usd >= 0)
    return positives, negatives


@inline
def _add_mean(base_usd: float, spikes: Records, prices: Records) -> int:
    if len(spikes) == 0:
        return 0
    probability = moment_usd = 0.0
    for j in range(len(spikes)):
        probability += spikes[j].probability
        moment_usd += spikes[j].probability * spikes[j].usd
    prices[0].usd, prices[0].probability = base_usd + moment_usd / probability, probability
    return 1


@inline
def split_mean_prices(base_usd: Floats, spikes: Records, means_usd: Floats) -> None:
    """E[P; P ≥ 0] and E[P; P < 0] for each price state: all that UD needs, since it ignores P."""
    for state in range(len(base_usd)):
        positive_usd = negative_usd = 0.0
        for j in range(len(spikes)):
            weighted_usd = spikes[j].probability * (base_usd[state] + spikes[j].usd)
            positive_usd += max(weighted_usd, 0.0)
            negative_usd += min(weighted_usd, 0.0)
        means_usd[state, 0], means_usd[state, 1] = positive_usd, negative_usd
