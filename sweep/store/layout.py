"""Where things are in a store, and whether a path is one."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep.errors import DamagedStoreError, InputError
from sweep.store import nodes

FORMAT = 1
PARTS = "parts"  # finished results, a group per batch. Its own attributes copy the root's.
RUNS = "runs"  # locks, logs and job records: nothing that a result depends on
STAGING = "runs/staging"  # batches that are being written
RUN_LOCK = "runs/run.lock"
_PART_NAME = re.compile("[0-9a-f]{16}")


def part_names(store: Path) -> list[str]:
    """Whatever else somebody has put among the parts is not ours to read or remove."""
    try:
        return sorted(filter(_PART_NAME.fullmatch, os.listdir(store / PARTS)))  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


def is_store(path: Path) -> bool:
    """Whether `path` is a store or the beginnings of one."""
    for group in (path, path / PARTS):
        with suppress(DamagedStoreError), nodes.reading(group):
            if "windsweep_format" in nodes.read_attributes(group):
                return group != path or path.name != PARTS or not is_store(path.parent)
    return (path / RUN_LOCK).exists()


def read_root(path: Path) -> dict[str, Any] | None:
    """The store's attributes, or None if it has no instances yet."""
    if not is_store(path):
        if not path.exists():
            raise InputError(f"{path} does not exist")
        raise InputError(f"{path} is not a windsweep store")
    if not part_names(path) and not (path / nodes.METADATA).exists():
        return None
    return _read_sealed(path, path)


def recover_root(path: Path) -> dict[str, Any] | None:
    """The same, from the copy if the root is damaged."""
    try:
        return read_root(path)
    except DamagedStoreError:
        with suppress(DamagedStoreError):
            return _read_sealed(path, path / PARTS)
    raise DamagedStoreError(
        f"{path / nodes.METADATA} and its copy in {PARTS}/ are both damaged, so nothing says "
        "what the results belong to. Restore either file from a backup, or start a new store."
    )


def _read_sealed(store: Path, group: Path) -> dict[str, Any]:
    with nodes.reading(group / nodes.METADATA):
        attributes = nodes.read_attributes(group)
        found = attributes["windsweep_format"]
        if found <= FORMAT:
            nodes.check_seal(attributes)
            return attributes
    raise InputError(
        f"{store} has store format {found}, and this windsweep reads up to format {FORMAT}. "
        "Upgrade windsweep."
    )


def check_output(path: Path) -> None:
    """Refuse a path that holds something else, or that cannot be written."""
    if is_store(path):
        read_root(path)
    elif path.is_dir():
        # An empty `runs` is all that a run leaves if it is killed before it takes the lock.
        if any(e.name != RUNS or not e.is_dir() or any(e.iterdir()) for e in path.iterdir()):
            raise InputError(f"{path} is a folder that holds something else. Choose another path.")
    elif os.path.lexists(path):
        raise InputError(f"{path} is a file, not a store. Choose another path.")
    check_writable(path)


def check_writable(path: Path) -> None:
    folder = nearest_existing(path)
    if not folder.is_dir():
        raise InputError(f"{path} cannot be made, because {folder} is a file")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path} cannot be written, because {folder} is read-only")


def nearest_existing(path: Path) -> Path:
    return next(folder for folder in (path, *path.absolute().parents) if folder.exists())
