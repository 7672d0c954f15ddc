"""Views of the forecasts as of one moment. They are all that a strategy is given."""

from typing import NamedTuple

from sweep_kernels.problem import Floats

from sweep.model.histories.timeline import Integers
from sweep.trading.days import Days, Window
from sweep.trading.forecasts.generation import GenerationModel
from sweep.trading.forecasts.prices import PriceModel


class AtGate(NamedTuple):
    """Tomorrow and a day that repeats it, as they are expected at today's gate."""

    periods: Integers
    price_usd: Floats  # F as guessed. It has NaN if there is no earlier F.
    generation_mwh: Floats


class AtSolve:
    """The horizon of a solve, as it is expected when the solve is made."""

    def __init__(
        self,
        window: Window,
        prices: PriceModel,
        generation: GenerationModel,
        generation_state: int,
        price_lag: int,
    ) -> None:
        self.window = window
        self.prices = prices.forecast(window, price_lag)
        self.price_matrices = prices.onward_matrices(window.horizon, price_lag)
        self.generation_mwh = generation.by_state_mwh(window.horizon)
        self.expected_generation_mwh = generation.expected_mwh(window.horizon, 0, generation_state)
        self.transitions = generation.transition, prices.transitions


def at_gate(
    day: int, days: Days, prices: PriceModel, generation: GenerationModel, generation_state: int
) -> AtGate:
    import numpy as np

    periods = np.tile(days.periods_of(day), 2)
    expected_mwh = generation.expected_mwh(
        periods, periods[0] - days.gate[day - 1], generation_state
    )
    return AtGate(periods, np.tile(prices.at_gate_usd(day), 2), expected_mwh)
