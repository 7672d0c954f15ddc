"""The Markov chain of the price residual r.

A state is a bin of r within a bin of r's recent mean, which tells a passing spike from a lasting
shift. Each price is one step of the chain, however many periods it lasts.
"""

import numpy as np
from sweep_kernels.operation.fitting import Residuals, find_states_around, split_by_regime
from sweep_kernels.operation.pricing import STATES, multiplied
from sweep_kernels.problem import Floats, Integers
from sweep_kernels.runtime.lanes import aligned_zeros

from sweep.model.histories.timeline import HOUR_S
from sweep.trading.forecasts.chains import count_chain, quantile_edges, transition_of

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

    def __init__(self, steps: Residuals) -> None:
        by_regime = np.empty((len(_RECENT_QUANTILES) + 1, len(steps.errors)))
        np.copyto(by_regime[0], steps.recent)
        by_regime[0, np.isnan(steps.errors)] = np.nan
        regime_edges = quantile_edges(by_regime[0], _RECENT_QUANTILES)
        sums, counts = totals = np.zeros((2, len(regime_edges) + 1))
        split_by_regime(steps, regime_edges, by_regime, totals)
        self._regime_means = sums / np.maximum(counts, 1)
        edges = [
            quantile_edges(by_regime[regime, : int(count)], _QUANTILES)
            for regime, count in enumerate(counts)
        ]
        self._first_states, residuals, _, moves = count_chain(steps, regime_edges, edges, HOURS)
        count, self.residuals = len(residuals), aligned_zeros(STATES)
        self.residuals[:count] = residuals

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
