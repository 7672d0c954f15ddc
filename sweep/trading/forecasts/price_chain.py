"""The Markov chain of the price residual r.

A state is a bin of r within a bin of r's recent mean, which tells a passing spike from a lasting
shift. Each price is one step of the chain, however many periods it lasts.
"""

from itertools import pairwise

import numpy as np
import pandas as pd
from sweep_kernels.operation.pricing import STATES
from sweep_kernels.problem import Floats, Integers
from sweep_kernels.runtime.lanes import aligned_zeros

from sweep.model.histories.timeline import HOUR_S
from sweep.trading.forecasts.chains import (
    UNKNOWN,
    count_moves,
    neighbours,
    quantile_bins,
    state_means,
    transition_of,
)
from sweep.trading.forecasts.daily import carried_forward

HOURS = 24
STAY = HOURS  # the matrix that changes nothing
LARGEST_RESIDUAL = 2.0  # that a mean counts, so that one spike does not rule it
_QUANTILES = (0.015, 0.1, 0.35, 0.65, 0.87, 0.96, 0.993)  # finer in the tails
_RECENT_QUANTILES = (0.2, 0.8)
_HALF_LIFE_S = 2 * HOUR_S  # of the recent mean
_PRIOR_MOVES = 50  # the weight of the whole day's matrix in each row of an hour's


def follow_residuals(residuals: Floats, length_s: Integers) -> Floats:
    """(2, steps): r and its recent mean. In a gap both keep their last values, or are 0."""
    bounded = pd.Series(np.clip(residuals, -LARGEST_RESIDUAL, LARGEST_RESIDUAL))
    recent = bounded.ewm(halflife=_HALF_LIFE_S / length_s[0]).mean().to_numpy()
    return np.nan_to_num(carried_forward(np.column_stack([residuals, recent]))).T


class PriceChain:
    """Fitted on consecutive steps, with NaN where a price is missing.

    Attributes:
        residuals: (ρ,): r in each state.
        transitions: (25, ρ, ρ'): into each hour of the day, and last the identity.
        arrivals: The same, transposed.
    """

    def __init__(
        self, error_usd: Floats, scale_usd: Floats, recent: Floats, hour: Integers
    ) -> None:
        residuals = error_usd / scale_usd
        recent = np.where(np.isnan(residuals), np.nan, recent)
        regimes = quantile_bins(recent, _RECENT_QUANTILES)
        self._regime_means = state_means(regimes, recent, np.ones(len(recent)))
        states, self._first_states = np.full(len(residuals), UNKNOWN), [0]
        for regime in range(len(self._regime_means)):
            bins = quantile_bins(residuals[regimes == regime], _QUANTILES)
            states[regimes == regime] = self._first_states[-1] + bins
            self._first_states.append(self._first_states[-1] + bins.max(initial=0) + 1)
        means = state_means(states, error_usd, scale_usd)
        count, self.residuals = len(means), aligned_zeros(STATES)
        self.residuals[:count] = means

        moves = count_moves(states, count, hour, HOURS)
        hourly = moves + (np.roll(moves, 1, axis=0) + np.roll(moves, -1, axis=0)) / 2
        hourly += _PRIOR_MOVES * transition_of(moves.sum(axis=0))
        self.transitions, self.arrivals = aligned_zeros(2, HOURS + 1, STATES, STATES)
        self.transitions[:] = np.eye(STATES)
        self.transitions[:HOURS, :count, :count] = hourly / hourly.sum(axis=2, keepdims=True)
        self.arrivals[:] = self.transitions.swapaxes(1, 2)

    def around(self, residuals: Floats, recent: Floats) -> tuple[Integers, Floats]:
        """The states around some real prices, and the weights that interpolate. Each is (n, 4)."""
        regimes, regime_weights = neighbours(self._regime_means, recent)
        states, weights = np.empty((len(recent), 2, 2), np.int64), np.empty((len(recent), 2, 2))
        for regime, (first, end) in enumerate(pairwise(self._first_states)):
            rows, sides = np.nonzero(regimes == regime)
            bins, weights[rows, sides] = neighbours(self.residuals[first:end], residuals[rows])
            states[rows, sides] = first + bins
        return states.reshape(-1, 4), (weights * regime_weights[..., None]).reshape(-1, 4)

    def arrivals_after(self, steps: int, step_s: int) -> Floats:
        """(24, ρ', ρ): the chances of a price in each hour, from the state some steps before."""
        product = np.broadcast_to(np.eye(STATES), (HOURS, STATES, STATES))
        for back in range(steps):  # not by BLAS, whose rounding depends on the CPU
            hours = (np.arange(HOURS) - back * step_s // HOUR_S) % HOURS
            product = np.einsum("hab,hbc->hac", product, self.arrivals[hours])
        return product
