"""Run a strategy through a year, beside the runs that it is compared with."""

import math
from collections.abc import Callable

import numpy as np
from sweep_kernels.operation.stepping import STEP
from sweep_kernels.problem import Flags, Floats, Records

from sweep.model.instance import Instance
from sweep.trading.bound import best_cash_usd
from sweep.trading.income import settle_year
from sweep.trading.revealed import Known
from sweep.trading.simulator import Simulator
from sweep.trading.strategies.choosing import strategy_for
from sweep.trading.strategies.own import ByFunction, ByRepeating
from sweep.trading.year import Year

_DECIDED = ("committed_mwh", "level_mwh", "discharge_mwh", "generation_used_mwh", "end_level_mwh")


class Outcome:
    """What one plant did in one year.

    Args:
        instance: The plant and its setting.
        year: Its facts and forecasts.
        threads: For the general solver.
        function: A user's strategy, in place of the setting's.

    Attributes:
        backed: The periods whose reserve awards stood.
    """

    def __init__(
        self,
        instance: Instance,
        year: Year,
        threads: int = 1,
        function: Callable[[Known], float] | None = None,
    ) -> None:
        self._instance, self._year, days = instance, year, year.days
        self._strategy = (
            strategy_for(instance, days, threads)
            if function is None
            else ByFunction(instance, days, function)
        )
        simulator = Simulator(year, self._strategy, instance.initial_mwh)
        self._steps = np.empty(days.played.stop - days.played.start, STEP)
        self._positions = {done: simulator.position() for done in simulator.run(self._steps)}
        self._reserve_mw = simulator.awards.reserve_mw
        self.backed: Flags = self._steps["backed"] > 0

    def columns(self) -> dict[str, Floats]:
        """The series, the decisions and the awards of each period."""
        return self._columns_of(self._steps, self._reserve_mw)

    def _columns_of(self, steps: Records, reserve_mw: Floats) -> dict[str, Floats]:
        facts, first = self._year.facts, self._year.days.played.start
        span, columns = slice(first, first + len(steps)), {name: steps[name] for name in _DECIDED}
        for row, product in enumerate(self._instance.history.products):
            sold_mw = reserve_mw[row, span] if len(reserve_mw) else np.zeros(len(steps))
            columns[f"{product.name}_mw"] = sold_mw
        return columns | {
            "price_usd": facts.price_usd[span],
            "day_ahead_usd": facts.day_ahead_usd[span],
            "generation_mwh": facts.generation_mwh[span],
        }

    def best_cash_usd(self) -> float:
        """With foresight, but without the schedule's own gain and the auxiliary load."""
        strategy, level_mwh = self._strategy, self._instance.initial_mwh
        dual, allowed_mwh = strategy.pricing.dual, strategy.warranty.allowed_mwh
        return best_cash_usd(strategy.terms, self._year.facts, dual, level_mwh, allowed_mwh)

    def initial_charge_usd(self) -> float:
        """How much more this earns than the same strategy does from an empty battery."""
        instance, strategy = self._instance, self._strategy
        if not instance.initial_mwh:
            return 0.0
        if isinstance(strategy, ByFunction):
            strategy = ByRepeating(instance, self._year.days, self._steps["discharge_mwh"])
        empty, steps = Simulator(self._year, strategy, 0.0), np.empty_like(self._steps)
        for done in empty.run(steps):
            if empty.position() == self._positions.get(done):
                break  # the two usually meet within days, and are the same from then on
        own_usd = self._payoffs_usd(self._steps[:done], self._reserve_mw)
        gains_usd = own_usd - self._payoffs_usd(steps[:done], empty.awards.reserve_mw)
        left_mwh = self._steps["end_level_mwh"][done - 1] - steps["end_level_mwh"][done - 1]
        # An exact sum, since the number of threads decides how soon the meeting is noticed.
        return math.fsum(gains_usd[gains_usd != 0]) + instance.terminal_usd_per_mwh * float(
            left_mwh
        )

    def _payoffs_usd(self, steps: Records, reserve_mw: Floats) -> Floats:
        """Of the year's first periods."""
        instance, stopped = self._instance, self._year.facts.stopped[self._year.days.played]
        columns = self._columns_of(steps, reserve_mw)
        return settle_year(instance, columns, stopped[: len(steps)], steps["backed"] > 0).payoff_usd
