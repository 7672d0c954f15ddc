"""Bid curves: the battery's output against price for one hour, drawn from the slopes of G.

In each direction, the power that awards leave free is cut into five steps. A step is priced at the
slope of G that is expected over the hour, at the level that an hour at the step's midpoint would
leave, after losses, wear, fees and multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.operation.duties import drift, output_range
from sweep_kernels.operation.pricing import STATES, Pricing
from sweep_kernels.operation.slopes import grid_of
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
from sweep_kernels.runtime.lanes import WIDTH, aligned_zeros, fma, item, load, spread, store, total

_EACH_WAY = 5
ROWS = 2 * _EACH_WAY + 1
PRICE, OUTPUT = 0, 1  # A curve is (2, ROWS). From each price upwards it gives that b, in MWh.


class Valuation(NamedTuple):
    """One solve. Its periods are counted from `first` on the timeline."""

    first: int
    slopes: Floats  # (periods, ξ, cells, ρ)
    duties: Records
    generation_mwh: Floats  # (periods, ξ + 1)
    scheduled_mwh: Floats
    day_ahead_usd: Floats
    price_transitions: Floats  # (matrices, ρ, ρ')
    price_matrix: Integers  # by period of the whole timeline: which leads to the next
    generation_transition: Floats  # (ξ, ξ')


class Sendings(NamedTuple):
    """For each of some hours, when its curve is sent and what is known then."""

    bounds: Integers  # (hours + 1,): the first period of each hour, and the end of the last
    sent: Integers  # the period at whose start it is sent
    states: States  # the last that are known then
    price_period: Integers  # the period that the price state belongs to
    generation_period: Integers


class Scratch(NamedTuple):
    prices: Floats  # (2, ρ): the chance of each state, and room for the next
    generation: Floats  # (2, ξ)
    slopes: Floats  # (cells,)


def allocate_scratch(generation_states: int, cells: int) -> Scratch:
    return Scratch(aligned_zeros(2, STATES), np.zeros((2, generation_states)), np.zeros(cells))


@kernel
def follow_curves(
    plant: Plant,
    pricing: Pricing,
    seen: Seen,
    price_usd: Floats,
    valuation: Valuation,
    sendings: Sendings,
    curves: Floats,
    revalue_mwh: float,
    scratch: Scratch,
    state: State,
    steps: Records,
) -> int:
    """Send each hour's curve when it is due, and give the output of the present one at `price_usd`.

    `curves`, (hours, 2, ROWS), holds those already sent, and zeros for an hour with none. It stops
    before a sending at which `revalue_mwh` have been cycled, and returns the number of steps made.
    """
    hour = due = np.searchsorted(sendings.bounds, valuation.first, "right") - 1
    for t in range(len(steps)):
        period = valuation.first + t
        while due < len(curves) and sendings.sent[due] <= period:
            if sendings.sent[due] == period:
                if t and state.cycled_mwh >= revalue_mwh:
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
        while sendings.bounds[hour + 1] <= period:
            hour += 1
        if seen.stopped[t]:
            state = stand_still(steps[t], state)
            continue
        row = ROWS - 1
        while row and curves[hour, PRICE, row] > price_usd[t]:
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
    """One hour's curve, within the discharge that the warranty has to spare.

    `scratch.prices[0]` then holds the chances in its last period.
    """
    start, stop = (
        sendings.bounds[hour] - valuation.first,
        sendings.bounds[hour + 1] - valuation.first,
    )
    stop = min(stop, len(valuation.slopes))  # a horizon may end within an hour
    count, chances = stop - start, scratch.generation[0]
    _carry_generation(valuation, sendings, hour, scratch.generation)
    generation_mwh = committed_mwh = day_ahead_usd = called_mwh = 0.0
    least_mwh, most_mwh = -math.inf, math.inf
    for t in range(start, stop):
        duty = valuation.duties[t]
        low_mwh, high_mwh = output_range(plant, duty)
        least_mwh, most_mwh = max(least_mwh, low_mwh), min(most_mwh, high_mwh)
        level_mwh += drift(plant, duty)
        called_mwh += (duty.called_up_mwh - duty.called_down_mwh) / count
        committed_mwh += valuation.scheduled_mwh[t] / count
        day_ahead_usd += valuation.day_ahead_usd[t] / count
        for state in range(len(chances)):
            generation_mwh += chances[state] * valuation.generation_mwh[t, state] / count
    spare_mwh = max(spare_mwh - valuation.duties[start].set_aside_mwh, 0.0)
    most_mwh = min(most_mwh, plant.discharge_efficiency * spare_mwh / count)
    others_mwh = generation_mwh + called_mwh
    scheduled_mwh = need(plant, committed_mwh) - others_mwh
    _list_outputs(least_mwh, max(most_mwh, least_mwh), curve[OUTPUT])
    if pricing.dual:
        _put_step_at(scheduled_mwh, curve[OUTPUT])
    _average_slopes(plant, valuation, sendings, hour, level_mwh, scratch, curve)

    curve[PRICE, 0] = price_usd = -math.inf
    for row in range(1, ROWS):
        low_mwh, high_mwh = curve[OUTPUT, row - 1], curve[OUTPUT, row]
        is_surplus = (low_mwh + high_mwh) / 2 > scheduled_mwh
        if high_mwh > low_mwh + SAME_MWH:
            even_usd = _break_even(plant, low_mwh, high_mwh, others_mwh, curve[PRICE, row])
            k = multipliers(plant, even_usd < 0)[int(is_surplus)]
            price_usd = max(price_usd, even_usd / k if k else math.copysign(math.inf, even_usd))
        curve[PRICE, row] = price_usd
        # A surplus earns at most F, and a shortfall costs at least F.
        if pricing.dual and is_surplus and price_usd >= day_ahead_usd:
            curve[PRICE, row] = math.inf
        elif pricing.dual and not is_surplus and price_usd < day_ahead_usd:
            curve[PRICE, row] = -math.inf


@inline
def _carry_generation(valuation: Valuation, sendings: Sendings, hour: int, chances: Floats) -> None:
    """chances[0]: those of each generation state at the start of an hour."""
    states = chances.shape[1]
    for state in range(states):
        chances[0, state] = state == sendings.states.generation[hour]
    for _ in range(sendings.bounds[hour] - sendings.generation_period[hour] if states > 1 else 0):
        for state in range(states):
            chances[1, state] = 0.0
            for before in range(states):
                chances[1, state] += (
                    chances[0, before] * valuation.generation_transition[before, state]
                )
        for state in range(states):
            chances[0, state] = chances[1, state]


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
def _average_slopes(
    plant: Plant,
    valuation: Valuation,
    sendings: Sendings,
    hour: int,
    level_mwh: float,
    scratch: Scratch,
    curve: Floats,
) -> None:
    """curve[PRICE, row]: the expected slope of G for the step up to that row."""
    chances, cells = scratch.prices, len(scratch.slopes)
    start = sendings.bounds[hour]
    stop = min(sendings.bounds[hour + 1], valuation.first + len(valuation.slopes))
    for state in range(STATES):
        chances[0, state] = 0.0
    for k in range(4):
        chances[0, sendings.states.prices[hour, k]] += sendings.states.weights[hour, k]
    for row in range(ROWS):
        curve[PRICE, row] = 0.0
    for period in range(min(sendings.price_period[hour], start), stop):
        if period > sendings.price_period[hour]:
            _carry_prices(valuation.price_transitions, valuation.price_matrix[period - 1], chances)
        if period < start:
            continue
        tables = valuation.slopes[period - valuation.first]
        for cell in range(cells):
            sums = spread(0.0)
            for state in range(len(tables)):
                for column in range(0, STATES, WIDTH):
                    weights = scratch.generation[0, state] * load(chances, 0, column)
                    sums = fma(weights, load(tables, state, cell, column), sums)
            scratch.slopes[cell] = total(sums) / (stop - start)
        low_mwh, cell_mwh = grid_of(plant, valuation.duties[period - valuation.first], cells)
        for row in range(1, ROWS):
            middle_mwh = (curve[OUTPUT, row - 1] + curve[OUTPUT, row]) / 2
            left_mwh = level_mwh - (stop - start) * discharge_for(plant, middle_mwh)
            # Beyond either end the slope is that of the end. Withholding such steps loses a tenth.
            position = min(max((left_mwh - low_mwh) / cell_mwh - 0.5, 0.0), cells - 1.0)
            cell = int(position)
            rise = scratch.slopes[min(cell + 1, cells - 1)] - scratch.slopes[cell]
            curve[PRICE, row] += scratch.slopes[cell] + (position - cell) * rise


@inline
def _carry_prices(transitions: Floats, which: int, chances: Floats) -> None:
    for column in range(0, STATES, WIDTH):
        sums = spread(0.0)
        for state in range(STATES):
            sums = fma(item(chances, 0, state), load(transitions, which, state, column), sums)
        store(sums, chances, 1, column)
    for column in range(0, STATES, WIDTH):
        store(load(chances, 1, column), chances, 0, column)


@inline
def _break_even(
    plant: Plant, low_mwh: float, high_mwh: float, others_mwh: float, slope: float
) -> float:
    """The price at which raising b from low to high pays for its costs and for the energy."""
    unpaid = Prices(0.0, 0.0, 0.0)
    low = flows_of(plant, 0.0, others_mwh, discharge_for(plant, low_mwh), others_mwh)
    high = flows_of(plant, 0.0, others_mwh, discharge_for(plant, high_mwh), others_mwh)
    cost_usd = payoff(plant, unpaid, low) - payoff(plant, unpaid, high)
    cost_usd += slope * (high.discharge_mwh - low.discharge_mwh)
    return cost_usd / (high.delivered_mwh - low.delivered_mwh)
