"""dask-jobqueue's SLURMCluster, behind TLS, submitting our own script."""

import asyncio
import gc
import json
import logging
import os
import signal
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
import distributed
from distributed import Client, Scheduler, Security

from sweep.engine.clusters import needing_internals, silenced, uninterrupted
from sweep.engine.slurm.folder import Folder
from sweep.engine.slurm.network import listening_host
from sweep.engine.slurm.profile import Profile
from sweep.engine.slurm.scripts import SETTINGS
from sweep.errors import SweepError, require

_log = logging.getLogger(__name__)
# At Python's 700, collecting is a quarter of the driver's work.
_ALLOCATIONS_PER_COLLECTION = 50_000
_ARRAY_INSTEAD = "submit a job array, which needs no Dask scheduler"


def require_libraries(profile: Profile) -> Any:
    """Import dask-jobqueue, without the SIGINT handler with which it would make Ctrl-C exit 0."""
    require("cryptography", "slurm", "TLS between SLURM jobs")
    if profile.dashboard:
        require("bokeh", "dashboard", f"{profile.name}: dashboard")
    # Restoring the handler afterwards would not do: outside the main thread, the import fails.
    install, signal.signal = signal.signal, lambda *_: None
    try:
        with needing_internals(_ARRAY_INSTEAD):
            return require("dask_jobqueue", "slurm", "Running Dask on SLURM")
    finally:
        signal.signal = install


def _write_private(path: Path, text: str) -> None:
    draft = path.with_suffix(".partial")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(text)
    draft.replace(path)


@contextmanager
def _throw_away_keys(folder: Folder) -> Iterator[Security]:
    made = Security.temporary()
    folder.forget_keys()
    folder.private.mkdir(mode=0o700)
    try:
        _write_private(folder.key, made.tls_worker_key)
        _write_private(folder.certificate, made.tls_worker_cert)
        roles = ("client", "scheduler", "worker")
        yield Security(
            require_encryption=True,
            tls_ca_file=str(folder.certificate),
            **{f"tls_{role}_cert": str(folder.certificate) for role in roles},
            **{f"tls_{role}_key": str(folder.key) for role in roles},
        )
    finally:
        folder.forget_keys()


@contextmanager
def _lean_scheduler() -> Iterator[None]:
    """Leave out the work whose cost for each worker grows with the number of workers."""
    with ExitStack() as undo:
        undo.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        # Dask would compare each new worker's packages with every other's. All run this Python.
        versions: Any = getattr(distributed, "versions", None)
        if hasattr(versions, "error_message"):  # without this internal, it is only slower
            undo.callback(setattr, versions, "error_message", versions.error_message)
            versions.error_message = lambda *_, **__: {"warning": "", "error": ""}
        with dask.config.set(SETTINGS | {"distributed.scheduler.work-stealing": False}):
            yield


def _withhold_departures(scheduler: Scheduler) -> None:
    """Dask tells every worker of each one that leaves: gigabytes, when thousands leave at once.

    Only a worker that fetches from others needs to know, and ours never do.
    """
    send = getattr(scheduler, "worker_send", None)
    if send is None:  # without this internal, it is only slower
        return

    def send_the_rest(*arguments: Any, **keywords: Any) -> None:
        given = *arguments, *keywords.values()
        if not any(isinstance(one, dict) and one.get("op") == "remove-worker" for one in given):
            send(*arguments, **keywords)

    scheduler.worker_send = send_the_rest  # type: ignore[method-assign]


@contextmanager
def slurm_cluster(
    folder: Folder, profile: Profile, queue_job: Callable[[], str | None]
) -> Iterator[Client]:
    """A client of a scheduler in this process. `queue_job` gives the id of a new worker job."""
    jobqueue = require_libraries(profile)
    with needing_internals(_ARRAY_INSTEAD):
        from distributed.deploy.spec import ProcessInterface

        stock_job: Any = jobqueue.slurm.SLURMJob

    class WorkerJob(stock_job):
        """The stock script leaves paths unquoted, and stock jobs are cancelled one by one."""

        async def start(self) -> None:
            self.job_id = await asyncio.to_thread(queue_job)
            await ProcessInterface.start(self)

        async def close(self) -> None:
            await ProcessInterface.close(self)

    options = {
        "host": listening_host(profile),
        "dashboard": profile.dashboard,
        "dashboard_address": "127.0.0.1:0",
    }
    with _lean_scheduler(), silenced(), _throw_away_keys(folder) as security:
        started = ExitStack()
        try:
            with uninterrupted():
                try:
                    cluster = jobqueue.SLURMCluster(
                        job_cls=WorkerJob,
                        cores=1,  # these three make `scale` count jobs; the script has real ones
                        processes=1,
                        memory="1GiB",
                        security=security,
                        silence_logs=logging.CRITICAL,
                        scheduler_options=options,
                    )
                except RuntimeError as error:
                    raise SweepError(
                        f"the driver cannot listen at {options['host']}: {error.__cause__ or error}"
                        f". Set interface in {profile.name}."
                    ) from None
                _withhold_departures(started.enter_context(cluster).scheduler)
                client = started.enter_context(Client(cluster, set_as_default=False))
            with needing_internals(_ARRAY_INSTEAD):
                http = cluster.scheduler.http_server
                if profile.dashboard:
                    url = f"http://127.0.0.1:{http.port}/status"
                    _log.info("Dashboard: %s on %s", url, socket.gethostname())
                else:  # Dask opens the port regardless
                    cluster.loop.add_callback(http.stop)
            _write_private(folder.address, json.dumps({"address": cluster.scheduler_address}))
            yield client
        finally:
            with uninterrupted():
                started.close()
