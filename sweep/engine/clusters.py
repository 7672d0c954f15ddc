"""Start a Dask cluster on this machine, or join one that is running."""

import logging
import signal
import sys
import types
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any

import dask
from distributed import Client, LocalCluster

from sweep.errors import InputError, SweepError

_CONNECT_SECONDS = 10
# Samplers and monitors would take their CPU time from the solver.
QUIET_WORKERS: dict[str, Any] = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
}


@contextmanager
def _without_main_module() -> Iterator[None]:
    """Keep workers from running the user's script again, as new processes otherwise do."""
    main: Any = sys.modules.get("__main__", types.ModuleType("__main__"))
    saved = {name: vars(main)[name] for name in ("__file__", "__spec__") if name in vars(main)}
    main.__spec__ = None
    vars(main).pop("__file__", None)
    try:
        yield
    finally:
        vars(main).update(saved)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Processes started within never see Ctrl-C, so only the driver reacts to it."""
    resource_tracker.ensure_running()  # starting it later would undo the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    """Worker processes that listen on loopback only and end with the block."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(QUIET_WORKERS))
        stack.enter_context(_without_main_module())
        with _ctrl_c_blocked():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,  # the kernels have threads of their own
                memory_limit=0,  # the plan has checked it, and there is nothing to spill
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
            stack.callback(_end_workers, cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client


def _end_workers(cluster: LocalCluster) -> None:
    """Workers hold nothing of value, and asking nicely would wait for the batch in hand."""
    for nanny in cluster.workers.values():
        if nanny.process and nanny.process.process:
            cluster.sync(_kill, nanny)


async def _kill(nanny: Any) -> None:
    from distributed.core import Status

    nanny.status = Status.closing_gracefully  # or it would start another
    await nanny.process.process.kill()


@contextmanager
def joined_cluster(address: str) -> Iterator[Client]:
    """A client of somebody's scheduler, which is left running."""
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address} is not a usable address: {error}") from None
    except OSError as error:
        raise SweepError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client
