"""Run one kernel on several threads, each with its own block of exogenous states.

The threads meet once an hour. An hour takes microseconds, far less than waking a sleeping
thread, so they wait by spinning. Numba's `parallel=True` is avoided because it can abort the
process when called from several threads, as Dask does.
"""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from sweep_kernels.accelerate import inline

_ARRIVALS, _CANCELLED = 0, 1
_SPINS_BEFORE_YIELD = 2000
_yield_cpu = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32()
)


class Share(NamedTuple):
    """One thread's cells, where cell = wind state · price states + price state."""

    first_cell: int
    end_cell: int
    threads: int
    gate: NDArray[np.int64]  # shared: arrivals so far, and whether to give up


def split(cells: int, threads: int) -> list[Share]:
    """Even blocks of cells, one per thread."""
    threads, gate = min(threads, cells), np.zeros(2, np.int64)
    return [
        Share(cells * rank // threads, cells * (rank + 1) // threads, threads, gate)
        for rank in range(threads)
    ]


def run_team(task: Callable[[int], None], shares: Sequence[Share], *, brief: bool) -> None:
    """Call `task(rank)` for every share at once. Unless `brief`, Ctrl-C ends it within an hour."""
    gate = shares[0].gate
    gate[:] = 0
    if len(shares) == 1 and brief:
        task(0)
        return
    with ThreadPoolExecutor(len(shares)) as pool:
        try:
            futures = [pool.submit(task, rank) for rank in range(len(shares))]
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()
        finally:
            gate[_CANCELLED] = 1


def _atomic(build: Callable[..., Any]) -> Any:
    def define(_: Any, gate: Any, slot: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            data = context.make_array(gate)(context, builder, values[0]).data
            return build(builder, cgutils.gep(builder, data, values[1]))

        return types.int64(gate, types.intp), emit

    return intrinsic(define)


_increment = _atomic(lambda b, pointer: b.atomic_rmw("add", pointer, ir.IntType(64)(1), "acq_rel"))
_read = _atomic(lambda b, pointer: b.load_atomic(pointer, "acquire", 8))


@inline
def meet(share: Share) -> bool:
    """Wait until every thread has come this far. False means that the work was cancelled."""
    everyone = (_increment(share.gate, _ARRIVALS) // share.threads + 1) * share.threads
    spins = 0
    while not _read(share.gate, _CANCELLED):
        if _read(share.gate, _ARRIVALS) >= everyone:
            return True
        spins += 1
        if spins > _SPINS_BEFORE_YIELD:  # the others may be waiting for this very CPU
            _yield_cpu()
    return False
