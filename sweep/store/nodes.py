"""Make and read Zarr arrays and groups, so that damage shows and a kill leaves no half file."""

import errno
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

from sweep.errors import DamagedStoreError

METADATA = "zarr.json"
_KEY_ENCODING: Any = {"name": "default", "separator": "."}  # no folder per chunk, to spare inodes
_EVERY_CHUNK: Any = {"write_empty_chunks": True}
# Any other system error, such as too many open files, says nothing about the file.
_DAMAGE = (None, errno.ENOENT, errno.EISDIR, errno.ENOTDIR, errno.EIO)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report whatever a damaged file makes Zarr, its codecs or JSON raise as one error."""
    try:
        yield
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) not in _DAMAGE:
            raise
        if isinstance(error, FileNotFoundError):
            cause = "a file is missing"
        else:
            cause = str(error).partition("\n")[0].partition(". ")[0][:120] or type(error).__name__
        raise DamagedStoreError(
            f"{path} is damaged ({cause}). Run `sweep verify --repair` on the store."
        ) from error


def finding(error: DamagedStoreError) -> str:
    """What `reading` found, without its advice."""
    return str(error).rpartition("). ")[0] + ")"


def seal(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Add a checksum, which Zarr does not keep for attributes."""
    content = {key: value for key, value in attributes.items() if key != "checksum"}
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode())
    return content | {"checksum": digest.hexdigest()[:16]}


def check_seal(attributes: Mapping[str, Any]) -> None:
    if attributes != seal(attributes):
        raise ValueError("the checksum does not match")


def read_metadata(node: Path) -> dict[str, Any]:
    """Plain JSON is 20 times faster than Zarr over thousands of parts."""
    return dict(json.loads((node / METADATA).read_bytes()))


def read_attributes(node: Path) -> dict[str, Any]:
    return dict(read_metadata(node)["attributes"])


def group_metadata(
    attributes: Mapping[str, Any], arrays: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """With the metadata of its `arrays` consolidated, xarray opens a group without a warning."""
    document = {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes)}
    if arrays is None:
        return document
    consolidated = {"kind": "inline", "must_understand": False, "metadata": dict(arrays)}
    return document | {"consolidated_metadata": consolidated}


def write_metadata(node: Path, document: Mapping[str, Any]) -> None:
    """In one atomic step."""
    node.mkdir(exist_ok=True)
    draft = node / f"{METADATA}.partial"
    try:
        with draft.open("w", encoding="ascii") as file:
            file.write(json.dumps(document))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(node / METADATA)
    finally:
        draft.unlink(missing_ok=True)


def has_metadata(node: Path, document: Mapping[str, Any]) -> bool:
    try:
        with reading(node):
            return read_metadata(node) == document
    except DamagedStoreError:
        return False


class _StrictStore(LocalStore):
    """Zarr reads a missing chunk as its fill value. We write every chunk, so here it is damage."""

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        found = await super().get(key, prototype, byte_range)
        if found is None and key.rpartition("/")[2].startswith("c."):
            raise FileNotFoundError(key)
        return found


def open_array(path: Path) -> Any:
    """An array to read from."""
    return zarr.open_array(_StrictStore(path, read_only=True), mode="r", zarr_format=3)


def open_to_write(path: Path) -> Any:
    with reading(path):
        array = zarr.open_array(LocalStore(path), mode="r+", zarr_format=3)
    return array.with_config(_EVERY_CHUNK)


def create_array(path: Path, **options: Any) -> Any:
    """An array whose chunks are all written, each with a checksum."""
    compressors = [*options.pop("compressors", ()), Crc32cCodec()]
    return zarr.create_array(
        LocalStore(path),
        compressors=compressors,
        chunk_key_encoding=_KEY_ENCODING,
        config=_EVERY_CHUNK,
        **options,
    )


def flush(folder: Path) -> None:
    """Wait until a folder's files are on the disk itself, so that a power cut cannot take them."""
    for path in (*folder.rglob("*"), folder):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno != errno.EINVAL:  # some network file systems cannot flush a folder
                raise
        finally:
            os.close(descriptor)
