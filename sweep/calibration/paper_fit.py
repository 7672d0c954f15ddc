"""The fit of Karakoyun, Avci, Kocaman and Nadar (2023), sections 4.1 to 4.3, as published."""

import math
from typing import Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep.model.scenarios.calendar import Calendar

_OUTLIER_SHARE = 0.05  # of the hours, in each tail
_SPIKES_USD = np.arange(-350, 601, 50)
_WIND_STATES = 11
_SLOWEST_KAPPA, _LEAST_WIND_SIGMA = 0.002, 0.02  # the limits of a scenario file


def fit_prices(calendar: Calendar, prices_usd: Floats) -> dict[str, Any]:
    """Take out the seasons, call the outer tenth spikes, refit the seasons, and fit an AR(1)."""
    deseasonalised = _fit_dummies(calendar, prices_usd)[1]
    low, high = np.quantile(deseasonalised, [_OUTLIER_SHARE, 1 - _OUTLIER_SHARE])
    ordinary = (deseasonalised >= low) & (deseasonalised <= high)
    spikes_usd = np.where(ordinary, 0, deseasonalised - deseasonalised[ordinary].mean())
    seasons, residuals = _fit_dummies(calendar, prices_usd - spikes_usd)
    phi, sigma = _fit_autoregression(calendar, residuals)
    nearest = np.searchsorted((_SPIKES_USD[:-1] + _SPIKES_USD[1:]) / 2, spikes_usd)
    return {
        "model": "paper",
        **seasons,
        "kappa": np.clip(1 - phi, _SLOWEST_KAPPA, 1),
        "sigma": sigma,
        "spikes": _SPIKES_USD,
        "spike_probabilities": np.bincount(nearest, minlength=len(_SPIKES_USD)) / len(nearest),
    }


def fit_wind(calendar: Calendar, speeds_mps: Floats) -> dict[str, Any]:
    """A daily and a yearly cosine, then an AR(1), on whole speeds up to the highest seen."""
    waves = {"daily": (calendar.hour + 1, 24), "yearly": (calendar.day_of_year, 365)}
    angles = [2 * np.pi * position / period for position, period in waves.values()]
    design = np.column_stack([np.ones(len(speeds_mps)), *np.cos(angles), *np.sin(angles)])
    if len(np.unique(calendar.month)) < 7:  # a cosine through so short an arc runs wild beyond it
        design[:, [2, 4]] = 0
    coefficients = np.linalg.lstsq(design, speeds_mps)[0]
    table = {"model": "paper", "mean": coefficients[0]}
    for name, cosine, sine in zip(waves, coefficients[1:3], coefficients[3:], strict=True):
        table[f"{name}_amplitude"] = math.hypot(cosine, sine)
        table[f"{name}_shift"] = math.atan2(-sine, cosine) * waves[name][1] / (2 * np.pi)
    phi, sigma = _fit_autoregression(calendar, speeds_mps - design @ coefficients)
    full_states = int(speeds_mps.max()) + 1
    states = min(_WIND_STATES, full_states)
    return table | {
        "phi": np.clip(phi, -1, 1),
        "sigma": max(sigma, _LEAST_WIND_SIGMA),
        "full_states": full_states,
        "states": states,
        "first_state": states // 2,
    }


def _fit_dummies(calendar: Calendar, prices_usd: Floats) -> tuple[dict[str, Any], Floats]:
    """Effects of month and weekday, against December and Sunday, and the residuals."""
    design = np.hstack([np.eye(12)[calendar.month], np.eye(7)[calendar.weekday]])
    effects = np.linalg.lstsq(design, prices_usd)[0]
    month, weekday = np.split(effects, [12])
    for own, seen in zip((month, weekday), np.split(design.any(axis=0), [12]), strict=True):
        own[~seen] = own[seen].mean()
    seasons = {
        "constant": month[-1] + weekday[-1],
        "month": month - month[-1],
        "weekday": weekday - weekday[-1],
    }
    return seasons, prices_usd - design @ effects


def _fit_autoregression(calendar: Calendar, values: Floats) -> tuple[float, float]:
    """φ and σ of x' = φ·x + σ·ε, by least squares over the pairs of hours with no gap between."""
    before, after = (values[hours] for hours in calendar.pairs(1))
    phi = float(np.linalg.lstsq(before[:, None], after)[0][0])
    return phi, float(np.std(after - phi * before))
