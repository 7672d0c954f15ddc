"""The prices that a market settles at: the real ones, and those of each price state."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.physics import Prices, quote
from sweep_kernels.problem import Floats, Plant
from sweep_kernels.runtime.accelerate import inline, kernel


class Pricing(NamedTuple):
    """A market's price rule."""

    day_ahead: bool  # a commitment is paid F, and not P
    dual: bool  # a deviation gets the worse of P and F


@inline
def prices_of(plant: Plant, pricing: Pricing, price_usd: float, day_ahead_usd: float) -> Prices:
    """A, U and D, with multipliers."""
    other_usd = day_ahead_usd if pricing.dual else price_usd
    committed_usd = day_ahead_usd if pricing.day_ahead else price_usd
    return quote(plant, committed_usd, min(price_usd, other_usd), max(price_usd, other_usd))


def quotes(plant: Plant, pricing: Pricing, price_usd: Floats, day_ahead_usd: Floats) -> Floats:
    """(periods, 3): A, U and D."""
    prices_usd = np.empty((len(price_usd), 3))
    fill_quotes(plant, pricing, np.array(price_usd), np.array(day_ahead_usd), prices_usd)
    return prices_usd


@kernel
def fill_quotes(
    plant: Plant, pricing: Pricing, price_usd: Floats, day_ahead_usd: Floats, prices_usd: Floats
) -> None:
    for t in range(len(price_usd)):
        prices = prices_of(plant, pricing, price_usd[t], day_ahead_usd[t])
        prices_usd[t, 0], prices_usd[t, 1], prices_usd[t, 2] = prices


class Forecast(NamedTuple):
    """P = forecast + scale·residual, within the floor and the cap unless the forecast is not."""

    forecast_usd: Floats  # (periods,); it is F wherever prices are dual
    scale_usd: Floats  # (periods,)
    residuals: Floats  # (ρ,)
    floor_usd: float
    cap_usd: float
    # With a price lag the state is that of the last known price, and one step leads to P's own.
    arrivals: Floats  # (matrices, ρ', ρ): transitions, transposed
    matrix: NDArray[np.int64]  # (periods,): which of them, or no rows without a lag


def price_tables(plant: Plant, pricing: Pricing, forecast: Forecast) -> Floats:
    """(3, periods, ρ): P, U and D, multipliers included."""
    tables_usd = np.zeros((3, len(forecast.forecast_usd), len(forecast.residuals)))
    fill_tables(plant, Pricing(False, pricing.dual), forecast, tables_usd)
    return tables_usd


@kernel
def fill_tables(plant: Plant, pricing: Pricing, forecast: Forecast, tables_usd: Floats) -> None:
    """Add to tables of zeros. The mean comes last, since U and D are not linear in P."""
    states = len(forecast.residuals)
    for t in range(len(forecast.forecast_usd)):
        forecast_usd = forecast.forecast_usd[t]
        floor_usd, cap_usd = (
            min(forecast.floor_usd, forecast_usd),
            max(forecast.cap_usd, forecast_usd),
        )
        price_usd, surplus_usd, shortfall_usd = tables_usd[0, t], tables_usd[1, t], tables_usd[2, t]
        for state in range(states):
            real_usd = forecast_usd + forecast.scale_usd[t] * forecast.residuals[state]
            real_usd = min(max(real_usd, floor_usd), cap_usd)
            prices = prices_of(plant, pricing, real_usd, forecast_usd)
            if not len(forecast.matrix):
                price_usd[state], surplus_usd[state], shortfall_usd[state] = prices
                continue
            chances = forecast.arrivals[forecast.matrix[t], state]
            for known in range(states):
                price_usd[known] += chances[known] * prices.committed_usd
                surplus_usd[known] += chances[known] * prices.surplus_usd
                shortfall_usd[known] += chances[known] * prices.shortfall_usd
