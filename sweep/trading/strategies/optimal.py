"""`ID` and `UD`: solve the stochastic recursion, and act on the value of stored energy."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from sweep_kernels.general.induction import Recursion
from sweep_kernels.general.memory import Periods
from sweep_kernels.operation import slopes
from sweep_kernels.operation.curves import Valuation
from sweep_kernels.operation.pricing import STATES, price_tables
from sweep_kernels.problem import Floats, Plant, commitment_levels
from sweep_kernels.runtime.lanes import aligned_zeros

from sweep.model.instance import Instance
from sweep.model.settings import Market
from sweep.model.variables import UNSET
from sweep.trading.days import Days
from sweep.trading.forecasts.generation import MOST_STATES
from sweep.trading.forecasts.price_chain import STAY
from sweep.trading.strategies.rules import Curves, Recursions, Rule, Values
from sweep.trading.strategies.strategy import Solve, Strategy

RULE_BYTES = 4e6  # the slopes of one rule. More would leave the CPU's cache.
DAYS_PER_THREAD = 16
_FINE_HOURS = 1  # after the next solve. Beyond them, hourly steps earn the same.
_NO_MULTIPLIERS: dict[str, Any] = dict.fromkeys(
    ("k_surplus", "k_shortfall", "k_surplus_negative", "k_shortfall_negative"), 1.0
)


class BySlopes(Strategy):
    """`ID` in `real-time` and `day-ahead`, where the level is the plant's only state."""

    def __init__(self, instance: Instance, days: Days) -> None:
        super().__init__(instance, days)
        plant, minutes = self.plant, instance.period_minutes
        self.lead = None if instance.bid_minutes == UNSET else -(-instance.bid_minutes // minutes)
        self._cells = max(math.ceil(plant.storage_mwh / plant.step_mwh - 1e-9), 1)
        states = MOST_STATES if self.terms.most_generation_mw else 1
        day_bytes = 8 * (1440 // minutes) * states * self._cells * STATES
        self.solves_at_once = max(int(RULE_BYTES / day_bytes), 1)
        self._memory = aligned_zeros(0)

    def rule(self, solve: Solve) -> Rule:
        horizons, expected = solve.horizons, solve.expected()
        days, starts, solve_days = horizons.days, horizons.starts, horizons.solve_days
        # A curve that is sent before the next solve values an hour after it.
        beyond = 0 if self.lead is None else self.lead + days.slots // 24
        rows = horizons.repeats - horizons.bounds[:-1]
        next_solves = days.published[solve_days + (starts >= days.published[solve_days])]
        detailed = next_solves + beyond - starts
        solves = slopes.Solves(
            bounds=horizons.bounds,
            detailed=detailed,
            kept=np.minimum(horizons.stops + beyond - starts, rows),
            fine=rows if self.terms.products else detailed + _FINE_HOURS * days.slots // 24,
            terminal_usd_per_mwh=self.plant.terminal_usd_per_mwh * horizons.ends_year,
        )
        ahead = slopes.Horizons(
            generation_mwh=expected.generation_by_state_mwh,
            scheduled_mwh=solve.awards.scheduled_mwh[horizons.periods],
            duties=solve.duties,
            price_matrix=expected.onward[horizons.periods],
            hour_matrix=STAY + 1 + days.hour[horizons.periods],
            price_matrices=expected.arrivals,
            generation_transition=expected.generation_transition,
        )
        plant, states = self.steering(expected, solve.state), len(ahead.generation_transition)
        found = self._room(solves.kept.sum(), states, self._cells, STATES)
        scratch = slopes.allocate_scratch(states, self._cells)
        slopes.find_slopes(plant, self.pricing, expected.prices, ahead, solves, scratch, found)
        if self.lead is None:
            return Values(plant, found)

        valuation = Valuation(
            starts=starts,
            first_rows=horizons.bounds,
            first_kept=np.cumsum([0, *solves.kept]),
            slopes=found,
            horizons=ahead,
            forecast=expected.prices,
            price_transitions=expected.chain.transitions,
            price_matrix=expected.onward,
            typical_usd=expected.typical_price_usd,
        )
        return Curves(plant, valuation, self.warranty.next_price_mwh(solve.state.cycled_mwh))

    def _room(self, *shape: int) -> Floats:
        """Each rule takes the memory of the last, which is then no longer followed."""
        if len(self._memory) < math.prod(shape):
            self._memory = aligned_zeros(math.ceil(1.1 * math.prod(shape)))
        return self._memory[: math.prod(shape)].reshape(shape)


class ByCommitments(Strategy):
    """`UD`, and `ID` in `hour-ahead`, by the general solver."""

    def __init__(self, instance: Instance, days: Days, threads: int) -> None:
        super().__init__(instance, days)
        plant, self._commitments_mwh, self._threads = self.plant, np.zeros(1), threads
        if instance.market == Market.HOUR_AHEAD:
            # The step is then one of power, or a short period would have no choice between ends.
            step_mwh = plant.step_mwh * plant.period_h
            self._commitments_mwh = commitment_levels(plant._replace(step_mwh=step_mwh))
        # The year's last solves are for a plant of their own, which values the energy left.
        self.solves_at_once = DAYS_PER_THREAD * threads
        if threads == 1 or plant.terminal_usd_per_mwh:
            self.solves_at_once = 1
        self._solvers: dict[Plant, list[Recursion]] = {}

    def rule(self, solve: Solve) -> Rule:
        horizons, expected = solve.horizons, solve.expected()
        plant, periods = self.steering(expected, solve.state), horizons.periods
        if len(self._commitments_mwh) == 1:  # UD has no choice left
            return Recursions(plant, self._commitments_mwh, [], [])
        if plant not in self._solvers:
            solvers = [
                Recursion(
                    plant._replace(**_NO_MULTIPLIERS),  # the price tables include them
                    expected.generation_transition,
                    expected.chain.transitions,
                    kept=0,
                    commitments=len(self._commitments_mwh),
                )
                for _ in range(min(self._threads, self.solves_at_once))
            ]
            self._solvers = {plant: solvers}
        tables_usd = price_tables(plant, self.pricing, expected.prices, np.arange(len(periods)))
        each = [
            Periods(
                generation_mwh=expected.generation_by_state_mwh[first:end, :-1],
                commitments_mwh=np.tile(self._commitments_mwh, (end - first, 1)),
                price_usd=tables_usd[0, first:end],
                surplus_usd=tables_usd[1, first:end],
                shortfall_usd=tables_usd[2, first:end],
                price_matrix=expected.onward[periods[first:end]],
            )
            for first, end in pairwise(horizons.bounds)
        ]
        return Recursions(plant, self._commitments_mwh, self._solvers[plant], each)
