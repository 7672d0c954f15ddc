"""The default fit: seasons by hour of day, and chains counted on bins of what is left.

The constants were chosen on held-out years of four markets; docs/own-data.md has the comparison.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from sweep_kernels.problem import Floats

from sweep.calibration.seasons import fit_month_hour, fit_weekday_hour
from sweep.scenarios.calendar import Calendar, Integers
from sweep.scenarios.empirical import find_bins, find_cells, recent_mean

_LEVEL_BINS, _LEVEL_REACH = 4, 1.3  # a reach is the outermost edge, as a normal deviate
_RESIDUAL_BINS, _RESIDUAL_REACH = 10, 2.2
_HALF_LIFE_HOURS = 12
_LEVEL_LIMITS = (0.05, 0.95)  # quantiles; one spike must not make a dear week
_WIND_BINS, _RATIOS_PER_BIN = 10, 8
_WIND_EDGES = (0.15, 0.96)  # quantiles; outside them, turbines are mostly idle or at full power
_HOURS_PER_BIN, _HOURS_PER_TAIL = 20, 5  # a short history gets fewer and wider bins
HOURS_FOR_LEVELS = 2000
_DECIMALS = 4


def fit_prices(calendar: Calendar, prices_usd: Floats) -> dict[str, Any]:
    """The `[price]` table of an `EmpiricalPrices`."""
    sizes_usd = np.abs(prices_usd)
    scale_usd = float(f"{max(np.median(sizes_usd), sizes_usd.mean() / 2, 1e-3):.4g}")
    residuals = np.arcsinh(prices_usd / scale_usd)
    month_hour = fit_month_hour(calendar, residuals).round(_DECIMALS)
    season = month_hour[calendar.month, calendar.hour]
    weekday_hour = fit_weekday_hour(calendar, residuals - season).round(_DECIMALS)
    season += weekday_hour[calendar.weekday, calendar.hour]
    residuals -= season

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
    typical = _mean_keeping_residuals(states, season, prices_usd / scale_usd)
    medians = (np.median(values, keepdims=True) for values in (levels, residuals))
    return {
        "model": "empirical",
        "scale": scale_usd,
        "month_hour": month_hour,
        "weekday_hour": weekday_hour,
        "half_life_hours": _HALF_LIFE_HOURS,
        "level_limits": limits,
        "states": np.column_stack([corners, typical.round(_DECIMALS)]),
        "first_state": find_cells(corners, *medians)[0],
        "transition": count_transitions(calendar, states),
    }


def fit_wind(calendar: Calendar, speeds_mps: Floats) -> dict[str, Any]:
    """The `[wind]` table of an `EmpiricalWind`."""
    least_mps = max(speeds_mps.mean() / 10, 0.01)
    season_mps = np.maximum(fit_month_hour(calendar, speeds_mps), least_mps).round(2)
    ratios = speeds_mps / season_mps[calendar.month, calendar.hour]
    inner = np.linspace(*np.quantile(ratios, _WIND_EDGES), _affordable(_WIND_BINS, ratios) - 1)
    edges = _occupied_edges(ratios, inner)
    states = find_bins(edges, ratios)
    # Each hour is repeated so that a bin of any size splits into equal slices.
    slices = [
        np.sort(ratios[states == state]).repeat(_RATIOS_PER_BIN).reshape(_RATIOS_PER_BIN, -1)
        for state in range(len(edges))
    ]
    return {
        "model": "empirical",
        "month_hour": season_mps,
        "states": edges,
        "ratios": np.array([own.mean(axis=1) for own in slices]).round(_DECIMALS),
        "first_state": find_bins(edges, np.median(ratios, keepdims=True))[0],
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


def _mean_keeping_residuals(states: Integers, season: Floats, scaled_prices: Floats) -> Floats:
    """For each state, the r at which sinh(season + r) has the mean of its hours' prices.

    That sum is (up·exp(r) − down·exp(−r)) / 2, which is √(up·down)·sinh(r + ln(up / down) / 2).
    """
    up, down, total = (
        np.bincount(states, weights) for weights in (np.exp(season), np.exp(-season), scaled_prices)
    )
    return np.arcsinh(total / np.sqrt(up * down)) - np.log(up / down) / 2
