"""`PLAN`: keep to the best deterministic plan on the forecasts."""

from sweep_kernels.operation.foresight import foresee

from sweep.trading.strategies.rules import Plan, Rule
from sweep.trading.strategies.strategy import Solve, Strategy


class BySchedule(Strategy):
    """Keep to the plan behind the day-ahead schedule. Without a schedule the battery rests."""

    def rule(self, solve: Solve) -> Rule:
        windows = solve.horizons.windows
        return Plan(solve.awards.planned_mwh[windows[0].start : windows[-1].stop])


class ByDailyPlan(Strategy):
    """In `real-time`, plan again at each solve, from the battery's true level."""

    solves_at_once = 1

    def rule(self, solve: Solve) -> Rule:
        expected, (window,) = solve.expected(), solve.horizons.windows
        plan = foresee(
            self.steering(expected, solve.state),
            expected.forecast_usd,
            expected.generation_mwh,
            solve.state.level_mwh,
            planned=window.stop - window.start,
            duties=solve.duties,
            spare_mwh=self.warranty.spare_mwh(solve.state.cycled_mwh),
        )
        return Plan(plan.discharge_mwh)
