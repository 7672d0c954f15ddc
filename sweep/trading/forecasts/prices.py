"""Prices as a forecast m plus a Markov residual r: P = m + v·√(c² + m²)·r, within limits.

The scale grows with the forecast, so that one chain serves cheap nights and scarce afternoons. It
also follows v, how large the residuals have lately been at that hour of the day. A state is a bin
of r within a bin of r's recent mean, which tells a passing spike from a lasting shift.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from sweep_kernels.operation.pricing import Forecast
from sweep_kernels.problem import Floats

from sweep.model.histories.history import History
from sweep.model.histories.timeline import HOUR_S, Integers
from sweep.trading.days import Days, Window, carried_forward, recent_means
from sweep.trading.facts import RealPrices
from sweep.trading.forecasts.chains import (
    UNKNOWN,
    count_moves,
    neighbours,
    quantile_bins,
    state_means,
    transition_of,
)

_QUANTILES = (0.015, 0.1, 0.35, 0.65, 0.87, 0.96, 0.993)  # finer in the tails
_RECENT_QUANTILES = (0.2, 0.8)
MOST_STATES = (len(_QUANTILES) + 1) * (len(_RECENT_QUANTILES) + 1)
_HALF_LIFE_S = 2 * HOUR_S  # of the recent mean
_LARGEST_RESIDUAL = 2.0  # that a recent mean counts, so that one spike does not rule it
_RECENT_DAYS = 14
_GATE_DAYS = 7
_PRIOR_MOVES = 50  # the weight of the whole day's matrix in each row of an hour's
_HOURS = 24


class Mixture(NamedTuple):
    """The states around a real price, and their weights. Each is (periods, 4)."""

    states: Integers
    weights: Floats

    def of(self, periods: slice) -> "Mixture":
        return Mixture(self.states[periods], self.weights[periods])


class PriceModel:
    """Fitted on the training periods of `days`.

    A table with a row for each day holds what was known when that day began.

    Attributes:
        transitions: (25, ρ, ρ'): into each hour of the day, and last the identity.
    """

    def __init__(self, history: History, days: Days, real: RealPrices) -> None:
        self._days, timeline = days, days.timeline
        self._hour = days.slot * timeline.period_s // HOUR_S
        seen_usd = real.price_usd[days.training][~np.isnan(real.price_usd[days.training])]
        self._typical_usd = float(np.median(np.abs(seen_usd)) or np.abs(seen_usd).mean() or 1)
        real_by_day_usd, solve_days = days.by_day(real.price_usd), days.solve_days()
        # A market has a floor and a cap. The furthest that prices have gone stand for them.
        lowest_usd = _before(np.fmin.reduce(real_by_day_usd, axis=1))
        highest_usd = _before(np.fmax.reduce(real_by_day_usd, axis=1))
        self._floor_usd = np.fmin(np.fmin.accumulate(lowest_usd), seen_usd.min())
        self._cap_usd = np.fmax(np.fmax.accumulate(highest_usd), seen_usd.max())

        self._published_usd: Floats | None = None
        if "day_ahead" in history.tables:
            forecast_usd = self._published_usd = self._take_day_ahead(real.day_ahead_usd)
        else:
            means_usd = carried_forward(recent_means(real_by_day_usd, _RECENT_DAYS))
            self._profiles_usd = self._filled(_before(means_usd))
            forecast_usd = self._profiles_usd[solve_days, days.slot]

        error_usd = np.where(real.missing, np.nan, real.price_usd - forecast_usd)
        scale_usd = self._scale_usd(forecast_usd)
        self._volatility = self._find_volatility(error_usd / scale_usd)
        self._find_intervals(history)
        self._fit_chain(error_usd, scale_usd * self._volatility[solve_days, self._hour])

    def _take_day_ahead(self, day_ahead_usd: Floats) -> Floats:
        """F, in whose gaps the last day that had a value at that time stands in."""
        days = self._days
        lacking = np.isnan(day_ahead_usd)
        latest_usd = carried_forward(days.by_day(day_ahead_usd))
        self._at_gate_usd = _before((latest_usd + recent_means(latest_usd, _GATE_DAYS)) / 2)
        return np.where(lacking, self._filled(latest_usd)[days.day, days.slot], day_ahead_usd)

    def _filled(self, prices_usd: Floats) -> Floats:
        return np.where(np.isnan(prices_usd), self._typical_usd, prices_usd)

    def _scale_usd(self, forecast_usd: Floats) -> Floats:
        return np.sqrt((self._typical_usd / 2) ** 2 + forecast_usd**2)

    def _find_volatility(self, residuals: Floats) -> Floats:
        """v by day and hour: the root of the residuals' recent size over their usual size."""
        sizes = np.minimum(np.abs(residuals), _LARGEST_RESIDUAL)
        seen = sizes[self._days.training]
        usual = np.nansum(seen) / max(np.count_nonzero(~np.isnan(seen)), 1)
        recent = _before(recent_means(self._days.by_day(sizes, self._hour), _RECENT_DAYS))
        ratios = np.nan_to_num(recent / usual, nan=1.0) if usual else np.ones_like(recent)
        ratios = (np.roll(ratios, 1, axis=1) + 2 * ratios + np.roll(ratios, -1, axis=1)) / 4
        return np.sqrt(ratios + 0.05)  # never 0, even after a fortnight without a surprise

    def _find_intervals(self, history: History) -> None:
        """A price that is held over several periods is one step of the chain."""
        own, timeline = history.timeline_of(history.price_table), self._days.timeline
        last_interval = (timeline.starts_s + timeline.period_s - 1 - own.start_s) // own.period_s
        self._is_new = np.diff(last_interval, prepend=last_interval[0] - 1) > 0
        self._steps = np.flatnonzero(self._is_new)  # the period in which each begins
        self._step_s = max(own.period_s, timeline.period_s)
        self._over_s = own.start_s + (last_interval[self._steps] + 1) * own.period_s

    def _fit_chain(self, error_usd: Floats, scale_usd: Floats) -> None:
        steps, periods = self._steps, self._days.training
        training = slice(*np.searchsorted(steps, [periods.start, periods.stop]))
        error_usd, scale_usd = error_usd[steps], scale_usd[steps]
        residuals = error_usd / scale_usd
        bounded = pd.Series(np.clip(residuals, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL))
        recent = bounded.ewm(halflife=_HALF_LIFE_S / self._step_s).mean().to_numpy()
        self._seen = np.nan_to_num(carried_forward(np.column_stack([residuals, recent])))

        residuals, recent = (
            residuals[training],
            np.where(np.isnan(residuals), np.nan, recent)[training],
        )
        regimes = quantile_bins(recent, _RECENT_QUANTILES)
        self._regime_means = state_means(regimes, recent, np.ones(len(recent)))
        states, self._first_states = np.full(len(residuals), UNKNOWN), [0]
        for regime in range(len(self._regime_means)):
            bins = quantile_bins(residuals[regimes == regime], _QUANTILES)
            states[regimes == regime] = self._first_states[-1] + bins
            self._first_states.append(self._first_states[-1] + bins.max(initial=0) + 1)
        self._residuals = state_means(states, error_usd[training], scale_usd[training])

        count = len(self._residuals)
        moves = count_moves(states, count, self._hour[steps[training]], _HOURS)
        hourly = moves + (np.roll(moves, 1, axis=0) + np.roll(moves, -1, axis=0)) / 2
        hourly += _PRIOR_MOVES * transition_of(moves.sum(axis=0))
        hourly /= hourly.sum(axis=2, keepdims=True)
        self.transitions = np.concatenate([hourly, np.eye(count)[None]])
        self._arrivals = np.ascontiguousarray(hourly.transpose(0, 2, 1))

    def known_states(self, price_lag: int) -> Mixture:
        """For each period of the year, where the latest known price lies among the states."""
        played = self._days.played
        if price_lag:
            steps = np.searchsorted(self._over_s, self._days.timeline.starts_s[played], "right")
        else:
            steps = np.searchsorted(self._steps, np.arange(played.start, played.stop), "right")
        residuals, recent = np.where(steps > 0, self._seen[steps - 1].T, 0.0)
        regimes, regime_weights = neighbours(self._regime_means, recent)
        states, weights = np.empty((len(steps), 2, 2), np.int64), np.empty((len(steps), 2, 2))
        for regime, (first, end) in enumerate(pairwise(self._first_states)):
            rows, sides = np.nonzero(regimes == regime)
            bins, weights[rows, sides] = neighbours(self._residuals[first:end], residuals[rows])
            states[rows, sides] = first + bins
        return Mixture(states.reshape(-1, 4), (weights * regime_weights[..., None]).reshape(-1, 4))

    def forecast_usd(self, window: Window) -> Floats:
        """m over a solve's horizon: F, or else the mean P at each time of day in recent days."""
        if self._published_usd is not None:
            return self._published_usd[window.horizon]
        return self._profiles_usd[window.day, self._days.slot[window.horizon]]

    def forecast(self, window: Window, price_lag: int) -> Forecast:
        """P over a solve's horizon, from each known state."""
        forecast_usd, hours = self.forecast_usd(window), self._hour[window.horizon]
        return Forecast(
            forecast_usd,
            self._scale_usd(forecast_usd) * self._volatility[window.day, hours],
            self._residuals,
            self._floor_usd[window.day],
            self._cap_usd[window.day],
            self._arrivals,
            hours if price_lag else hours[:0],
        )

    def onward_matrices(self, periods: Integers, price_lag: int) -> Integers:
        """Which of `transitions` leads from each period's known state to the next period's."""
        following = np.minimum(periods + 1, len(self._hour) - 1)
        hours = self._hour[periods if price_lag else following]
        return np.where(self._is_new[following], hours, _HOURS)

    def at_gate_usd(self, day: int) -> Floats:
        """A day's F as guessed the day before. It has NaN if there is no earlier F."""
        return self._at_gate_usd[day, self._days.slot[self._days.periods_of(day)]]


def _before(by_day: Floats) -> Floats:
    """Each day gets the row of the day before, and the first gets NaN."""
    return np.concatenate([np.full_like(by_day[:1], np.nan), by_day[:-1]])
