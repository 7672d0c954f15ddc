"""A part: the results of one batch, written by one worker and never changed.

Its instances are all backtests, or none is. Two attempts at one batch make two parts, so no file
ever has two writers.
"""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sweep_kernels.problem import Floats

from sweep.errors import SweepError
from sweep.store import layout, nodes, part_arrays, staging
from sweep.store.layout import Root
from sweep.store.part_arrays import (
    DAYS_ARRAY,
    FULL_ARRAYS,
    PERIODS_ARRAY,
    POLICY_ARRAYS,
    SOURCES_ARRAY,
    Arrays,
)

# Release 1.1.0 had no reserves, fees or auxiliary load.
_ZERO_BEFORE = ("reserve_usd", "fee_usd", "auxiliary_usd", "unbacked_periods")


class Accounts(NamedTuple):
    """What is kept of a backtest at every level, and what labels its periods."""

    by_day_usd: Floats  # by day of the year
    by_source_usd: Mapping[str, Floats]  # each by month. Release 1.1.0 kept none.
    quantities: list[str]  # the names of the rows of its periods
    first_period_s: int | None  # since 1970. Release 1.1.0 did not keep it.


@dataclass
class Record:
    """A part's attributes. The lists have an entry per slot."""

    keep: str
    table: str  # the digest of the root table to which the rows refer
    instances: list[int] = field(default_factory=list)  # rows
    metrics: dict[str, list[float]] = field(default_factory=dict)
    fingerprints: list[int] = field(default_factory=list)  # of what `compact` adds
    hour_fingerprints: list[int] = field(default_factory=list)  # of v, s and w: one per hour
    day_fingerprints: list[int] = field(default_factory=list)  # of a backtest's cash by day
    source_fingerprints: list[int] = field(default_factory=list)  # of its cash by source
    sources: list[str] = field(default_factory=list)  # one list for all slots
    first_periods_s: list[int] = field(default_factory=list)  # of backtests, since 1970
    errors: dict[str, str] = field(default_factory=dict)  # by row, for those that have no slot
    solve_seconds: float = 0.0

    @property
    def has_backtests(self) -> bool:
        return bool(self.day_fingerprints)

    @property
    def compact_arrays(self) -> tuple[str, ...]:
        if not self.fingerprints:
            return ()
        return (PERIODS_ARRAY,) if self.has_backtests else POLICY_ARRAYS

    @property
    def array_names(self) -> tuple[str, ...]:
        if self.has_backtests:
            return DAYS_ARRAY, *([SOURCES_ARRAY] if self.sources else []), *self.compact_arrays
        if self.keep == "full" and self.instances:
            return self.compact_arrays + FULL_ARRAYS
        return self.compact_arrays


def read_record(part: Path) -> Record:
    with nodes.reading(part / nodes.METADATA):
        attributes = nodes.read_attributes(part)
        nodes.check_seal(attributes)
        record = Record(
            **{f.name: attributes[f.name] for f in fields(Record) if f.name in attributes}
        )
    for name in _ZERO_BEFORE if record.has_backtests else ():
        record.metrics.setdefault(name, [0.0] * len(record.instances))
    return record


class PartWriter:
    """Collects a batch's results. Its instances' arrays have one shape, unless none are kept."""

    def __init__(self, folder: Path, root: Root, record: Record, slots: int) -> None:
        self.root, self.record, self._folder, self._slots = root, record, folder, slots
        self._compact: part_arrays.SlotWriter | None = None
        self._accounts: list[Accounts] = []

    def add(
        self,
        row: int,
        metrics: Mapping[str, float],
        compact: Arrays,
        accounts: Accounts | None = None,
    ) -> None:
        if self.record.keep != "metrics":
            if accounts and self._accounts and accounts.quantities != self._accounts[0].quantities:
                raise ValueError("its periods have other columns than the rest of its batch")
            labels = {"quantities": accounts.quantities} if accounts else {}
            self._compact = self._compact or part_arrays.SlotWriter(
                self._folder, self._slots, compact, **labels
            )
            self.record.fingerprints.append(self._compact.append(compact))
        if accounts:
            self._accounts.append(accounts)
        self.record.instances.append(row)
        for name, value in metrics.items():
            self.record.metrics.setdefault(name, []).append(float(value))

    def stream_full(self, hours: int, decide: Callable[[int], Any]) -> None:
        """Write v, s and w of a part's only instance, hour by hour."""
        self.record.hour_fingerprints = part_arrays.write_full(self._folder, hours, decide)

    def finish(self) -> None:
        if len(self.record.fingerprints) > len(self.record.instances):
            raise SweepError("a result was stored only in part, most likely for lack of memory")
        if self._compact:
            self._compact.finish()
        if self._accounts:
            self._write_accounts()
        for array in list(self._folder.iterdir()):
            if array.name not in self.record.array_names:  # left by a failed instance
                shutil.rmtree(array)
        nodes.write_group(self._folder, nodes.seal(vars(self.record)), self.record.array_names)

    def _write_accounts(self) -> None:
        record, accounts = self.record, self._accounts
        starts_s = (each.first_period_s for each in accounts)
        record.first_periods_s = [start_s for start_s in starts_s if start_s is not None]
        record.day_fingerprints = self._write_all(DAYS_ARRAY, [a.by_day_usd for a in accounts])
        record.sources = list(dict.fromkeys(name for a in accounts for name in a.by_source_usd))
        if record.sources:
            absent = np.full(12, np.nan)
            tables = [
                [a.by_source_usd.get(name, absent) for name in record.sources] for a in accounts
            ]
            record.source_fingerprints = self._write_all(SOURCES_ARRAY, list(np.array(tables)))

    def _write_all(self, name: str, tables: list[Floats]) -> list[int]:
        writer = part_arrays.SlotWriter(self._folder, self._slots, {name: tables[0]})
        fingerprints = [writer.append({name: table}) for table in tables]
        writer.finish()
        return fingerprints


