"""`backtest`: from an instance to its result."""

import logging
import math
import os
import time
from collections.abc import Mapping
from functools import cache
from typing import Any, Unpack

import numpy as np
import pandas as pd
from sweep_kernels.general.induction import KERNELS, Recursion
from sweep_kernels.general.memory import Periods
from sweep_kernels.operation.foresight import foresee, optimise
from sweep_kernels.operation.price_tables import Forecast, fill_tables, price_tables
from sweep_kernels.operation.stepping import Facts, Policy, clear_offers, operate, run_periods
from sweep_kernels.problem import Records

from sweep._util.export import check_table_destination, write_table
from sweep._util.machine import usable_cpus
from sweep._util.numbers import check_count
from sweep.errors import InputError, SweepError
from sweep.model.grids import make_instance, without_battery
from sweep.model.histories.timeline import period_times
from sweep.model.instance import Instance
from sweep.model.keywords import Keywords, lists_parameters
from sweep.model.metrics import PERIODS
from sweep.model.problem import build_plant
from sweep.model.settings import Imbalance
from sweep.model.solving import announce_compiling, physical_metrics
from sweep.model.totals import stamped, totals_of
from sweep.trading.fitting import fit, forget_fits
from sweep.trading.needs import check_fits, cpu_seconds
from sweep.trading.result import Backtest
from sweep.trading.trading import Trader

_log = logging.getLogger(__name__)
_SECONDS_PER_THREAD = 1.0  # with less work than this each, threads mostly wait for one another


@lists_parameters("history", "scenario", "hours", "start", "negative_spike_factor")
def backtest(
    history: str | os.PathLike[str] | Mapping[str, Any],
    *,
    output: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    repeat: int = 1,
    **parameters: Unpack[Keywords],
) -> Backtest:
    """Run a plant through one real year, knowing at each moment only what was known then.

    The same plant is also run with no battery, which gives `battery_usd`.

    Args:
        history: A history file, or its keys and tables as a dict. A table may be a pandas Series,
            or hold one as its `file`.
        output: A .csv or .parquet file for the periods.
        threads: By default, as many as suit the instance's size. Results are bit-identical for
            any number.
        repeat: Run this many times, and give the best time as `seconds`.
        **parameters: Any key of a study, with one value.

    Returns:
        The metrics, every period, and the caveats to show beside them.

    Example:
        >>> import pandas as pd
        >>> hours = pd.date_range("2022", "2024", freq="h", inclusive="left", tz="UTC")
        >>> prices = pd.Series(20.0 + 60 * (hours.hour >= 18), hours)
        >>> result = sweep.backtest({"prices": prices}, power_mw=10, storage_mwh=40)
        >>> round(result.metrics["battery_usd"] / result.metrics["battery_foresight_usd"], 2)
        1.0
    """
    instance = make_instance({"history": history, **parameters})
    if not instance.history:
        raise InputError(f"history must be a history file, not {history!r}")
    if output is not None:
        _check_output(output, instance)
    repeat = check_count("repeat", repeat)
    if threads is None:
        threads = min(max(int(cpu_seconds(instance) / _SECONDS_PER_THREAD), 1), usable_cpus())
    threads = check_count("threads", threads)
    check_fits(instance, threads)
    compile_backtest_kernels()
    if (minutes := cpu_seconds(instance) / threads / 60) > 1:
        _log.info("This will take about %.0f min. A larger step_mwh is quicker.", minutes)

    seconds = math.inf
    for _ in range(repeat):
        forget_fits()
        started = time.perf_counter()
        trader = Trader(instance, fit(instance))
        traded = trader.trade(threads)
        seconds = min(seconds, time.perf_counter() - started)
    result = baseline = _result_of(trader, *traded)
    if instance.setting.has_battery:
        baseline = run_backtest(without_battery(instance), threads)
    added = {
        "battery_usd": result.metrics["tcf_usd"] - baseline.metrics["tcf_usd"],
        "battery_foresight_usd": result.metrics["foresight_usd"]
        - baseline.metrics["foresight_usd"],
    }
    if output is not None:
        write_table(stamped(result.periods, in_utc=bool(result.timezone)), output, index=True)
    return Backtest(instance, result.metrics | added, result.periods, seconds)


