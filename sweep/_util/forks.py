"""Share slow work among copies of the command's own process."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from sweep._util.machine import usable_cpus
from sweep._util.messages import in_shell

Item = TypeVar("Item")
Result = TypeVar("Result")

_FIRST = 2  # done before forking, so that every copy has what they import and keep
_FEWEST_EACH, _MOST_COPIES = 8, 8


def map_in_forks(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """In order. The copies print their own notes and warnings, and the first error is raised here.

    Only the command forks, and only on Linux, since a user's program may not survive it.
    """
    shares = min((len(items) - _FIRST) // _FEWEST_EACH, _MOST_COPIES)
    may_fork = in_shell() and sys.platform == "linux" and threading.active_count() == 1
    if not may_fork or shares < 2 or (copies := min(shares, usable_cpus())) < 2:
        return list(map(function, items))
    results = list(map(function, items[:_FIRST]))
    pool = ProcessPoolExecutor(copies, multiprocessing.get_context("fork"), _follow_parent)
    try:
        return results + list(pool.map(function, items[_FIRST:]))
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
