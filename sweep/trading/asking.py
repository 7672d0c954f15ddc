"""Ask a user's function what to do in each period, and show it only what is known then."""

import math
import numbers
from collections.abc import Callable

import numpy as np
from sweep_kernels.operation.stepping import Seen, follow_plan, state_after
from sweep_kernels.problem import Plant, Records

from sweep.errors import InputError
from sweep.trading.revealed import SHOWN_DAYS, Excerpt, Known, Revealed
from sweep.trading.strategies.strategy import Solve
from sweep.trading.terms import moves_for
from sweep.trading.year import Year


class Asker:
    """It serves one run through one year, from the first period on."""

    def __init__(self, year: Year, plant: Plant) -> None:
        self._year, self._plant, facts = year, plant, year.facts
        self._prices = Revealed(np.where(facts.prices.real.held, np.nan, facts.price_usd))
        self._day_ahead = Revealed(facts.prices.day_ahead_usd)
        self._generation = Revealed(facts.generation.energy_mwh / plant.period_h)

    def follow(
        self, function: Callable[[Known], float], solve: Solve, seen: Seen, steps: Records
    ) -> None:
        """Fill in the steps of one solve's periods."""
        (window,), year, state = solve.horizons.windows, self._year, solve.state
        published = self._published(solve)
        for row, period in enumerate(range(window.start, window.stop)):
            latest = year.price_fit.steps.latest[period] if year.price_lag else period
            series = published | {
                "prices": self._prices.until(latest + 1),
                "generation": self._generation.until(period + 1),
            }
            known = Known(year.days.timeline, period, state.level_mwh, series)
            output_mwh = np.array([self._plant.period_h * _checked_output(function(known), known)])
            one = slice(row, row + 1)
            present = Seen._make([*(each[one] for each in seen[:-1]), seen.most_cycled_mwh])
            follow_plan(
                self._plant, present, moves_for(self._plant, output_mwh), True, state, steps[one]
            )
            state = state_after(steps[one])

    def _published(self, solve: Solve) -> dict[str, Excerpt]:
        """The series that reach to the end of the last published day."""
        (window,), year, days = solve.horizons.windows, self._year, self._year.days
        first = max(window.start - SHOWN_DAYS * days.slots, 0)
        past_usd = year.price_fit.forecasts.model.past_usd[first : window.start]
        ahead_usd = solve.expected().forecast_usd[: solve.horizons.repeats[0]]
        stop = days.first[window.last_day + 1] if year.has_day_ahead else 0
        return {
            "day_ahead": self._day_ahead.until(stop),
            "price_forecast": Excerpt(first, np.concatenate([past_usd, ahead_usd])),
        }


def _checked_output(output_mw: object, known: Known) -> float:
    if getattr(output_mw, "shape", None) == ():
        output_mw = np.asarray(output_mw).item()
    if isinstance(output_mw, numbers.Real) and not (
        isinstance(output_mw, bool) or math.isnan(output_mw)
    ):
        return float(output_mw)
    raise InputError(
        f"strategy must return the battery's output in MW, but for {known.time:%Y-%m-%d %H:%M} "
        f"UTC it returned {output_mw!r}. Return 0 to rest."
    )
