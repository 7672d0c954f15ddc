"""What the solver and a replay need from a model of prices and from a model of generation."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np
from sweep_kernels.problem import Floats

from sweep.model.plant import Generators, speed_up
from sweep.model.scenarios.calendar import Calendar, Integers


class PriceProcess(Protocol):
    """A Markov chain of price states, and an independent spike."""

    transition: Floats  # (ρ, ρ'); from arrays, also (rows, ρ, ρ')
    first_state: int
    spikes_usd: Floats  # (j,), ascending; just 0 where there are no separate spikes
    spike_probabilities: Floats  # (j,)

    def prices_usd(self, calendar: Calendar) -> Floats:
        """The price without its spike. Shape (hours, ρ); from arrays, also (hours, ξ, ρ)."""

    def find_states(self, calendar: Calendar, prices_usd: Floats) -> Integers:
        """The state of each real hour, from its price and earlier ones, never from later ones."""


class WindProcess(Protocol):
    """A Markov chain of wind states."""

    transition: Floats  # (ξ, ξ')
    first_state: int
    height_m: float | None  # of the speeds; None means at the hub, whatever its height

    def speeds_mps(self, calendar: Calendar) -> Floats:
        """Equally likely speeds in each state. Shape (hours, ξ, any)."""

    def expect(self, calendar: Calendar, function: Callable[[Floats], Floats]) -> Floats:
        """The mean in each state of a function of speed, such as power. Shape (hours, ξ)."""

    def find_states(self, calendar: Calendar, speeds_mps: Floats) -> Integers:
        """The state of each real hour, from its speed at `height_m`."""


class Offer(NamedTuple):
    """The energy that a plant offers, and the Markov chain of its states."""

    energy_mwh: Floats  # (hours, ξ)
    transition: Floats  # (ξ, ξ'); from arrays, also (rows, ξ, ξ')
    first_state: int


class GenerationProcess:
    """Any plant's output. This one has none, which leaves a battery alone."""

    sources: frozenset[str] = frozenset()  # of "wind", "solar" and "generation"
    defaults: Mapping[str, float] = {}  # for the keys that size and orient the plant
    states = 1  # the same for every plant
    unscaled_mw = 0.0  # the rating of output that no key scales

    def offer(self, plant: Generators, calendar: Calendar) -> Offer:
        return Offer(np.zeros((len(calendar.hour), 1)), np.ones((1, 1)), 0)


class WindFarm(GenerationProcess):
    """Turbines in a model of wind speed."""

    sources = frozenset({"wind"})

    def __init__(self, wind: WindProcess) -> None:
        self.wind, self.states = wind, len(wind.transition)

    def offer(self, plant: Generators, calendar: Calendar) -> Offer:
        ratio = speed_up(plant, self.wind.height_m)
        turbine_mw = self.wind.expect(calendar, lambda speed: plant.turbine.power_mw(ratio * speed))
        energy_mwh = plant.turbines * plant.availability * turbine_mw
        return Offer(energy_mwh, self.wind.transition, self.wind.first_state)
