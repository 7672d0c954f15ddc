"""A scenario: the processes of price and generation, and the day on which they start."""

import calendar as gregorian
import hashlib
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sweep._util.text import read_toml, suggest
from sweep.errors import InputError
from sweep.model.content import Site, find
from sweep.model.plant import Generators
from sweep.model.scenarios import arrays
from sweep.model.scenarios.calendar import Calendar, model_calendar
from sweep.model.scenarios.chains import long_run_mean
from sweep.model.scenarios.empirical_processes import EmpiricalPrices, EmpiricalWind
from sweep.model.scenarios.fields import Fields
from sweep.model.scenarios.paper_processes import PaperPrices, PaperWind
from sweep.model.scenarios.processes import (
    GenerationProcess,
    Offer,
    PriceProcess,
    WindFarm,
    WindProcess,
)
from sweep.model.scenarios.published import SCENARIOS
from sweep.model.scenarios.recorded_generation import RecordedGeneration
from sweep.model.scenarios.scenario_file import write_scenario
from sweep.model.scenarios.turbine import Turbine
from sweep.model.settings import Market
from sweep.model.site_keys import SiteKeys

FORMAT = 2
Process = TypeVar("Process")

_KEYS = ("format", "start", "timezone", "about", "turbine", "price", "wind", "generation")
_PRICE_MODELS: dict[str, Callable[[Any, str], PriceProcess]] = {
    "arrays": arrays.ArrayPrices,
    "empirical": EmpiricalPrices,
    "paper": PaperPrices,
}
_WIND_MODELS: dict[str, Callable[[Any, str], WindProcess]] = {
    "empirical": EmpiricalWind,
    "paper": PaperWind,
}
_GENERATION_MODELS: dict[str, Callable[[Any, str], GenerationProcess]] = {
    "arrays": arrays.ArrayGeneration,
    "records": RecordedGeneration,
}
_NO_FORECAST = (
    "This is one of the paper's scenarios, whose mean wind speed is above the measured one. Its "
    "results reproduce the paper, and are no forecast for a real site."
)


