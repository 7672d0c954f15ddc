"""Generation as a forecast, plus its spread by month and time of day times a Markov residual."""

from functools import cached_property

import numpy as np
from sweep_kernels.operation.fitting import Residuals
from sweep_kernels.problem import Floats, Integers

from sweep.model.histories.timeline import DAY_S
from sweep.trading.days import Days
from sweep.trading.facts import RealGeneration
from sweep.trading.forecasts.chains import count_chain, quantile_edges, transition_of

_QUANTILES = (0.1, 0.35, 0.65, 0.9)
MOST_STATES = len(_QUANTILES) + 1
_ENOUGH_VALUES = 10  # for a month's mean. With fewer, its neighbours are added.
_MONTHS = 12
_NO_SPREAD = 1e-9  # as a share of the most ever generated
_LONGEST_HORIZON_DAYS = 4


class GenerationModel:
    """f in each state of a chain.

    Attributes:
        by_state_mwh: (periods, ξ + 1): f in each state, and last its mean over them.
        transition: (ξ, ξ')
    """

    def __init__(self, by_state_mwh: Floats, transition: Floats, slots: int) -> None:
        self.by_state_mwh, self.transition, self._slots = by_state_mwh, transition, slots

    @cached_property
    def _ahead(self) -> Floats:
        """The powers of the transition. Not by BLAS, whose rounding depends on the CPU."""
        powers = np.stack([np.eye(len(self.transition)), self.transition])
        while len(powers) <= _LONGEST_HORIZON_DAYS * self._slots:
            powers = np.concatenate([powers, np.einsum("nab,bc->nac", powers[1:], powers[-1])])
        return powers

    def expected_mwh(self, periods: Integers, state: int, lead: int) -> Floats:
        """f in a run of periods, as expected from a state `lead` periods before the first."""
        if len(self.transition) == 1:
            return self.by_state_mwh[periods, 0]
        leads = np.minimum(lead + np.arange(len(periods)), len(self._ahead) - 1)
        return (self._ahead[leads, state] * self.by_state_mwh[periods, :-1]).sum(axis=1)


def fit_generation(
    days: Days, real: RealGeneration, training: slice
) -> tuple[GenerationModel, Integers]:
    """The model, and the state that each period was in."""
    count = days.timeline.count
    if not real.most_mwh:
        return GenerationModel(np.zeros((count, 2)), np.ones((1, 1)), days.slots), np.zeros(
            count, np.int64
        )
    usual, real_mwh = _Seasons(days, training), real.energy_mwh
    forecast_mwh = usual(real_mwh)
    if real.forecast_mwh is not None:
        # Add what it usually misses by: its bias, and the output of any other source.
        given_mwh = real.forecast_mwh + usual(real_mwh - real.forecast_mwh)
        forecast_mwh = np.where(np.isnan(given_mwh), forecast_mwh, given_mwh)

    most_mwh, error_mwh = np.nanmax(real_mwh[training], initial=0.0), real_mwh - forecast_mwh
    spread_mwh = np.sqrt(usual(error_mwh**2))
    # Where output never varies, as at night, it says nothing of the state.
    error_mwh[~(spread_mwh > _NO_SPREAD * most_mwh)] = np.nan
    residuals, none = error_mwh / spread_mwh, np.zeros(len(error_mwh[training]))
    edges = quantile_edges(residuals[training].copy(), _QUANTILES)
    steps = Residuals(error_mwh[training], spread_mwh[training], none, none.astype(np.int64))
    _, means, visits, (moves,) = count_chain(steps, edges[:0], [edges], hours=1)
    transition, shares = transition_of(moves), np.maximum(visits, 1)

    by_state_mwh = np.zeros((count, len(means) + 1))
    used = slice(days.first[days.first_day - 1], None)
    highest_mwh = np.minimum(np.maximum(forecast_mwh[used], most_mwh), real.most_mwh)
    for state, residual in enumerate(means):
        energy_mwh = np.clip(forecast_mwh[used] + spread_mwh[used] * residual, 0.0, highest_mwh)
        by_state_mwh[used, state] = energy_mwh
        by_state_mwh[used, -1] += energy_mwh * (shares[state] / shares.sum())
    model = GenerationModel(by_state_mwh, transition, days.slots)
    # An unknown state is the last known one, or before any the one nearest to the forecast.
    latest = np.maximum.accumulate(np.where(np.isnan(residuals), 0, np.arange(count)))
    known = np.nan_to_num(residuals[latest], nan=means[np.abs(means).argmin()])
    return model, np.searchsorted(edges, known)


class _Seasons:
    """Means by month and time of day. They are by UTC, since the weather ignores a clock change."""

    def __init__(self, days: Days, training: slice) -> None:
        timeline, self._training, self._size = days.timeline, training, _MONTHS * days.slots
        day, second = np.divmod(timeline.starts_s, DAY_S)
        dates = np.arange(day[0], day[-1] + 1).astype("datetime64[D]")
        months = dates.astype("datetime64[M]").astype(np.int64) % _MONTHS
        self._cells = months[day - day[0]] * days.slots + second // timeline.period_s

    def __call__(self, values: Floats) -> Floats:
        """For each period, the training mean at its month and time of day."""
        known = ~np.isnan(values[self._training])
        cells = self._cells[self._training][known]
        sums = np.bincount(cells, values[self._training][known], self._size).reshape(_MONTHS, -1)
        counts = np.bincount(cells, minlength=self._size).reshape(_MONTHS, -1)
        means, near = np.full(sums.shape, np.nan), np.stack([sums, counts])
        for reach in range(1, _MONTHS // 2 + 1):
            enough = np.isnan(means) & (near[1] >= _ENOUGH_VALUES)
            means[enough] = near[0][enough] / near[1][enough]
            if not np.isnan(means).any():
                break
            near += np.roll([sums, counts], reach, axis=1) + np.roll([sums, counts], -reach, axis=1)
        overall = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        return np.where(np.isnan(means), overall, means).ravel()[self._cells]
