"""What a study still needs in a store, what that will take, and its batches."""

import logging
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sweep_kernels.problem import Floats

from sweep._util.formatting import format_bytes
from sweep._util.machine import require_memory
from sweep._util.messages import option
from sweep.engine.batching import cut_into_batches
from sweep.engine.task import Batch
from sweep.errors import InputError, SweepError
from sweep.model.instance import Instance
from sweep.model.instance_table import Instances, Rows, expand, unite
from sweep.model.metrics import KEEP_LEVELS
from sweep.model.resources import check_commitments, check_fits
from sweep.model.step import PAPERS_STEP_MWH
from sweep.model.study import Study
from sweep.store import catalogue, layout, results, revisions, root_table, staging
from sweep.store.estimates import Estimates, estimate
from sweep.store.ledger import Ledger
from sweep.store.locks import exclusive_run

_log = logging.getLogger(__name__)
_PUBLISH_EVERY_SECONDS = 2.0
_PUBLISH_SHARE = 0.01  # of the driver's time, at most
_MOST_LOST_RACES = 100


class Work:
    """A study set against a store, which need not exist. Making one writes nothing."""

    def __init__(self, study: Study, store: Path | None, keep: str | None) -> None:
        if keep not in (None, *KEEP_LEVELS):
            raise InputError(f"keep must be one of {', '.join(KEEP_LEVELS)}, not {keep!r}")
        self.study, self.store = study, store
        self.root = layout.read_root(store) if store and layout.is_store(store) else None
        self.keep: str = keep or (self.root["keep"] if self.root else "compact")
        self.instances = wanted = expand(study)
        self.rows = np.arange(len(wanted))  # of the study's instances in the store's table
        if store and self.root:
            stored = revisions.read_instances(store, self.root)
            both, rows = unite([stored, wanted])
            contents = catalogue.rename_earlier(stored.contents, wanted.contents)
            self.instances, self.rows = Instances(both.columns, contents), rows[len(stored) :]
        self._next_publication = time.monotonic() + _PUBLISH_EVERY_SECONDS

    @cached_property
    def ledger(self) -> Ledger:
        assert self.store is not None
        ledger = Ledger(self.store, len(self.instances))
        ledger.check()
        return ledger

    @cached_property
    def missing(self) -> Rows:
        """The rows to solve."""
        return self.rows[~self.ledger.holds(self.keep)[self.rows]] if self.root else self.rows

    @cached_property
    def _estimates(self) -> Estimates:
        return estimate(self.instances.take(self.missing), self.keep)

    @property
    def seconds(self) -> Floats:
        """The estimated time of each missing row, on one thread."""
        return self._estimates.seconds

    def disk_bytes(self) -> float:
        return float(self._estimates.disk_bytes.sum())

    def memory_bytes(self, threads: int) -> float:
        """The peak of one worker."""
        return float(self._estimates.memory_bytes(threads).max(initial=0))

    def useful_threads(self) -> int:
        return int(self._estimates.useful_threads.max(initial=1))

    def compile_kernels(self) -> None:
        """Those that the missing rows need, and no others."""
        results.compile_for(self.instances.take(self.missing), self.keep)

    def check_fits(self, threads: int, memory_bytes: float | None = None) -> None:
        """Refuse work too large for a worker's memory, by default this machine's, or the disk."""
        if not len(self.missing):
            return
        needed_bytes = self._estimates.memory_bytes(threads)
        largest = [needed_bytes.argmax(), self._estimates.commitments.argmax()]
        for index, instance in zip(largest, self.instances.at(self.missing[largest]), strict=True):
            try:
                if instance.history:
                    check_commitments(instance)
                    _check_backtest_fits(instance, needed_bytes[index], memory_bytes)
                else:
                    check_fits(instance, self.keep, threads, memory_bytes)
            except InputError as error:
                raise InputError(f"{self.study.name}: {error}") from None
        if self.store is None:
            return
        free_bytes = shutil.disk_usage(layout.nearest_existing(self.store)).free
        if self.disk_bytes() > free_bytes:
            lower = [option("keep", keep) for keep in KEEP_LEVELS[: KEEP_LEVELS.index(self.keep)]]
            raise InputError(
                f"{self.study.name} needs about {format_bytes(self.disk_bytes())} of disk with "
                f"{option('keep', self.keep)}, and {self.store} has {format_bytes(free_bytes)} "
                f"free. Use {', '.join([*lower, 'fewer instances'])} or another disk."
            )

    def batches(self, workers: int = 1) -> list[tuple[Rows, float]]:
        """The missing rows in batches for so many workers, each with its estimated seconds."""
        if not len(self.missing):
            return []
        batches = cut_into_batches(self._estimates, self.keep, workers)
        return [(self.missing[indices], seconds) for indices, seconds in batches]

    def batch(self, rows: Rows, threads: int) -> Batch:
        assert self.store is not None
        assert self.root is not None
        common, varying = self._columns
        values = {name: distinct[codes[rows]] for name, (distinct, codes) in varying.items()}
        table = self.root["lineage"][-1]
        return Batch(self.store.absolute(), self.keep, threads, table, rows, common, values)

    @cached_property
    def _columns(self) -> tuple[dict[str, Any], dict[str, tuple[NDArray[Any], NDArray[Any]]]]:
        """Plain values and arrays, since pandas is slow on a few rows."""
        common, varying = {}, {}
        for name, column in self.instances.columns.items():
            if len(column.categories) == 1:
                (common[name],) = column.categories.tolist()
            else:
                varying[name] = column.categories.to_numpy(), column.codes
        return common, varying

    def publish(self) -> None:
        """Bring the root table up to date."""
        root_table.publish(self.ledger)

    def publish_when_due(self) -> None:
        """The same every few seconds, or less often in a store where it takes long."""
        if (started := time.monotonic()) >= self._next_publication:
            root_table.publish(self.ledger, final=False)
            pause_seconds = (time.monotonic() - started) / _PUBLISH_SHARE
            self._next_publication = started + max(_PUBLISH_EVERY_SECONDS, pause_seconds)

    def conclude(self) -> None:
        """Say how a sweep ended, and raise unless the store now holds all of the study."""
        total, solved = len(self.rows), len(self.missing)
        if len(failed := self.rows[~self.ledger.holds(self.keep)[self.rows]]):
            cause = self.ledger.errors(self.keep).get(failed.min())
            raise SweepError(
                f"{len(failed):,} of {total:,} instances failed"
                + (f", the first (instance {failed.min()}) with: {cause}" if cause else "")
                + f". The rest are in {self.store}; `sweep status` lists the errors."
            )
        _log.info(f"Solved {solved:,}; {total - solved:,} were already in {self.store}.")

    def note_outdated_backtests(self) -> None:
        """Say why backtests are solved although the store has some."""
        backtests = self.instances.are_backtests()
        outdated = (self.instances.are_outdated() & backtests & self.ledger.done).sum()
        if outdated and (count := backtests[self.missing].sum()):
            _log.info(
                f"{self.store} holds {outdated:,} backtests from an earlier version of windsweep, "
                f"whose results may differ. So {count:,} backtests of this study are solved again "
                "by this version. The old rows stay."
            )

    def note_finer_steps(self) -> None:
        """Say so if rows that release 1.0.0 solved are not those that the study now means."""
        count = self.root["instances"] if self.root else 0
        if not self.root or count == len(self.instances):
            return
        if not any(map(revisions.is_old, self.root["studies"])):
            return
        as_before = Study(self.study.name, list(map(revisions.with_old_step, self.study.grids)))
        rows = unite([self.instances, revisions.expand_quietly(as_before)])[1]
        rows = rows[len(self.instances) :]
        replaced = np.setdiff1d(rows[rows < count], self.rows)
        if len(replaced) > len(np.setdiff1d(self.rows[self.rows < count], rows)):  # not yet again
            _log.info(
                f"{self.store} holds {len(replaced):,} of this study's instances at the earlier "
                f"default of step_mwh={PAPERS_STEP_MWH:g}, which is too coarse for their plant. "
                "They are solved again with a finer step, and the old rows stay."
            )


