"""An instance's result in the form that a part keeps, and the way back from it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sweep_kernels.decisions import decide, hour_states
from sweep_kernels.problem import Floats

from sweep.model.instance import Instance
from sweep.model.instance_table import Instances
from sweep.model.metrics import PERIODS
from sweep.model.problem import build_problem
from sweep.model.solving import compile_kernels, solve_instance
from sweep.store.part_arrays import PERIODS_ARRAY, POLICY_ARRAYS, Arrays

DAYS = 366  # by day of the year, so that every year has one shape


class Result(NamedTuple):
    metrics: dict[str, float]
    compact: Arrays  # what `keep="compact"` stores
    cash_by_day_usd: Floats | None = None  # of a backtest, at every level
    first_period_s: int | None = None


def compute(instance: Instance, threads: int) -> Result:
    """Solve an instance, or run it through its year."""
    if not instance.history:
        metrics, solved = solve_instance(instance, threads=threads)
        tables = solved.continuation_usd, solved.commitment
        return Result(metrics, dict(zip(POLICY_ARRAYS, tables, strict=True)))
    from sweep.trading.running import run_backtest

    backtest = run_backtest(instance, threads)
    periods = backtest.periods[list(PERIODS)].to_numpy(np.float64).T
    dates = pd.date_range(f"{instance.year}-01-01", periods=DAYS)
    cash_usd = backtest.cash_by_day.reindex(dates).to_numpy(np.float64)
    first_s = int(backtest.periods.index[0].timestamp())
    return Result(dict(backtest.metrics), {PERIODS_ARRAY: periods}, cash_usd, first_s)


def compile_for(instances: Instances, keep: str = "full") -> None:
    """Fill the cache of the kernels that these need, so that no two workers race to."""
    backtests = instances.are_backtests()
    if not backtests.all():
        # A sample shows which solvers are needed. If it misses one, the workers compile that.
        rows = np.flatnonzero(~backtests)
        sample = np.random.default_rng(0).choice(rows, min(len(rows), 32), replace=False)
        compile_kernels(instances.at(sample), dispatch=keep == "full")
    if backtests.any():
        from sweep.trading.running import compile_backtest_kernels

        compile_backtest_kernels()


def decider(instance: Instance, compact: Arrays) -> Callable[[int], Any]:
    """Gives v, s and w at every state of an hour, by one Bellman step from G."""
    return partial(_decide, build_problem(instance), compact["continuation_usd"])


def _decide(problem: Any, continuation_usd: Floats, hour: int) -> Any:
    return decide(problem, continuation_usd[hour], hour_states(problem, hour))
