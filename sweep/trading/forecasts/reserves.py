"""Reserve prices, as they are guessed at the gate."""

import numpy as np
from sweep_kernels.problem import Floats, Integers

from sweep.trading.days import Days
from sweep.trading.facts import RealReserve
from sweep.trading.forecasts.daily import by_day, day_before, guessed_at_gate, recent_means

_LAPSED_DAYS = 7  # a product with no price for this long is no longer offered


class ReserveModel:
    """One product's prices are guessed as day-ahead prices are."""

    def __init__(self, days: Days, real: RealReserve) -> None:
        self.blocks, self._slot = real.blocks, days.slot
        shape = len(days.midnights_s), days.slots
        prices_usd = by_day(real.price_usd, real.blocks.day, days.slot, shape)
        lapsed = np.isnan(day_before(recent_means(prices_usd, _LAPSED_DAYS)))
        self._guessed_usd = np.where(lapsed, np.nan, guessed_at_gate(prices_usd))

    def at_gate_usd(self, day: int, periods: Integers) -> Floats:
        """At the gate of a day, tomorrow's prices at the same times of day. NaN if unknown."""
        return self._guessed_usd[day + 1, self._slot[periods]]
