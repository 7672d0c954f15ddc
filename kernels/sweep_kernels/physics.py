"""One period of the plant, for one state: the model's equations and nothing else."""

from typing import NamedTuple

from sweep_kernels.problem import SAME_MWH, Floats, Plant
from sweep_kernels.runtime.accelerate import inline
from sweep_kernels.runtime.elementwise import Number, element, larger, select


class Prices(NamedTuple):
    """What a MWh is settled at, multipliers included. The solvers pass many prices at once."""

    committed_usd: Number  # A
    surplus_usd: Number  # U
    shortfall_usd: Number  # D


class Flows(NamedTuple):
    """The energies of one period."""

    committed_mwh: float  # Q
    generation_mwh: float  # f
    discharge_mwh: float  # s
    used_mwh: float  # w
    delivered_mwh: float  # e


@inline
def payoff(plant: Plant, prices: Prices, flows: Flows) -> Number:
    """R = A·Q + U·max(e − Q, 0) − D·max(Q − e, 0) + credit·w − wear·max(s, 0)
    − fee·max(−e, 0).

    A new term goes here. It must be linear in s and w, but for bends at s = 0 and at the `marks`.
    """
    deviation_mwh = flows.delivered_mwh - flows.committed_mwh
    return (
        prices.committed_usd * flows.committed_mwh
        + prices.surplus_usd * max(deviation_mwh, 0.0)
        - prices.shortfall_usd * max(-deviation_mwh, 0.0)
        + plant.credit_usd_per_mwh * flows.used_mwh
        - dispatch_cost(plant, flows.discharge_mwh)
        - import_fee(plant, flows.delivered_mwh)
    )


@inline
def tally(flows: Flows) -> tuple[Number, ...]:
    """What a period adds to each of `Totals` after the cash. The flows may be lanes."""
    return (
        flows.generation_mwh - flows.used_mwh,
        larger(flows.committed_mwh - flows.delivered_mwh, 0.0),
        larger(flows.delivered_mwh - flows.committed_mwh, 0.0),
        larger(flows.discharge_mwh, 0.0),
    )


@inline
def quote(
    plant: Plant, committed_usd: Number, surplus_usd: Number, shortfall_usd: Number
) -> Prices:
    """Scale U and D by their multipliers, each by its own sign."""
    k_surplus = select(surplus_usd < 0.0, plant.k_surplus_negative, plant.k_surplus)
    k_shortfall = select(shortfall_usd < 0.0, plant.k_shortfall_negative, plant.k_shortfall)
    return Prices(committed_usd, k_surplus * surplus_usd, k_shortfall * shortfall_usd)


@inline
def flows_of(
    plant: Plant, committed_mwh: float, generation_mwh: float, discharge_mwh: float, used_mwh: float
) -> Flows:
    """Complete a dispatch with its delivery. One that misses Q only by rounding meets it."""
    delivered_mwh = delivery(plant, battery_output(plant, discharge_mwh) + used_mwh)
    if abs(delivered_mwh - committed_mwh) <= 2 * SAME_MWH:
        delivered_mwh = committed_mwh
    return Flows(committed_mwh, generation_mwh, discharge_mwh, used_mwh, delivered_mwh)


@inline
def battery_output(plant: Plant, discharge_mwh: float) -> float:
    """b(s): what the battery gives the plant."""
    if discharge_mwh >= 0:
        return plant.discharge_efficiency * discharge_mwh
    return discharge_mwh / plant.charge_efficiency


@inline
def discharge_for(plant: Plant, output_mwh: float) -> float:
    """s(b), the inverse of `battery_output`."""
    if output_mwh >= 0:
        return output_mwh / plant.discharge_efficiency
    return output_mwh * plant.charge_efficiency


@inline
def delivery(plant: Plant, net_mwh: float) -> float:
    """e(b + w): what reaches the market."""
    return plant.line_efficiency * net_mwh if net_mwh >= 0 else net_mwh / plant.line_efficiency


@inline
def need(plant: Plant, delivered_mwh: float) -> float:
    """b + w for a given e, the inverse of `delivery`."""
    if delivered_mwh >= 0:
        return delivered_mwh / plant.line_efficiency
    return delivered_mwh * plant.line_efficiency


@inline
def dispatch_cost(plant: Plant, discharge_mwh: float) -> float:
    """What a move costs, whatever the price. Linear on each side of zero, and 0 at zero."""
    return plant.wear_usd_per_mwh * max(discharge_mwh, 0.0)


@inline
def import_fee(plant: Plant, delivered_mwh: float) -> float:
    """The network's charge on a purchase."""
    return plant.import_fee_usd_per_mwh * max(-delivered_mwh, 0.0)


@inline
def multipliers(plant: Plant, negative_price: bool) -> tuple[float, float]:
    """K for a shortfall (e < Q) and for a surplus (e > Q)."""
    if negative_price:
        return plant.k_shortfall_negative, plant.k_surplus_negative
    return plant.k_shortfall, plant.k_surplus


@inline
def net_limits(plant: Plant) -> tuple[float, float]:
    """The range of b + w that the line allows: −τ·import·Δ to C_T·Δ."""
    import_mw = min(plant.import_mw, plant.line_mw)
    return -plant.line_efficiency * import_mw * plant.period_h, plant.line_mw * plant.period_h


@inline
def marks(plant: Plant, committed_mwh: float) -> tuple[float, ...]:
    """Every b + w at which R bends or the line is full, descending."""
    lowest_mwh, highest_mwh = net_limits(plant)
    need_mwh = min(max(need(plant, committed_mwh), lowest_mwh), highest_mwh)
    return highest_mwh, max(need_mwh, 0.0), min(need_mwh, 0.0), lowest_mwh


@inline
def discharge_limits(plant: Plant, generation_mwh: float) -> tuple[float, float]:
    """The range of s that the power, the line and f allow, at the most favourable level."""
    lowest_mwh, highest_mwh = net_limits(plant)
    supply_mwh = plant.charge_efficiency * (generation_mwh - lowest_mwh)
    outlet_mwh = highest_mwh / plant.discharge_efficiency
    return (
        -min(plant.storage_mwh, plant.charge_mw * plant.period_h, supply_mwh),
        min(plant.storage_mwh, plant.discharge_mw * plant.period_h, outlet_mwh),
    )


@inline
def locate(levels_mwh: Floats, level_mwh: float) -> tuple[int, float]:
    """The level at or below an energy, and the share of the way to the next one."""
    top = len(levels_mwh) - 1
    if top == 0 or level_mwh >= levels_mwh[top] - SAME_MWH:
        return top, 0.0
    lower = min(max(int(level_mwh / levels_mwh[1]), 0), top - 1)
    return lower, max(level_mwh - levels_mwh[lower], 0.0) / (
        levels_mwh[lower + 1] - levels_mwh[lower]
    )


@inline
def interpolate(levels_mwh: Floats, values: Floats, level_mwh: float) -> Number:
    """G between levels: linear, and constant beyond the ends. `values` is (S,) or (S, lanes)."""
    lower, share = locate(levels_mwh, level_mwh)
    below = element(values, lower)
    if share == 0:
        return below
    return below + share * (element(values, lower + 1) - below)
