"""The few prices that stand for all spikes.

A price is *decisive* once the market outweighs G's steepest slope: the best move then no longer
changes. So v is linear in P, and all such spikes of one sign merge exactly into their mean. The
others are *mild*. UD's move ignores the price, so for it every price is decisive.
"""

from typing import NamedTuple

from sweep_kernels.physics import dispatch_cost
from sweep_kernels.problem import Floats, Plant, Problem
from sweep_kernels.runtime.accelerate import inline
from sweep_kernels.runtime.lanes import WIDTH, item, load, maximum, spread, store
from sweep_kernels.tuned.chain_steps import BACK, STAY, StepMatrices, step_prices
from sweep_kernels.tuned.workspace import CHANCE, MEAN, Grid, HourPrices

# Keeps a merged price clear of any tie, so that the tie rule picks the same move for all in it.
_CLEARANCE_USD_PER_MWH = 0.01


class Slots(NamedTuple):
    """How many prices of each sign are listed. They run outwards from zero."""

    counts: tuple[int, int]
    mild: tuple[int, int]  # these come before the one that is decisive in every price state


@inline
def merge_spikes(
    problem: Problem,
    grid: Grid,
    chains: StepMatrices,
    market: HourPrices,
    continuation_usd: Floats,
    hour: int,
) -> Slots:
    """Fill `market` for one hour. A price state with fewer prices ends in probability 0."""
    plant, states = problem.plant, grid.price_states
    if plant.may_deviate:
        _steepest_slopes(grid, continuation_usd, market.slopes_usd)
    positive = negative = (0, 0)
    for sign in range(2):
        count = mild = 0
        for state in range(states):
            deciding_usd = _deciding_price(plant, grid, market.slopes_usd, state, sign)
            listed = _list_prices(problem, market, hour, state, sign, deciding_usd)
            count, mild = max(count, listed[0]), max(mild, listed[1])
        for slot in range(count):
            _repeat(market.prices_usd[sign, slot], states)
            _repeat(market.probabilities[sign, slot], states)
        positive, negative = negative, (count, mild)
    kind, rows = BACK if hour else STAY, len(market.moments)
    step_prices(chains, kind, market.moments, market.expected, rows, (0, states))
    for row in range(rows):
        _repeat(market.expected[row], states)
    return Slots((positive[0], negative[0]), (positive[1], negative[1]))


@inline
def _steepest_slopes(grid: Grid, continuation_usd: Floats, slopes_usd: Floats) -> None:
    """The most per MWh that G rises, and falls, to the next level in any wind state; at least 0."""
    for start in range(0, grid.lanes, WIDTH):
        rise = fall = spread(0.0)
        for wind in range(len(continuation_usd)):
            here = load(continuation_usd, wind, start)
            above = load(continuation_usd, wind, start + grid.price_states)
            rise, fall = maximum(rise, above - here), maximum(fall, here - above)
        store(rise * load(grid.per_mwh, start), slopes_usd, 0, start)
        store(fall * load(grid.per_mwh, start), slopes_usd, 1, start)


@inline
def _deciding_price(plant: Plant, grid: Grid, slopes_usd: Floats, state: int, sign: int) -> float:
    """How far from zero the market outweighs G and wear, at either K."""
    if not plant.may_deviate:
        return -1.0
    slope_usd = 0.0
    for lane in range(state, grid.lanes, grid.price_states):
        slope_usd = max(slope_usd, item(slopes_usd, sign, lane))
    slope_usd += dispatch_cost(plant, -1.0 if sign else 1.0) + _CLEARANCE_USD_PER_MWH
    k = plant.k_shortfall_negative if sign else plant.k_surplus  # at K = 0 no price is decisive
    return slope_usd / (plant.discharge_efficiency * plant.line_efficiency * k)


@inline
def _list_prices(
    problem: Problem, market: HourPrices, hour: int, state: int, sign: int, deciding_usd: float
) -> tuple[int, int]:
    """List one price state's prices of one sign. Returns how many there are, and how many mild."""
    prices_usd, probabilities = (
        market.prices_usd[sign, :, state],
        market.probabilities[sign, :, state],
    )
    spikes, mild = len(problem.spikes_usd), 0
    mild_usd = mild_chance = merged_usd = merged_chance = 0.0
    for slot in range(spikes):
        probabilities[slot] = 0
    for outwards in range(spikes if hour else 1):
        price_usd, probability = problem.price_usd[hour, state], 1.0
        if hour:  # the first hour has no spike
            j = spikes - 1 - outwards if sign else outwards
            price_usd += item(problem.spikes_usd, j)
            probability = item(problem.spike_probabilities, j)
        if (price_usd < 0) != sign or not probability:
            continue
        if abs(price_usd) <= deciding_usd:
            prices_usd[mild], probabilities[mild], mild = price_usd, probability, mild + 1
            mild_usd, mild_chance = mild_usd + probability * price_usd, mild_chance + probability
        else:
            merged_usd += probability * price_usd
            merged_chance += probability
    market.moments[MEAN + sign, state] = mild_usd + merged_usd
    market.moments[CHANCE + sign, state] = mild_chance + merged_chance
    if not merged_chance:
        return mild, mild
    prices_usd[mild], probabilities[mild] = merged_usd / merged_chance, merged_chance
    return mild + 1, mild


@inline
def _repeat(pattern: Floats, states: int) -> None:
    """Continue one number per price state for a tile more."""
    for lane in range(WIDTH):
        pattern[lane + states] = item(pattern, lane)
