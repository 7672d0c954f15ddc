"""Turn an instance into the arrays that the kernels take."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
from sweep_kernels.problem import Floats, Plant, Problem, commitment_levels, storage_levels

from sweep.model.grids import make_instance
from sweep.model.instance import Instance
from sweep.model.scenarios.arrays import ArrayGeneration, ArrayPrices, has_imbalance_prices
from sweep.model.scenarios.calendar import Calendar, model_calendar
from sweep.model.scenarios.processes import PriceProcess
from sweep.model.scenarios.scenario import Scenario
from sweep.model.settings import Market, Rating


def build_plant(instance: Instance) -> Plant:
    """Its fields are named after the parameters, but hold the usable battery, at the cells."""
    stored_share = instance.charge_efficiency if instance.rated_at == Rating.METER else 1.0
    derived = {
        "may_deviate": instance.setting.may_deviate,
        "period_h": instance.period_minutes / 60,
        "storage_mwh": float(instance.usable_mwh),
        "charge_mw": stored_share * instance.charge_mw,
    }
    named = {name: float(getattr(instance, name)) for name in Plant._fields if name not in derived}
    return Plant(**derived, **named)  # type: ignore[arg-type]


def spike_probabilities(price: PriceProcess, negative_spike_factor: float) -> Floats:
    """Negative spikes are scaled, then all are rescaled to sum to 1."""
    weights = price.spike_probabilities * np.where(price.spikes_usd < 0, negative_spike_factor, 1)
    return weights / weights.sum()


def _price_tables(scenario: Scenario, calendar: Calendar) -> tuple[Floats, ...]:
    """P, and then U and D if the scenario has them."""
    price = scenario.price
    imbalance_usd = price.imbalance_prices_usd(calendar) if has_imbalance_prices(price) else []
    return price.prices_usd(calendar), *imbalance_usd


@lru_cache(maxsize=16)
def _model_price_tables(scenario: Scenario, start: str, hours: int) -> tuple[Floats, ...]:
    """Most instances of a sweep share these."""
    return _price_tables(scenario, model_calendar(date.fromisoformat(start), hours))


def build_problem(instance: Instance, calendar: Calendar | None = None) -> Problem:
    """The arrays for the hours that pay: those from `start`, or those of a given calendar."""
    plant, scenario = build_plant(instance), instance.scenario
    offer = scenario.offer(instance, calendar)
    if calendar is None:
        tables_usd = _model_price_tables(scenario, instance.start, instance.hours - 1)
    else:
        tables_usd = _price_tables(scenario, calendar)
    price_usd, *imbalance_usd = map(_own, tables_usd)
    commits = instance.market != Market.REAL_TIME
    return Problem(
        plant=plant,
        levels_mwh=storage_levels(plant),
        commitments_mwh=commitment_levels(plant) if commits else np.zeros(1),
        wind_mwh=_own(offer.energy_mwh),
        price_usd=price_usd,
        wind_transition=_own(offer.transition),
        price_transition=_own(scenario.price.transition),
        spikes_usd=_own(scenario.price.spikes_usd),
        spike_probabilities=spike_probabilities(scenario.price, instance.negative_spike_factor),
        first_wind_state=int(offer.first_state),
        first_price_state=int(scenario.price.first_state),
        initial_mwh=float(instance.initial_mwh),
        surplus_usd=imbalance_usd[0] if imbalance_usd else None,
        shortfall_usd=imbalance_usd[1] if imbalance_usd else None,
    )


def scenario_arrays(scenario: Scenario, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """What `Scenario.to_arrays` gives."""
    price, generation = scenario.price, scenario.generation
    if (
        isinstance(price, ArrayPrices)
        and isinstance(generation, ArrayGeneration)
        and not parameters
    ):
        found = {key: x for key, x in (price.table | generation.table).items() if key != "model"}
        return {key: np.array(x) if isinstance(x, list) else x for key, x in found.items()}
    instance = make_instance({**parameters, "scenario": scenario})
    problem = build_problem(replace(instance, hours=instance.hours + 1))
    found = {
        "prices_usd": problem.price_usd,
        "price_transition": problem.price_transition,
        "generation_mwh": problem.wind_mwh,
        "generation_transition": problem.wind_transition,
        "first_price_state": problem.first_price_state,
        "first_generation_state": problem.first_wind_state,
        "spikes_usd": problem.spikes_usd,
        "spike_probabilities": problem.spike_probabilities,
        "surplus_prices_usd": problem.surplus_usd,
        "shortfall_prices_usd": problem.shortfall_usd,
    }
    return {key: value for key, value in found.items() if value is not None}


def _own(array: Floats) -> Floats:
    """A copy in the one layout that the kernels are compiled for."""
    return np.array(array, np.float64, order="C")
