"""The prices that a market settles at: the real ones, and those of each price state."""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.physics import Prices, quote
from sweep_kernels.problem import Floats, Integers, Plant
from sweep_kernels.runtime.accelerate import inline, kernel
from sweep_kernels.runtime.elementwise import Number, filled, larger, smaller
from sweep_kernels.runtime.lanes import WIDTH, aligned_zeros, fma, item, load, spread, store

STATES = 24  # a multiple of every WIDTH. A chain with fewer is padded with states never reached.


class Pricing(NamedTuple):
    """A market's price rule."""

    day_ahead: bool  # a commitment is paid F, and not P
    dual: bool  # a deviation gets the worse of P and F


class Forecast(NamedTuple):
    """P = m + scale·residual in some periods, within the floor and the cap unless m is not."""

    forecast_usd: Floats  # (periods,): m
    day_ahead_usd: Floats  # (periods,): F, or the guess of it
    scale_usd: Floats  # (periods,)
    floor_usd: Floats  # (periods,)
    cap_usd: Floats  # (periods,)
    residuals: Floats  # (ρ,)
    # With a price lag the state is that of the last known price, and some steps lead to P's own.
    lag_matrices: Floats  # (matrices, ρ of P, ρ known)
    lag_matrix: Integers  # (periods,): which of them, or no rows without a lag


@inline
def prices_of(plant: Plant, pricing: Pricing, price_usd: Number, day_ahead_usd: float) -> Prices:
    """A, U and D, with multipliers."""
    fixed_usd = filled(price_usd, day_ahead_usd)
    other_usd = fixed_usd if pricing.dual else price_usd
    committed_usd = fixed_usd if pricing.day_ahead else price_usd
    return quote(plant, committed_usd, smaller(price_usd, other_usd), larger(price_usd, other_usd))


def settlement_prices_usd(
    plant: Plant, pricing: Pricing, price_usd: Floats, day_ahead_usd: Floats
) -> Floats:
    """(periods, 3): A, U and D, with multipliers. They are 0 where a price is missing."""
    prices_usd = np.empty((len(price_usd), 3))
    quote_periods(plant, pricing, np.array(price_usd), np.array(day_ahead_usd), prices_usd)
    return prices_usd


@kernel
def quote_periods(
    plant: Plant, pricing: Pricing, price_usd: Floats, day_ahead_usd: Floats, prices_usd: Floats
) -> None:
    """Fill `prices_usd`, (periods, 3), with A, U and D."""
    for t in range(len(price_usd)):
        real_usd = 0.0 if math.isnan(price_usd[t]) else price_usd[t]
        fixed_usd = 0.0 if math.isnan(day_ahead_usd[t]) else day_ahead_usd[t]
        prices = prices_of(plant, pricing, real_usd, fixed_usd)
        prices_usd[t, 0], prices_usd[t, 1], prices_usd[t, 2] = prices


@inline
def over_states(matrices: Floats, which: int, source: Floats, target: Floats) -> None:
    """target[i, ρ] = Σ_k source[i, k]·matrices[which, k, ρ]. Rows come in fours, for speed."""
    for column in range(0, STATES, WIDTH):
        for row in range(0, len(source), 4):
            a = b = c = d = spread(0.0)
            for k in range(STATES):
                lanes = load(matrices, which, k, column)
                a, b = fma(item(source, row, k), lanes, a), fma(item(source, row + 1, k), lanes, b)
                c = fma(item(source, row + 2, k), lanes, c)
                d = fma(item(source, row + 3, k), lanes, d)
            store(a, target, row, column)
            store(b, target, row + 1, column)
            store(c, target, row + 2, column)
            store(d, target, row + 3, column)


def multiplied(left: Floats, right: Floats) -> Floats:
    """The products of two stacks of (ρ, ρ) matrices. BLAS would round differently on each CPU."""
    products = np.empty(left.shape)
    multiply_each(left, right, products)
    return products


@kernel
def multiply_each(left: Floats, right: Floats, products: Floats) -> None:
    for which in range(len(products)):
        over_states(right, which, left[which], products[which])


def price_scratch() -> Floats:
    """Room for `quote_states`."""
    return aligned_zeros(2, 4, STATES)


@inline
def quote_states(
    plant: Plant, pricing: Pricing, forecast: Forecast, t: int, scratch: Floats
) -> None:
    """Fill scratch[0, :3] with the P, U and D that are expected in each known state.

    P stands in for A, since what a schedule is paid does not depend on what the plant then does.
    The mean over a lag comes last, since U and D are not linear in P.
    """
    forecast_usd, has_lag = forecast.forecast_usd[t], int(len(forecast.lag_matrix) > 0)
    floor_usd = spread(min(forecast.floor_usd[t], forecast_usd))
    cap_usd = spread(max(forecast.cap_usd[t], forecast_usd))
    for column in range(0, STATES, WIDTH):
        price_usd = forecast_usd + forecast.scale_usd[t] * load(forecast.residuals, column)
        price_usd = smaller(larger(price_usd, floor_usd), cap_usd)
        prices = prices_of(plant, pricing, price_usd, forecast.day_ahead_usd[t])
        store(price_usd, scratch, has_lag, 0, column)
        store(prices.surplus_usd, scratch, has_lag, 1, column)
        store(prices.shortfall_usd, scratch, has_lag, 2, column)
    if has_lag:
        over_states(forecast.lag_matrices, forecast.lag_matrix[t], scratch[1], scratch[0])


def price_tables(plant: Plant, pricing: Pricing, forecast: Forecast, periods: Integers) -> Floats:
    """(3, periods, ρ): `quote_states` for some periods of a forecast."""
    tables_usd = np.empty((3, len(periods), STATES))
    fill_tables(plant, pricing, forecast, periods, price_scratch(), tables_usd)
    return tables_usd


@kernel
def fill_tables(
    plant: Plant,
    pricing: Pricing,
    forecast: Forecast,
    periods: Integers,
    scratch: Floats,
    tables_usd: Floats,
) -> None:
    for row, t in enumerate(periods):
        quote_states(plant, pricing, forecast, t, scratch)
        for kind in range(3):
            for column in range(0, STATES, WIDTH):
                store(load(scratch, 0, kind, column), tables_usd, kind, row, column)
