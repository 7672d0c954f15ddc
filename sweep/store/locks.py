"""Locks that the operating system frees when their holder dies, on whichever node."""

import errno
import fcntl
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep.errors import InputError
from sweep.store.layout import RUN_LOCK, RUNS

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def _locked(file: Path, operation: int) -> Iterator[int | None]:
    file.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.flock(descriptor, operation)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            yield None
        else:
            yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def exclusive_run(store: Path) -> Iterator[None]:
    """Be the only run in a store, as growing or repairing it needs, or refuse."""
    try:
        lock = _locked(store / RUN_LOCK, fcntl.LOCK_EX | fcntl.LOCK_NB)
        descriptor = lock.__enter__()
    except BlockingIOError:
        holder = (store / RUN_LOCK).read_text(errors="replace") or "job array"
        raise InputError(
            f"{store} is in use by another run ({holder}). Wait for it to end, or stop it."
        ) from None
    try:
        if descriptor is None:
            print(
                f"{store}: this file system has no locks. Start no other run on it.",
                file=sys.stderr,
            )
        else:
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}".encode())
        yield
    finally:
        lock.__exit__(None, None, None)


@contextmanager
def shared_run(store: Path) -> Iterator[None]:
    """Add results beside other such runs, as array tasks do. Waits for an exclusive run to end."""
    with _locked(store / RUN_LOCK, fcntl.LOCK_SH) as descriptor:
        if descriptor is not None:
            os.ftruncate(descriptor, 0)
        yield


@contextmanager
def table_turn(store: Path) -> Iterator[None]:
    """Wait to be the one writer of the root table."""
    with _locked(store / RUNS / "table.lock", fcntl.LOCK_EX):
        yield
