"""What this process may use. Dask knows about control groups, but is slow to import."""

import sys
from contextlib import suppress

from sweep._util.formatting import format_bytes
from sweep.errors import InputError

_ALWAYS_FITS_BYTES = 5e8  # below this, small jobs are spared the import of Dask
_OWN_FILES = 64  # libraries, logs, the scheduler's ports and the store's files


def usable_cpus() -> int:
    """Those that the affinity mask and the control group allow."""
    from dask.system import CPU_COUNT

    return CPU_COUNT


def usable_memory_bytes() -> int:
    """What the machine, the control group and the process limits allow."""
    from distributed.system import MEMORY_LIMIT

    return MEMORY_LIMIT


def require_memory(
    subject: str, needed_bytes: float, advice: str, room_bytes: float | None = None
) -> None:
    """Refuse what needs more memory than `room_bytes`, by default all that may be used here."""
    if room_bytes is None and needed_bytes < _ALWAYS_FITS_BYTES:
        return
    room_bytes = room_bytes or usable_memory_bytes()
    if needed_bytes > room_bytes:
        raise InputError(
            f"{subject} needs about {format_bytes(needed_bytes)} of memory, and there is "
            f"{format_bytes(room_bytes)}. {advice}"
        )


def allow_open_files(workers: int, files_per_worker: int) -> int:
    """Raise this process's soft limit of open files. Gives how many of `workers` then fit."""
    if sys.platform == "win32":  # its sockets and pipes count against no such limit
        return workers
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = _OWN_FILES + workers * files_per_worker
    # Twice the estimate if possible. macOS refuses some values below its hard limit.
    for wanted in (2 * needed, needed):
        if hard != resource.RLIM_INFINITY:
            wanted = min(wanted, hard)
        if soft != resource.RLIM_INFINITY and soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                soft = wanted
    if soft == resource.RLIM_INFINITY:
        return workers
    return max(0, min(workers, (soft - _OWN_FILES) // files_per_worker))


def require_open_files(workers: int, files_per_worker: int, remedy: str) -> None:
    """The same, but refuse if they do not all fit. `remedy` says how to ask for fewer."""
    fitting = allow_open_files(workers, files_per_worker)
    if fitting < workers:
        raise InputError(
            f"{workers:,} workers need about {_OWN_FILES + workers * files_per_worker:,} open "
            f"files, and the hard limit (`ulimit -Hn`) leaves room for {fitting:,} workers. "
            f"Have it raised, or {remedy}."
        )
