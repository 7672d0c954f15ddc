"""The Markov chain of the price residual r.

A state is a bin of r within a bin of r's recent mean, which tells a passing spike from a lasting
shift. Each price is one step of the chain, however many periods it lasts.
"""

import numpy as np
from sweep_kernels.operation.fitting import find_states_around
from sweep_kernels.operation.pricing import STATES, multiplied
from sweep_kernels.problem import Floats, Integers
from sweep_kernels.runtime.lanes import aligned_zeros

from sweep.model.histories.timeline import HOUR_S
from sweep.trading.forecasts.chains import (
    bins_of,
    count_moves,
    first_bins,
    quantile_edges,
    state_means,
    state_sums,
    transition_of,
)

HOURS = 24
STAY = HOURS  # the matrix that changes nothing
_QUANTILES = (0.015, 0.1, 0.35, 0.65, 0.87, 0.96, 0.993)  # finer in the tails
_RECENT_QUANTILES = (0.2, 0.8)
HALF_LIFE_S = 2.0 * HOUR_S  # of the recent mean
_PRIOR_MOVES = 50  # the weight of the whole day's matrix in each row of an hour's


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
        regime_edges = quantile_edges(recent, _RECENT_QUANTILES)
        regimes = bins_of(recent, [regime_edges])
        sums, counts = state_sums(regimes, recent, len(regime_edges) + 1)
        self._regime_means = sums / np.maximum(counts, 1)
        edges = [
            quantile_edges(residuals.compress(regimes == each), _QUANTILES)
            for each in range(len(sums))
        ]
        states, self._first_states = bins_of(residuals, edges, regimes), first_bins(edges)
        count, self.residuals = self._first_states[-1], aligned_zeros(STATES)
        self.residuals[:count] = state_means(states, error_usd, scale_usd, count)

        moves = count_moves(states, count, hour, HOURS)
        hourly = moves + (np.roll(moves, 1, axis=0) + np.roll(moves, -1, axis=0)) / 2
        hourly += _PRIOR_MOVES * transition_of(moves.sum(axis=0))
        self.transitions, self.arrivals = aligned_zeros(2, HOURS + 1, STATES, STATES)
        self.transitions[:] = np.eye(STATES)
        self.transitions[:HOURS, :count, :count] = hourly / hourly.sum(axis=2, keepdims=True)
        self.arrivals[:] = self.transitions.swapaxes(1, 2)

    def around(self, followed: Floats, steps: Integers) -> tuple[Integers, Floats]:
        """The states around the prices of some steps, and weights that interpolate: each (n, 4)."""
        states, weights = np.empty((len(steps), 4), np.int64), np.empty((len(steps), 4))
        find_states_around(
            followed, steps, self._regime_means, self._first_states, self.residuals, states, weights
        )
        return states, weights

    def arrivals_after(self, steps: int, step_s: int) -> Floats:
        """(24, ρ', ρ): the chances of a price in each hour, from the state some steps before."""
        product = np.broadcast_to(np.eye(STATES), (HOURS, STATES, STATES))
        for back in range(steps):
            hours = (np.arange(HOURS) - back * step_s // HOUR_S) % HOURS
            product = multiplied(product, self.arrivals[hours]) if back else self.arrivals[hours]
        return product
