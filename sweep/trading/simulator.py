"""The loop over days: the strategy offers and acts, and the market clears and settles."""

from collections.abc import Iterator

import numpy as np
from sweep_kernels.operation.pricing import price_tables
from sweep_kernels.operation.settlement import settle
from sweep_kernels.operation.stepping import Seen, State
from sweep_kernels.problem import Records

from sweep.model.instance import Instance
from sweep.model.problem import build_plant
from sweep.model.settings import Market
from sweep.trading import markets
from sweep.trading.forecasts.fitting import Fit
from sweep.trading.known import AtSolve, at_gate
from sweep.trading.strategies.rules import Strategy
from sweep.trading.strategies.schedules import offer_schedule


class Simulator:
    """One instance in one year. Periods are numbered on the timeline of the fit's days."""

    def __init__(self, instance: Instance, fit: Fit) -> None:
        self.instance, self.fit, self.plant = instance, fit, build_plant(instance)
        self._pricing = markets.pricing_of(instance)
        self._prices_usd = markets.real_prices_usd(self.plant, self._pricing, fit.facts)
        self._mixture = fit.prices.known_states(instance.price_lag)
        self.awards = markets.Awards(fit.facts.days.timeline.count, instance.initial_mwh)

    def trade(self, threads: int) -> tuple[dict[str, Records], float]:
        """Every period's step, and how much more that earns than starting with an empty battery."""
        days, gain_usd = list(self._days(self.instance.initial_mwh)), 0.0
        left_mwh = 0.0
        for (steps, settled), (other, paid) in zip(days, self._days(0.0), strict=True):
            if steps[["level_mwh", "committed_mwh"]][0] == other[["level_mwh", "committed_mwh"]][0]:
                left_mwh = 0.0
                break  # the two meet within days, and are the same from then on
            gain_usd += settled["payoff_usd"].sum() - paid["payoff_usd"].sum()
            left_mwh = steps["end_level_mwh"][-1] - other["end_level_mwh"][-1]
        gain_usd += self.plant.terminal_usd_per_mwh * left_mwh
        tables = [np.concatenate(each) for each in zip(*days, strict=True)]
        return {name: each[name] for each in tables for name in each.dtype.names}, float(gain_usd)

    def _days(self, level_mwh: float) -> Iterator[tuple[Records, Records]]:
        instance, plant = self.instance, self.plant
        facts, prices, generation, generation_states, _ = self.fit
        days, strategy, state = facts.days, Strategy(instance, plant), State(level_mwh, 0.0)
        self.awards.planned_level_mwh = instance.initial_mwh
        day = int(days.day[days.played.start])
        for window in days.windows():
            while instance.market == Market.DAY_AHEAD and day <= days.day[window.horizon[-1]]:
                gate = at_gate(day, days, prices, generation, generation_states[days.gate[day - 1]])
                planned_mwh = self.awards.planned_level_mwh
                if offers := offer_schedule(plant, gate, planned_mwh, days.played.start):
                    markets.clear(plant, offers, facts, self.awards)
                day += 1
            span = slice(window.start, window.stop)
            in_year = slice(span.start - days.played.start, span.stop - days.played.start)
            states, mixture = generation_states[span], self._mixture.of(in_year)
            known = AtSolve(window, prices, generation, states[0], instance.price_lag)
            tables_usd = price_tables(plant, self._pricing, known.prices)
            seen_usd = real_usd = self._prices_usd[in_year]
            if instance.price_lag:
                around_usd = tables_usd[:, np.arange(len(states))[:, None], mixture.states]
                seen_usd = np.ascontiguousarray((around_usd * mixture.weights).sum(axis=2).T)
            generation_mwh = facts.generation_mwh[span]
            seen = Seen(
                seen_usd, generation_mwh, self.awards.scheduled_mwh[span], facts.stopped[span]
            )
            rule = strategy.rule(known, tables_usd, self.awards, state)
            steps = rule.act(seen, states, mixture, state)
            state = State(steps["end_level_mwh"][-1], steps["commitment_mwh"][-1])
            yield steps, settle(plant, real_usd, generation_mwh, steps)
