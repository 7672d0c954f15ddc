"""`foresight_usd`: the most that any dispatch could have earned, from energy and reserves.

No deviation pays better than one price X: R ≤ (A − X)·Q + X·e. Under dual pricing X is F, and
otherwise P. The first term is 0 unless a schedule is settled at a single imbalance price.

For energy alone the rest is exact. Two things are relaxed by a price, which keeps it a true bound:
the cycle limit, and with reserves the level at which one piece of the year hands over to the next.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from sweep_kernels.operation.foresight import foresee

from sweep.trading.cycle_price import Priced, least_bound_usd
from sweep.trading.facts import Facts
from sweep.trading.terms import Terms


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

    best_at: Callable[[float], Priced] = energy_alone
    if terms.products:
        from sweep.trading.pieces import Pieces  # HiGHS is slow to import

        best_at = partial(
            Pieces(terms, facts, price_usd, scale_usd, most_cycled_mwh).best, level_mwh
        )
    if most_cycled_mwh == math.inf:
        return best_at(0.0).value_usd if terms.products else energy_usd(0.0)
    no_battery = plant._replace(storage_mwh=0.0)
    without_usd = foresee(no_battery, price_usd, generation_mwh, 0.0, stopped=stopped).value_usd
    return least_bound_usd(best_at, most_cycled_mwh, scale_usd, without_usd)
