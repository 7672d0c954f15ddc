"""Fit once for all the instances that share a history, a year and a plant."""

from functools import lru_cache
from typing import NamedTuple

from sweep.model.histories.history import History
from sweep.model.histories.timeline import Timeline
from sweep.model.instance import Instance
from sweep.model.plant import Generators
from sweep.trading.days import Days
from sweep.trading.generation_model import GenerationModel
from sweep.trading.price_model import PriceModel


class Fit(NamedTuple):
    """A year's real series, and the models that were fitted before it."""

    days: Days
    prices: PriceModel
    generation: GenerationModel
    in_sample: bool


def fit(instance: Instance) -> Fit:
    history = instance.history
    in_sample = bool(history.untrained_tables(instance))
    key = history, instance.year, instance.training_years, history.periods_of(instance), in_sample
    days, prices = _fit_prices(*key)
    tables = tuple(history.tables_used(instance))
    return Fit(
        days, prices, _fit_generation(history, days, Generators.of(instance), tables), in_sample
    )


def forget_fits() -> None:
    """So that a timing includes the fit."""
    _fit_prices.cache_clear()
    _fit_generation.cache_clear()


@lru_cache(maxsize=1)  # a sweep runs instances that share a fit one after another
def _fit_prices(
    history: History, year: int, training_years: int, periods: Timeline, in_sample: bool
) -> tuple[Days, PriceModel]:
    days = Days(history, year, training_years, periods, in_sample)
    return days, PriceModel(history, days)


_fit_generation = lru_cache(maxsize=1)(GenerationModel)
