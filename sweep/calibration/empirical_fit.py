"""The default fit: seasons by hour of day, and chains counted on bins of what is left."""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from sweep_kernels.problem import Floats

from sweep.calibration.crises import find_crisis, fit_crisis
from sweep.calibration.seasons import fit_month_hour, fit_weekday_hour
from sweep.model.scenarios.calendar import Calendar, Integers
from sweep.model.scenarios.chains import stationary
from sweep.model.scenarios.empirical_processes import find_bins, find_cells, recent_mean
from sweep.model.scenarios.scenario_file import DIGITS

_LEVEL_BINS, _LEVEL_REACH = 4, 1.3  # a reach is the outermost edge, as a normal deviate
_RESIDUAL_BINS, _RESIDUAL_REACH = 10, 2.2
_HALF_LIFE_HOURS = 12
_LEVEL_LIMITS = (0.05, 0.95)  # quantiles; one spike must not make an expensive week
_WIND_BINS, _SLICES = 8, 8
_WIND_EDGES = (0.15, 0.93)  # quantiles; outside them, turbines are mostly idle or at full power
_HOURS_PER_BIN, _HOURS_PER_TAIL = 20, 5  # a short history gets fewer and wider bins
HOURS_FOR_LEVELS, HOURS_FOR_A_MONTH = 2000, 7 * 24
_DECIMALS = 4
_NEGATIVE_SHARE_SLACK = 0.03  # a month's share is noisy, so a smaller miss is left alone
_SEARCH_STEPS = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6])  # in units of asinh(price / scale)


def fit_prices(calendar: Calendar, prices_usd: Floats) -> dict[str, Any]:
    """The `[price]` table of an `EmpiricalPrices`."""
    limits_usd = _inner_limits(prices_usd)
    in_crisis = find_crisis(calendar, prices_usd)
    crisis = fit_crisis(calendar, prices_usd, in_crisis)
    calendar, prices_usd = calendar.where(~in_crisis), prices_usd[~in_crisis]

    sizes_usd = np.abs(prices_usd)
    scale_usd = float(f"{max(np.median(sizes_usd), sizes_usd.mean() / 2, 1e-3):.4g}")
    scaled = prices_usd / scale_usd
    month_hour = fit_month_hour(calendar, np.arcsinh(scaled))
    rest = np.arcsinh(scaled) - month_hour[calendar.month, calendar.hour]
    weekday_hour = fit_weekday_hour(calendar, rest).round(_DECIMALS)
    by_weekday = weekday_hour[calendar.weekday, calendar.hour]
    # Spikes crowd into some months, and one chain spreads them over all. So each month is shifted
    # until its mean price is the data's. That moves the residuals, so it is done twice.
    for is_last in (False, True):
        season = month_hour[calendar.month, calendar.hour] + by_weekday
        chain = _fit_price_chain(calendar, season, scaled)
        month_state = np.zeros((12, len(chain["states"])))
        for month in np.flatnonzero(np.bincount(calendar.month) >= HOURS_FOR_A_MONTH):
            own = calendar.month == month
            model = _Month(season[own], scaled[own], chain, limits_usd / scale_usd)
            if is_last:
                month_state[month] = model.lift()
            month_hour[month] += model.shift(month_state[month])
    return {
        "model": "empirical",
        "scale": scale_usd,
        "limits": limits_usd,
        "month_hour": month_hour.round(_DECIMALS),
        "weekday_hour": weekday_hour,
        "month_state": month_state.round(_DECIMALS),
        **chain,
        **crisis,
    }


def _inner_limits(prices_usd: Floats) -> Floats:
    """The lowest and the highest price, rounded inwards to the digits that a file keeps."""
    ends = {ROUND_CEILING: prices_usd.min(), ROUND_FLOOR: prices_usd.max()}
    return np.array([Context(DIGITS, way).create_decimal(str(v)) for way, v in ends.items()], float)


def _fit_price_chain(calendar: Calendar, season: Floats, scaled_prices: Floats) -> dict[str, Any]:
    residuals = np.arcsinh(scaled_prices) - season
    limits = np.quantile(residuals, _LEVEL_LIMITS).round(_DECIMALS)
    levels = recent_mean(np.clip(residuals, *limits), calendar.elapsed_hours, _HALF_LIFE_HOURS)
    level_count = _LEVEL_BINS if len(levels) >= HOURS_FOR_LEVELS else 1
    level_edges = _quantile_edges(levels, level_count, _LEVEL_REACH)
    level_bins = find_bins(level_edges, levels)
    corners = np.array(
        [
            (level_edge, edge)
            for index, level_edge in enumerate(level_edges)
            for edge in _quantile_edges(
                residuals[level_bins == index], _RESIDUAL_BINS, _RESIDUAL_REACH
            )
        ]
    )
    states = find_cells(corners, levels, residuals)
    typical = _match_means(states, np.exp(season), np.exp(-season), scaled_prices)
    medians = (np.median(values, keepdims=True) for values in (levels, residuals))
    return {
        "half_life_hours": _HALF_LIFE_HOURS,
        "level_limits": limits,
        "states": np.column_stack([corners, typical.round(_DECIMALS)]),
        "first_state": find_cells(corners, *medians)[0],
        "transition": count_transitions(calendar, states),
    }


