"""Start a Dask cluster on this machine, or join one that is running."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from typing import Any

import dask
from distributed import Client, LocalCluster

from sweep._util.messages import option
from sweep.engine.forking import environment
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
_LOCAL: dict[str, Any] = {
    "distributed.scheduler.allowed-failures": 1,  # the driver tries again, and more cleverly
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
_LOGGERS = ("distributed", "distributed.client", "distributed.gc")  # each has its own handler
_GONE = ("closed", "failed")


@contextmanager
def needing_internals(alternative: str) -> Iterator[None]:
    """Blame Dask's version if the block misses a part of Dask that is not public."""
    try:
        yield
    except (AttributeError, ImportError) as error:
        raise SweepError(
            f"windsweep does not work with distributed {version('distributed')} ({error}). "
            f"Upgrade windsweep, install an earlier release of Dask, or {alternative}."
        ) from None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back until the block ends. Dask cannot close half a cluster."""
    caught: list[int] = []
    try:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    before = signal.signal(number, lambda number, _: caught.append(number))
                    stack.callback(signal.signal, number, before)
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def silenced() -> Iterator[None]:
    """The driver reports what matters. Dask's own switch misses a user's logging set-up."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, _LOGGERS):
            stack.callback(setattr, logger, "handlers", logger.handlers)
            stack.callback(setattr, logger, "propagate", logger.propagate)
            logger.handlers, logger.propagate = [logging.NullHandler()], False
        yield


@contextmanager
def local_cluster(workers: int, start_method: str = "spawn") -> Iterator[Client]:
    """Worker processes that listen on loopback only and end with the block."""
    method = {"distributed.worker.multiprocessing-method": start_method}
    # Dask sets these in our own environment, for the workers to inherit, and leaves them there.
    inherited = {"PYTHONHASHSEED": 0} | dask.config.get("distributed.nanny.pre-spawn-environ", {})
    with (
        dask.config.set(QUIET_WORKERS | _LOCAL | method),
        environment({name: str(value) for name, value in inherited.items()}),
        silenced(),
    ):
        started = ExitStack()
        try:
            with uninterrupted():
                cluster = started.enter_context(_start(workers))
                started.callback(cluster.sync, _kill_workers, cluster)
                client = started.enter_context(Client(cluster, set_as_default=False))
            yield client
        finally:
            with uninterrupted():
                started.close()


def _start(workers: int, attempts: int = 2) -> LocalCluster:
    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,  # the kernels have threads of their own
            memory_limit=0,  # the plan has checked it, and there is nothing to spill
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    except (RuntimeError, OSError, EOFError) as error:
        if attempts > 1:  # one worker that is killed before it joins fails the whole start
            return _start(workers, attempts - 1)
        raise SweepError(f"the workers did not start: {error.__cause__ or error}") from None


def check_workers(client: Client) -> None:
    """Raise if no worker is left or on its way back, rather than wait for ever."""
    cluster: Any = client.cluster
    if not _living_nannies(cluster):
        raise SweepError("the workers died and did not start again. The same command carries on.")


def _living_nannies(cluster: LocalCluster) -> list[Any]:
    return [nanny for nanny in list(cluster.workers.values()) if nanny.status.name not in _GONE]


async def _kill_workers(cluster: LocalCluster) -> None:
    """Workers hold nothing of value, and asking nicely would wait for the batch in hand."""
    nannies = _living_nannies(cluster)
    with suppress(AttributeError):  # a Dask without these internals asks nicely
        for nanny in nannies:
            nanny.close_gracefully()  # or it would start another
        for nanny in nannies:
            if nanny.process and nanny.process.is_alive():
                await nanny.process.process.kill()
    for nanny in nannies:
        await nanny.close()


@contextmanager
def joined_cluster(cluster: Any) -> Iterator[Client]:
    """A client of somebody's cluster, which is left running. Takes a client or an address too."""
    if isinstance(cluster, Client):
        if cluster.asynchronous or cluster.status != "running":
            raise InputError("client must be a running Dask client that is not asynchronous")
        yield cluster
        return
    if not cluster:  # Dask would start a cluster of its own
        raise InputError(f"{option('client')} needs an address, such as tcp://127.0.0.1:8786")
    with silenced():
        try:
            client = Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as error:
            given = option("client", cluster)
            raise InputError(f"{given} is not a usable address: {error}") from None
        except OSError as error:
            raise SweepError(f"no Dask scheduler answers at {cluster}: {error}") from None
        with client:
            yield client