class Scenario(Site):
    """A model of prices and generation: a bundled one, or the checked contents of a file.

    `calibrate` makes one from data, and `from_arrays` from any Markov chains. It goes
    wherever the name of a scenario does.

    Attributes:
        start: The first day of a solve, unless `start` is set.
        timezone: The clock that the seasons follow, if it is known.
        about: What it was fitted to, its `currency` and its `warnings`. It changes no result.
    """

    kind = "scenario"

    def __init__(
        self, name: str, numbers: Mapping[str, Any], about: Mapping[str, Any] | None = None
    ) -> None:
        fields = Fields(numbers, f"{name}: ", tuple(numbers))
        if (found := fields.whole("format", 1, 10**6)) > FORMAT:
            raise fields.error("format", f"is {found}, newer than {FORMAT}. Upgrade windsweep.")
        fields = Fields(numbers, f"{name}: ", _KEYS)
        self.start = fields.day("start")
        self.timezone: str | None = numbers.get("timezone")
        if not isinstance(self.timezone, str | None):
            raise fields.error("timezone", "must be a name in quotes, such as 'Europe/Berlin'")
        self.price = _process(numbers.get("price"), f"{name}: price.", _PRICE_MODELS)
        self.generation = _generation(name, numbers)
        self.sources, self.unscaled_mw = self.generation.sources, self.generation.unscaled_mw
        self.defaults = {**self.generation.defaults, **_turbine(name, numbers.get("turbine"))}
        if arrays.has_imbalance_prices(self.price):
            self.defaults = {**self.defaults, "k_surplus": 1.0, "k_shortfall": 1.0}
        if isinstance(self.price, arrays.ArrayPrices):
            self.price.check_generation_states(self.generation.states, f"{name}: price.")
        identity = {key: value for key, value in numbers.items() if key != "about"}
        super().__init__(name, identity, _about(about or numbers.get("about")))

    @classmethod
    def load(cls, name: str | os.PathLike[str]) -> "Scenario":
        """Get a bundled scenario, or read a file.

        Args:
            name: A bundled name or a path.

        Example:
            >>> sweep.Scenario.load("albany-january").start.month
            1
        """
        return load_scenario(os.fspath(name), Path())

    @classmethod
    def from_arrays(
        cls,
        prices_usd: ArrayLike,
        price_transition: ArrayLike,
        generation_mwh: ArrayLike,
        generation_transition: ArrayLike,
        first_price_state: int = 0,
        first_generation_state: int = 0,
        spikes_usd: ArrayLike | None = None,
        spike_probabilities: ArrayLike | None = None,
        surplus_prices_usd: ArrayLike | None = None,
        shortfall_prices_usd: ArrayLike | None = None,
        *,
        name: str | None = None,
    ) -> "Scenario":
        """Make a scenario from two independent Markov chains.

        Row 0 of a table is the first hour, and its rows repeat if the horizon is longer. ρ is the
        number of price states, ξ that of generation states, and j that of spikes.

        Args:
            prices_usd: (rows, ρ): the price in each price state. Give (rows, ξ, ρ) for prices that
                also depend on the generation state.
            price_transition: (ρ, ρ): the probability of moving from the row's state to the
                column's. Give (rows, ρ, ρ) for one matrix an hour, the first of which leads from
                the first hour to the second.
            generation_mwh: (rows, ξ): the energy on offer. `turbines` does not scale it.
            generation_transition: (ξ, ξ) or (rows, ξ, ξ), likewise.
            first_price_state: The price state of the first hour, counted from 0.
            first_generation_state: The generation state of the first hour.
            spikes_usd: (j,): an independent jump, added to all prices in every hour but the first.
            spike_probabilities: (j,): the probability of each spike.
            surplus_prices_usd: What a surplus is paid, shaped as `prices_usd` and by default equal
                to it. With this or the next, `k_surplus` and `k_shortfall` default to 1.
            shortfall_prices_usd: What a shortfall costs, likewise.
            name: Its label in tables. By default, one made from its numbers.

        Returns:
            A scenario that goes wherever the name of one does.

        Example:
            >>> flip = [[0, 1], [1, 0]]
            >>> swings = sweep.Scenario.from_arrays([[10, 50]], flip, [[0]], [[1]])
            >>> round(sweep.solve(scenario=swings, hours=3, initial_mwh=0).metrics["tcf_usd"])
            1594
        """
        numbers = arrays.scenario_numbers(locals())
        if not (name is None or (isinstance(name, str) and name.strip())):
            raise InputError(f"name must be some text, not {name!r}")
        scenario = cls(name or "arrays", numbers)
        scenario.name = name or f"arrays-{scenario.id[:8]}"
        return scenario

    def to_arrays(self, **parameters: Any) -> dict[str, Any]:
        """Give the arguments from which `from_arrays` makes the same chains.

        Args:
            **parameters: The keys that shape them, such as `hours`, `start`, `turbines` and
                `negative_spike_factor`. Tables have a row for each of `hours`. Without any key, a
                scenario that was made from arrays gives those.

        Returns:
            New arrays, and the two first states, by the names of those arguments.

        Example:
            >>> sweep.Scenario.load("albany-august").to_arrays(hours=24)["generation_mwh"].shape
            (24, 11)
        """
        from sweep.model.problem import scenario_arrays

        return scenario_arrays(self, parameters)

    @property
    def wind(self) -> WindProcess:
        """The model of wind speed, where the plant is turbines alone."""
        if not isinstance(self.generation, WindFarm):
            raise AttributeError(f"scenario {self.name!r} has no model of wind speed")
        return self.generation.wind

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that a study can name. It replaces an earlier scenario, and nothing else."""
        write_scenario(path, self.numbers, self.about)

    def offer(self, instance: SiteKeys, calendar: Calendar | None = None) -> Offer:
        """The energy on offer in the hours that pay: those from `start`, or a given calendar's.

        The arrays may be shared with other callers, so copy them before any change.
        """
        if calendar is not None:
            return self.generation.offer(Generators.of(instance), calendar)
        return _model_offer(self, Generators.of(instance), instance.start, instance.hours - 1)

    def mean_generation_mw(self, instance: SiteKeys) -> float:
        """Over the instance's horizon, with the chain at its long-run distribution."""
        offer = self.offer(instance)
        return long_run_mean(offer.energy_mwh, offer.transition)

    def check_grid(self, grid: Mapping[str, list[Any]]) -> None:
        if Market.DAY_AHEAD in grid["market"]:
            raise InputError("market day-ahead needs a history with [day_ahead]")
        if isinstance(self.price, arrays.ArrayPrices):
            self.price.check_grid(grid, self.name, self.start)
        for factor in grid.get("negative_spike_factor", []):
            if factor != 1 and len(self.price.spikes_usd) == 1:
                raise InputError(
                    f"negative_spike_factor must be 1 for scenario {self.name!r}, which has no "
                    f"separate spikes, not {factor:g}"
                )

    def caveats(self, instance: SiteKeys) -> list[str]:
        if self in map(_bundled, SCENARIOS):
            return [_NO_FORECAST]
        caveats = [f"Scenario {self}: {warning}" for warning in self.about.get("warnings", [])]
        if instance.market == Market.REAL_TIME and arrays.has_imbalance_prices(self.price):
            caveats.append(arrays.NOTHING_COMMITTED)
        horizon = model_calendar(date.fromisoformat(instance.start), min(instance.hours - 1, 8760))
        months = np.unique(horizon.month) + 1
        if len(unseen := np.setdiff1d(months, self.about.get("months_seen", months))):
            names = ", ".join(gregorian.month_name[month] for month in unseen)
            caveats.append(
                f"Scenario {self} was fitted on less than a week of {names}, so results for "
                "those hours are a guess."
            )
        return caveats


