"""Fit once for all the instances that share a history, a year and a plant."""

from functools import lru_cache
from typing import NamedTuple

from sweep.model.histories.history import History
from sweep.model.histories.timeline import Integers, Timeline
from sweep.model.instance import Instance
from sweep.model.plant import Generators
from sweep.trading.days import Days
from sweep.trading.facts import Facts, RealGeneration, RealPrices
from sweep.trading.forecasts.generation import GenerationModel
from sweep.trading.forecasts.prices import PriceModel


class Fit(NamedTuple):
    """A year's real series, and the models that were fitted before it."""

    facts: Facts
    prices: PriceModel
    generation: GenerationModel
    generation_states: Integers
    in_sample: bool


def fit(instance: Instance) -> Fit:
    history = instance.history
    in_sample = bool(history.untrained_tables(instance))
    key = history, instance.year, instance.training_years, history.periods_of(instance), in_sample
    days, real_prices, prices = _fit_prices(*key)
    tables = tuple(history.tables_used(instance))
    real, generation = _fit_generation(history, days, Generators.of(instance), tables)
    return Fit(Facts(days, real_prices, real), prices, generation, generation.states, in_sample)


def forget_fits() -> None:
    """So that a timing includes the fit."""
    _fit_prices.cache_clear()
    _fit_generation.cache_clear()


@lru_cache(maxsize=1)  # a sweep runs instances that share a fit one after another
def _fit_prices(
    history: History, year: int, training_years: int, periods: Timeline, in_sample: bool
) -> tuple[Days, RealPrices, PriceModel]:
    days = Days(history, year, training_years, periods, in_sample)
    real = RealPrices(history, days)
    return days, real, PriceModel(history, days, real)


@lru_cache(maxsize=1)
def _fit_generation(
    history: History, days: Days, plant: Generators, tables: tuple[str, ...]
) -> tuple[RealGeneration, GenerationModel]:
    real = RealGeneration(history, days, plant, tables)
    return real, GenerationModel(days, real)
