"""A part: the results of one batch, written by one worker.

It is built under runs/staging and renamed into parts/ when all of it is on disk. So a part is
there whole or not at all, and two attempts at one batch never touch the same file.
"""

import shutil
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from sweep_kernels.problem import Floats

from sweep.errors import SweepError
from sweep.store import arrays, layout, nodes
from sweep.store.arrays import FULL_ARRAYS, POLICY_ARRAYS, PolicyTables


@dataclass
class Record:
    """A part's attributes. The lists have an entry per slot."""

    keep: str
    table: str  # the digest of the root table to which the rows refer
    instances: list[int] = field(default_factory=list)  # rows
    metrics: dict[str, list[float]] = field(default_factory=dict)
    fingerprints: list[int] = field(default_factory=list)
    hour_fingerprints: list[int] = field(default_factory=list)  # of v, s and w: one per hour
    errors: dict[str, str] = field(default_factory=dict)  # by row, for those that have no slot
    solve_seconds: float = 0.0

    @property
    def array_names(self) -> tuple[str, ...]:
        if self.keep == "metrics" or not self.instances:
            return ()
        return POLICY_ARRAYS + FULL_ARRAYS if self.keep == "full" else POLICY_ARRAYS


def read_record(part: Path) -> Record:
    with nodes.reading(part / nodes.METADATA):
        attributes = nodes.read_attributes(part)
        nodes.check_seal(attributes)
        return Record(**{f.name: attributes[f.name] for f in fields(Record)})


def _metadata(folder: Path, record: Record, attributes: Mapping[str, Any]) -> dict[str, Any]:
    members = {name: nodes.read_metadata(folder / name) for name in record.array_names}
    return nodes.group_metadata(attributes, members)


class PartWriter:
    """Collects a batch's results. Its instances have tables of one shape, unless none are kept."""

    def __init__(self, store: Path, keep: str, slots: int, table: str) -> None:
        if not layout.is_store(store):
            raise SweepError(
                f"a worker cannot find {store}. Workers need it on a shared file system, under "
                "the same path, for as long as the run lasts."
            )
        root = layout.read_root(store)
        if root is None or table not in root["lineage"]:
            raise SweepError(f"{store} was replaced by another store during the run")
        self.record = Record(keep, table)
        self.name = uuid.uuid4().hex[:16]
        self._store, self._slots = store, slots
        self._folder = store / layout.STAGING / self.name
        self._folder.mkdir(parents=True)
        (self._folder / nodes.METADATA).touch()  # if this goes, a later run has cleared the folder
        self._policies: arrays.PolicyWriter | None = None

    def add(self, row: int, metrics: Mapping[str, float], tables: PolicyTables | None) -> None:
        if tables and self.record.keep != "metrics":
            self._policies = self._policies or arrays.PolicyWriter(
                self._folder, self._slots, tables
            )
            self.record.fingerprints.append(self._policies.append(tables))
        self.record.instances.append(row)
        for name, value in metrics.items():
            self.record.metrics.setdefault(name, []).append(value)

    def stream_full(self, hours: int, decide: Callable[[int], Any]) -> None:
        """Write v, s and w of a part's only instance, hour by hour."""
        self.record.hour_fingerprints = arrays.write_full(self._folder, hours, decide)

    def commit(self) -> None:
        if self._policies:
            self._policies.flush()
        if not (self._folder / nodes.METADATA).exists():
            raise SweepError(f"{self._store} was taken over by a later run")
        for name in {*POLICY_ARRAYS, *FULL_ARRAYS}.difference(self.record.array_names):
            shutil.rmtree(self._folder / name, ignore_errors=True)  # left by a failed instance
        sealed = nodes.seal(vars(self.record))
        nodes.write_metadata(self._folder, _metadata(self._folder, self.record, sealed))
        nodes.flush(self._folder)
        self._folder.rename(self._store / layout.PARTS / self.name)

    def discard(self) -> None:
        """Free the space of an unfinished part. Does nothing after `commit`."""
        shutil.rmtree(self._folder, ignore_errors=True)


class PartReader:
    """Gives what was written, or raises `DamagedStoreError`."""

    def __init__(self, part: Path) -> None:
        self.path, self.record = part, read_record(part)

    def tables(self, slot: int) -> PolicyTables:
        """G and the commitment policy of one instance."""
        with nodes.reading(self.path):
            continuation_usd, commitment = self._policies.read(slot, self.record.fingerprints[slot])
        return continuation_usd, commitment

    def full(self, hour: int) -> dict[str, Floats]:
        """The stored v, s and w of one hour, counted from 0."""
        with nodes.reading(self.path):
            found = self._full.read(hour, self.record.hour_fingerprints[hour])
        return dict(zip(FULL_ARRAYS, found, strict=True))

    def check_metadata(self) -> None:
        """Plain xarray trusts the consolidated copy, and we the arrays' own. They must agree."""
        with nodes.reading(self.path):
            stored = nodes.read_metadata(self.path)
            if stored != _metadata(self.path, self.record, stored["attributes"]):
                raise ValueError("its metadata has been altered")

    @cached_property
    def _policies(self) -> arrays.Shelf:
        return arrays.Shelf(self.path, POLICY_ARRAYS, axis=0)

    @cached_property
    def _full(self) -> arrays.Shelf:
        return arrays.Shelf(self.path, FULL_ARRAYS, axis=1)


def remove(store: Path, folder: Path) -> None:
    """Delete a part, finished or not. It is renamed first, so that nobody sees half of it."""
    doomed = store / layout.STAGING / f"{uuid.uuid4().hex}.removed"
    with suppress(FileNotFoundError):
        folder.rename(doomed)
    shutil.rmtree(doomed, ignore_errors=True)


def clear_staging(store: Path) -> None:
    """Delete what killed runs left unfinished."""
    (store / layout.STAGING).mkdir(parents=True, exist_ok=True)
    for folder in list((store / layout.STAGING).iterdir()):
        remove(store, folder)
