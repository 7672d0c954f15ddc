"""An instance's result in the form that a part keeps, and the way back from it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from sweep_kernels.decisions import decide, hour_states
from sweep_kernels.problem import Floats

from sweep.model.instance import Instance
from sweep.model.instance_table import Instances
from sweep.model.problem import build_problem
from sweep.model.solving import compile_kernels, solve_instance
from sweep.store.part_arrays import PERIODS_ARRAY, POLICY_ARRAYS, Arrays
from sweep.store.parts import Accounts

if TYPE_CHECKING:
    from sweep.trading.result import Backtest

DAYS = 366  # by day of the year, so that every year has one shape


class Result(NamedTuple):
    metrics: dict[str, float]
    compact: Arrays  # what `keep="compact"` stores
    accounts: Accounts | None = None  # of a backtest


def compute(instance: Instance, threads: int) -> Result:
    """Solve an instance, or run it through its year."""
    if not instance.history:
        metrics, solved = solve_instance(instance, threads=threads)
        tables = solved.continuation_usd, solved.commitment
        return Result(metrics, dict(zip(POLICY_ARRAYS, tables, strict=True)))
    from sweep.trading.running import run_backtest

    backtest = run_backtest(instance, threads)
    periods = {PERIODS_ARRAY: backtest.periods.to_numpy(np.float64).T}
    return Result(dict(backtest.metrics), periods, _accounts_of(backtest, instance.year))


def _accounts_of(backtest: "Backtest", year: int) -> Accounts:
    """Every year has one shape, with NaN outside the backtest."""
    by_day_usd = np.full(DAYS, np.nan)
    dates = backtest.cash_by_day.index.to_numpy("datetime64[D]")
    days = (dates - np.datetime64(f"{year}-01-01")).astype(np.int64)
    by_day_usd[days] = backtest.cash_by_day.to_numpy()
    by_source = backtest._cash_by_source_and_month
    by_month_usd = np.full((len(by_source.columns), 12), np.nan)
    by_month_usd[:, by_source.index.month - 1] = by_source.to_numpy().T
    by_source_usd = dict(zip(by_source, by_month_usd, strict=True))
    first_period_s = int(backtest.periods.index[0].timestamp())
    return Accounts(by_day_usd, by_source_usd, list(backtest.periods), first_period_s)


def compile_for(instances: Instances, keep: str = "full") -> None:
    """Fill the cache of the kernels that these need, so that no two workers race to."""
    backtests = instances.are_backtests()
    if not backtests.all():
        # A sample shows which solvers are needed. If it misses one, the workers compile that.
        rows = np.flatnonzero(~backtests)
        sample = np.random.default_rng(0).choice(rows, min(len(rows), 32), replace=False)
        compile_kernels(instances.at(sample), dispatch=keep == "full")
    if backtests.any():
        from sweep.trading.compiling import compile_backtest_kernels, have_kernels_cached

        backtested = instances.take(np.flatnonzero(backtests))
        examples = backtested.at(backtested.kinds(("setting", "market", "bid_minutes"))[1])
        if not have_kernels_cached(examples):  # loading them here would only delay the workers
            compile_backtest_kernels(examples)


def decider(instance: Instance, compact: Arrays) -> Callable[[int], Any]:
    """Gives v, s and w at every state of an hour, by one Bellman step from G."""
    return partial(_decide, build_problem(instance), compact["continuation_usd"])


def _decide(problem: Any, continuation_usd: Floats, hour: int) -> Any:
    return decide(problem, continuation_usd[hour], hour_states(problem, hour))