def write_part(
    store: Path, keep: str, table: str, slots: int, fill: Callable[[PartWriter], None]
) -> tuple[str, Record]:
    """Add a part, and give its name and record. `fill` is called again if a draft is lost."""
    if not layout.is_store(store):
        raise SweepError(
            f"a worker cannot find {store}. Workers need it on a shared file system, under "
            "the same path, for as long as the run lasts."
        )
    name, records = staging.new_name(), []

    def draft(folder: Path) -> None:
        root = layout.cached_root(store)
        if table not in root["lineage"]:
            raise SweepError(f"{store} was replaced by another store during the run")
        writer = PartWriter(folder, root, Record(keep, table), slots)
        fill(writer)
        writer.finish()
        records.append(writer.record)

    staging.add_folder(store, store / layout.PARTS / name, draft)
    return name, records[-1]


class PartReader:
    """Gives what was written, or raises `DamagedStoreError`."""

    def __init__(self, part: Path) -> None:
        self.path, self.record = part, read_record(part)

    def metrics(self, slot: int) -> dict[str, float]:
        return {name: values[slot] for name, values in self.record.metrics.items()}

    def compact(self, slot: int) -> Arrays:
        """G and the commitment policy of one instance, or a backtest's periods, if kept."""
        if not self.record.fingerprints:
            return {}
        with nodes.reading(self.path):
            return self._compact.read(slot, self.record.fingerprints[slot])

    def quantities(self) -> list[str]:
        """The names of the rows of a backtest's periods."""
        with nodes.reading(self.path):
            return list(nodes.read_attributes(self.path / PERIODS_ARRAY)["quantities"])

    def cash_by_day_usd(self, slot: int) -> Floats:
        """By day of a backtest's year."""
        with nodes.reading(self.path):
            return self._days.read(slot, self.record.day_fingerprints[slot])[DAYS_ARRAY]

    def cash_by_source_usd(self, slot: int) -> dict[str, Floats]:
        """By month of a backtest's year."""
        if not self.record.sources:
            return {}
        with nodes.reading(self.path):
            table = self._sources.read(slot, self.record.source_fingerprints[slot])[SOURCES_ARRAY]
        by_source = zip(self.record.sources, table, strict=True)
        return {name: cash_usd for name, cash_usd in by_source if not np.isnan(cash_usd).all()}

    def accounts(self, slot: int) -> Accounts | None:
        """None for an instance with a scenario."""
        if not self.record.has_backtests:
            return None
        return Accounts(
            self.cash_by_day_usd(slot),
            self.cash_by_source_usd(slot),
            self.quantities() if self.record.fingerprints else [],
            self.record.first_periods_s[slot] if self.record.first_periods_s else None,
        )

    def full(self, hour: int) -> dict[str, Floats]:
        """The stored v, s and w of one hour, counted from 0."""
        with nodes.reading(self.path):
            return self._full.read(hour, self.record.hour_fingerprints[hour])

    def check_metadata(self) -> None:
        """Plain xarray trusts the consolidated copy, and we the arrays' own. They must agree."""
        with nodes.reading(self.path):
            stored = nodes.read_metadata(self.path)
            if stored != nodes.group_of(self.path, stored["attributes"], self.record.array_names):
                raise ValueError("its metadata has been altered")

    @cached_property
    def _compact(self) -> part_arrays.SliceReader:
        return part_arrays.SliceReader(self.path, self.record.compact_arrays, axis=0)

    @cached_property
    def _days(self) -> part_arrays.SliceReader:
        return part_arrays.SliceReader(self.path, [DAYS_ARRAY], axis=0)

    @cached_property
    def _sources(self) -> part_arrays.SliceReader:
        return part_arrays.SliceReader(self.path, [SOURCES_ARRAY], axis=0)

    @cached_property
    def _full(self) -> part_arrays.SliceReader:
        return part_arrays.SliceReader(self.path, FULL_ARRAYS, axis=1)
