"""Run a strategy through a year, and settle what it did."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from sweep_kernels.problem import Flags, Floats, Records

from sweep.model.instance import Instance
from sweep.trading.bound import best_cash_usd
from sweep.trading.income import settle_year
from sweep.trading.revealed import Known
from sweep.trading.simulator import Simulator
from sweep.trading.strategies.choosing import strategy_for
from sweep.trading.strategies.own import ByFunction, ByRepeating
from sweep.trading.strategies.strategy import Strategy
from sweep.trading.strategies.warranty import Warranty
from sweep.trading.terms import Terms
from sweep.trading.year import Year

_DECIDED = ("committed_mwh", "level_mwh", "discharge_mwh", "generation_used_mwh", "end_level_mwh")


class Outcome:
    """What one plant did in one year.

    Args:
        instance: The plant and its setting.
        year: Its facts and forecasts.
        threads: For the general solver.
        function: A user's strategy, in place of the setting's.
    """

    def __init__(
        self,
        instance: Instance,
        year: Year,
        threads: int = 1,
        function: Callable[[Known], float] | None = None,
    ) -> None:
        self._instance, self._year, self._threads, self._function = (
            instance,
            year,
            threads,
            function,
        )
        self._strategy = self._new_strategy()
        simulator = Simulator(year, self._strategy, instance.initial_mwh)
        self._stretches = [(steps, self._ahead(simulator)) for steps in simulator.run()]
        self._steps = np.concatenate([steps for steps, _ in self._stretches])
        self._awards = simulator.awards
        self.backed: Flags = self._steps["backed"] > 0

    def _new_strategy(self, moves_mwh: Floats | None = None) -> Strategy:
        instance, days = self._instance, self._year.days
        if self._function is None:
            return strategy_for(instance, days, self._threads)
        given = instance, Terms.of(instance), Warranty(instance, days)
        return (
            ByFunction(*given, self._function)
            if moves_mwh is None
            else ByRepeating(*given, moves_mwh)
        )

    def _ahead(self, simulator: Simulator) -> tuple[object, ...]:
        """All that the rest of a run depends on."""
        state, awards, days = simulator.state, simulator.awards, self._year.days
        if not self._strategy.warranty.is_limited:
            state = state._replace(cycled_mwh=0.0)
        if not (self._strategy.schedules or self._strategy.terms.products):
            return state
        held = slice(*days.first[[simulator.next_gate - 1, simulator.next_gate + 1]])
        plan = awards.planned_level_mwh if self._strategy.schedules else 0.0
        return (
            *state,
            plan,
            awards.planned_mwh[held].tobytes(),
            awards.reserve_mw[:, held].tobytes(),
        )

    def columns(self, instance: Instance, scale: float) -> dict[str, Floats]:
        """The series and the decisions in each period, for a plant `scale` times as large."""
        return _columns(instance, self._year, self._steps, self._awards.reserve_mw, scale)

    @cached_property
    def best_cash_usd(self) -> float:
        """With foresight, but without the schedule's own gain and the auxiliary load."""
        strategy, level_mwh = self._strategy, self._instance.initial_mwh
        limit_mwh = strategy.warranty.allowed_mwh
        return best_cash_usd(
            strategy.terms, self._year.facts, strategy.pricing.dual, level_mwh, limit_mwh
        )

    @cached_property
    def initial_charge_usd(self) -> float:
        """How much more this earns than the same strategy does from an empty battery."""
        if not self._instance.initial_mwh:
            return 0.0
        empty = Simulator(self._year, self._new_strategy(self._steps["discharge_mwh"]), 0.0)
        steps, reserve_mw, done = self._steps.copy(), self._awards.reserve_mw.copy(), 0
        ends = np.cumsum([len(each) for each, _ in self._stretches]).tolist()
        ahead = dict(zip(ends, (each for _, each in self._stretches), strict=True))
        for some in empty.run():
            steps[done : done + len(some)], done = some, done + len(some)
            if self._ahead(empty) == ahead.get(done):
                break  # the two usually meet within days, and are the same from then on
        until = self._year.days.played.start + done
        reserve_mw[:, :until] = empty.awards.reserve_mw[:, :until]
        return self._cash_usd(self._steps, self._awards.reserve_mw) - self._cash_usd(
            steps, reserve_mw
        )

    def _cash_usd(self, steps: Records, reserve_mw: Floats) -> float:
        instance, year = self._instance, self._year
        columns = _columns(instance, year, steps, reserve_mw, 1.0)
        accounts = settle_year(
            instance, columns, year.facts.stopped[year.days.played], steps["backed"] > 0
        )
        return float(
            accounts.payoff_usd.sum() + instance.terminal_usd_per_mwh * steps["end_level_mwh"][-1]
        )


def _columns(
    instance: Instance, year: Year, steps: Records, reserve_mw: Floats, scale: float
) -> dict[str, Floats]:
    facts, played = year.facts, year.days.played
    columns = {name: scale * steps[name] + 0.0 for name in _DECIDED}
    if scale != 1:  # rounding must not move the first level, nor carry any past the top
        np.minimum(columns["end_level_mwh"], instance.usable_mwh, out=columns["end_level_mwh"])
        columns["level_mwh"] = np.append(instance.initial_mwh, columns["end_level_mwh"][:-1])
    for row, product in enumerate(instance.history.products):
        sold_mw = reserve_mw[row, played] if len(reserve_mw) else np.zeros(len(steps))
        columns[f"{product.name}_mw"] = scale * sold_mw
    return columns | {
        "price_usd": facts.price_usd[played],
        "day_ahead_usd": facts.day_ahead_usd[played],
        "generation_mwh": facts.generation_mwh[played],
    }
