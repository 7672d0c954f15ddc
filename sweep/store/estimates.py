"""What solving and storing some instances will take, and which of them can share a part."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sweep_kernels.problem import Floats, Plant

from sweep.model.instance import MATERIAL, PARAMETERS, Instance
from sweep.model.instance_table import Instances, Rows
from sweep.model.metrics import PERIODS
from sweep.model.plant import Generators
from sweep.model.resources import (
    FILE_BYTES,
    PROCESS_BYTES,
    ChainLengths,
    Size,
    chain_lengths,
    goes_to_tuned_solver,
)
from sweep.model.settings import Market, Setting
from sweep.store.results import DAYS

# A fit rests on the site and the plant, but not on the battery or on how it is run.
_FITTED = [n for n in MATERIAL if PARAMETERS[n].without_battery is None]
_FITTED = [name for name in _FITTED if name not in ("setting", "duration_h", "step_mwh")]
_SETTLING_SECONDS = 1e-7  # for each period of a backtest that takes over another's solve
_RECORD_BYTES = 1500  # the metrics, and the cash by source
_BYTES_PER_VALUE = 5.0  # of a series that changes in every period, compressed


@dataclass(frozen=True)
class Estimates:
    """Each array has an entry per instance."""

    seconds: Floats  # on one thread
    disk_bytes: Floats
    compact_bytes: Floats  # in memory
    useful_threads: Floats
    commitments: Floats
    shape: Rows  # instances with the same number can share a part
    fit: Rows  # backtests with the same number share a fit; 0 for the rest
    family: Rows  # backtests with the same number share one solve; 0 for the rest
    memory_bytes: Callable[[int], Floats]  # a worker's peak, given its threads


def estimate(instances: Instances, keep: str) -> Estimates:
    backtests = instances.are_backtests()
    if not backtests.any():
        return _of_scenarios(instances, keep)
    if backtests.all():
        return _of_backtests(instances, keep)
    first = _of_scenarios(instances.take(np.flatnonzero(~backtests)), keep)
    second = _of_backtests(instances.take(np.flatnonzero(backtests)), keep)
    order = np.argsort(np.argsort(backtests, kind="stable"))

    def join(one: NDArray[Any], other: NDArray[Any]) -> Any:
        return np.concatenate([one, other])[order]

    arrays = {
        name: join(values, getattr(second, name))
        for name, values in vars(first).items()
        if not callable(values)
    }
    return Estimates(
        **arrays,
        memory_bytes=lambda threads: join(
            first.memory_bytes(threads), second.memory_bytes(threads)
        ),
    )


def _size_of(instances: Instances, tuned: Any) -> Size:
    chains = np.array([chain_lengths(one) for one in instances.distinct("scenario")])
    chains = chains[instances.columns["scenario"].codes]
    return Size.of(instances.labels, ChainLengths(*chains.T), tuned)


def _go_to_tuned_solver(instances: Instances) -> NDArray[np.bool_]:
    """A term rules that solver out by being off its default, so one row answers for many."""
    varying = {name for name, column in instances.columns.items() if len(column.categories) > 1}
    off_default = {
        name: pd.Categorical.from_codes(instances.at_default(name).view(np.int8), [False, True])
        for name in PARAMETERS.keys() & Plant._fields
        if name != "step_mwh" and varying & {name, *PARAMETERS[name].fallback.leaders}
    }
    flagged = Instances({**instances.columns, **off_default}, instances.contents)
    kind, examples = flagged.kinds(["scenario", "market", *off_default])
    return np.array([goes_to_tuned_solver(one) for one in instances.at(examples)], bool)[kind]


def _of_scenarios(instances: Instances, keep: str) -> Estimates:
    tuned = _go_to_tuned_solver(instances)
    _, examples, kind = np.unique(
        2 * instances.groups(MATERIAL) + tuned, return_index=True, return_inverse=True
    )
    size = _size_of(instances.take(examples), tuned[examples])
    shape = np.zeros(len(examples), np.int64)
    if keep != "metrics":
        axes = np.stack([size.hours, size.winds, size.prices, size.levels], axis=1)
        shape = np.unique(axes, axis=0, return_inverse=True)[1].ravel()
    return Estimates(
        seconds=size.seconds(keep)[kind],
        disk_bytes=size.disk_bytes(keep)[kind],
        compact_bytes=size.policy_bytes()[kind],
        useful_threads=size.useful_threads()[kind],
        commitments=size.commitments[kind],
        shape=shape[kind],
        fit=np.zeros(len(kind), np.int64),
        family=np.zeros(len(kind), np.int64),
        memory_bytes=lambda threads: size.memory_bytes(keep, threads)[kind],
    )


def _of_backtests(instances: Instances, keep: str) -> Estimates:
    from sweep.trading import needs
    from sweep.trading.terms import per_unit

    kind, examples = instances.kinds(MATERIAL)
    described = instances.at(examples)
    measures = needs.cpu_seconds, needs.period_count, needs.memory_bytes, _bytes_per_period
    table = np.array([[measure(instance) for measure in measures] for instance in described])
    seconds, periods, working_bytes, period_bytes = table[kind].T
    products = [(one.history.products, one.history.products_sold(one)) for one in described]
    columns = np.array([len(PERIODS) + len(offered) for offered, _ in products])[kind]
    shapes = pd.factorize(pd.Series(zip(table[:, 1], products, strict=True), dtype=object))[0]

    units = pd.factorize(pd.Series([per_unit(one)[0] for one in described], dtype=object))[0]
    terms = instances.groups([name for name in PARAMETERS if name not in MATERIAL])
    family = pd.factorize(units[kind] * len(kind) + terms)[0]
    seconds = np.where(pd.Index(family).duplicated(), _SETTLING_SECONDS * periods, seconds)

    compact_bytes = 8.0 * columns * periods
    disk_bytes = _RECORD_BYTES + 8.0 * DAYS + _share_of_series_bytes(instances)
    peak_bytes = PROCESS_BYTES + working_bytes
    if keep != "metrics":
        disk_bytes += period_bytes * periods
        peak_bytes += compact_bytes + 3 * FILE_BYTES
    years, fits = instances.groups(["history", "year"]), instances.groups(_FITTED)
    return Estimates(
        seconds=seconds,
        disk_bytes=disk_bytes,
        compact_bytes=compact_bytes,
        useful_threads=np.ones(len(kind)),
        commitments=_size_of(instances.take(examples), False).commitments[kind],
        shape=-1 - shapes[kind],  # negative, so never that of a scenario
        fit=1 + years * len(kind) + fits,  # those of one year, which share its prices, are adjacent
        family=1 + family,
        memory_bytes=lambda _: peak_bytes,
    )


def _bytes_per_period(instance: Instance) -> float:
    """Of a backtest's periods on disk. Constant columns, and runs of one value, take next to none.

    The weights are rounded from years of New York, Texas and Denmark.
    """
    history = instance.history

    def hourly(columns: float, minutes: float = 60) -> float:
        return columns * math.sqrt(min(instance.period_minutes / minutes, 1))

    columns = hourly(1, history.price_minutes(instance.year))
    columns += hourly(1) if "day_ahead" in history.tables else 0
    columns += hourly(0.8) if instance.market != Market.REAL_TIME else 0
    if any(Generators.of(instance).rated_mw.values()):
        columns += 5.5
    if instance.storage_mwh:  # a plan changes its output less often
        columns += hourly(2.2) if instance.setting == Setting.PLAN else 2
    if products := history.products_sold(instance):
        columns += hourly(4 + 0.2 * len(products))
    return _BYTES_PER_VALUE * columns


def _share_of_series_bytes(instances: Instances) -> Floats:
    """The store keeps each history's series once, for all of its backtests."""
    codes = instances.columns["history"].codes
    counts = [
        sum(table["count"] for table in history.tables.values()) if history else 0
        for history in instances.distinct("history")
    ]
    return _BYTES_PER_VALUE * np.array(counts)[codes] / np.bincount(codes)[codes]
