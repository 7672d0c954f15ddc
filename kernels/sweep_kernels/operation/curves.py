"""Bid curves: the battery's output against price for one hour, drawn from the slopes of G.

In each direction, the power that awards leave free is cut into five steps. A step is priced at the
slope of G at the hour's end, at the level that an hour at the step's midpoint would leave, after
losses, wear, fees and multipliers. Two things refine that slope:

- The level will have moved by the time the hour starts. So the slope is averaged over the levels
  that the battery could reach meanwhile.
- A step matters only when the price comes near it, and that price says which state the chain is
  in. So the price states are weighted by their chance, and by how near their price is to the step.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.operation.duties import drift, output_range
from sweep_kernels.operation.pricing import STATES, Forecast, Pricing, price_scratch, quote_states
from sweep_kernels.operation.slopes import Horizons, grid_of, mix
from sweep_kernels.operation.stepping import (
    Seen,
    State,
    States,
    line_room_mwh,
    opening_of,
    stand_still,
    take_nearest,
)
from sweep_kernels.physics import Prices, discharge_for, flows_of, multipliers, need, payoff
from sweep_kernels.problem import SAME_MWH, Floats, Integers, Plant, Records
from sweep_kernels.runtime.accelerate import inline, kernel
from sweep_kernels.runtime.lanes import (
    WIDTH,
    Lanes,
    add_to,
    aligned_zeros,
    fma,
    item,
    load,
    spread,
    store,
    total,
)

_EACH_WAY = 5
ROWS = 2 * _EACH_WAY + 1
PRICE, OUTPUT = 0, 1  # A curve is (2, ROWS). From each price upwards it gives that b, in MWh.
_NOW, _NEXT, MEAN = 0, 1, 2  # rows of chances
_NEARNESS = 0.08  # the width of the weighting, as a share of the step's price plus half the typical
_REWEIGHTINGS = 2


class Valuation(NamedTuple):
    """Some solves, one after another."""

    starts: Integers  # the period of the timeline in which each is made
    first_rows: Integers  # its first row in `horizons` and `forecast`
    first_kept: Integers  # its first row in `slopes`, and last their number
    slopes: Floats  # (rows, ξ, cells, ρ)
    horizons: Horizons
    forecast: Forecast
    price_transitions: Floats  # (matrices, ρ, ρ')
    price_matrix: Integers  # by period of the timeline: which of them leads to the next
    typical_usd: float


class Sendings(NamedTuple):
    """For each of some hours, when its curve is sent and what is known then."""

    bounds: Integers  # (hours + 1,): the first period of each hour, and the end of the last
    sent: Integers  # the period at whose start it is sent
    lead: int  # how many periods before its hour a curve is due
    states: States  # the last that are known then
    price_period: Integers  # the period that the price state belongs to
    generation_period: Integers


class Bids(NamedTuple):
    """The curves of a year, and the prices at which some periods clear them."""

    sendings: Sendings
    curves: Floats  # (hours, 2, ROWS): those already sent, and zeros for an hour with none
    price_usd: Floats  # (periods,)
    revalue_mwh: float  # once this much is cycled, the next curve needs a new solve


class Scratch(NamedTuple):
    chances: Floats  # (3, ρ): of each price state in one period, in the next, and over the hour
    generation: Floats  # (2, ξ): likewise
    prices_usd: Floats
    slopes: Floats  # (cells, ρ): at the hour's end, as expected over the generation states
    step: Floats  # (ρ,): the slope for one step


def allocate_scratch(valuation: Valuation) -> Scratch:
    _, generation_states, cells, _ = valuation.slopes.shape
    return Scratch(
        aligned_zeros(3, STATES),
        np.zeros((2, generation_states)),
        price_scratch(),
        aligned_zeros(cells, STATES),
        aligned_zeros(STATES),
    )


@kernel
def follow_curves(
    plant: Plant,
    pricing: Pricing,
    seen: Seen,
    valuation: Valuation,
    bids: Bids,
    scratch: Scratch,
    state: State,
    steps: Records,
) -> int:
    """Send each hour's curve when it is due, and give the output of the present one.

    It stops before a sending that needs a new solve, and returns the number of steps made.
    """
    sendings, curves, first = bids.sendings, bids.curves, valuation.starts[0]
    hour = due = np.searchsorted(sendings.bounds, first, "right") - 1
    for t in range(len(steps)):
        while due < len(curves) and sendings.sent[due] <= first + t:
            if sendings.sent[due] == first + t:
                if t and state.cycled_mwh >= bids.revalue_mwh:
                    return t
                level_mwh, spare_mwh = state.level_mwh, seen.most_cycled_mwh - state.cycled_mwh
                draw_curve(
                    plant,
                    pricing,
                    valuation,
                    sendings,
                    due,
                    level_mwh,
                    spare_mwh,
                    scratch,
                    curves[due],
                )
            due += 1
        while sendings.bounds[hour + 1] <= first + t:
            hour += 1
        if seen.stopped[t]:
            state = stand_still(steps[t], state)
            continue
        row = ROWS - 1
        while row and curves[hour, PRICE, row] > bids.price_usd[t]:
            row -= 1
        opening = opening_of(plant, seen, t, state)
        wanted_mwh = discharge_for(plant, curves[hour, OUTPUT, row])
        wanted_mwh = min(wanted_mwh, line_room_mwh(plant, opening.choice))
        state = take_nearest(plant, seen, t, steps[t], state, opening, wanted_mwh)
    return len(steps)


@kernel
def draw_curve(
    plant: Plant,
    pricing: Pricing,
    valuation: Valuation,
    sendings: Sendings,
    hour: int,
    level_mwh: float,
    spare_mwh: float,
    scratch: Scratch,
    curve: Floats,
) -> None:
    """One hour's curve, by the latest solve and within the discharge that the warranty can spare.

    `scratch.chances[MEAN]` then holds the chance of each price state over the hour.
    """
    solve = np.searchsorted(valuation.starts, sendings.sent[hour], "right") - 1
    ahead, horizons = sendings.bounds[hour] - valuation.starts[solve], valuation.horizons
    first, kept = valuation.first_rows[solve] + ahead, valuation.first_kept[solve] + ahead
    count = min(
        sendings.bounds[hour + 1] - sendings.bounds[hour], valuation.first_kept[solve + 1] - kept
    )
    _carry_generation(horizons.generation_transition, sendings, hour, scratch.generation)
    _carry_prices(valuation, sendings, hour, count, scratch.chances)
    mix(scratch.generation[_NOW], valuation.slopes[kept + count - 1], scratch.slopes)
    quote_states(plant, pricing, valuation.forecast, first + count // 2, scratch.prices_usd)

    others_mwh = committed_mwh = day_ahead_usd = 0.0  # means. The first is generation and calls.
    least_mwh, most_mwh = -math.inf, math.inf
    for t in range(first, first + count):
        duty = horizons.duties[t]
        low_mwh, high_mwh = output_range(plant, duty)
        least_mwh, most_mwh = max(least_mwh, low_mwh), min(most_mwh, high_mwh)
        level_mwh += drift(plant, duty)
        others_mwh += duty.called_up_mwh - duty.called_down_mwh
        for state in range(scratch.generation.shape[1]):
            others_mwh += scratch.generation[_NOW, state] * horizons.generation_mwh[t, state]
        committed_mwh += horizons.scheduled_mwh[t]
        day_ahead_usd += valuation.forecast.day_ahead_usd[t]
    others_mwh, day_ahead_usd = others_mwh / count, day_ahead_usd / count
    scheduled_mwh = need(plant, committed_mwh / count) - others_mwh
    reach_mwh = (
        min(sendings.lead, count)
        * (discharge_for(plant, most_mwh) - discharge_for(plant, least_mwh))
        / 2
    )
    spare_mwh = max(spare_mwh - horizons.duties[first].set_aside_mwh, 0.0)
    most_mwh = max(min(most_mwh, plant.discharge_efficiency * spare_mwh / count), least_mwh)
    _list_outputs(least_mwh, most_mwh, curve[OUTPUT])
    if pricing.dual:
        _put_step_at(scheduled_mwh, curve[OUTPUT])

    grid = grid_of(plant, horizons.duties[first + count - 1], len(scratch.slopes))
    curve[PRICE, 0] = price_usd = -math.inf
    for row in range(1, ROWS):
        low_mwh, high_mwh = curve[OUTPUT, row - 1], curve[OUTPUT, row]
        middle_mwh = (low_mwh + high_mwh) / 2
        is_surplus = middle_mwh > scheduled_mwh
        if high_mwh > low_mwh + SAME_MWH:
            _find_slope(
                grid, level_mwh - count * discharge_for(plant, middle_mwh), reach_mwh, scratch
            )
            step = _step_between(plant, low_mwh, high_mwh, others_mwh, is_surplus)
            price_usd = max(price_usd, _price_of(plant, step, valuation.typical_usd, scratch))
        curve[PRICE, row] = price_usd
        # A surplus earns at most F, and a shortfall costs at least F.
        if pricing.dual and is_surplus and price_usd >= day_ahead_usd:
            curve[PRICE, row] = math.inf
        elif pricing.dual and not is_surplus and price_usd < day_ahead_usd:
            curve[PRICE, row] = -math.inf


@inline
def _carry_generation(transition: Floats, sendings: Sendings, hour: int, chances: Floats) -> None:
    """From the last known state to the start of an hour."""
    states = len(transition)
    for state in range(states):
        chances[_NOW, state] = state == sendings.states.generation[hour]
    for _ in range(sendings.bounds[hour] - sendings.generation_period[hour] if states > 1 else 0):
        for state in range(states):
            chances[_NEXT, state] = 0.0
            for before in range(states):
                chances[_NEXT, state] += chances[_NOW, before] * transition[before, state]
        for state in range(states):
            chances[_NOW, state] = chances[_NEXT, state]


@inline
def _carry_prices(
    valuation: Valuation, sendings: Sendings, hour: int, count: int, chances: Floats
) -> None:
    """From the last known state through the `count` periods of an hour."""
    start, known = sendings.bounds[hour], sendings.price_period[hour]
    for state in range(STATES):
        chances[_NOW, state] = chances[MEAN, state] = 0.0
    for k in range(4):
        chances[_NOW, sendings.states.prices[hour, k]] += sendings.states.weights[hour, k]
    for period in range(known, start + count):
        if period > known:
            _step_prices(valuation.price_transitions, valuation.price_matrix[period - 1], chances)
        for column in range(0, STATES if period >= start else 0, WIDTH):
            add_to(load(chances, _NOW, column) * (1 / count), chances, MEAN, column)


@inline
def _step_prices(transitions: Floats, which: int, chances: Floats) -> None:
    for column in range(0, STATES, WIDTH):
        even = odd = spread(0.0)  # two sums, so that neither waits for the other
        for state in range(0, STATES, 2):
            even = fma(item(chances, _NOW, state), load(transitions, which, state, column), even)
            odd = fma(
                item(chances, _NOW, state + 1), load(transitions, which, state + 1, column), odd
            )
        store(even + odd, chances, _NEXT, column)
    for column in range(0, STATES, WIDTH):
        store(load(chances, _NEXT, column), chances, _NOW, column)


@inline
def _list_outputs(least_mwh: float, most_mwh: float, outputs_mwh: Floats) -> None:
    rest_mwh = min(max(0.0, least_mwh), most_mwh)
    for step in range(_EACH_WAY + 1):
        outputs_mwh[_EACH_WAY - step] = rest_mwh + (least_mwh - rest_mwh) * (step / _EACH_WAY)
        outputs_mwh[_EACH_WAY + step] = rest_mwh + (most_mwh - rest_mwh) * (step / _EACH_WAY)


@inline
def _put_step_at(output_mwh: float, outputs_mwh: Floats) -> None:
    """Move a neighbouring output there. Both ends and the middle stay where they are."""
    for row in range(1, ROWS):
        if outputs_mwh[row - 1] + SAME_MWH < output_mwh < outputs_mwh[row] - SAME_MWH:
            lower_is_nearer = output_mwh - outputs_mwh[row - 1] < outputs_mwh[row] - output_mwh
            moves_lower = row % _EACH_WAY == 0 or (lower_is_nearer and (row - 1) % _EACH_WAY != 0)
            outputs_mwh[row - int(moves_lower)] = output_mwh


@inline
def _find_slope(
    grid: tuple[float, float], level_mwh: float, reach_mwh: float, scratch: Scratch
) -> None:
    """Fill `scratch.step` with the mean of the slopes at a level, and that far above and below."""
    (low_mwh, cell_mwh), slopes = grid, scratch.slopes
    for column in range(0, STATES, WIDTH):
        sums = spread(0.0)
        for side in (-1.0, 0.0, 1.0):
            sums = sums + _slope_at(
                (level_mwh + side * reach_mwh - low_mwh) / cell_mwh, slopes, column
            )
        store(sums * (1 / 3), scratch.step, column)


@inline
def _slope_at(cells_up: float, slopes: Floats, column: int) -> Lanes:
    """Beyond either end it is that of the end. Withholding such steps would lose a tenth."""
    position = min(max(cells_up - 0.5, 0.0), len(slopes) - 1.0)
    cell = int(position)
    below, above = load(slopes, cell, column), load(slopes, min(cell + 1, len(slopes) - 1), column)
    return fma(position - cell, above - below, below)


class _Step(NamedTuple):
    """What raising the output by one step does, per MWh delivered."""

    cost_usd: float
    discharge_mwh: float
    is_surplus: bool


@inline
def _step_between(
    plant: Plant, low_mwh: float, high_mwh: float, others_mwh: float, is_surplus: bool
) -> _Step:
    unpaid = Prices(0.0, 0.0, 0.0)
    low = flows_of(plant, 0.0, others_mwh, discharge_for(plant, low_mwh), others_mwh)
    high = flows_of(plant, 0.0, others_mwh, discharge_for(plant, high_mwh), others_mwh)
    per_mwh = 1 / max(high.delivered_mwh - low.delivered_mwh, SAME_MWH)
    cost_usd = payoff(plant, unpaid, low) - payoff(plant, unpaid, high)
    return _Step(cost_usd * per_mwh, (high.discharge_mwh - low.discharge_mwh) * per_mwh, is_surplus)


@inline
def _price_of(plant: Plant, step: _Step, typical_usd: float, scratch: Scratch) -> float:
    """The price at which a step breaks even, given that the real price is near it."""
    price_usd = 0.0
    for rounds in range(_REWEIGHTINGS + 1):
        per_usd = 1 / (_NEARNESS * (abs(price_usd) + typical_usd / 2)) if rounds else 0.0
        weights = slopes = spread(0.0)
        for column in range(0, STATES, WIDTH):
            away = (load(scratch.prices_usd, 0, 0, column) - price_usd) * per_usd
            away = fma(away, away, 1.0)
            weight = load(scratch.chances, MEAN, column) / (away * away)
            weights, slopes = weights + weight, fma(weight, load(scratch.step, column), slopes)
        even_usd = step.cost_usd + step.discharge_mwh * total(slopes) / total(weights)
        k = multipliers(plant, even_usd < 0)[int(step.is_surplus)]
        if not k:
            return math.copysign(math.inf, even_usd)
        price_usd = even_usd / k
    return price_usd
