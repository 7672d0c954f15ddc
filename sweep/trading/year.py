"""One year at one site: its facts, and the models fitted before it. Many instances share them."""

from functools import cached_property, lru_cache

import numpy as np
from sweep_kernels.problem import Integers

from sweep.model.histories.history import History
from sweep.model.histories.timeline import Timeline
from sweep.model.instance import Instance
from sweep.model.plant import Generators
from sweep.trading.days import Days
from sweep.trading.facts import Facts, RealGeneration, RealPrices
from sweep.trading.forecasts.fitting import PriceFit
from sweep.trading.forecasts.generation import GenerationModel, fit_generation


class Year:
    """Nothing is fitted until a strategy asks for a forecast.

    Args:
        instance: It gives the history, the year, the plant's generation and the lag.
        periods: Those to play, if not all that the history has of the year.
        known_until_s: An in-sample fit sees only the periods before this time, in UTC seconds.
    """

    def __init__(
        self, instance: Instance, periods: Timeline | None = None, known_until_s: int | None = None
    ) -> None:
        history, periods = instance.history, periods or instance.history.periods_of(instance)
        self._prices = _real_prices(history, instance.year, instance.training_years, periods)
        self.days = self._prices.days
        # Day-ahead prices that stand for real-time ones are known in advance.
        self.price_lag = instance.price_lag if history.has_real_time_prices else 0
        self._generation = _real_generation(history, self.days, Generators.of(instance))
        self.facts = _facts(
            history, self._prices, self._generation, *history.settled_tables(instance)
        )
        self.in_sample = bool(history.untrained_tables(instance))
        self.generates = self._generation.most_mwh > 0
        self.has_day_ahead = "day_ahead" in history.tables
        self._seen = None
        if self.in_sample:
            self._seen = self.days.played.start, self.days.played.stop
        if self.in_sample and known_until_s is not None:
            now = (known_until_s - self.days.timeline.start_s) // self.days.timeline.period_s
            known_from = self._prices.steps(self.price_lag).known_from
            ended = self._generation.last_ended(np.array([now]))[0] + 1
            self._seen = 0, int(min(np.searchsorted(known_from, now, "right"), ended))

    @cached_property
    def price_fit(self) -> PriceFit:
        return _fit_prices(self._prices, self._seen, self.price_lag)

    @cached_property
    def generation_fit(self) -> tuple[GenerationModel, Integers]:
        """The model, and the state that each period was in."""
        return _fit_generation(self.days, self._generation, self._seen)


def forget_years() -> None:
    """So that a timing includes the fit."""
    for cached in (_real_prices, _real_generation, _facts, _fit_prices, _fit_generation):
        cached.cache_clear()


# A sweep runs instances that share a year one after another, so each of these keeps only one.
@lru_cache(maxsize=1)
def _real_prices(history: History, year: int, training_years: int, periods: Timeline) -> RealPrices:
    return RealPrices(history, Days(history, year, training_years, periods))


_real_generation = lru_cache(maxsize=1)(RealGeneration)


@lru_cache(maxsize=1)
def _facts(history: History, prices: RealPrices, generation: RealGeneration, *tables: str) -> Facts:
    return Facts(history, prices, generation, tables)


@lru_cache(maxsize=1)
def _fit_prices(real: RealPrices, seen: tuple[int, int] | None, price_lag: int) -> PriceFit:
    return PriceFit(real, slice(*seen) if seen else None, price_lag)


@lru_cache(maxsize=1)
def _fit_generation(
    days: Days, real: RealGeneration, seen: tuple[int, int] | None
) -> tuple[GenerationModel, Integers]:
    ended = int(real.last_ended(np.array([days.fitted_by]))[0]) + 1
    return fit_generation(days, real, slice(*seen) if seen else slice(0, ended))