def _check_output(output: str | os.PathLike[str], instance: Instance) -> None:
    path = check_table_destination(output)
    inputs = filter(os.path.exists, instance.history.about.get("files", []))
    if path.exists() and any(map(path.samefile, inputs)):
        raise InputError(f"{output} is also an input. Give the output another name.")


def run_backtest(instance: Instance, threads: int = 1) -> Backtest:
    """One instance that is already checked, without its baseline."""
    trader = Trader(instance, fit(instance))
    return _result_of(trader, *trader.trade(threads))


def _result_of(trader: Trader, steps: Records, initial_charge_usd: float) -> Backtest:
    instance, facts = trader.instance, trader.facts
    days, prices, generation, in_sample = trader.fit
    known = {
        "price_usd": prices.real_usd[days.played],
        "day_ahead_usd": prices.day_ahead_usd[days.played],
        "generation_mwh": facts.generation_mwh,
        "reserve_usd": np.zeros(len(steps)),
    }
    columns = {name: (known[name] if name in known else steps[name]) + 0.0 for name in PERIODS}
    totals, settled = totals_of(trader.plant, facts.generation_mwh, steps), ~facts.idle
    physical = physical_metrics(instance, totals)
    credit_usd = instance.credit_usd_per_mwh * steps["generation_used_mwh"].sum()
    metrics = {
        "tcf_usd": totals.cash_usd,
        **physical,
        "initial_charge_usd": initial_charge_usd,
        "foresight_usd": _foresight_usd(trader, totals.cash_usd),
        "in_sample": in_sample,
        "settled_hours": settled.sum() * instance.period_minutes / 60,
        "held_periods": ((prices.held | generation.held)[days.played] & settled).sum(),
        "idle_periods": facts.idle.sum(),
        "generation_mwh": facts.generation_mwh.sum(),
        "sold_mwh": steps["delivered_mwh"].sum(),
        "revenue_usd": steps["payoff_usd"].sum() + physical["wear_usd"] - credit_usd,
        "mean_price_usd": known["price_usd"][settled].mean(),
        **dict.fromkeys(("reserve_usd", "fee_usd", "auxiliary_usd", "unbacked_periods"), 0.0),
    }
    return Backtest(
        instance,
        {name: float(value) + 0.0 for name, value in metrics.items()},
        pd.DataFrame(columns, period_times(instance)),
    )


def _foresight_usd(trader: Trader, cash_usd: float) -> float:
    """The most that any dispatch could have earned.

    No deviation pays better than one price X: R ≤ (A − X)·Q + X·e. Under dual pricing X is F, and
    otherwise P. The first term is 0 unless a schedule is settled at a single imbalance price.
    """
    instance, facts = trader.instance, trader.facts
    committed_usd, price_usd, _ = np.where(facts.idle[:, None], 0.0, facts.prices_usd).T
    if instance.imbalance == Imbalance.DUAL:
        price_usd = committed_usd
    best = foresee(
        trader.plant, price_usd, facts.generation_mwh, instance.initial_mwh, idle=facts.idle
    )
    bound_usd = best.value_usd + ((committed_usd - price_usd) * facts.scheduled_mwh).sum()
    # The two figures come by different routes, so this is a free check on both.
    turnover_usd = np.abs(price_usd).sum() * instance.line_mw + abs(cash_usd)
    if not cash_usd <= bound_usd + 1e-9 * turnover_usd + 1e-6:
        raise SweepError(f"the backtest earns {cash_usd}, more than its bound of {bound_usd}")
    return max(float(bound_usd), cash_usd)


@cache
def compile_backtest_kernels() -> None:
    """Compile or load every kernel that a backtest calls, by running each on one period."""
    announce_compiling(KERNELS[0], optimise, run_periods, clear_offers, fill_tables)
    plant = build_plant(make_instance({"setting": "ID-NB"}))
    one, table, stack, index = (
        np.ones(1),
        np.ones((1, 1)),
        np.ones((1, 1, 1)),
        np.zeros(1, np.int64),
    )
    price_tables(plant, Forecast(one, one, one, 0.0, 0.0, stack, index), dual=False)
    Recursion(plant, table, stack, kept=0).solve(Periods(table, table, table, table, table, index))
    foresee(plant, one, one, 0.0)
    clear_offers(plant, one, one, one, np.empty(1))
    facts = Facts(one, np.ones((1, 3)), one, np.ones(1, bool))
    operate(plant, facts, Policy(one, one, stack, one, table), 0.0)
