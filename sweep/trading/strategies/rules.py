"""How to act in the periods of one solve: by values, or by a plan."""

from typing import Any, NamedTuple

import numpy as np
from sweep_kernels.general.induction import Recursion
from sweep_kernels.general.memory import Periods
from sweep_kernels.operation.foresight import foresee
from sweep_kernels.operation.stepping import Seen, State, follow_outlook, follow_plan
from sweep_kernels.problem import Floats, Plant, Records, commitment_levels, storage_levels

from sweep.model.instance import Instance
from sweep.model.settings import Market, Setting
from sweep.trading.forecasts.prices import Mixture
from sweep.trading.known import AtSolve
from sweep.trading.markets import Awards

_NO_MULTIPLIERS: dict[str, Any] = dict.fromkeys(
    ("k_surplus", "k_shortfall", "k_surplus_negative", "k_shortfall_negative"), 1.0
)


class Plan(NamedTuple):
    plant: Plant
    planned_mwh: Floats

    def act(self, seen: Seen, states: Any, mixture: Mixture, state: State) -> Records:
        return follow_plan(self.plant, seen, self.planned_mwh, state)


class Outlook(NamedTuple):
    plant: Plant
    commitments_mwh: Floats
    recursion: Recursion
    periods: Periods

    def act(self, seen: Seen, states: Any, mixture: Mixture, state: State) -> Records:
        levels_mwh = self.recursion.levels_mwh
        outlook_usd = np.zeros((len(states), 1, len(levels_mwh)))
        if self.plant.may_deviate or len(self.commitments_mwh) > 1:  # or UD has no choice left
            watched = np.column_stack([states, mixture.states])
            self.recursion.solve(self.periods, watched, weights=mixture.weights)
            outlook_usd = self.recursion.outlook_usd
        return follow_outlook(
            self.plant, seen, levels_mwh, self.commitments_mwh, outlook_usd, state
        )


class Strategy:
    def __init__(self, instance: Instance, plant: Plant) -> None:
        self._instance, self._plant, self._commitments_mwh = instance, plant, np.zeros(1)
        if instance.market == Market.HOUR_AHEAD:
            # The step is then one of power, or a short period would have no choice between ends.
            step_mwh = plant.step_mwh * plant.period_h
            self._commitments_mwh = commitment_levels(plant._replace(step_mwh=step_mwh))
        self._recursion: Recursion | None = None

    def rule(
        self, known: AtSolve, tables_usd: Floats, awards: Awards, state: State
    ) -> Plan | Outlook:
        instance, plant, window = self._instance, self._plant, known.window
        if instance.setting == Setting.PLAN and instance.market == Market.REAL_TIME:
            series = known.prices.forecast_usd, known.expected_generation_mwh
            plan = foresee(plant, *series, state.level_mwh, planned=window.stop - window.start)
            return Plan(plant, plan.discharge_mwh)
        has_choice = len(storage_levels(plant)) > 1 or len(self._commitments_mwh) > 1
        if instance.setting == Setting.PLAN or not has_choice:
            return Plan(plant, awards.planned_mwh[window.start : window.stop])
        self._recursion = self._recursion or Recursion(
            plant._replace(**_NO_MULTIPLIERS),  # the price tables include them
            *known.transitions,
            kept=0,
            commitments=len(self._commitments_mwh),
        )
        commitments_mwh = awards.scheduled_mwh[window.horizon, None] + self._commitments_mwh
        periods = Periods(known.generation_mwh, commitments_mwh, *tables_usd, known.price_matrices)
        return Outlook(plant, self._commitments_mwh, self._recursion, periods)
