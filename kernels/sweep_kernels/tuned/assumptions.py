"""What the tuned solver assumes. A problem that breaks any of it goes to the general solver.

Its speed comes from the shape of the paper's payoff, which is built into its loops, so it cannot
call `physics.payoff`. Instead that shape and the paper's limits are stated here, and compared with
those of `physics` before every solve.
"""

from collections.abc import Callable, Mapping

import numpy as np

from sweep_kernels.physics import (
    discharge_limits,
    dispatch_cost,
    flows_of,
    net_limits,
    payoff,
    quote,
)
from sweep_kernels.problem import Floats, Plant, Problem, Totals
from sweep_kernels.runtime.accelerate import inline, kernel

_COUNTED = ("cash_usd", "curtailed_mwh", "shortfall_mwh", "surplus_mwh", "discharged_mwh")

ASSUMPTIONS: Mapping[str, Callable[[Problem], bool]] = {
    "commitments are chosen an hour ahead": lambda p: len(p.commitments_mwh) > 1,
    "a period lasts an hour": lambda p: p.plant.period_h == 1,
    "one price settles everything": lambda p: p.surplus_usd is None and p.shortfall_usd is None,
    "the price does not depend on generation": lambda p: p.price_usd.ndim == 2,
    "transitions never change": lambda p: p.wind_transition.ndim == p.price_transition.ndim == 2,
    "generation earns no credit": lambda p: p.plant.credit_usd_per_mwh == 0,
    "purchases pay no fee": lambda p: p.plant.import_fee_usd_per_mwh == 0,
    "the whole line may import": lambda p: p.plant.import_mw >= p.plant.line_mw,
    "it counts every metric": lambda _: Totals._fields == _COUNTED,
}
_PROBED = "payoff", "discharge_limits", "discharge_limits", "net_limits", "net_limits"

# Shares of the ranges of P, Q, f, s and w. Many are 0 or 1, where a term most often shows.
_PROBES = np.random.default_rng(0).uniform(-0.2, 1.2, (512, 5)).clip(0, 1)


class PayoffMismatchError(RuntimeError):
    """`physics` states one payoff or limit, and the tuned solver would solve another."""


def hold(problem: Problem) -> bool:
    return all(holds(problem) for holds in ASSUMPTIONS.values())


def check_payoff(problem: Problem) -> None:
    """Compare the payoffs and the limits over the problem's own range of prices and energies."""
    spikes_usd, commitments_mwh = problem.spikes_usd, problem.commitments_mwh
    lowest_usd = float(problem.price_usd.min() + min(spikes_usd[0], 0))
    highest_usd = float(problem.price_usd.max() + max(spikes_usd[-1], 0))
    ranges = lowest_usd, highest_usd, commitments_mwh[0], commitments_mwh[-1]
    found = find_mismatch(problem.plant, *ranges, float(problem.wind_mwh.max()), _PROBES)
    which, stated, assumed, price_usd, committed_mwh, discharge_mwh, used_mwh = found
    if stated != assumed:
        raise PayoffMismatchError(
            f"physics.{_PROBED[which]} gives {stated:,.10g} where the tuned solver assumes "
            f"{assumed:,.10g} (P={price_usd:g}, Q={committed_mwh:g}, s={discharge_mwh:g}, "
            f"w={used_mwh:g}). Add a line to ASSUMPTIONS in sweep_kernels/tuned/assumptions.py, so "
            "that the general solver takes the instances with the new term or limit."
        )


@inline
def _assumed_payoff(
    plant: Plant, price_usd: float, committed_mwh: float, discharge_mwh: float, used_mwh: float
) -> float:
    """R = P·(Q + K·(e − Q)), less a cost that is linear in s on each side of 0."""
    drawn_mwh, stored_mwh = max(discharge_mwh, 0.0), max(-discharge_mwh, 0.0)
    output_mwh = plant.discharge_efficiency * drawn_mwh - stored_mwh / plant.charge_efficiency
    net_mwh = output_mwh + used_mwh
    delivered_mwh = min(net_mwh * plant.line_efficiency, net_mwh / plant.line_efficiency)
    if delivered_mwh > committed_mwh:
        k = plant.k_surplus_negative if price_usd < 0 else plant.k_surplus
    else:
        k = plant.k_shortfall_negative if price_usd < 0 else plant.k_shortfall
    cost_usd = drawn_mwh * dispatch_cost(plant, 1.0) + stored_mwh * dispatch_cost(plant, -1.0)
    return price_usd * (committed_mwh + k * (delivered_mwh - committed_mwh)) - cost_usd


@inline
def _assumed_limits(plant: Plant, generation_mwh: float) -> tuple[float, ...]:
    """The range of s, and then that of b + w."""
    bought_mwh = plant.line_efficiency * plant.line_mw
    supply_mwh = plant.charge_efficiency * (generation_mwh + bought_mwh)
    charged_mwh = min(plant.storage_mwh, plant.charge_mw, supply_mwh)
    drawn_mwh = min(
        plant.storage_mwh, plant.discharge_mw, plant.line_mw / plant.discharge_efficiency
    )
    return -charged_mwh, drawn_mwh, -bought_mwh, plant.line_mw


@kernel
def find_mismatch(
    plant: Plant,
    lowest_usd: float,
    highest_usd: float,
    lowest_mwh: float,
    highest_mwh: float,
    most_generation_mwh: float,
    probes: Floats,
) -> tuple[int, float, float, float, float, float, float]:
    """The first difference: its place in `_PROBED`, both values, and P, Q, s and w. Or zeros."""
    for probe in probes:
        price_usd = lowest_usd + probe[0] * (highest_usd - lowest_usd)
        committed_mwh = lowest_mwh + probe[1] * (highest_mwh - lowest_mwh)
        generation_mwh = probe[2] * most_generation_mwh
        least_mwh, most_mwh = discharge_limits(plant, generation_mwh)
        discharge_mwh = least_mwh + probe[3] * (most_mwh - least_mwh)
        used_mwh = probe[4] * generation_mwh
        point = price_usd, committed_mwh, discharge_mwh, used_mwh

        flows = flows_of(plant, committed_mwh, generation_mwh, discharge_mwh, used_mwh)
        stated_usd = payoff(plant, quote(plant, price_usd, price_usd, price_usd), flows)
        assumed_usd = _assumed_payoff(plant, price_usd, committed_mwh, discharge_mwh, used_mwh)
        k = max(plant.k_shortfall, plant.k_surplus_negative)
        energy_mwh = abs(committed_mwh) + abs(flows.delivered_mwh) + abs(discharge_mwh) + used_mwh
        rounding_usd = (1 + k * abs(price_usd)) * (1e-8 + 1e-12 * energy_mwh)
        if not abs(stated_usd - assumed_usd) <= rounding_usd + 1e-12 * abs(assumed_usd):
            return 0, stated_usd, assumed_usd, *point
        stated_mwh = least_mwh, most_mwh, *net_limits(plant)
        for limit, assumed_mwh in enumerate(_assumed_limits(plant, generation_mwh)):
            if not abs(stated_mwh[limit] - assumed_mwh) <= 1e-12 * abs(assumed_mwh):
                return 1 + limit, stated_mwh[limit], assumed_mwh, *point
    return 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
