"""UD's dispatch: the battery does what it can to meet the commitment, whatever the price."""

from sweep_kernels.accelerate import inline
from sweep_kernels.lanes import (
    WIDTH,
    Lanes,
    add_to,
    fma,
    lane_sum,
    load,
    maximum,
    minimum,
    spread,
    store,
    where,
)
from sweep_kernels.moves import aim, land, value_after
from sweep_kernels.physics import discharge_limits, dispatch_cost, meeting_discharge, need
from sweep_kernels.problem import SAME_MWH, Floats, Plant, Problem
from sweep_kernels.workspace import (
    CASH,
    CURTAILED,
    DISCHARGED,
    SHORTFALL,
    SURPLUS,
    TOTALS,
    Grid,
    Scratch,
)

# An outcome lists the totals, with only the cash that needs no price, then R/P for each sign of P.
_PAID_POSITIVE, _PAID_NEGATIVE = TOTALS, TOTALS + 1


@inline
def _scale(energy_mwh: Lanes, if_positive: float, if_negative: float) -> Lanes:
    return energy_mwh * where(energy_mwh >= 0.0, if_positive, if_negative)


@inline
def _settle(
    plant: Plant,
    level_mwh: Lanes,
    wanted_mwh: float,
    committed_mwh: float,
    wind_mwh: float,
    outcome: Floats,
) -> None:
    """What one commitment leads to at each level, as energies and amounts paid per unit of P."""
    discharge_mwh = minimum(maximum(wanted_mwh, level_mwh - plant.storage_mwh), level_mwh)
    output_mwh = _scale(discharge_mwh, plant.discharge_efficiency, 1 / plant.charge_efficiency)
    used_mwh = minimum(wind_mwh, maximum(0.0, need(plant, committed_mwh) - output_mwh))
    delivered_mwh = _scale(output_mwh + used_mwh, plant.line_efficiency, 1 / plant.line_efficiency)
    surplus_mwh, shortfall_mwh = delivered_mwh - committed_mwh, committed_mwh - delivered_mwh
    surplus_mwh = where(surplus_mwh > 2 * SAME_MWH, surplus_mwh, 0.0)
    shortfall_mwh = where(shortfall_mwh > 2 * SAME_MWH, shortfall_mwh, 0.0)

    paid_mwh = fma(plant.k_surplus, surplus_mwh, committed_mwh)
    store(fma(-plant.k_shortfall, shortfall_mwh, paid_mwh), outcome, _PAID_POSITIVE)
    paid_mwh = fma(plant.k_surplus_negative, surplus_mwh, committed_mwh)
    store(fma(-plant.k_shortfall_negative, shortfall_mwh, paid_mwh), outcome, _PAID_NEGATIVE)
    gain_usd = _scale(discharge_mwh, -dispatch_cost(plant, 1.0), dispatch_cost(plant, -1.0))
    store(gain_usd, outcome, CASH)
    store(wind_mwh - used_mwh, outcome, CURTAILED)
    store(shortfall_mwh, outcome, SHORTFALL)
    store(surplus_mwh, outcome, SURPLUS)
    store(maximum(discharge_mwh, 0.0), outcome, DISCHARGED)


@inline
def list_outcomes(problem: Problem, grid: Grid, scratch: Scratch, wind_mwh: float) -> None:
    """One move per commitment, and its outcome at every level. All price states share them."""
    plant = problem.plant
    lowest_mwh, highest_mwh = discharge_limits(plant, wind_mwh)
    for q in range(len(problem.commitments_mwh)):
        committed_mwh = problem.commitments_mwh[q]
        wanted_mwh = meeting_discharge(plant, committed_mwh, wind_mwh)
        wanted_mwh = min(max(wanted_mwh, lowest_mwh), highest_mwh)
        aim(scratch.moves[0, q], plant, wanted_mwh)
        for block in range(grid.blocks):
            level_mwh = load(grid.levels_mwh, block)
            _settle(
                plant, level_mwh, wanted_mwh, committed_mwh, wind_mwh, scratch.outcomes[q, block]
            )


@inline
def _mean_payoff(outcome: Floats, positive_usd: float, negative_usd: float) -> Lanes:
    payoff_usd = fma(positive_usd, load(outcome, _PAID_POSITIVE), load(outcome, CASH))
    return fma(negative_usd, load(outcome, _PAID_NEGATIVE), payoff_usd)


@inline
def fulfil(
    problem: Problem, grid: Grid, scratch: Scratch, row: Floats, price: int, values: Floats
) -> None:
    """values[block, q] = E_j[R] + G in one cell, whose outcomes are listed."""
    positive_usd, negative_usd = (
        scratch.mean_prices_usd[price, 0],
        scratch.mean_prices_usd[price, 1],
    )
    for block in range(grid.blocks):
        for q in range(len(problem.commitments_mwh)):
            payoff_usd = _mean_payoff(scratch.outcomes[q, block], positive_usd, negative_usd)
            after = value_after(problem, grid, row, scratch.moves[0, q], block)
            store(payoff_usd + after, values, block, q)


@inline
def follow_fulfilment(
    problem: Problem, grid: Grid, scratch: Scratch, price: int, masses: Floats, totals: Floats
) -> None:
    """Carry one cell's probability, masses[block, q], through UD's hour into `scratch.landed`."""
    positive_usd, negative_usd = (
        scratch.mean_prices_usd[price, 0],
        scratch.mean_prices_usd[price, 1],
    )
    cash = curtailed = shortfall = surplus = discharged = emptied = filled = spread(0.0)
    for q in range(len(problem.commitments_mwh)):
        wanted_mwh = scratch.moves[0, q].discharge_mwh
        for block in range(grid.blocks):
            mass, outcome = load(masses, block, q), scratch.outcomes[q, block]
            cash = fma(mass, _mean_payoff(outcome, positive_usd, negative_usd), cash)
            curtailed = fma(mass, load(outcome, CURTAILED), curtailed)
            shortfall = fma(mass, load(outcome, SHORTFALL), shortfall)
            surplus = fma(mass, load(outcome, SURPLUS), surplus)
            discharged = fma(mass, load(outcome, DISCHARGED), discharged)

            to_mwh = load(grid.levels_mwh, block) - wanted_mwh
            under = where(to_mwh > 0.0, 0.0, mass)
            over = where(to_mwh >= problem.plant.storage_mwh, mass - under, 0.0)
            emptied, filled = emptied + under, filled + over
            store(mass - under - over, scratch.flows, q, grid.margin + block * WIDTH)
    for q in range(len(problem.commitments_mwh)):
        land(problem, grid, scratch.moves[0, q], scratch.flows[q], scratch.landed)
    scratch.landed[grid.margin] += lane_sum(emptied)
    scratch.landed[grid.margin + len(problem.levels_mwh) - 1] += lane_sum(filled)
    add_to(cash, totals, CASH)
    add_to(curtailed, totals, CURTAILED)
    add_to(shortfall, totals, SHORTFALL)
    add_to(surplus, totals, SURPLUS)
    add_to(discharged, totals, DISCHARGED)
