"""Trade through the year: fix schedules at the gate, solve each day, and dispatch each period."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from sweep_kernels.general.induction import Recursion
from sweep_kernels.general.memory import Periods
from sweep_kernels.operation.foresight import foresee
from sweep_kernels.operation.price_tables import price_tables
from sweep_kernels.operation.stepping import STEP, Facts, Policy, clear_offers, operate
from sweep_kernels.problem import Floats, Records, commitment_levels, storage_levels

from sweep.model.instance import Instance
from sweep.model.problem import build_plant
from sweep.model.settings import Imbalance, Market, Setting
from sweep.trading.days import Window
from sweep.trading.fitting import Fit
from sweep.trading.needs import DAYS_PER_THREAD

_NO_MULTIPLIERS: dict[str, Any] = dict.fromkeys(
    ("k_surplus", "k_shortfall", "k_surplus_negative", "k_shortfall_negative"), 1.0
)


class Trader:
    """One instance in one year. Periods are numbered on the timeline of the fit's days."""

    def __init__(self, instance: Instance, fit: Fit) -> None:
        self.instance, self.fit, self.plant = instance, fit, build_plant(instance)
        self._windows = fit.days.windows()
        self._levels_mwh = storage_levels(self.plant)
        self._commitments_mwh = np.zeros(1)
        if instance.market == Market.HOUR_AHEAD:
            # The step is then one of power, or a short period would have no choice between ends.
            step_mwh = self.plant.step_mwh * self.plant.period_h
            self._commitments_mwh = commitment_levels(self.plant._replace(step_mwh=step_mwh))
        self._mixture = fit.prices.known_states(instance.price_lag)
        self._thread = threading.local()

        self._planned_mwh, self._scheduled_mwh = np.zeros((2, fit.days.timeline.count))
        if instance.market == Market.DAY_AHEAD:
            self._fix_schedules()
        self.facts = self._gather_facts()

    def _fix_schedules(self) -> None:
        """At each gate, plan tomorrow. A day that repeats it gives the last level a value."""
        days, prices, generation, _ = self.fit
        level_mwh = self.instance.initial_mwh
        for day in range(days.day[days.played.start], days.day[self._windows[-1].horizon[-1]] + 1):
            price_usd, periods = prices.at_gate_usd(day), days.periods_of(day)
            if np.isnan(price_usd).any():
                continue
            skipped = max(days.played.start - periods[0], 0)  # the data may start within a day
            offered_mwh = generation.expected_mwh(np.tile(periods, 2), days.gate[day - 1])[skipped:]
            span = slice(periods[skipped], periods[-1] + 1)
            self._planned_mwh[span] = foresee(
                self.plant,
                np.tile(price_usd, 2)[skipped:],
                offered_mwh,
                level_mwh,
                planned=len(periods) - skipped,
            ).discharge_mwh
            planned_mwh, day_ahead_usd = self._planned_mwh[span], prices.day_ahead_usd[span]
            clear_offers(
                self.plant, planned_mwh, offered_mwh, day_ahead_usd, self._scheduled_mwh[span]
            )
            level_mwh = min(max(level_mwh - planned_mwh.sum(), 0.0), self.plant.storage_mwh)

    def _gather_facts(self) -> Facts:
        days, prices, generation, _ = self.fit
        price_usd, day_ahead_usd = prices.real_usd[days.played], prices.day_ahead_usd[days.played]
        other_usd = day_ahead_usd if self.instance.imbalance == Imbalance.DUAL else price_usd
        settled_usd = (
            day_ahead_usd if self.instance.market == Market.DAY_AHEAD else price_usd,
            np.minimum(price_usd, other_usd),
            np.maximum(price_usd, other_usd),
        )
        idle = prices.missing[days.played] | generation.missing[days.played]
        return Facts(
            np.where(idle, 0.0, generation.real_mwh[days.played]),
            np.column_stack(settled_usd),
            self._scheduled_mwh[days.played],
            idle,
        )

    def trade(self, threads: int) -> tuple[Records, float]:
        """Every period's step, and how much more that earns than starting with an empty battery."""
        steps = np.empty(len(self.facts.idle), STEP)
        state, from_empty, gain_usd = (self.instance.initial_mwh, 0.0), (0.0, 0.0), 0.0
        for window, policy in zip(self._windows, self._policies(threads), strict=True):
            steps[self._in_year(window)] = done = other = self._operate(window, policy, *state)
            if from_empty != state:  # the two meet within days, and are the same from then on
                other = self._operate(window, policy, *from_empty)
                gain_usd += done["payoff_usd"].sum() - other["payoff_usd"].sum()
            state, from_empty = _handed_on(done), _handed_on(other)
        gain_usd += self.plant.terminal_usd_per_mwh * (state[0] - from_empty[0])
        return steps, float(gain_usd)

    def _in_year(self, window: Window) -> slice:
        """The periods in which a solve is used, counted from the year's first."""
        first = self.fit.days.played.start
        return slice(window.start - first, window.stop - first)

    def _operate(
        self, window: Window, policy: Policy, level_mwh: float, committed_mwh: float
    ) -> Records:
        if self.instance.setting == Setting.PLAN and self.instance.market == Market.REAL_TIME:
            plan = foresee(
                self.plant,
                self.fit.prices.forecast_usd(window),
                self.fit.generation.expected_mwh(window.horizon, window.start),
                level_mwh,
                planned=window.stop - window.start,
            )
            policy = policy._replace(planned_mwh=plan.discharge_mwh)
        span = self._in_year(window)
        facts = Facts._make(each[span] for each in self.facts)
        return operate(self.plant, facts, policy, level_mwh, committed_mwh)

    def _policies(self, threads: int) -> Iterator[Policy]:
        """No solve depends on the battery's level, so threads can take a day each."""
        if threads == 1:
            yield from map(self._policy, self._windows)
            return
        batch = DAYS_PER_THREAD * threads
        with ThreadPoolExecutor(threads) as pool:
            for first in range(0, len(self._windows), batch):
                yield from pool.map(self._policy, self._windows[first : first + batch])

    def _policy(self, window: Window) -> Policy:
        instance, played = self.instance, slice(window.start, window.stop)
        has_choice = len(self._levels_mwh) > 1 or len(self._commitments_mwh) > 1
        solves = has_choice and instance.setting != Setting.PLAN
        outlook_usd, planned_mwh, expected_usd = np.empty((0, 0, 0)), np.empty(0), np.empty((0, 3))
        if solves or instance.price_lag:
            forecast = self.fit.prices.forecast(window, instance.price_lag)
            tables_usd = price_tables(self.plant, forecast, instance.imbalance == Imbalance.DUAL)
        if instance.price_lag:
            states, weights = self._mixture.of(self._in_year(window))
            around_usd = tables_usd[:, np.arange(len(states))[:, None], states]
            expected_usd = np.ascontiguousarray((around_usd * weights).sum(axis=2).T)
        if solves:
            outlook_usd = self._solve(window, tables_usd)
        else:
            planned_mwh = self._planned_mwh[played]
        return Policy(
            self._levels_mwh, self._commitments_mwh, outlook_usd, planned_mwh, expected_usd
        )

    def _solve(self, window: Window, tables_usd: Floats) -> Floats:
        """(periods, Q, S): the outlook from the states that came about. The solve sees none."""
        if not self.plant.may_deviate and len(self._commitments_mwh) == 1:  # UD has no choice left
            return np.zeros((window.stop - window.start, 1, len(self._levels_mwh)))
        _, prices, generation, _ = self.fit
        horizon, played = window.horizon, slice(window.start, window.stop)
        price_usd, surplus_usd, shortfall_usd = tables_usd
        periods = Periods(
            generation.by_state_mwh(horizon),
            self._scheduled_mwh[horizon, None] + self._commitments_mwh,
            # A schedule is paid F, not P. But that is the same whatever the plant then does.
            price_usd,
            surplus_usd,
            shortfall_usd,
            prices.onward_matrices(horizon, self.instance.price_lag),
        )
        states, weights = self._mixture.of(self._in_year(window))
        watched = np.column_stack([generation.states[played], states])
        recursion = self._recursion()
        recursion.solve(periods, watched, weights=weights)
        return recursion.outlook_usd.copy()

    def _recursion(self) -> Recursion:
        """One for each thread, since it keeps its work space between solves."""
        if not hasattr(self._thread, "recursion"):
            self._thread.recursion = Recursion(
                self.plant._replace(**_NO_MULTIPLIERS),  # the price tables include them
                self.fit.generation.transition,
                self.fit.prices.transitions,
                kept=0,
                commitments=len(self._commitments_mwh),
            )
        return self._thread.recursion


def _handed_on(steps: Records) -> tuple[float, float]:
    """The level and the commitment that the next period starts with."""
    return steps["end_level_mwh"][-1], steps["commitment_mwh"][-1]
