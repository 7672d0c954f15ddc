"""`run`, and the ways in which it gets a study solved.

Dask, Numba and pandas are imported late: while the fork server starts, and only if needed.
"""

import logging
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sweep
from sweep._util.machine import allow_open_files, require_open_files
from sweep._util.messages import option
from sweep._util.numbers import Range, check_count, check_whole
from sweep._util.progress import Progress
from sweep._util.text import user_path
from sweep.engine.forking import FILES_PER_WORKER, fork_server
from sweep.engine.slurm.profile import ProfileSource, load_profile
from sweep.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

    from sweep.engine.work import Work
    from sweep.model.study import Study, StudySource
    from sweep.store.reader import Store

_log = logging.getLogger(__name__)
_UNLIMITED_BYTES = 1e12


def run(
    study: "StudySource",
    store: str | os.PathLike[str],
    client: "Client | str | None" = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    keep: str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    cluster: ProfileSource | None = None,
) -> "Store":
    """Solve a study's instances that are not yet in the store.

    Args:
        study: A bundled name, a file, a grid as a dict, or a list of such grids.
        store: Where results go. It is made if it does not exist.
        client: A Dask client or a scheduler's address. By default, workers start on this machine.
        overrides: Keys to replace in every grid.
        keep: "metrics", "compact" or "full". By default, as in the store's last run, or "compact".
        workers: Processes to start on this machine. With 0, this process solves everything.
        threads: Threads for each instance.
        cluster: A SLURM profile's file, or its keys as a dict. Workers then run as jobs.

    Returns:
        The store, opened.

    Raises:
        InputError: Before any work, if the study, the store's path or an argument is wrong.
        SweepError: After the rest are stored, if some instances failed.

    Example:
        >>> sweep.run({"setting": ["ID", "UD"], "hours": 4}, "both.zarr", workers=0)
        Store('both.zarr': 2 of 2 instances done)
    """

    def load() -> "Study":
        from sweep.model.study import load_study

        return load_study(study, overrides)

    path = user_path(store)
    if cluster is not None and client is not None:
        raise InputError(f"give {option('cluster')} or {option('client')}, not both")
    if workers is not None and (cluster is not None or client is not None):
        other = "Set jobs and cores in the profile" if client is None else "The cluster has its own"
        raise InputError(f"{option('workers')} is for this machine. {other}.")
    if cluster is not None:
        from sweep.engine.slurm.drivers import run_on_slurm

        run_on_slurm(load(), path, load_profile(cluster), keep, threads)
    elif client is not None:
        _run_on(client, load(), path, keep, threads)
    elif workers is not None and check_whole("workers", workers, Range(0)) == 0:
        _run_in_process(load(), path, keep, threads)
    else:
        _run_locally(load, path, keep, workers, threads)
    return sweep.open(path)


def _run_in_process(study: "Study", store: Path, keep: str | None, threads: int | None) -> None:
    """With no workers and no network."""
    from sweep.engine.planning import local_team
    from sweep.engine.work import claim

    with claim(study, store, keep, lambda w: w.check_fits(local_team(w, 0, threads)[1])) as work:
        if len(work.missing):
            work.compile_kernels()
            _solve_here(work, local_team(work, 0, threads)[1])
    work.conclude()


def _solve_here(work: "Work", threads: int) -> None:
    from sweep.engine.task import solve_batch

    total = len(work.rows)
    with Progress(total, total - len(work.missing), float(work.seconds.sum())) as progress:
        for rows, seconds in work.batches():
            work.ledger.add(*solve_batch(work.batch(rows, threads)))
            progress.advance(len(rows), seconds)
            work.publish_when_due()


def _run_locally(
    load: Callable[[], "Study"],
    store: Path,
    keep: str | None,
    workers: int | None,
    threads: int | None,
) -> None:
    """On worker processes of this machine."""
    # Before the fork server starts, since it inherits the limit.
    if workers is None:
        allow_open_files(os.cpu_count() or 1, FILES_PER_WORKER)
    else:
        require_open_files(int(workers), FILES_PER_WORKER, f"lower {option('workers')}")
    with fork_server() as start_method:
        study = load()  # while the server imports its libraries

        from sweep.engine.clusters import check_workers, local_cluster
        from sweep.engine.driver import Driver
        from sweep.engine.planning import local_team
        from sweep.engine.work import claim

        with claim(
            study, store, keep, lambda w: w.check_fits(local_team(w, workers, threads)[1])
        ) as work:
            if len(work.missing):
                work.compile_kernels()
                processes, threads = local_team(work, workers, threads, announce=True)
                with local_cluster(min(processes, len(work.missing)), start_method) as client:
                    Driver(client, work, threads, lambda _: check_workers(client)).run()
    work.conclude()


def _run_on(
    cluster: "Client | str", study: "Study", store: Path, keep: str | None, threads: int | None
) -> None:
    """On a running cluster, given as a client or an address. Its workers must see the store."""
    from sweep.engine.clusters import joined_cluster
    from sweep.engine.driver import Driver
    from sweep.engine.work import claim

    threads = check_count("threads", 1 if threads is None else threads)
    with joined_cluster(cluster) as client:
        limits = [w["memory_limit"] for w in client.scheduler_info()["workers"].values()]
        memory_bytes = max(limits) if limits and all(limits) else _UNLIMITED_BYTES
        with claim(study, store, keep, lambda w: w.check_fits(threads, memory_bytes)) as work:
            if len(work.missing):
                work.compile_kernels()
                if not limits:
                    _log.info("The cluster has no workers yet. Waiting for one.")
                Driver(client, work, threads).run()
    work.conclude()