def _check_backtest_fits(instance: Instance, needed_bytes: float, room_bytes: float | None) -> None:
    require_memory(
        f"the backtest of {instance.history} in {instance.year}",
        needed_bytes,
        "Raise period_minutes or step_mwh, or lower training_years.",
        room_bytes,
    )


@contextmanager
def claim(
    study: Study, store: Path, keep: str | None, check: Callable[[Work], None]
) -> Iterator[Work]:
    """Lock a store and give it a row for each of the study's instances, if `check` passes.

    Nothing is written before `check` has had its say. The root table is brought up to date on the
    way in, and on the way out however that comes about.
    """
    layout.check_output(store)
    work = Work(study, store, keep)
    check(work)
    with exclusive_run(store), layout.staying(store):
        staging.clear(store)
        work = _add_rows(work, store, keep)
        root_table.publish(work.ledger, (work.root, work.instances))
        try:
            yield work
        except BaseException:
            with suppress(OSError, SweepError):  # a full disk must not hide the first error
                work.publish()
            raise
        work.publish()


def _add_rows(work: Work, store: Path, keep: str | None) -> Work:
    """If another run adds its own first, ours go after them."""
    for history in {h for grid in work.study.grids for h in grid.get("history", ()) if h}:
        catalogue.keep_series(store, history)
    for _ in range(_MOST_LOST_RACES):
        if layout.read_root(store) == work.root:
            root = revisions.next_root(work.root, work.instances, work.study, work.keep)
            work.ledger.check()
            if root == work.root or revisions.commit(store, root, work.instances):
                work.note_finer_steps()
                work.note_outdated_backtests()
                work.root = root
                return work
        time.sleep(0.1)  # a network file system may take a moment to show the other's revision
        work = Work(work.study, store, keep)
    raise SweepError(f"other runs keep changing {store}. Try again when they have started.")
