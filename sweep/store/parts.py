"""A part: the results of one batch, written by one worker.

It is built under runs/staging and renamed into parts/ when all of it is on disk. So a part is
there whole or not at all, and two attempts at one batch never touch the same file.
"""

import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sweep_kernels.problem import Floats
from zarr.codecs import BloscCodec

from sweep.costs import FILE_BYTES
from sweep.errors import SweepError
from sweep.store import layout
from sweep.variables import ARRAYS, STATE_DIMENSIONS

PolicyTables: TypeAlias = tuple[NDArray[Any], NDArray[Any]]  # G, and the index of q

FULL_ARRAYS = ("value_usd", "discharge_mwh", "wind_used_mwh")
_TABLE_DIMENSIONS = ("slot", "hour", "wind_state", "price_state", "level_mwh")
_QUICK = BloscCodec(cname="lz4", clevel=1, shuffle="shuffle")
_TABLES: Mapping[str, dict[str, Any]] = {
    # G's digits are as good as random: compressing it costs more time than its 20% is worth.
    "continuation_usd": {"fill_value": np.nan, "attributes": ARRAYS["continuation_usd"].attributes},
    "commitment_index": {"fill_value": -1, "compressors": [_QUICK]},
}


@dataclass
class Record:
    """A part's attributes. The lists have an entry per slot."""

    keep: str
    instances: list[int] = field(default_factory=list)  # rows of the root table
    metrics: dict[str, list[float]] = field(default_factory=dict)
    fingerprints: list[int] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)  # by row, for those that have no slot
    solve_seconds: float = 0.0


def read_record(part: Path) -> Record:
    with layout.reading(part / layout.METADATA):
        attributes = layout.read_attributes(part)
        if attributes != layout.seal(attributes):
            raise ValueError("the checksum does not match")
        del attributes["checksum"]
        return Record(**attributes)


def _fingerprint(continuation_usd: Floats, commitment: NDArray[np.int16]) -> int:
    """Ties arrays to their instance. A chunk's own checksum would pass in the wrong place too."""
    sums = int(continuation_usd.view(np.uint64).sum()), int(commitment.sum(dtype=np.int64))
    return sum(sums) % 2**53


