"""Fit the models, and read from the real series which states they were in."""

from functools import cached_property

import numpy as np
from sweep_kernels.operation.pricing import STATES
from sweep_kernels.problem import Floats, Integers
from sweep_kernels.runtime.lanes import aligned_zeros

from sweep.model.histories.timeline import HOUR_S
from sweep.trading.facts import RealPrices
from sweep.trading.forecasts.price_chain import HOURS, STAY, PriceChain, follow_residuals
from sweep.trading.forecasts.prices import PriceModel
from sweep.trading.forecasts.reserves import ReserveModel


class PriceForecasts:
    """All that is forecast of prices under one lag. It holds no real-time price.

    Attributes:
        onward: For each period, which of the chain's matrices leads from its known state to the
            next period's.
        lag_matrices: From a known state to that of the present price, and in `lag_matrix` which
            of them applies in each period. Neither has rows without a lag.
    """

    def __init__(
        self, model: PriceModel, chain: PriceChain, real: RealPrices, steps: "Steps", price_lag: int
    ) -> None:
        self.model, self.chain, hour = model, chain, real.days.hour
        step_s = int(steps.length_s[real.days.played.start])
        self.arrivals = aligned_zeros(2 * HOURS + 1, STATES, STATES)
        self.arrivals[:] = np.concatenate(
            [chain.arrivals, chain.arrivals_after(HOUR_S // step_s, step_s)]
        )
        self.reserves = [ReserveModel(real.days, each) for each in real.reserves]
        latest = steps.latest if price_lag else np.arange(len(hour))
        known = steps.number[latest]
        self.onward: Integers = np.append(np.where(np.diff(known), hour[latest[1:]], STAY), STAY)
        self.lag_matrices, self.lag_matrix = chain.arrivals[:0], hour[:0]
        if price_lag:
            # Where the interval changes, the last known price is more steps back for a while.
            behind, longest_s = (
                np.minimum(steps.number - known, 4 * price_lag),
                steps.length_s.max() + 1,
            )
            kinds, kind = np.unique(behind * longest_s + steps.length_s, return_inverse=True)
            tables = [chain.arrivals_after(*divmod(each, longest_s)) for each in kinds.tolist()]
            self.lag_matrices, self.lag_matrix = np.concatenate(tables), kind * HOURS + hour


class Steps:
    """Which step of the price chain each period belongs to, and when that is known.

    Attributes:
        first: The first period of each step.
        number: The step of each period.
        length_s: The length of each period's step.
        known_from: For each period, the first at whose start its price is known.
    """

    def __init__(self, real: RealPrices, price_lag: int) -> None:
        over_s, length_s = real.intervals_s
        is_new = np.diff(over_s, prepend=over_s[0] - 1) > 0
        self.first, self.number = np.flatnonzero(is_new), np.cumsum(is_new) - 1
        self.length_s = np.maximum(length_s, real.days.timeline.period_s)
        self.known_from = real.known_from(max(price_lag, 1))

    @cached_property
    def latest(self) -> Integers:
        """For each period, the last whose price is known at its start, or else the first of all."""
        count = len(self.number)
        return np.maximum(np.cumsum(np.bincount(self.known_from, minlength=count)[:count]) - 1, 0)


class PriceFit:
    """The forecasts, and beside them the states that real prices were in."""

    def __init__(self, real: RealPrices, in_sample: slice | None, price_lag: int) -> None:
        days, steps = real.days, Steps(real, price_lag)
        training = in_sample or slice(0, np.searchsorted(steps.known_from, days.fitted_by, "right"))
        known_day = days.day[np.minimum(steps.known_from, len(days.day)) - 1]
        model = PriceModel(real, training, known_day)

        error_usd = (real.real.values - model.past_usd)[steps.first]
        scale_usd = model.past_scale_usd[steps.first]
        self._residuals = follow_residuals(error_usd / scale_usd, steps.length_s[steps.first])
        seen = slice(*np.searchsorted(steps.first, [training.start, training.stop]))
        hours = days.hour[steps.first[seen]]
        chain = PriceChain(error_usd[seen], scale_usd[seen], self._residuals[1, seen], hours)
        self.forecasts, self.steps = PriceForecasts(model, chain, real, steps, price_lag), steps
        self._known = steps.latest[days.played] if price_lag else days.played

    @cached_property
    def known_states(self) -> tuple[Integers, Floats]:
        """For each period of the year, `states_of` the last price that is known in it."""
        return self.states_of(self._known)

    def states_of(self, periods: Integers | slice) -> tuple[Integers, Floats]:
        """The states around the real prices of some periods, and their weights."""
        return self.forecasts.chain.around(*self._residuals[:, self.steps.number[periods]])
