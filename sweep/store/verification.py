"""Check a store against its checksums and the Bellman equation, and clear away what fails."""

import os
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sweep._util.machine import usable_cpus, usable_memory_bytes
from sweep._util.text import user_path
from sweep.errors import DamagedStoreError
from sweep.model.instance_table import Instances
from sweep.store import catalogue, layout, results, revisions
from sweep.store.estimates import estimate
from sweep.store.layout import Root
from sweep.store.ledger import Ledger
from sweep.store.locks import exclusive_run
from sweep.store.part_checks import check_part
from sweep.store.parts import PartReader
from sweep.store.repair import repair_store
from sweep.store.table_checks import check_table, name_rows

Meter = Callable[[int, int, float], AbstractContextManager[Any]]  # the engine's `Progress`


@dataclass
class Verdict:
    """What `verify` found.

    Attributes:
        checked: How many instances were checked.
        damaged: What is wrong with each damaged instance, by its number.
        files: What is wrong with each other damaged file.
        beyond_repair: Those of `files` that a repair cannot mend, each with how to restore it.
    """

    checked: int = 0
    damaged: dict[int, str] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    beyond_repair: list[str] = field(default_factory=list)

    @property
    def sound(self) -> bool:
        """Whether nothing is damaged."""
        return not (self.damaged or self.files)

    def __str__(self) -> str:
        by_cause: dict[str, list[int]] = {}
        for row, cause in sorted(self.damaged.items()):
            by_cause.setdefault(cause, []).append(row)
        lines = [f"{name_rows(rows)}: {cause}" for cause, rows in by_cause.items()]
        summary = "all sound" if self.sound else "damage found"
        return "\n".join([*self.files, *lines, f"{self.checked:,} instances checked: {summary}"])


def verify(store: str | os.PathLike[str], *, repair: bool = False) -> Verdict:
    """Check every stored result against its checksums, and by solving it again.

    Args:
        store: The store's path. No other file is needed.
        repair: Drop what is damaged, so that the next run solves it again, and rebuild the root.

    Returns:
        What was found, before any repair.

    Raises:
        SweepError: If the file system fails to deliver a file. Nothing is dropped for that.

    Example:
        >>> store = sweep.run({"hours": 4}, "sound.zarr", workers=0)
        >>> print(sweep.verify(store.path))
        1 instances checked: all sound
    """
    return examine(store, repair)


def examine(store: str | os.PathLike[str], repair: bool, meter: Meter | None = None) -> Verdict:
    path, verdict = user_path(store), Verdict()
    if layout.recover_root(path) is None:
        return verdict
    with layout.staying(path), ExitStack() as held:
        if repair:
            layout.check_writable(path)
            held.enter_context(exclusive_run(path))
        root, instances = _read_record(path, verdict)
        ledger, lost, findings = check_table(path, root, instances)
        lost_histories = _check_histories(path, instances)
        verdict.damaged |= dict.fromkeys(lost, "the part is missing or unreadable")
        findings += (error.finding for error in ledger.damaged.values())
        verdict.beyond_repair = list(lost_histories.values())
        verdict.files += [*findings, *verdict.beyond_repair]
        verdict.checked = int(ledger.done.sum()) + len(lost)
        progress = held.enter_context(meter(ledger.slots, 0, ledger.slots)) if meter else None
        bad_parts = {}
        for part, count, failing in _check_parts(ledger, instances, lost_histories):
            if failing:
                bad_parts[part] = failing.keys()
                verdict.damaged |= failing
            if progress:
                progress.advance(count, count)
        if verdict.damaged or verdict.files != verdict.beyond_repair:
            layout.recover_root(path)  # raises if it was moved, which looks like damage
            if repair:
                repair_store(path, root, instances, bad_parts)
    return verdict


def _read_record(path: Path, verdict: Verdict) -> tuple[Root, Instances]:
    """The attributes and instances, from their copies if need be."""
    root = layout.recover_root(path)
    assert root is not None
    try:
        instances = revisions.read_instances(path, root)
        if "revision" in root:
            layout.current_root(path)
    except DamagedStoreError as error:
        if "revision" in root:  # in format 1 they are the root table, which has its own check
            verdict.files.append(error.finding)
        instances = revisions.recover_instances(path, root)
    return root, instances


def _check_histories(path: Path, instances: Instances) -> dict[str, str]:
    """What is wrong with their series, by id. No repair can bring those back."""
    errors = {h: catalogue.find_damage(path, h) for h in instances.distinct("history") if h}
    return {history.id: f"history {history}: {error}" for history, error in errors.items() if error}


def _check_parts(
    ledger: Ledger, instances: Instances, lost_histories: Collection[str]
) -> Iterator[tuple[Path, int, dict[int, str]]]:
    """Parts go to threads, since the kernels release the GIL. Spare CPUs share an instance."""
    parts, done = ledger.parts, instances.take(np.flatnonzero(ledger.done))
    if not len(done):
        return
    keep = "full" if ledger.holds("full").any() else "compact"
    results.compile_for(done, keep)
    needs = estimate(done, keep)
    peak_bytes = needs.memory_bytes(1).max() + needs.compact_bytes.max()
    workers = max(1, min(usable_cpus(), len(parts), int(usable_memory_bytes() // peak_bytes)))
    threads = min(usable_cpus() // workers, int(needs.useful_threads.min()))
    stop = threading.Event()

    def check(path: Path) -> tuple[Path, int, dict[int, str]]:
        part = PartReader(path)
        failing = check_part(part, instances, lost_histories, threads, stop)
        if failing:  # a network file system may give a file short, or not at all, just once
            failing = check_part(PartReader(path), instances, lost_histories, threads, stop)
        return path, len(part.record.instances), failing

    with ThreadPoolExecutor(workers) as pool:
        try:
            yield from pool.map(check, parts)
        finally:
            stop.set()
