"""Fit the forecasts of prices, and read from the real ones which states they were in."""

from functools import cached_property

import numpy as np
from sweep_kernels.operation.fitting import Residuals, Steps, follow_residuals
from sweep_kernels.operation.pricing import STATES
from sweep_kernels.problem import Floats, Integers
from sweep_kernels.runtime.lanes import aligned_zeros

from sweep.model.histories.timeline import HOUR_S
from sweep.trading.facts import RealPrices
from sweep.trading.forecasts.price_chain import HALF_LIFE_S, HOURS, STAY, PriceChain
from sweep.trading.forecasts.prices import PriceModel
from sweep.trading.forecasts.reserves import ReserveModel


class PriceForecasts:
    """All that is forecast of prices under one lag. It holds no real-time price.

    Attributes:
        onward: For each period from the year's eve, which of the chain's matrices leads from its
            known state to the next period's.
        arrivals: The chain's, and then one into each hour from a whole hour before.
        lag_matrices: From a known state to that of the present price, and in `lag_matrix` which
            of them applies in each period. Neither has rows without a lag.
    """

    def __init__(
        self, model: PriceModel, chain: PriceChain, real: RealPrices, steps: Steps, price_lag: int
    ) -> None:
        self.model, self.chain, days = model, chain, real.days
        self.reserves = [ReserveModel(days, each) for each in real.reserves]
        step_s = int(steps.length_s[days.played.start])
        self.arrivals = aligned_zeros(STAY + 1 + HOURS, STATES, STATES)
        self.arrivals[: STAY + 1] = chain.arrivals
        self.arrivals[STAY + 1 :] = chain.arrivals_after(HOUR_S // step_s, step_s)

        eve, count = days.first[days.first_day - 1], days.timeline.count
        latest = steps.latest[eve:] if price_lag else np.arange(eve, count)
        known = steps.number[latest]
        self.onward: Integers = np.zeros(count, np.int64)
        self.onward[eve:-1] = np.where(np.diff(known), days.hour[latest[1:]], STAY)
        self.lag_matrices = chain.arrivals[:0]
        self.lag_matrix = np.zeros(count * bool(price_lag), np.int64)
        if price_lag:
            # Where the interval changes, the last known price is more steps back for a while.
            behind = np.minimum(steps.number[eve:] - known, 4 * price_lag)
            longest_s = steps.length_s[eve:].max() + 1
            kinds, kind = np.unique(behind * longest_s + steps.length_s[eve:], return_inverse=True)
            tables = [chain.arrivals_after(*divmod(each, longest_s)) for each in kinds.tolist()]
            self.lag_matrices = np.concatenate(tables)
            self.lag_matrix[eve:] = kind * HOURS + days.hour[eve:]


class PriceFit:
    """The forecasts, and beside them the states that real prices were in.

    Args:
        real: The prices.
        in_sample: The periods to fit on, if not those that are known by the year's first gate.
        price_lag: It decides when a price joins the fit, the daily statistics and the state.
    """

    def __init__(self, real: RealPrices, in_sample: slice | None, price_lag: int) -> None:
        days, steps = real.days, real.steps(price_lag)
        training = in_sample or slice(0, np.searchsorted(steps.known_from, days.fitted_by, "right"))
        known_day = days.day.take(steps.known_from - 1, mode="clip")
        model = PriceModel(real, training, known_day)
        error_usd, scale_usd = model.fit_scale(real.real.values, training, known_day)

        # Each step is read in its first period.
        every_period = steps.number[-1] + 1 == len(steps.number)
        firsts = np.s_[:] if every_period else np.flatnonzero(np.diff(steps.number, prepend=-1))
        error_usd, scale_usd = error_usd[firsts], scale_usd[firsts]
        self._followed = np.empty((2, len(error_usd)))
        follow_residuals(error_usd, scale_usd, steps.length_s[firsts], HALF_LIFE_S, self._followed)
        seen = slice(steps.number[training.start], steps.number[training.stop - 1] + 1)
        series = error_usd, scale_usd, self._followed[1], days.hour[firsts]
        chain = PriceChain(Residuals._make(each[seen] for each in series))
        self.forecasts, self.steps = PriceForecasts(model, chain, real, steps, price_lag), steps
        self._known = steps.latest[days.played] if price_lag else days.played

    @cached_property
    def known_states(self) -> tuple[Integers, Floats]:
        """For each period of the year, `states_of` the last price that is known in it."""
        return self.states_of(self._known)

    def states_of(self, periods: Integers | slice) -> tuple[Integers, Floats]:
        """The states around the real prices of some periods, and their weights."""
        return self.forecasts.chain.around(self._followed, self.steps.number[periods])
