"""What the solver needs from a model of prices and from a model of wind."""

from collections.abc import Callable
from typing import Protocol

from sweep_kernels.problem import Floats

from sweep.scenarios.calendar import Calendar


class PriceProcess(Protocol):
    """A Markov chain of price states, and an independent spike."""

    transition: Floats  # (ρ, ρ')
    first_state: int
    spikes_usd: Floats  # (j,), ascending; just 0 where there are no separate spikes
    spike_probabilities: Floats  # (j,)

    def prices_usd(self, calendar: Calendar) -> Floats:
        """The price without its spike. Shape (hours, ρ)."""


class WindProcess(Protocol):
    """A Markov chain of wind states."""

    transition: Floats  # (ξ, ξ')
    first_state: int
    height_m: float | None  # of the speeds; None means at the hub, whatever its height

    def expect(self, calendar: Calendar, function: Callable[[Floats], Floats]) -> Floats:
        """The mean in each state of a function of speed, such as power. Shape (hours, ξ)."""
