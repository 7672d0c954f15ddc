"""Feed batches to a Dask cluster until each is stored, or known to fail."""

import queue
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import numpy as np
from distributed import Client, Future, KilledWorker

from sweep.engine.progress import Progress
from sweep.engine.task import record_failure, solve_batch
from sweep.engine.work import Work
from sweep.errors import SweepError
from sweep.instances import Rows
from sweep.store.parts import Record
from sweep.store.table import export_metrics

_LOOK_EVERY_SECONDS = 1.0
_QUEUED_PER_THREAD = 4
_EXPORT_EVERY_SECONDS = 2.0
_EXPORT_SHARE = 0.005  # of the driver's time, at most
_ANSWER_SECONDS = 5
_LOST = "lost the Dask scheduler. The same command carries on from here."
_DIED = "its worker died each time, most likely for lack of memory"


class Driver:
    """Keeps a short queue at the scheduler, so a million instances cost no more than a hundred.

    `watch` is called about once a second with the number of unfinished batches. A back end uses
    it to keep its workers up, and may raise to end the run.
    """

    def __init__(
        self, client: Client, work: Work, threads: int, watch: Callable[[int], None] | None = None
    ) -> None:
        self._client, self._work, self._threads, self._watch = client, work, threads, watch
        self._waiting = deque(work.batches())
        self._suspects: deque[tuple[Rows, float]] = deque()
        self._running: dict[Future[Any], tuple[Rows, float, bool]] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._window = self._submitted = 0
        self._next_look = self._next_export = 0.0
        self._key = uuid.uuid4().hex

    def run(self) -> None:
        work = self._work
        total = len(work.rows)
        with Progress(total, total - len(work.missing), float(work.seconds.sum())) as progress:
            try:
                while self._waiting or self._suspects or self._running:
                    self._look_around()
                    self._top_up()
                    try:
                        future = self._finished.get(timeout=_LOOK_EVERY_SECONDS)
                    except queue.Empty:
                        continue
                    self._collect(future, progress)
            finally:
                for future in self._running:
                    future.release()

    def _look_around(self) -> None:
        now = time.monotonic()
        if now >= self._next_look:
            self._next_look = now + _LOOK_EVERY_SECONDS
            self._window = _QUEUED_PER_THREAD * (self._count_threads() + 1)
            if self._watch:
                self._watch(len(self._waiting) + len(self._suspects) + len(self._running))
        if now >= self._next_export:
            export_metrics(self._work.ledger)
            spent = time.monotonic() - now
            self._next_export = now + max(_EXPORT_EVERY_SECONDS, spent / _EXPORT_SHARE)

    def _count_threads(self) -> int:
        if self._client.status == "running":
            with suppress(CancelledError, OSError):
                return sum(self._client.nthreads().values())
        raise SweepError(_LOST)

    def _top_up(self) -> None:
        while self._waiting and len(self._running) < self._window:
            self._submit(*self._waiting.popleft(), alone=False)
        if self._suspects and not self._running:
            self._submit(*self._suspects.popleft(), alone=True)

    def _submit(self, rows: Rows, seconds: float, *, alone: bool) -> None:
        self._submitted += 1
        future = self._client.submit(
            solve_batch,
            self._work.batch(rows, self._threads),
            key=("solve", self._key, self._submitted),
            priority=-self._submitted,
        )
        self._running[future] = rows, seconds, alone
        future.add_done_callback(self._finished.put)

    def _collect(self, future: Future[Any], progress: Progress) -> None:
        rows, seconds, alone = self._running.pop(future)
        result: tuple[str, Record]
        try:
            result = future.result(timeout=_ANSWER_SECONDS)
        except KilledWorker:
            # Dask blames every task on a dead worker. Only one that also dies alone is guilty.
            if len(rows) > 1:
                halves = np.array_split(rows, 2)
                self._waiting.extendleft((half, seconds * len(half) / len(rows)) for half in halves)
                return
            if not alone:
                self._suspects.append((rows, seconds))
                return
            result = record_failure(self._work.batch(rows, self._threads), _DIED)
        except TimeoutError:  # its worker left with the answer, but had stored the results
            self._work.ledger.refresh()
            if self._work.ledger.holds(self._work.keep)[rows].all():
                progress.advance(len(rows), seconds)
            else:
                self._waiting.appendleft((rows, seconds))
            return
        except (CancelledError, OSError):
            raise SweepError(_LOST) from None
        except ImportError as error:
            raise SweepError(
                f"the workers need windsweep installed as it is here: {error}"
            ) from None
        finally:
            future.release()
        self._work.ledger.add(*result)
        progress.advance(len(rows), seconds)
