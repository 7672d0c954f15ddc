"""The arrays of a part: policies, or a backtest's days and periods."""

import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sweep.model.metrics import ARRAYS, STATE_DIMENSIONS
from sweep.model.resources import FILE_BYTES
from sweep.store import nodes
from sweep.store.array_writer import ArrayWriter

Arrays: TypeAlias = Mapping[str, NDArray[Any]]  # of one instance, by name

POLICY_ARRAYS = ("continuation_usd", "commitment_index")
FULL_ARRAYS = ("value_usd", "discharge_mwh", "wind_used_mwh")
DAYS_ARRAY, SOURCES_ARRAY, PERIODS_ARRAY = "cash_by_day_usd", "cash_by_source_usd", "periods"
_LANDED = ("slot", "hour", "wind_state", "price_state", "level_mwh")
_OPTIONS: Mapping[str, dict[str, Any]] = {
    # G's digits are as good as random: compressing it costs more time than its 20% is worth.
    "continuation_usd": {
        "dimension_names": _LANDED,
        "attributes": ARRAYS["continuation_usd"].attributes,
    },
    "commitment_index": {
        "dimension_names": _LANDED,
        "attributes": {"long_name": "index of the next commitment q at the level landed on"},
        "compressor": "shuffled lz4",
    },
    DAYS_ARRAY: {
        "dimension_names": ("slot", "day"),
        "attributes": {"long_name": "cash flow by local day of the year", "units": "USD"},
    },
    SOURCES_ARRAY: {
        "dimension_names": ("slot", "source", "month"),
        "attributes": {"long_name": "cash flow by source and local month", "units": "USD"},
    },
    # One array for all quantities, which spares nine in ten of the files.
    PERIODS_ARRAY: {
        "dimension_names": ("slot", "quantity", "period"),
        "attributes": {"long_name": "every period of the year"},
        "compressor": "lz4",
    },
}


class SlotWriter:
    """Fills some arrays slot by slot, and writes them a file at a time."""

    def __init__(self, folder: Path, slots: int, like: Arrays, **labels: list[str]) -> None:
        """`labels` name the entries along an axis, as an attribute of the arrays."""
        largest = max(like.values(), key=lambda table: table.nbytes)
        files = math.ceil(slots / max(1, FILE_BYTES // largest.nbytes))
        self._slots_per_file = math.ceil(slots / files)
        # An instance that outgrows a file is cut along its first axis.
        self._length_per_file = max(1, min(len(largest), int(FILE_BYTES // largest[0].nbytes)))
        self._arrays = [
            ArrayWriter(
                folder / name,
                shape=(slots, *table.shape),
                chunks=(self._slots_per_file, self._length_per_file, *table.shape[1:]),
                dtype=table.dtype,
                **_OPTIONS[name] | {"attributes": _OPTIONS[name]["attributes"] | labels},
            )
            for name, table in like.items()
        ]
        self._buffers = [np.empty((self._slots_per_file, *t.shape), t.dtype) for t in like.values()]
        self._written = self._waiting = 0

    def append(self, tables: Arrays) -> int:
        """Gives their fingerprint. If this fails, the slot stays free for the next instance."""
        slot = self._waiting
        for index, table in enumerate(tables.values()):
            if table.shape != self._buffers[index].shape[1:]:  # NumPy might broadcast it
                raise ValueError(f"its shape is {table.shape}, unlike the rest of its batch")
            if self._slots_per_file == 1:  # which needs no copy, if it is laid out as we store it
                self._buffers[index] = np.ascontiguousarray(table)[None]
            else:
                self._buffers[index][slot] = table
        if slot + 1 < self._slots_per_file:
            self._waiting += 1
        else:
            self._write(slot + 1)
        return nodes.fingerprint(buffer[slot] for buffer in self._buffers)

    def finish(self) -> None:
        if self._waiting:
            self._write(self._waiting)
        for array in self._arrays:
            array.finish()

    def _write(self, count: int) -> None:
        for array, buffer in zip(self._arrays, self._buffers, strict=True):
            for start in range(0, buffer.shape[1], self._length_per_file):
                corner = [self._written, start, *[0] * (buffer.ndim - 2)]
                array.write(corner, buffer[:count, start : start + self._length_per_file])
        self._written, self._waiting = self._written + count, 0


def write_full(folder: Path, hours: int, decide: Callable[[int], Any]) -> list[int]:
    """Write v, s and w, a file's worth of hours at a time. Gives each hour's fingerprint."""
    shape = decide(0).value_usd.shape
    per_file = max(1, min(hours, int(FILE_BYTES // (8 * np.prod(shape)))))
    arrays = [
        ArrayWriter(
            folder / name,
            shape=(1, hours, *shape),
            chunks=(1, per_file, *shape),
            dtype=np.float64,
            compressor="shuffled lz4",
            dimension_names=("slot", "hour", *STATE_DIMENSIONS),
            attributes=ARRAYS[name].attributes,
        )
        for name in FULL_ARRAYS
    ]
    buffers, fingerprints = np.empty((len(arrays), per_file, *shape)), []
    for start in range(0, hours, per_file):
        count = min(per_file, hours - start)
        for offset in range(count):
            decisions = decide(start + offset)
            for buffer, name in zip(buffers, FULL_ARRAYS, strict=True):
                buffer[offset] = getattr(decisions, name)
            fingerprints.append(nodes.fingerprint(buffers[:, offset]))
        for buffer, array in zip(buffers, arrays, strict=True):
            array.write([0, start, *[0] * len(shape)], buffer[None, :count])
    for array in arrays:
        array.finish()
    return fingerprints


class SliceReader:
    """Reads some arrays along one axis, keeping the last file so that a pass reads each once."""

    def __init__(self, folder: Path, names: Iterable[str], axis: int) -> None:
        self._arrays = {name: nodes.open_array(folder / name) for name in names}
        self._before = (0,) * axis
        self._per_file = next(iter(self._arrays.values())).chunks[axis]
        self._held: tuple[int, list[NDArray[Any]]] = -1, []

    def read(self, index: int, expected_fingerprint: int) -> dict[str, NDArray[Any]]:
        file, offset = divmod(index, self._per_file)
        held = self._held  # another thread may replace it meanwhile
        if held[0] != file:
            span = (*self._before, np.s_[file * self._per_file : (file + 1) * self._per_file])
            self._held = held = file, [array[span] for array in self._arrays.values()]
        found = [block[offset].copy() if len(block) > 1 else block[0] for block in held[1]]
        if nodes.fingerprint(found) != expected_fingerprint:
            raise ValueError("its arrays are missing, or are not those that were written")
        return dict(zip(self._arrays, found, strict=True))
