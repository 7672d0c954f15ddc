"""Views of the forecasts as of the moment of a solve. They are all that a strategy is given."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from sweep_kernels.operation.pricing import Forecast
from sweep_kernels.problem import Flags, Floats, Integers

from sweep.trading.days import Days, Window
from sweep.trading.forecasts.fitting import PriceForecasts
from sweep.trading.forecasts.generation import GenerationModel


def _runs(firsts: Integers, counts: Integers) -> Integers:
    """Runs of consecutive numbers, one after another."""
    ends = counts.cumsum()
    return np.repeat(firsts - (ends - counts), counts) + np.arange(ends[-1])


class Horizons:
    """What some solves look ahead to, one after another. A *row* is a period of one of them.

    A horizon runs to the end of its last day, and through a day that repeats that one. If the
    energy left at the end of the year has a value, a horizon stops there.

    Attributes:
        starts, stops, solve_days: The fields of the windows, as arrays.
        periods: The period of each row.
        bounds: The first row of each solve, and then the number of rows.
        repeats: The first row of each solve's repeated day, or its end if it has none.
        ends_year: Whether each solve stops at the end of the year.
    """

    def __init__(self, days: Days, windows: Sequence[Window], values_last_level: bool) -> None:
        self.days, self.windows = days, windows
        self.starts, self.stops, self.solve_days, last_days, _ = np.array(windows).T.copy()
        firsts, ends = days.first[last_days], days.first[last_days + 1]
        self.ends_year = values_last_level & (ends >= days.played.stop)
        ends = np.where(self.ends_year, days.played.stop, ends)
        counts = np.column_stack([ends - self.starts, np.where(self.ends_year, 0, ends - firsts)])
        self.periods = _runs(np.column_stack([self.starts, firsts]).ravel(), counts.ravel())
        rows = np.append(0, counts.cumsum())
        self.bounds, self.repeats = rows[::2].copy(), rows[1::2]

    @cached_property
    def played_rows(self) -> Integers:
        """Those in which the solves are used."""
        return _runs(self.bounds[:-1], self.stops - self.starts)

    @cached_property
    def solve_day(self) -> Integers:
        """For each row, the day on which its solve is made."""
        return np.repeat(self.solve_days, np.diff(self.bounds))

    @cached_property
    def unpublished(self) -> Flags:
        """The rows whose day-ahead prices are not yet out."""
        if not any(window.at_gate for window in self.windows):
            return np.zeros(len(self.periods), bool)
        at_gate = np.repeat([window.at_gate for window in self.windows], np.diff(self.bounds))
        return at_gate & (self.days.day[self.periods] > self.solve_day)


class Expected:
    """What is expected in each row of some horizons, as of the moment of that row's solve.

    Args:
        horizons: The rows.
        prices: The fitted forecasts of prices.
        generation: Those of generation.
        last_generation: The last period whose generation the first solve knows, and its state.
    """

    def __init__(
        self,
        horizons: Horizons,
        prices: PriceForecasts,
        generation: GenerationModel,
        last_generation: tuple[int, int],
    ) -> None:
        self.horizons, self._prices, self._generation = horizons, prices, generation
        self._last_generation = last_generation
        self._rows = horizons.periods, horizons.solve_day, horizons.unpublished
        self.chain, self.generation_transition = prices.chain, generation.transition
        self.arrivals = prices.arrivals
        self.blocks = [each.blocks for each in prices.reserves]
        self.typical_price_usd, self.onward = prices.model.typical_usd, prices.onward

    @cached_property
    def forecast_usd(self) -> Floats:
        """m: the user's forecast, or F, or else the mean P at each time of day in recent days."""
        return self._prices.model.forecast_usd(*self._rows)

    @cached_property
    def day_ahead_usd(self) -> Floats:
        """F, or the guess of it."""
        return self._prices.model.day_ahead_usd(*self._rows)

    @property
    def has_day_ahead_guess(self) -> bool:
        return self._prices.model.has_guess(self.horizons.windows[0].day)

    @cached_property
    def prices(self) -> Forecast:
        """P in each state of the chain."""
        (periods, day, _) = self._rows
        model = self._prices.model
        lag_matrix = self._prices.lag_matrix
        return Forecast(
            self.forecast_usd,
            self.day_ahead_usd,
            model.scale_usd(periods, day, self.forecast_usd),
            model.floor_usd[day],
            model.cap_usd[day],
            self.chain.residuals,
            self._prices.lag_matrices,
            lag_matrix[periods] if len(lag_matrix) else lag_matrix,
        )

    @cached_property
    def generation_by_state_mwh(self) -> Floats:
        """(rows, ξ + 1): f in each state, and last its mean over them."""
        return self._generation.by_state_mwh.take(self.horizons.periods, axis=0)

    @cached_property
    def generation_mwh(self) -> Floats:
        """f as expected from the last state that is known. For a single solve."""
        (period, state), periods = self._last_generation, self.horizons.periods
        return self._generation.expected_mwh(periods, state, periods[0] - period)

    @property
    def reserve_prices_usd(self) -> Floats:
        """(products, rows): as guessed at the gate, or NaN. For a single solve."""
        day, periods = self.horizons.windows[0].day, self.horizons.periods
        return np.array([each.at_gate_usd(day, periods) for each in self._prices.reserves])
