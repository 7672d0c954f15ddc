"""`backtest`: from an instance to its result."""

import logging
import math
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, Unpack

from sweep._util.export import write_table
from sweep._util.machine import usable_cpus
from sweep._util.numbers import check_count
from sweep.errors import InputError
from sweep.model.grids import without_battery
from sweep.model.instance import Instance
from sweep.model.keywords import Keywords, lists_parameters
from sweep.model.settings import Market, Setting
from sweep.model.totals import stamped
from sweep.model.variables import UNSET
from sweep.trading.compiling import compile_backtest_kernels
from sweep.trading.inputs import NOT_FOR_HISTORIES, check_output, instance_of
from sweep.trading.ledger import Ledger, ledger_of
from sweep.trading.needs import check_fits, cpu_seconds
from sweep.trading.outcome import Outcome
from sweep.trading.result import Backtest
from sweep.trading.revealed import Known
from sweep.trading.terms import per_unit
from sweep.trading.year import Year, forget_years

_log = logging.getLogger(__name__)
_SECONDS_PER_THREAD = 1.0  # with less work than this each, threads mostly wait for one another


@lists_parameters(*NOT_FOR_HISTORIES)
def backtest(
    history: str | os.PathLike[str] | Mapping[str, Any],
    *,
    strategy: Callable[[Known], float] | None = None,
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
        strategy: Your own way to run the battery in the `real-time` market. It is called once a
            period with a `Known`, and returns the battery's output in MW, negative to charge. That
            is then cut to what the battery and the line allow.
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
    instance = instance_of(history, parameters)
    if strategy is not None:
        instance = _checked_for_function(strategy, instance, parameters)
    if output is not None:
        check_output(output, instance)
    repeat = check_count("repeat", repeat)
    if threads is None:
        threads = min(max(int(cpu_seconds(instance) / _SECONDS_PER_THREAD), 1), usable_cpus())
    threads = check_count("threads", threads)
    check_fits(instance, threads)
    compile_backtest_kernels([instance])
    if (minutes := cpu_seconds(instance) / threads / 60) > 1:
        _log.info("This will take about %.0f min. A larger step_mwh is quicker.", minutes)

    seconds, (unit, scale) = math.inf, (instance, 1.0) if strategy else per_unit(instance)
    for _ in range(repeat):
        forget_years()
        started = time.perf_counter()
        year = Year(instance)
        outcome = Outcome(unit, year, threads, strategy)
        seconds = min(seconds, time.perf_counter() - started)
    result = ledger_of(unit, year, outcome).result_for(instance, scale)
    baseline: Mapping[str, float] = result.metrics
    if instance.setting.has_battery and year.generates:
        alone = without_battery(instance)  # in the same periods, also where [dispatch] has gaps
        baseline = ledger_of(alone, year, Outcome(alone, year, threads)).metrics
    elif instance.setting.has_battery:
        baseline = {"tcf_usd": 0.0, "foresight_usd": 0.0}
    added = {
        "battery_usd": result.metrics["tcf_usd"] - baseline["tcf_usd"],
        "battery_foresight_usd": result.metrics["foresight_usd"] - baseline["foresight_usd"],
    }
    if output is not None:
        write_table(stamped(result.periods, in_utc=bool(result.timezone)), output, index=True)
    result.metrics, result.seconds = result.metrics | added, seconds
    if strategy is not None:
        result._strategy_name = getattr(strategy, "__name__", type(strategy).__name__)
    return result


def _checked_for_function(
    strategy: object, instance: Instance, given: Mapping[str, Any]
) -> Instance:
    if not callable(strategy):
        raise InputError(f"strategy must be a function of a sweep.Known, not {strategy!r}")
    if instance.market != Market.REAL_TIME:
        raise InputError(
            f"strategy trades in market real-time, not {instance.market}. Give market='real-time'."
        )
    if instance.setting != Setting.ID or instance.bid_minutes != UNSET:
        key = "setting" if instance.setting != Setting.ID else "bid_minutes"
        raise InputError(f"strategy decides for itself, so it cannot go with {key}. Leave it out.")
    if instance.reserve_share and given.get("reserve_share"):
        raise InputError("strategy trades only energy, so it cannot go with reserve_share")
    return replace(instance, reserve_share=0.0)


def run_backtest(instance: Instance, threads: int = 1) -> Backtest:
    """One instance that is already checked, without its baseline."""
    unit, scale = per_unit(instance)
    return _ledger_of_unit(unit, threads).result_for(instance, scale)


@lru_cache(maxsize=1)  # a sweep runs the powers of one duration one after another
def _ledger_of_unit(unit: Instance, threads: int) -> Ledger:
    year = Year(unit)
    return ledger_of(unit, year, Outcome(unit, year, threads))
