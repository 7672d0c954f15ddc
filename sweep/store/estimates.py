"""What solving and storing some instances will take, and which of them can share a part."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sweep_kernels.problem import Floats, Plant

from sweep.model.instance import MATERIAL, PARAMETERS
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
from sweep.model.solar import Panels
from sweep.store.results import DAYS

_PLANT = (*Generators._fields[:-1], *Panels._fields)
_FIT = ("history", "year", "period_minutes", "training_years", *_PLANT)
_RECORD_BYTES = 500
_PERIODS_COMPRESSION = 0.7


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
        memory_bytes=lambda threads: size.memory_bytes(keep, threads)[kind],
    )


def _of_backtests(instances: Instances, keep: str) -> Estimates:
    from sweep.trading import needs

    kind, examples = instances.kinds(MATERIAL)
    measures = needs.cpu_seconds, needs.period_count, needs.memory_bytes
    seconds, periods, working_bytes = np.array(
        [[measure(instance) for measure in measures] for instance in instances.at(examples)]
    )[kind].T
    # The tables that an instance settles decide which periods of its year it has.
    timelines = [
        (one.history, one.history.periods_of(one), one.history.products_sold(one))
        for one in instances.at(examples)
    ]
    numbers = {timeline: number for number, timeline in enumerate(dict.fromkeys(timelines))}
    shapes = np.array([numbers[timeline] for timeline in timelines])
    compact_bytes = 8.0 * len(PERIODS) * periods
    disk_bytes = np.full(len(kind), _RECORD_BYTES + 8.0 * DAYS)
    peak_bytes = PROCESS_BYTES + working_bytes
    if keep != "metrics":
        disk_bytes += _PERIODS_COMPRESSION * compact_bytes
        peak_bytes += compact_bytes + 3 * FILE_BYTES
    return Estimates(
        seconds=seconds,
        disk_bytes=disk_bytes,
        compact_bytes=compact_bytes,
        useful_threads=np.ones(len(kind)),
        commitments=_size_of(instances.take(examples), False).commitments[kind],
        shape=-1 - shapes[kind],  # negative, so never that of a scenario
        fit=1 + instances.groups(_FIT),
        memory_bytes=lambda _: peak_bytes,
    )
