"""Where things are in a store, and how its Zarr nodes are made and read."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import zarr
from zarr.codecs import Crc32cCodec
from zarr.storage import LocalStore

from sweep.errors import DamagedStoreError, InputError

FORMAT = 1
METADATA = "zarr.json"
PARTS = "parts"  # finished results, one group per batch
RUNS = "runs"  # locks, logs and job records: nothing that a result depends on
STAGING = "runs/staging"  # batches that are being written
RUN_LOCK = "runs/run.lock"
KEY_ENCODING: Any = {"name": "default", "separator": "."}  # no folder per chunk, to spare inodes


def seal(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Add a checksum, which Zarr does not keep for attributes."""
    content = {key: value for key, value in attributes.items() if key != "checksum"}
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode())
    return content | {"checksum": digest.hexdigest()[:16]}


def read_attributes(group: Path) -> dict[str, Any]:
    """A group's attributes. Plain JSON is 20 times faster than Zarr over thousands of parts."""
    return dict(json.loads((group / METADATA).read_bytes())["attributes"])


def is_store(path: Path) -> bool:
    """Whether `path` is a store or the beginnings of one."""
    try:
        return (path / RUN_LOCK).exists() or "windsweep_format" in read_attributes(path)
    except (OSError, ValueError, KeyError, TypeError):
        return False


def read_root(path: Path) -> dict[str, Any] | None:
    """The store's attributes, or None if it has no instances yet."""
    if not is_store(path):
        cause = "is not a windsweep store" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}")
    if not (path / METADATA).exists() and not any((path / PARTS).glob(f"*/{METADATA}")):
        return None
    with reading(path / METADATA, "Restore that file from a copy; the results are in parts/."):
        attributes = read_attributes(path)
        found = attributes["windsweep_format"]
        if found <= FORMAT and attributes != seal(attributes):
            raise ValueError("the checksum does not match")
    if found > FORMAT:
        raise InputError(
            f"{path} has store format {found}, and this windsweep reads up to format {FORMAT}. "
            "Upgrade windsweep."
        )
    return attributes


def check_output(path: Path) -> None:
    """Refuse a path that holds something else, or that cannot be written."""
    if is_store(path):
        read_root(path)
    elif path.is_dir():
        # An empty `runs` is all that a run leaves if it is killed before it takes the lock.
        if any(entry.name != RUNS or any(entry.glob("*")) for entry in path.iterdir()):
            raise InputError(f"{path} is a folder that holds something else. Choose another path.")
    elif os.path.lexists(path):
        raise InputError(f"{path} is a file, not a store. Choose another path.")
    folder = nearest_existing(path)
    if not folder.is_dir():
        raise InputError(f"{path} cannot be made, because {folder} is a file")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path} cannot be written, because {folder} is read-only")


def nearest_existing(path: Path) -> Path:
    return next(folder for folder in (path, *path.absolute().parents) if folder.exists())


class _StrictStore(LocalStore):
    """Zarr reads a missing chunk as its fill value. We write every chunk, so here it is damage."""

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        found = await super().get(key, prototype, byte_range)
        if found is None and key.rpartition("/")[2].startswith("c."):
            raise FileNotFoundError(f"chunk {key} is missing")
        return found


def open_array(path: Path) -> Any:
    """An array to read from."""
    return zarr.open_array(_StrictStore(path, read_only=True), mode="r", zarr_format=3)


def create_array(path: Path, **options: Any) -> Any:
    """An array whose chunks are all written, each with a checksum."""
    compressors = [*options.pop("compressors", ()), Crc32cCodec()]
    return zarr.create_array(
        LocalStore(path),
        compressors=compressors,
        chunk_key_encoding=KEY_ENCODING,
        config={"write_empty_chunks": True},
        **options,
    )


def create_group(path: Path, attributes: Mapping[str, Any] | None = None) -> None:
    """Write a group's metadata, in one atomic step, and leave its children alone."""
    metadata = zarr.core.group.GroupMetadata(attributes=dict(attributes or {}))
    write_metadata(path, metadata.to_dict())


def write_metadata(path: Path, document: Mapping[str, Any]) -> None:
    path.mkdir(parents=True, exist_ok=True)
    draft = path / f"{METADATA}.partial"
    with draft.open("w", encoding="ascii") as file:
        file.write(json.dumps(document))
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path / METADATA)


def flush(folder: Path) -> None:
    """Wait until a folder's files are on the disk itself, so that a power cut cannot take them."""
    for path in (*folder.rglob("*"), folder):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def reading(
    path: Path, advice: str = "Run `sweep verify --repair` on the store."
) -> Iterator[None]:
    """Report whatever a damaged file makes Zarr, its codecs or JSON raise as one error."""
    try:
        yield
    except (PermissionError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:120] or type(error).__name__
        raise DamagedStoreError(f"{path} is damaged ({cause}). {advice}") from error
