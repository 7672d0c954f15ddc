"""The threshold rule: dispatch from a few target levels. docs/policies.md derives it.

One more MWh at the plant is worth one of five prices m, by what becomes of it (`MARGINS`). At a
price m it pays to charge while the slope of G is above m/θ, and to discharge while it is below
γ·m − c. Each price therefore has a level to charge to, and a level to discharge to.

The price falls as the battery's output b grows. Margin k, or a dearer one, holds up to an output
b_k, and wants the move s_k towards its targets. So the rule is s = max over k of min(s_k, s(b_k)).
It is optimal where R + G is concave in s.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.decisions import States, settlement_prices, within_limits
from sweep_kernels.physics import (
    battery_output,
    discharge_for,
    dispatch_cost,
    import_fee,
    need,
    net_limits,
    quote,
)
from sweep_kernels.problem import TIE_USD, Floats, Plant, Problem
from sweep_kernels.runtime.accelerate import inline, kernel

MARGINS = ("shortfall_buying", "surplus_buying", "shortfall", "surplus", "curtailment")
_CURTAILMENT = len(MARGINS) - 1


class Thresholds(NamedTuple):
    """The rule's targets, each (ξ, ρ, j, margins), and its dispatch, each (Q, S, ξ, ρ, j)."""

    margin_usd_per_mwh: Floats  # m
    charge_to_mwh: Floats
    discharge_to_mwh: Floats
    discharge_mwh: Floats  # s
    wind_used_mwh: Floats  # w


def is_concave(levels_mwh: Floats, continuation_usd: Floats) -> NDArray[np.bool_]:
    """Whether no level's G, (..., S), lies under the line between its neighbours, ties aside."""
    share = np.diff(levels_mwh)[:-1] / (levels_mwh[2:] - levels_mwh[:-2])
    line_usd = (1 - share) * continuation_usd[..., :-2] + share * continuation_usd[..., 2:]
    rounding_usd = TIE_USD + 1e-14 * np.abs(line_usd)
    return np.all(continuation_usd[..., 1:-1] >= line_usd - rounding_usd, axis=-1)


def find_thresholds(problem: Problem, continuation_usd: Floats, states: States) -> Thresholds:
    """The rule for one hour's G, (ξ, ρ, S), at states whose levels are the problem's."""
    prices_usd = settlement_prices(states)
    axes = tuple(np.array(axis, np.float64) for axis in states[:3])
    exogenous = prices_usd.shape[:3]
    found = Thresholds(
        *np.empty((3, *exogenous, len(MARGINS))),
        *np.empty((2, len(axes[0]), len(axes[1]), *exogenous)),
    )
    apply_rule(problem.plant, axes, prices_usd, np.array(continuation_usd, order="C"), found)
    return found


@kernel
def apply_rule(
    plant: Plant,
    axes: tuple[Floats, ...],
    prices_usd: Floats,
    continuation_usd: Floats,
    found: Thresholds,
) -> None:
    """Fill `found`. The axes are those of Q, S and f, and the prices are (ξ, ρ, j, 3)."""
    commitments_mwh, levels_mwh, winds_mwh = axes
    for wind, price, spike in np.ndindex(prices_usd.shape[:3]):
        at = wind, price, spike
        row_usd, margins_usd = continuation_usd[wind, price], found.margin_usd_per_mwh[at]
        charge_to_mwh, discharge_to_mwh = found.charge_to_mwh[at], found.discharge_to_mwh[at]
        for k, margin_usd in enumerate(_margins(plant, prices_usd[at])):
            cost_usd = margin_usd / plant.charge_efficiency + dispatch_cost(plant, -1.0)
            income_usd = margin_usd * plant.discharge_efficiency - dispatch_cost(plant, 1.0)
            margins_usd[k] = margin_usd
            charge_to_mwh[k] = _target(levels_mwh, row_usd, cost_usd)
            discharge_to_mwh[k] = _target(levels_mwh, row_usd, income_usd)
        for q, committed_mwh in enumerate(commitments_mwh):
            for level, level_mwh in enumerate(levels_mwh):
                s, w = _dispatch(
                    plant,
                    margins_usd,
                    charge_to_mwh,
                    discharge_to_mwh,
                    committed_mwh,
                    float(winds_mwh[wind]),
                    level_mwh,
                )
                found.discharge_mwh[q, level, wind, price, spike] = s
                found.wind_used_mwh[q, level, wind, price, spike] = w


@inline
def _margins(plant: Plant, prices_usd: Floats) -> tuple[float, ...]:
    """The slopes of `physics.payoff` in b + w, and of the credit lost to curtailment."""
    _, surplus_usd, shortfall_usd = quote(plant, prices_usd[0], prices_usd[1], prices_usd[2])
    return (
        (shortfall_usd + import_fee(plant, -1.0)) / plant.line_efficiency,
        (surplus_usd + import_fee(plant, -1.0)) / plant.line_efficiency,
        shortfall_usd * plant.line_efficiency,
        surplus_usd * plant.line_efficiency,
        0.0 - plant.credit_usd_per_mwh,
    )


@inline
def _target(levels_mwh: Floats, continuation_usd: Floats, price_usd: float) -> float:
    """The highest level that maximises G(S′) − price·S′: where a concave G's slope crosses it."""
    best_usd, target_mwh = -math.inf, 0.0
    for level, level_mwh in enumerate(levels_mwh):
        net_usd = continuation_usd[level] - price_usd * level_mwh
        if net_usd >= best_usd - TIE_USD:
            best_usd, target_mwh = max(best_usd, net_usd), level_mwh
    return target_mwh


@inline
def _dispatch(
    plant: Plant,
    margins_usd: Floats,
    charge_to_mwh: Floats,
    discharge_to_mwh: Floats,
    committed_mwh: float,
    wind_mwh: float,
    level_mwh: float,
) -> tuple[float, float]:
    """s and w. Generation comes before the battery at every margin that pays for it."""
    wanted_mwh, line_mwh = net_limits(plant)  # the b + w up to which generation pays
    need_mwh = need(plant, committed_mwh)
    ends_mwh = min(need_mwh, 0.0), 0.0, need_mwh, line_mwh  # the b + w at which each margin ends
    discharge_mwh = -math.inf
    for k in range(len(margins_usd)):
        if k == _CURTAILMENT:
            output_mwh = wanted_mwh
        elif margins_usd[k] >= margins_usd[_CURTAILMENT]:
            output_mwh, wanted_mwh = ends_mwh[k] - wind_mwh, max(wanted_mwh, ends_mwh[k])
        else:
            output_mwh = ends_mwh[k]
        move_mwh = level_mwh - max(charge_to_mwh[k], min(level_mwh, discharge_to_mwh[k]))
        discharge_mwh = max(discharge_mwh, min(move_mwh, discharge_for(plant, output_mwh)))
    discharge_mwh, _ = within_limits(plant, committed_mwh, wind_mwh, level_mwh, discharge_mwh, 0.0)
    used_mwh = wanted_mwh - battery_output(plant, discharge_mwh)
    return within_limits(plant, committed_mwh, wind_mwh, level_mwh, discharge_mwh, used_mwh)
