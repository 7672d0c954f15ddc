"""Prices as a forecast m plus a Markov residual r: P = m + v·√(c² + m²)·r, within limits.

The scale grows with the forecast, so that one chain serves cheap nights and scarce afternoons. It
also follows v, how large the residuals have lately been at that hour of the day.
"""

from functools import cached_property

import numpy as np
from sweep_kernels.operation.fitting import find_sizes, multiply_by_cell
from sweep_kernels.problem import Flags, Floats, Integers

from sweep.trading.facts import RealPrices
from sweep.trading.forecasts.daily import (
    by_day,
    carried_forward,
    day_before,
    guessed_at_gate,
    recent_means,
)
from sweep.trading.forecasts.price_chain import HOURS

_RECENT_DAYS = 14


class PriceModel:
    """m, the scale and the limits. A table's row for a day holds what was known when it began.

    Args:
        real: It is read here, and not kept.
        training: The periods that the fit may see.
        known_day: The day on which each period's price became known.

    Attributes:
        past_usd: The m of each period, by the solve made for it.
        typical_usd: The median size of P in training, which is 2·c.
    """

    def __init__(self, real: RealPrices, training: slice, known_day: Integers) -> None:
        days = self._days = real.days
        price_usd, self._shape = real.real.values, (len(days.midnights_s), days.slots)
        seen_usd = price_usd[training]
        sizes_usd, middle = np.abs(seen_usd), np.count_nonzero(~np.isnan(seen_usd)) // 2
        sizes_usd.partition(middle)
        self.typical_usd = float(sizes_usd[middle] or np.nanmean(sizes_usd) or 1)
        self._published_usd, self._day_ahead_usd = real.published_usd, real.day_ahead_usd
        self._real_by_day_usd = by_day(price_usd, known_day, days.slot, self._shape)
        # A market has a floor and a cap. The furthest that prices have gone stand for them.
        lowest_usd = day_before(np.fmin.reduce(self._real_by_day_usd, axis=1))
        highest_usd = day_before(np.fmax.reduce(self._real_by_day_usd, axis=1))
        self.floor_usd = np.fmin(np.fmin.accumulate(lowest_usd), np.fmin.reduce(seen_usd))
        self.cap_usd = np.fmax(np.fmax.accumulate(highest_usd), np.fmax.reduce(seen_usd))

        self._solve_day = days.solve_days()
        self.past_usd = self._or_profile(self._published_usd, self._solve_day, None)

    def fit_scale(
        self, price_usd: Floats, training: slice, known_day: Integers
    ) -> tuple[Floats, Floats]:
        """Find v, and give each period's P − m and its scale."""
        error_usd, scale_usd, sizes = np.empty((3, len(price_usd)))
        np.subtract(price_usd, self.past_usd, out=error_usd)
        find_sizes(error_usd, self.past_usd, self.typical_usd / 2, scale_usd, sizes)
        self._volatility = self._find_volatility(sizes, training, known_day)
        multiply_by_cell(scale_usd, self._solve_day, self._days.hour, self._volatility)
        return error_usd, scale_usd

    def _find_volatility(self, sizes: Floats, training: slice, known_day: Integers) -> Floats:
        """v by day and hour: the root of the residuals' recent size over their usual size."""
        known = ~np.isnan(sizes[training])
        usual = sizes[training].sum(where=known) / max(np.count_nonzero(known), 1)
        sizes = by_day(sizes, known_day, self._days.hour, (self._shape[0], HOURS))
        recent = day_before(recent_means(sizes, _RECENT_DAYS))
        ratios = np.nan_to_num(recent / usual, nan=1.0) if usual else np.ones_like(recent)
        ratios = (np.roll(ratios, 1, axis=1) + 2 * ratios + np.roll(ratios, -1, axis=1)) / 4
        return np.sqrt(ratios + 0.05)  # never 0, even after a fortnight without a surprise

    @cached_property
    def _profiles_usd(self) -> Floats:
        """The built-in forecast: the mean P at each time of day in recent days."""
        means_usd = day_before(carried_forward(recent_means(self._real_by_day_usd, _RECENT_DAYS)))
        return np.where(np.isnan(means_usd), self.typical_usd, means_usd)

    @cached_property
    def _guessed_usd(self) -> Floats:
        days = self._days
        return guessed_at_gate(by_day(self._day_ahead_usd, days.day, days.slot, self._shape))

    def _or_profile(self, prices_usd: Floats, day: Integers, periods: Integers | None) -> Floats:
        """The built-in forecast in the gaps of some periods' prices, or of all."""
        gaps = np.flatnonzero(np.isnan(prices_usd))
        if len(gaps):
            prices_usd = prices_usd.copy()
            slots = self._days.slot[gaps if periods is None else periods[gaps]]
            prices_usd[gaps] = self._profiles_usd[day[gaps], slots]
        return prices_usd

    def forecast_usd(self, periods: Integers, day: Integers, unpublished: Flags) -> Floats:
        """m in some periods, each as of a solve on `day`. Before F is published it is guessed."""
        return self._as_known(self._published_usd, periods, day, unpublished)

    def day_ahead_usd(self, periods: Integers, day: Integers, unpublished: Flags) -> Floats:
        """F likewise."""
        return self._as_known(self._day_ahead_usd, periods, day, unpublished)

    def _as_known(
        self, series: Floats, periods: Integers, day: Integers, unpublished: Flags
    ) -> Floats:
        prices_usd = series[periods]
        if unpublished.any():
            guessed_usd = self._guessed_usd[day + 1, self._days.slot[periods]]
            prices_usd = np.where(unpublished, guessed_usd, prices_usd)
        return self._or_profile(prices_usd, day, periods)

    def has_guess(self, day: int) -> bool:
        """Whether there is an earlier F for every time of the day after this one."""
        return not np.isnan(self._guessed_usd[day + 1]).any()

    def scale_usd(self, periods: Integers, day: Integers, forecast_usd: Floats) -> Floats:
        scale_usd = np.sqrt((self.typical_usd / 2) ** 2 + forecast_usd**2)
        multiply_by_cell(scale_usd, day, self._days.hour[periods], self._volatility)
        return scale_usd
