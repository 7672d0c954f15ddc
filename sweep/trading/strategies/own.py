"""The user's own operation: a recorded dispatch, or a function."""

from collections.abc import Callable

from sweep_kernels.problem import Floats

from sweep.model.instance import Instance
from sweep.trading.days import Days
from sweep.trading.revealed import Known
from sweep.trading.strategies.rules import Ask, AsRecorded, Plan, Rule
from sweep.trading.strategies.strategy import Solve, Strategy


class ByRecord(Strategy):
    """`GIVEN`."""

    def rule(self, solve: Solve) -> Rule:
        return AsRecorded()


class ByFunction(Strategy):
    """`strategy=`."""

    solves_at_once = 1

    def __init__(
        self,
        instance: Instance,
        days: Days,
        function: Callable[[Known], float],
    ) -> None:
        super().__init__(instance, days)
        self._function = function

    def rule(self, solve: Solve) -> Rule:
        return Ask(self._function)


class ByRepeating(Strategy):
    """Make the moves of another run again, so that a user's function is not called twice."""

    def __init__(self, instance: Instance, days: Days, moves_mwh: Floats) -> None:
        super().__init__(instance, days)
        self._moves_mwh = moves_mwh.copy()

    def rule(self, solve: Solve) -> Rule:
        first, windows = solve.horizons.days.played.start, solve.horizons.windows
        span = slice(windows[0].start - first, windows[-1].stop - first)
        return Plan(self._moves_mwh[span], may_displace=True)
