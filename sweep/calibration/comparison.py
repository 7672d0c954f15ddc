"""How a fitted process compares with its data, over the same hours.

The model's figures are exact, with its chain at the long-run distribution.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats

from sweep.model.scenarios.calendar import Calendar
from sweep.model.scenarios.chains import stationary
from sweep.model.scenarios.processes import Offer, PriceProcess, WindProcess

Rows: TypeAlias = dict[str, tuple[float, float]]  # each statistic in the data and in the model

_HOURS_PER_YEAR = 8760
_LAGS_HOURS = (1, 24)


class Fitted(NamedTuple):
    """Hourly data, and what the process fitted to them says of the same hours."""

    calendar: Calendar
    data: pd.Series  # by local clock time
    process: PriceProcess | WindProcess | Offer
    outcomes: Floats  # (hours, state, outcome)
    probabilities: Floats  # (outcome,)

    @classmethod
    def of_prices(
        cls, calendar: Calendar, prices_usd: pd.Series, process: PriceProcess
    ) -> "Fitted":
        outcomes = np.add.outer(process.prices_usd(calendar), process.spikes_usd)
        return cls(calendar, prices_usd, process, outcomes, process.spike_probabilities)

    @classmethod
    def of_wind(cls, calendar: Calendar, speeds_mps: pd.Series, process: WindProcess) -> "Fitted":
        outcomes = process.speeds_mps(calendar)
        count = outcomes.shape[-1]
        return cls(calendar, speeds_mps, process, outcomes, np.full(count, 1 / count))

    @classmethod
    def of_generation(cls, calendar: Calendar, output_mw: pd.Series, offer: Offer) -> "Fitted":
        return cls(calendar, output_mw, offer, offer.energy_mwh[..., None], np.ones(1))

    @property
    def values(self) -> Floats:
        return self.data.to_numpy()

    @property
    def _shares(self) -> Floats:
        return np.maximum(stationary(self.process.transition), 0)

    def expected(self, function: Callable[[Floats], Floats]) -> Floats:
        """What the model expects of a function of the value, in each hour."""
        return function(self.outcomes) @ self.probabilities @ self._shares

    def means(self, function: Callable[[Floats], Floats]) -> tuple[float, float]:
        """The mean of a function of the value, in the data and in the model."""
        return float(function(self.values).mean()), float(self.expected(function).mean())

    def moments(self, name: str) -> Rows:
        """Mean, standard deviation and autocorrelations, in the data and in the model."""
        mean, model_mean = self.means(np.asarray)
        variance = float(self.values.var())
        model_variance = self.means(lambda value: (value - model_mean) ** 2)[1]
        moments = {"mean": (mean, model_mean), "std": (variance**0.5, model_variance**0.5)}
        centred, by_state = self.values - mean, self.outcomes @ self.probabilities - model_mean
        for lag_hours in _LAGS_HOURS:
            earlier, later = self.calendar.pairs(lag_hours)
            correlations = np.nan, np.nan
            if len(earlier) and variance and model_variance:
                steps = np.linalg.matrix_power(self.process.transition, lag_hours)
                covariance = (by_state[earlier] * (by_state[later] @ steps.T)).mean(axis=0)
                observed = (centred[earlier] * centred[later]).mean()
                correlations = observed / variance, covariance @ self._shares / model_variance
            moments[f"autocorrelation_{lag_hours}h"] = correlations
        return {f"{name}_{moment}": pair for moment, pair in moments.items()}

    def by_hour(self, seed: int) -> pd.DataFrame:
        """The data, the model's mean and one path drawn from the model."""
        random, hours = np.random.default_rng(seed), len(self.data)
        cumulative = self.process.transition.cumsum(axis=1)[:, :-1]
        states = [self.process.first_state]
        for draw in random.random(hours - 1):
            states.append(int(cumulative[states[-1]].searchsorted(draw, side="right")))
        outcomes = random.choice(len(self.probabilities), hours, p=self.probabilities)
        columns = {
            "data": self.values,
            "model_mean": self.expected(np.asarray),
            "simulated": self.outcomes[np.arange(hours), states, outcomes],
        }
        return pd.DataFrame(columns, self.data.index)


def price_rows(prices: Fitted) -> Rows:
    negative_share = prices.means(lambda price: (price < 0).astype(float))
    return prices.moments("price") | {"price_negative_share": negative_share}


def wind_rows(wind: Fitted, power_mw: Callable[[Floats], Floats]) -> Rows:
    yield_mwh = wind.means(lambda speed_mps: _HOURS_PER_YEAR * power_mw(speed_mps))
    return wind.moments("wind") | {"turbine_mwh_per_year": yield_mwh}


def generation_rows(generation: Fitted, rated_mw: float) -> Rows:
    return generation.moments("generation") | {
        "generation_mwh_per_year": generation.means(lambda mw: _HOURS_PER_YEAR * mw),
        "capacity_factor": generation.means(lambda mw: mw / rated_mw),
    }
