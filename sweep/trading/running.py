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
from sweep_kernels.general.induction import KERNELS
from sweep_kernels.operation.foresight import foresee, optimise
from sweep_kernels.operation.pricing import fill_tables
from sweep_kernels.operation.stepping import step_by_outlook, step_by_plan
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
from sweep.model.solving import announce_compiling, physical_metrics
from sweep.model.totals import stamped, totals_of
from sweep.trading.forecasts.fitting import fit, forget_fits
from sweep.trading.markets import pricing_of, real_prices_usd
from sweep.trading.needs import check_fits, cpu_seconds
from sweep.trading.result import Backtest
from sweep.trading.simulator import Simulator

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
        simulator = Simulator(instance, fit(instance))
        traded = simulator.trade(threads)
        seconds = min(seconds, time.perf_counter() - started)
    result = baseline = _result_of(simulator, *traded)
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
    simulator = Simulator(instance, fit(instance))
    return _result_of(simulator, *simulator.trade(threads))


def _result_of(simulator: Simulator, steps: Records, initial_charge_usd: float) -> Backtest:
    instance, facts, in_sample = simulator.instance, simulator.fit.facts, simulator.fit.in_sample
    days = facts.days
    generation_mwh, stopped = facts.generation_mwh[days.played], facts.stopped[days.played]
    known = {
        "price_usd": facts.price_usd[days.played],
        "day_ahead_usd": facts.day_ahead_usd[days.played],
        "generation_mwh": generation_mwh,
        "reserve_usd": np.zeros(len(stopped)),
    }
    columns = {name: (known[name] if name in known else steps[name]) + 0.0 for name in PERIODS}
    totals, settled = totals_of(simulator.plant, generation_mwh, steps), ~stopped
    physical = physical_metrics(instance, totals)
    credit_usd = instance.credit_usd_per_mwh * steps["generation_used_mwh"].sum()
    metrics = {
        "tcf_usd": totals.cash_usd,
        **physical,
        "initial_charge_usd": initial_charge_usd,
        "foresight_usd": _foresight_usd(simulator, totals.cash_usd),
        "in_sample": in_sample,
        "settled_hours": settled.sum() * instance.period_minutes / 60,
        "held_periods": facts.held[days.played].sum(),
        "idle_periods": stopped.sum(),
        "generation_mwh": generation_mwh.sum(),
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


def _foresight_usd(simulator: Simulator, cash_usd: float) -> float:
    """The most that any dispatch could have earned.

    No deviation pays better than one price X: R ≤ (A − X)·Q + X·e. Under dual pricing X is F, and
    otherwise P. The first term is 0 unless a schedule is settled at a single imbalance price.
    """
    instance, facts = simulator.instance, simulator.fit.facts
    played, pricing = facts.days.played, pricing_of(instance)
    stopped, scheduled_mwh = facts.stopped[played], simulator.awards.scheduled_mwh[played]
    committed_usd = real_prices_usd(simulator.plant, pricing, facts)[:, 0]
    price_usd = committed_usd if pricing.dual else np.where(stopped, 0.0, facts.price_usd[played])
    best = foresee(
        simulator.plant, price_usd, facts.generation_mwh[played], instance.initial_mwh, idle=stopped
    )
    bound_usd = best.value_usd + ((committed_usd - price_usd) * scheduled_mwh).sum()
    # The two figures come by different routes, so this is a free check on both.
    turnover_usd = np.abs(price_usd).sum() * instance.line_mw + abs(cash_usd)
    if not cash_usd <= bound_usd + 1e-9 * turnover_usd + 1e-6:
        raise SweepError(f"the backtest earns {cash_usd}, more than its bound of {bound_usd}")
    return max(float(bound_usd), cash_usd)


@cache
def compile_backtest_kernels() -> None:
    """Compile or load every kernel that a backtest calls, by running two days."""
    if announce_compiling(KERNELS[0], optimise, step_by_outlook, step_by_plan, fill_tables):
        prices = pd.Series(np.arange(48.0), pd.date_range("2000", periods=48, freq="h", tz="UTC"))
        history = {"day_ahead": prices}
        for setting in ("ID", "PLAN"):
            run_backtest(make_instance({"history": history, "setting": setting}))
