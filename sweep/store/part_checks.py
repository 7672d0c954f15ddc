"""Find what is wrong with one part, by its checksums and by solving its instances again."""

import threading
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import DamagedStoreError
from sweep.model.instance import Instance
from sweep.model.instance_table import Instances
from sweep.store import nodes, results
from sweep.store.part_arrays import PERIODS_ARRAY
from sweep.store.parts import Accounts, PartReader

# Another CPU or NumPy may round the chains differently, which can also tip a tie.
ROUNDING: Mapping[str, Any] = {"rtol": 1e-9, "atol": 1e-6, "equal_nan": True}
_TIPPED_TIES: Mapping[str, Any] = {"rtol": 1e-6, "atol": 1e-3, "equal_nan": True}


def check_part(
    part: PartReader,
    instances: Instances,
    lost_histories: Collection[str],
    threads: int,
    stop: threading.Event,
) -> dict[int, str]:
    """The rows that fail, and why. Rows added since `instances` was read are passed over."""
    slots = {row: s for s, row in enumerate(part.record.instances) if row < len(instances)}
    try:
        part.check_metadata()
    except DamagedStoreError as error:
        return dict.fromkeys(slots, error.finding)
    failing, own = {}, instances.take(np.array(list(slots), np.int64))
    described = zip(instances.at(list(slots)), own.are_outdated(), strict=True)
    for (row, slot), (instance, is_outdated) in zip(slots.items(), described, strict=True):
        if stop.is_set():
            break
        try:
            if is_outdated or instance.history.id in lost_histories:
                _check_sums(part, slot)
            elif instance.history:
                _check_backtest(part, slot, instance, threads)
            else:
                _check_equations(part, slot, instance, threads)
        except DamagedStoreError as error:
            failing[row] = error.finding
    return failing


def _check_sums(part: PartReader, slot: int) -> None:
    part.compact(slot)
    part.accounts(slot)
    for hour in range(len(part.record.hour_fingerprints)):
        part.full(hour)


def _check_equations(part: PartReader, slot: int, instance: Instance, threads: int) -> None:
    """Solving again from the end checks the Bellman equation at every hour."""
    stored, fresh = part.compact(slot), results.compute(instance, threads)
    if stored and not _close(stored["continuation_usd"], fresh.compact["continuation_usd"]):
        raise nodes.damage(part.path, "G does not satisfy the Bellman equation")
    _check_metrics(part, slot, fresh)
    if part.record.keep == "full":
        decide = results.decider(instance, stored)
        for hour in range(len(stored["continuation_usd"])):
            rebuilt = decide(hour)
            for name, values in part.full(hour).items():
                if not _close(values, getattr(rebuilt, name)):
                    raise nodes.damage(
                        part.path, f"{name} of hour {hour + 1} does not follow from G"
                    )


def _check_backtest(part: PartReader, slot: int, instance: Instance, threads: int) -> None:
    stored, accounts = part.compact(slot), part.accounts(slot)
    fresh = results.compute(instance, threads)
    _check_metrics(part, slot, fresh)
    if not (accounts and fresh.accounts and _same_cash(accounts, fresh.accounts)):
        raise nodes.damage(part.path, "the cash by day or by source is not what the backtest gives")
    if stored and not (
        accounts.quantities == fresh.accounts.quantities
        and _close(stored[PERIODS_ARRAY], fresh.compact[PERIODS_ARRAY])
    ):
        raise nodes.damage(part.path, "the periods are not what the backtest gives")


def _same_cash(stored: Accounts, expected: Accounts) -> bool:
    by_source = stored.by_source_usd
    return (
        _close(stored.by_day_usd, expected.by_day_usd)
        and by_source.keys() == expected.by_source_usd.keys()
        and all(_close(by_source[name], expected.by_source_usd[name]) for name in by_source)
    )


def _check_metrics(part: PartReader, slot: int, fresh: results.Result) -> None:
    for name, value in part.metrics(slot).items():
        if name in fresh.metrics and not np.isclose(value, fresh.metrics[name], **_TIPPED_TIES):
            raise nodes.damage(part.path, f"{name} is not what the policy gives")


def _close(stored: NDArray[Any], expected: NDArray[Any]) -> bool:
    """Equality is the rule, and ten times quicker to test."""
    return stored.shape == expected.shape and (
        np.array_equal(stored, expected) or np.allclose(stored, expected, **ROUNDING)
    )
