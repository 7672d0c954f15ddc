"""Run a sweep from start to end."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.engine.clusters import joined_cluster, local_cluster
from sweep.engine.driver import Driver
from sweep.engine.planning import local_team
from sweep.engine.work import Work, claim
from sweep.errors import SweepError
from sweep.parameters import check_count
from sweep.solving import compile_kernels
from sweep.study import Study

if TYPE_CHECKING:
    from distributed import Client


def run_locally(
    study: Study, store: Path, keep: str | None, workers: int | None, threads: int | None
) -> None:
    """On worker processes of this machine."""
    with claim(
        study, store, keep, lambda w: w.check_fits(local_team(w, workers, threads)[1])
    ) as work:
        if len(work.missing):
            compile_kernels()
            workers, threads = local_team(work, workers, threads)
            with local_cluster(min(workers, len(work.missing))) as client:
                Driver(client, work, threads).run()
    conclude(work)


def run_on(
    cluster: "Client | str", study: Study, store: Path, keep: str | None, threads: int | None
) -> None:
    """On a running cluster, given as a client or an address. Its workers must see the store."""
    threads = check_count("threads", 1 if threads is None else threads)
    with joined_cluster(cluster) if isinstance(cluster, str) else nullcontext(cluster) as client:
        limits = [w["memory_limit"] for w in client.scheduler_info()["workers"].values()]
        if not limits:
            print("The cluster has no workers yet. Waiting for one.", file=sys.stderr)
        memory_bytes = max((limit or 1e12 for limit in limits), default=1e12)
        with claim(study, store, keep, lambda w: w.check_fits(threads, memory_bytes)) as work:
            if len(work.missing):
                compile_kernels()
                Driver(client, work, threads).run()
    conclude(work)


def conclude(work: Work) -> None:
    """Say how a sweep ended, and raise unless the store now holds all of the study."""
    total, failed = len(work.rows), int((~work.ledger.holds(work.keep)[work.rows]).sum())
    if failed:
        first = next(iter(work.ledger.errors(work.keep).items()), None)
        raise SweepError(
            f"{failed:,} of {total:,} instances failed"
            + (f", the first (instance {first[0]}) with: {first[1]}" if first else "")
            + f". The rest are in {work.store}; `sweep status` lists the errors."
        )
    solved = len(work.missing)
    print(f"Solved {solved:,}; {total - solved:,} were already in {work.store}.", file=sys.stderr)
