"""Write a Zarr array a chunk at a time, with Zarr's own codecs.

Zarr's writer takes milliseconds for each array, and a store has a hundred. It would also make
missing parents, and so bring back a store that was moved or a draft that was cleared away.
Zarr does all the reading, so every test of a store checks these files against it.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

import google_crc32c
import numcodecs
import numpy as np
from numpy.typing import NDArray

from sweep.store.nodes import METADATA

numcodecs.blosc.use_threads = False  # as Zarr sets it: its threads do not survive a fork
# Shuffling bytes helps smooth numbers. It hurts prices and dispatch, which repeat whole values.
Compressor: TypeAlias = Literal["lz4", "shuffled lz4", "zstd"]
_COMPRESSORS: Mapping[Compressor, Any] = {
    "lz4": numcodecs.Blosc("lz4", clevel=1, shuffle=numcodecs.Blosc.NOSHUFFLE),
    "shuffled lz4": numcodecs.Blosc("lz4", clevel=1, shuffle=numcodecs.Blosc.SHUFFLE),
    "zstd": numcodecs.Zstd(level=1),
}
# What plain Zarr shows in place of a lost chunk. None of these can pass for a real value.
_FILL_VALUES = {"f": np.nan, "i": -1, "b": False, "O": ""}


class ArrayWriter:
    """Every chunk ends in a checksum, and `save` puts it in `folder`. Text has dtype object."""

    def __init__(
        self,
        folder: Path,
        save: Callable[[Path, Any], Any] = Path.write_bytes,
        *,
        shape: Sequence[int],
        chunks: Sequence[int],
        dtype: Any,
        dimension_names: Sequence[str],
        compressor: Compressor | None = None,
        attributes: Mapping[str, Any] | None = None,
    ) -> None:
        self._folder, self._save, self._compressor = folder, save, compressor
        self._chunks, self._dtype = tuple(map(int, chunks)), np.dtype(dtype).newbyteorder("<")
        self._fill_value = _FILL_VALUES[self._dtype.kind]
        self._metadata = {
            "shape": list(map(int, shape)),
            "data_type": "string" if self._dtype.kind == "O" else self._dtype.name,
            "chunk_grid": _named("regular", chunk_shape=self._chunks),
            "chunk_key_encoding": _named("default", separator="."),  # no folders, to spare inodes
            "fill_value": "NaN" if self._dtype.kind == "f" else self._fill_value,
            "codecs": self._codecs(),
            "attributes": dict(attributes or {}),
            "dimension_names": list(dimension_names),
            "zarr_format": 3,
            "node_type": "array",
        }
        folder.mkdir(exist_ok=True)

    def write(self, corner: Sequence[int], values: NDArray[Any]) -> None:
        """Write the chunk that starts at these indices. At the array's edge it may be short."""
        chunk = np.ascontiguousarray(values, self._dtype)
        if chunk.shape != self._chunks:
            chunk = np.full(self._chunks, self._fill_value, self._dtype)
            chunk[tuple(map(slice, values.shape))] = values
        encoded = numcodecs.VLenUTF8().encode(chunk) if chunk.dtype.kind == "O" else chunk
        if self._compressor:
            encoded = _COMPRESSORS[self._compressor].encode(encoded)
        data = np.frombuffer(encoded, np.uint8)
        checksum = google_crc32c.value(data).to_bytes(4, "little")
        place = (start // length for start, length in zip(corner, self._chunks, strict=True))
        self._save(
            self._folder / ".".join(["c", *map(str, place)]), b"".join([data.data, checksum])
        )

    def finish(self) -> None:
        self._save(self._folder / METADATA, json.dumps(self._metadata).encode())

    def _codecs(self) -> list[dict[str, Any]]:
        size = self._dtype.itemsize
        codecs = [_named("bytes", endian="little") if size > 1 else {"name": "bytes"}]
        if self._dtype.kind == "O":
            codecs = [_named("vlen-utf8")]
        if self._compressor == "zstd":
            codecs.append(_named("zstd", level=1, checksum=False))
        elif self._compressor:
            shuffle = "noshuffle" if self._compressor == "lz4" else "shuffle"
            options = {"cname": "lz4", "clevel": 1, "shuffle": shuffle, "blocksize": 0}
            codecs.append(_named("blosc", typesize=size, **options))
        return [*codecs, {"name": "crc32c"}]


def _named(name: str, **configuration: Any) -> dict[str, Any]:
    return {"name": name, "configuration": configuration}