class _Month:
    """One month's prices, in units of the scale, beside what the chain makes of its season."""

    def __init__(
        self, season: Floats, prices: Floats, chain: dict[str, Any], limits: Floats
    ) -> None:
        seasons, hours = np.unique(season, return_counts=True)
        self._residuals, self._shares = chain["states"][:, 2], stationary(chain["transition"])
        self._terms = np.add.outer(seasons, self._residuals)
        self._weights = np.outer(hours / len(season), self._shares)
        self._prices, self._limits = prices, limits

    def _model_prices(self, added: Floats) -> Floats:
        return np.sinh(self._terms + added).clip(*self._limits)

    def shift(self, lift: Floats) -> float:
        """What to add to the season for the model to have the data's mean."""
        mean = self._prices.mean()
        return _root(lambda shift: np.vdot(self._weights, self._model_prices(lift + shift)) - mean)

    def lift(self) -> Floats:
        """What to add to each state for negative prices to be about as common as in the data.

        A shift alone drags a calm month below zero, to make up for the spikes of other months.
        The lift is largest in the lowest state and fades towards the highest.
        """
        is_lower = self._residuals[:, None] < self._residuals
        lowness = is_lower @ self._shares + self._shares / 2

        def shortage(size: float) -> float:
            prices = self._model_prices(size * lowness + self.shift(size * lowness))
            return float(np.mean(self._prices < 0) - np.vdot(self._weights, prices < 0))

        unlifted = shortage(0)
        if abs(unlifted) <= _NEGATIVE_SHARE_SLACK:
            return np.zeros(len(lowness))
        allowed = np.sign(unlifted) * _NEGATIVE_SHARE_SLACK
        return lowness * _root(lambda size: shortage(size) - allowed)


def _root(rising: Callable[[float], float]) -> float:
    """Where a rising function first passes 0 on the way out from 0, or else where it is nearest."""
    start = rising(0.0)
    misses = {0.0: abs(start)}
    for near, far in pairwise(-np.sign(start) * _SEARCH_STEPS if start else []):
        found = rising(far)
        if found * start < 0:
            return brentq(rising, near, far, xtol=10.0**-_DECIMALS / 2)
        misses[far] = abs(found)
    return min(misses, key=misses.__getitem__)


def _match_means(groups: Integers, up: Floats, down: Floats, targets: Floats) -> Floats:
    """For each group, the r at which (up·exp(r) − down·exp(−r)) / 2 has the mean of its targets.

    With up = exp(x) and down = exp(−x), that is sinh(x + r). A sum of such terms is one sinh too.
    """
    ups, downs, totals = (np.bincount(groups, weights) for weights in (up, down, targets))
    return np.arcsinh(totals / np.sqrt(ups * downs)) - np.log(ups / downs) / 2


def fit_wind(calendar: Calendar, speeds_mps: Floats) -> dict[str, Any]:
    """The `[wind]` table of an `EmpiricalWind`."""
    cells = calendar.month, calendar.hour
    season_mps = fit_month_hour(calendar, speeds_mps).round(2)
    swings_mps = speeds_mps - season_mps[cells]
    least_variance = max(swings_mps.var() / 10, 0.01)
    spread_mps = np.maximum(fit_month_hour(calendar, swings_mps**2), least_variance) ** 0.5
    residuals = swings_mps / spread_mps.round(2)[cells]
    low, high = np.quantile(residuals, _WIND_EDGES)
    inner_edges = np.linspace(low, high, _affordable(_WIND_BINS, residuals) - 1)
    edges = _occupied_edges(residuals, inner_edges)
    states = find_bins(edges, residuals)
    # Each hour is repeated so that a bin of any size splits into equal slices.
    slices = [
        np.sort(residuals[states == state]).repeat(_SLICES).reshape(_SLICES, -1).mean(axis=1)
        for state in range(len(edges))
    ]
    return {
        "model": "empirical",
        "month_hour": season_mps,
        "spread": spread_mps.round(2),
        "states": edges,
        "residuals": np.round(slices, _DECIMALS),
        "first_state": find_bins(edges, np.median(residuals, keepdims=True))[0],
        "transition": count_transitions(calendar, states),
    }


def count_transitions(calendar: Calendar, states: Integers) -> Floats:
    """The observed shares of moves between states. No move is counted across a gap."""
    shares = np.bincount(states) / len(states)
    counts = np.zeros((len(shares), len(shares)))
    before, after = calendar.pairs(1)
    np.add.at(counts, (states[before], states[after]), 1)
    # Where the data stop, one move goes to a typical hour, so that no state is a dead end.
    counts[np.unique(np.delete(states, before))] += shares
    return counts / counts.sum(axis=1, keepdims=True)


def _affordable(bins: int, values: Floats) -> int:
    return min(bins, max(len(values) // _HOURS_PER_BIN, 3))


def _quantile_edges(values: Floats, bins: int, reach: float) -> Floats:
    """Bins at the quantiles of evenly spaced normal deviates, and so finer in the tails."""
    reach = min(reach, -ndtri(min(_HOURS_PER_TAIL / len(values), 0.5)))
    shares = ndtr(np.linspace(-reach, reach, _affordable(bins, values) - 1))
    return _occupied_edges(values, np.quantile(values, shares))


def _occupied_edges(values: Floats, inner_edges: Floats) -> Floats:
    """Lower edges, as they will be written, of the bins that hold something."""
    edges = np.unique(np.append(values.min(), inner_edges).round(_DECIMALS))
    return edges[np.unique(find_bins(edges, values))]
