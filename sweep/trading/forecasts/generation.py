"""Generation as a forecast, plus its spread by month and time of day times a Markov residual."""

import numpy as np
from sweep_kernels.problem import Floats

from sweep.model.histories.timeline import DAY_S, Integers
from sweep.trading.days import Days
from sweep.trading.facts import RealGeneration
from sweep.trading.forecasts.chains import (
    bins_of,
    count_moves,
    last_known,
    quantile_edges,
    state_means,
    transition_of,
)

_QUANTILES = (0.1, 0.35, 0.65, 0.9)
MOST_STATES = len(_QUANTILES) + 1
_ENOUGH_VALUES = 10  # for a month's mean. With fewer, its neighbours are added.
_MONTHS = 12
_NO_SPREAD = 1e-9  # as a share of the most ever generated
_LONGEST_HORIZON_DAYS = 4


class GenerationModel:
    """Fitted on the training periods of `days`.

    Attributes:
        transition: (ξ, ξ')
    """

    def __init__(self, days: Days, real: RealGeneration) -> None:
        self._days, timeline = days, days.timeline
        # By UTC, since the sun and the wind do not follow a clock that changes.
        months = timeline.starts_s.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
        self._cells = months % _MONTHS * days.slots + timeline.starts_s % DAY_S // timeline.period_s
        self._forecast_mwh = self._usual(real.energy_mwh)
        if real.forecast_mwh is not None:
            # What it usually misses by: its bias, and the output of any other source.
            given_mwh = real.forecast_mwh + self._usual(real.energy_mwh - real.forecast_mwh)
            self._forecast_mwh = np.where(np.isnan(given_mwh), self._forecast_mwh, given_mwh)
        self._fit_chain(real.energy_mwh, real.most_mwh)

    def _usual(self, values: Floats) -> Floats:
        """For each period, the training mean at its month and time of day."""
        training, size = self._days.training, _MONTHS * self._days.slots
        known = ~np.isnan(values[training])
        cells = self._cells[training][known]
        sums = np.bincount(cells, values[training][known], size).reshape(_MONTHS, -1)
        counts = np.bincount(cells, minlength=size).reshape(_MONTHS, -1)
        means = np.broadcast_to(sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1), sums.shape)
        for reach in reversed(range(_MONTHS // 2)):
            near_sums, near_counts = (
                sum(np.roll(table, shift, axis=0) for shift in range(-reach, reach + 1))
                for table in (sums, counts)
            )
            enough = near_counts >= _ENOUGH_VALUES
            means = np.where(enough, near_sums / np.maximum(near_counts, 1), means)
        return means.ravel()[self._cells]

    def _fit_chain(self, real_mwh: Floats, rated_mwh: float) -> None:
        training = self._days.training
        most_mwh = np.nanmax(real_mwh[training], initial=0.0)
        self._most_mwh = np.minimum(np.maximum(self._forecast_mwh, most_mwh), rated_mwh)
        error_mwh = real_mwh - self._forecast_mwh
        self._spread_mwh = np.sqrt(self._usual(error_mwh**2))
        # Where output never varies, as at night, it says nothing of the state.
        varies = self._spread_mwh > _NO_SPREAD * most_mwh
        residuals = error_mwh / np.where(varies, self._spread_mwh, np.nan)
        states = bins_of(residuals, quantile_edges(residuals[training], _QUANTILES))

        seen = states[training]
        self._residuals = state_means(seen, error_mwh[training], self._spread_mwh[training])
        count = len(self._residuals)
        self.transition = transition_of(count_moves(seen, count, np.zeros_like(seen), 1)[0])
        self.states = last_known(states, int(np.abs(self._residuals).argmin()))

        self._ahead = np.empty((_LONGEST_HORIZON_DAYS * self._days.slots, count, count))
        self._ahead[0] = np.eye(count)
        for step in range(1, len(self._ahead)):  # not by BLAS, whose rounding depends on the CPU
            self._ahead[step] = (self._ahead[step - 1, :, :, None] * self.transition).sum(axis=1)

    def by_state_mwh(self, periods: Integers) -> Floats:
        """(periods, ξ): f in each state."""
        energy_mwh = (
            self._forecast_mwh[periods, None] + self._spread_mwh[periods, None] * self._residuals
        )
        return np.minimum(np.maximum(energy_mwh, 0.0), self._most_mwh[periods, None])

    def expected_mwh(self, periods: Integers, lead: int, state: int) -> Floats:
        """f as expected from the state that it was in `lead` periods before the first of `periods`."""
        chances = self._ahead[lead : lead + len(periods), state]
        return (chances * self.by_state_mwh(periods)).sum(axis=1)
