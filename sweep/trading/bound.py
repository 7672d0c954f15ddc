"""`foresight_usd`: the most that any dispatch could have earned, from energy and reserves.

No deviation pays better than one price X: R ≤ (A − X)·Q + X·e. Under dual pricing X is F, and
otherwise P. The first term is 0 unless a schedule is settled at a single imbalance price.

For energy alone the rest is exact. Two things are relaxed by a price, which keeps it a true bound:
the cycle limit, and with reserves the level at which one piece of the year hands over to the next.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sweep_kernels.operation.foresight import foresee

from sweep.trading.facts import Facts
from sweep.trading.terms import Terms

_GAP = 1e-3  # the search for the price of a cycle ends this close to the least bound
_MOST_SEARCHES = 30
_ROUNDING = 1e-9


class Priced(NamedTuple):
    """The best cash when each MWh drawn from the cells has a price, and how many it draws."""

    value_usd: float
    drawn_mwh: float


def best_cash_usd(
    terms: Terms, facts: Facts, dual: bool, level_mwh: float, most_cycled_mwh: float
) -> float:
    """From trading at X, and from reserves. It leaves out the auxiliary load and the schedule."""
    played, plant = facts.days.played, terms.plant
    stopped, generation_mwh = facts.stopped[played], facts.generation_mwh[played]
    price_usd = np.where(stopped, 0.0, (facts.day_ahead_usd if dual else facts.price_usd)[played])
    scale_usd = float(np.abs(price_usd).mean()) or 1.0

    def energy_usd(cycle_usd: float) -> float:
        worn = plant._replace(wear_usd_per_mwh=plant.wear_usd_per_mwh + cycle_usd)
        return foresee(worn, price_usd, generation_mwh, level_mwh, stopped=stopped).value_usd

    def energy_alone(cycle_usd: float) -> Priced:
        value_usd, nudge_usd = energy_usd(cycle_usd), 1e-5 * scale_usd
        return Priced(value_usd, (value_usd - energy_usd(cycle_usd + nudge_usd)) / nudge_usd)

    if not terms.products and most_cycled_mwh == math.inf:
        return energy_usd(0.0)
    if terms.products:
        from sweep.trading.pieces import Pieces  # HiGHS is slow to import

        pieces = Pieces(terms, facts, price_usd, scale_usd, most_cycled_mwh)

    def with_reserves(cycle_usd: float) -> Priced:
        return Priced(*pieces.best(level_mwh, cycle_usd))

    best_at = with_reserves if terms.products else energy_alone
    if most_cycled_mwh == math.inf:
        return best_at(0.0).value_usd
    no_battery = plant._replace(storage_mwh=0.0)
    without_usd = foresee(no_battery, price_usd, generation_mwh, 0.0, stopped=stopped).value_usd
    return _least_bound_usd(best_at, most_cycled_mwh, scale_usd, without_usd)


def _least_bound_usd(
    best_at: Callable[[float], Priced], most_mwh: float, scale_usd: float, without_usd: float
) -> float:
    """Any price λ gives a bound, value + λ·most, which is convex in λ. Close in by its tangents."""
    low_usd, low = 0.0, best_at(0.0)
    slack_mwh = _ROUNDING * (low.drawn_mwh + 1)  # or a limit of 0 would never seem kept
    bound_usd, next_usd, high = low.value_usd, scale_usd / 2, None
    for _ in range(_MOST_SEARCHES if low.drawn_mwh > most_mwh + slack_mwh else 0):
        found = best_at(next_usd)
        bound_usd = min(bound_usd, found.value_usd + next_usd * most_mwh)
        if found.drawn_mwh > most_mwh + slack_mwh:
            low_usd, low = next_usd, found
        else:
            high_usd, high = next_usd, found
        if high is None:
            next_usd *= 4
            continue
        # Each tangent is a dispatch's cash. A mix of the two keeps to the limit.
        low_cash_usd = low.value_usd + low_usd * low.drawn_mwh
        high_cash_usd = high.value_usd + high_usd * high.drawn_mwh
        next_usd = (low_cash_usd - high_cash_usd) / (low.drawn_mwh - high.drawn_mwh)
        mixed_usd = high_cash_usd + next_usd * (most_mwh - high.drawn_mwh)
        if bound_usd - mixed_usd <= _GAP * abs(bound_usd - without_usd):
            break
        next_usd = min(max(next_usd, low_usd), high_usd)
    return bound_usd