class _Table:
    """An array with a slot per instance, written a file at a time."""

    def __init__(self, path: Path, slots: int, like: NDArray[Any]) -> None:
        files = -(-slots * like.nbytes // int(FILE_BYTES))
        per_file = -(-slots // files)
        hours = max(1, min(len(like), int(FILE_BYTES // like[0].nbytes)))
        self.array = layout.create_array(
            path,
            shape=(slots, *like.shape),
            chunks=(per_file, hours, *like.shape[1:]),
            dtype=like.dtype,
            dimension_names=_TABLE_DIMENSIONS,
            **_TABLES[path.name],
        )
        self._waiting: list[NDArray[Any]] = []
        self._written = 0

    def append(self, table: NDArray[Any]) -> None:
        self._waiting.append(table)
        if len(self._waiting) == self.array.chunks[0]:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        slots, hours = (
            np.s_[self._written : self._written + len(self._waiting)],
            self.array.chunks[1],
        )
        for start in range(0, self.array.shape[1], hours):
            piece = np.stack([table[start : start + hours] for table in self._waiting])
            self.array[slots, start : start + hours] = piece
        self._written, self._waiting = slots.stop, []


class PartWriter:
    """Collects a batch's results. Its instances have tables of one shape, unless none are kept."""

    def __init__(self, store: Path, keep: str, slots: int) -> None:
        self.record = Record(keep)
        self.name = uuid.uuid4().hex[:16]
        self._store, self._slots = store, slots
        self._folder = store / layout.STAGING / self.name
        self._folder.mkdir()
        (self._folder / layout.METADATA).touch()  # if this goes, a later run has cleared the folder
        self._tables: list[_Table] = []

    def add(self, row: int, metrics: Mapping[str, float], tables: PolicyTables | None) -> None:
        if tables and self.record.keep != "metrics":
            self._tables = self._tables or [
                _Table(self._folder / name, self._slots, like)
                for name, like in zip(_TABLES, tables, strict=True)
            ]
            for stored, table in zip(self._tables, tables, strict=True):
                stored.append(table)
            self.record.fingerprints.append(_fingerprint(*tables))
        self.record.instances.append(row)
        for name, value in metrics.items():
            self.record.metrics.setdefault(name, []).append(value)

    def stream_full(self, hours: int, decide: Callable[[int], Any]) -> None:
        """Write v, s and w of a part's only instance, holding a file's worth of hours at a time."""
        shape = decide(0).value_usd.shape
        per_file = max(1, min(hours, int(FILE_BYTES // (8 * np.prod(shape)))))
        arrays = {
            name: layout.create_array(
                self._folder / name,
                shape=(1, hours, *shape),
                chunks=(1, per_file, *shape),
                dtype=np.float64,
                fill_value=np.nan,
                compressors=[_QUICK],
                dimension_names=("slot", "hour", *STATE_DIMENSIONS),
                attributes=ARRAYS[name].attributes,
            )
            for name in FULL_ARRAYS
        }
        buffers = np.empty((len(arrays), per_file, *shape))
        for start in range(0, hours, per_file):
            count = min(per_file, hours - start)
            for offset in range(count):
                decisions = decide(start + offset)
                for buffer, name in zip(buffers, arrays, strict=True):
                    buffer[offset] = getattr(decisions, name)
            for buffer, array in zip(buffers, arrays.values(), strict=True):
                array[:1, start : start + count] = buffer[None, :count]

    def commit(self) -> None:
        for table in self._tables:
            table.flush()
        if not (self._folder / layout.METADATA).exists():
            raise SweepError(f"{self._store} was taken over by a later run")
        layout.create_group(self._folder, layout.seal(asdict(self.record)))
        layout.flush(self._folder)
        self._folder.rename(self._store / layout.PARTS / self.name)

    def discard(self) -> None:
        """Free the space of an unfinished part. Does nothing after `commit`."""
        shutil.rmtree(self._folder, ignore_errors=True)


def remove(store: Path, folder: Path) -> None:
    """Delete a part, finished or not. It is renamed first, so that nobody sees half of it."""
    doomed = store / layout.STAGING / f"{uuid.uuid4().hex}.removed"
    try:
        folder.rename(doomed)
    except FileNotFoundError:
        return
    shutil.rmtree(doomed, ignore_errors=True)


def clear_staging(store: Path) -> None:
    """Delete what killed runs left unfinished."""
    (store / layout.STAGING).mkdir(parents=True, exist_ok=True)
    for folder in list((store / layout.STAGING).iterdir()):
        remove(store, folder)


def read_tables(part: Path, record: Record, slot: int) -> PolicyTables:
    """G and the commitment policy of one instance, checked."""
    with layout.reading(part):
        continuation_usd, commitment = (layout.open_array(part / name)[slot] for name in _TABLES)
        if _fingerprint(continuation_usd, commitment) != record.fingerprints[slot]:
            raise ValueError(f"the arrays are not those of instance {record.instances[slot]}")
    return continuation_usd, commitment


def read_full(part: Path, hours: int | slice) -> dict[str, Floats]:
    """The stored v, s and w."""
    with layout.reading(part):
        return {name: layout.open_array(part / name)[0, hours] for name in FULL_ARRAYS}


def each_full_hour(part: Path) -> Iterator[dict[str, Floats]]:
    """The same for every hour in turn, reading each file once."""
    with layout.reading(part):
        array = layout.open_array(part / FULL_ARRAYS[0])
    for start in range(0, array.shape[1], array.chunks[1]):
        stored = read_full(part, np.s_[start : start + array.chunks[1]])
        for hour in zip(*stored.values(), strict=True):
            yield dict(zip(stored, hour, strict=True))