@lru_cache(maxsize=16)
def _model_offer(scenario: Scenario, plant: Generators, start: str, hours: int) -> Offer:
    """Most instances of a sweep share this."""
    return scenario.generation.offer(plant, model_calendar(date.fromisoformat(start), hours))


def _process(
    table: Any, place: str, models: Mapping[str, Callable[[Any, str], Process]]
) -> Process:
    if not isinstance(table, Mapping):
        raise InputError(f"{place.rstrip('.')} is missing, or is not a table")
    model = str(table.get("model", ""))
    if model not in models:
        raise InputError(f"{place}model {model!r} is not known. {suggest(model, models)}")
    return models[model](table, place)


def _generation(name: str, numbers: Mapping[str, Any]) -> GenerationProcess:
    if "generation" in numbers and "wind" in numbers:
        raise InputError(f"{name}: has both [wind] and [generation]. Keep one.")
    if "generation" in numbers:
        return _process(numbers["generation"], f"{name}: generation.", _GENERATION_MODELS)
    if "wind" in numbers or numbers["format"] == 1:
        return WindFarm(_process(numbers.get("wind"), f"{name}: wind.", _WIND_MODELS))
    return GenerationProcess()


def _turbine(name: str, table: Any) -> dict[str, Turbine]:
    """The turbine that was chosen in `calibrate`, as a default."""
    if table is None:
        return {}
    if not isinstance(table, Mapping) or not isinstance(table.get("name"), str):
        raise InputError(f"{name}: turbine must be a table with a name and a power curve")
    curve = {key: value for key, value in table.items() if key != "name"}
    try:
        return {"turbine": Turbine(table["name"], curve)}
    except InputError as error:
        raise InputError(f"{name}: turbine {error}") from None


def _about(table: Any) -> dict[str, Any]:
    """What can be understood of `[about]`. People may edit it freely, so nothing is refused."""
    given = dict(table) if isinstance(table, Mapping) else {}
    warnings, months = given.pop("warnings", []), given.pop("months_seen", None)
    about: dict[str, Any] = {key: str(value) for key, value in given.items()}
    if not isinstance(months, list):
        months = _months_spanned([about.get("prices", ""), about.get("wind", "")])
    if len(months := [month for month in range(1, 13) if month in months]) < 12:
        about["months_seen"] = months
    if warnings:
        about["warnings"] = list(map(str, warnings if isinstance(warnings, list) else [warnings]))
    return about


def days_spanned(description: str) -> list[tuple[date, date]]:
    """The first and last day of each series that some lines of `[about]` describe."""
    spans = []
    for first, last in re.findall(r"from ([\d-]{10}) \S+ to ([\d-]{10})", description):
        with suppress(ValueError):
            spans.append((date.fromisoformat(first), date.fromisoformat(last)))
    return spans


def _months_spanned(descriptions: list[str]) -> list[int]:
    """The months of which every series has a week. Files of format 1 say so only in words."""
    seen = set(range(1, 13))
    for first, last in days_spanned(" ".join(descriptions)):
        days = min((last - first).days + 1, 366)
        months = [(first + timedelta(day)).month for day in range(days)]
        seen &= {month for month in seen if months.count(month) >= 7}
    return sorted(seen)


@cache
def _bundled(name: str) -> Scenario:
    return Scenario(name, SCENARIOS[name])


@lru_cache(maxsize=8)
def _from_file(name: str, path: Path, digest: bytes) -> Scenario:
    """Parsing takes longer than a solve. With the file's `digest` in the key, an edit is seen."""
    return Scenario(name, read_toml(path))


def load_scenario(name: str, folder: Path) -> Scenario:
    """A bundled scenario, or a file relative to `folder`."""
    path = find("scenario", name, SCENARIOS, folder)
    if path is None:
        return _bundled(name.lower())
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return _from_file(name, path, digest)
