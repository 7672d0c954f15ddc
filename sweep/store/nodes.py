"""Make Zarr groups and read arrays, so that damage shows and a kill leaves no half file."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np
from numpy.typing import NDArray

from sweep.errors import DamagedStoreError, SweepError

METADATA = "zarr.json"
_MISSING = (FileNotFoundError, IsADirectoryError, NotADirectoryError)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report whatever a damaged file makes Zarr, its codecs or JSON raise as one error.

    A file that the system fails to deliver, as when a network is down, may well be sound. That is
    another error, which no repair acts on.
    """
    try:
        yield
    except (SweepError, MemoryError, ImportError):
        raise
    except _MISSING as error:
        raise damage(path, "a file is missing") from error
    except OSError as error:
        raise SweepError(
            f"cannot read {error.filename or path}: {error.strerror or error}. That is a fault of "
            "the file system and no sign of damage, so no result was dropped. Try again."
        ) from error
    except Exception as error:
        cause = str(error).partition("\n")[0].partition(". ")[0][:120] or type(error).__name__
        raise damage(path, cause) from error


def damage(path: Path, cause: str) -> DamagedStoreError:
    return DamagedStoreError(
        f"{path} is damaged ({cause})", "Run `sweep verify --repair` on the store."
    )


def fingerprint(arrays: Iterable[NDArray[Any]]) -> int:
    """Ties arrays to their place. A chunk's own checksum would pass in the wrong place too."""
    checksum = 0
    for array in arrays:
        checksum = google_crc32c.extend(checksum, array.ravel().view(np.uint8))
    return checksum


def seal(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Add a checksum, which Zarr does not keep for attributes."""
    content = {key: value for key, value in attributes.items() if key != "checksum"}
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode())
    return content | {"checksum": digest.hexdigest()[:16]}


def check_seal(attributes: Mapping[str, Any]) -> None:
    if attributes.get("checksum") != seal(attributes)["checksum"]:
        raise ValueError("the checksum does not match")


def flatten(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """With lists and tables as JSON text, since NetCDF takes only numbers and text."""
    return {k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in attributes.items()}


def unflatten(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: json.loads(value) if isinstance(value, str) and value[:1] in ("[", "{") else value
        for key, value in attributes.items()
    }


def read_metadata(node: Path) -> dict[str, Any]:
    """Plain JSON is 20 times faster than Zarr over thousands of parts."""
    return dict(json.loads((node / METADATA).read_bytes()))


def read_attributes(node: Path) -> dict[str, Any]:
    return dict(read_metadata(node)["attributes"])


def group_metadata(
    attributes: Mapping[str, Any], members: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """With the metadata of its `members` consolidated, xarray opens a group without a warning."""
    document = {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes)}
    if members is None:
        return document
    consolidated = {"kind": "inline", "must_understand": False, "metadata": dict(members)}
    return document | {"consolidated_metadata": consolidated}


def group_of(folder: Path, attributes: Mapping[str, Any], arrays: Iterable[str]) -> dict[str, Any]:
    """The metadata of a group whose arrays are written."""
    return group_metadata(attributes, {name: read_metadata(folder / name) for name in arrays})


def write_group(folder: Path, attributes: Mapping[str, Any], arrays: Iterable[str]) -> None:
    (folder / METADATA).write_bytes(json.dumps(group_of(folder, attributes, arrays)).encode())


def open_array(path: Path) -> Any:
    """An array to read from. Zarr fills in for a lost chunk, so check what it gives."""
    import zarr  # late, because a run that makes a new store reads nothing

    return zarr.open_array(zarr.storage.LocalStore(path, read_only=True), mode="r", zarr_format=3)
