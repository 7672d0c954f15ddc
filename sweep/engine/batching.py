"""Cut the instances to solve into batches, each of which one worker solves and stores as a part."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sweep_kernels.problem import Floats

from sweep.model.instance_table import Rows
from sweep.store.estimates import Estimates

# Long enough to make scheduling and files cheap, short enough to lose little and end together.
_BATCH_SECONDS = 0.4
_BACKTEST_BATCH_SECONDS = 4.0  # longer, since each batch may have to fit its year first
_LONGEST_BATCH_SECONDS = 60.0
_MOST_BATCHES = 10_000
_BATCHES_PER_WORKER = 20
_FAMILIES_PER_WORKER = 3  # with fewer, workers would wait for the last one
_DRIVER_SECONDS_PER_BATCH = 0.003  # about twice what benchmarks/scheduler.py measures


def cut_into_batches(needs: Estimates, keep: str, workers: int) -> list[tuple[Rows, float]]:
    """Indices into `needs`, with each batch's estimated seconds.

    Slow batches go first, so that the workers end together. Backtests that share a fit follow one
    another, so that a worker makes it once, and a family that shares a solve stays in one batch.
    """
    order = np.lexsort((-needs.seconds, needs.family, needs.fit, needs.shape))
    seconds, shape, family = needs.seconds[order], needs.shape[order], needs.family[order]
    is_backtest = family > 0

    usual_seconds = _batch_seconds(seconds.sum(), workers)
    share_seconds = seconds.sum() / (workers * _BATCHES_PER_WORKER)
    backtest_seconds = max(usual_seconds, min(_BACKTEST_BATCH_SECONDS, share_seconds))
    fills = seconds / np.where(is_backtest, backtest_seconds, usual_seconds)
    # A batch begins at the first row that may begin one, after each whole batch's worth of time.
    may_begin = np.flatnonzero(~_stays_with_family(family, seconds, workers))
    begins = _changes(shape)
    begins[may_begin] |= _changes(np.floor(fills.cumsum() - fills)[may_begin])
    if keep == "full":
        begins |= ~is_backtest

    starts = np.flatnonzero(begins)
    batches, totals = np.split(order, starts[1:]), np.add.reduceat(seconds, starts)
    slowest_of_shape = pd.Series(seconds).groupby(shape).transform("max")
    slowness = np.where(is_backtest, slowest_of_shape, seconds)[starts]
    return [(batches[i], float(totals[i])) for i in np.argsort(-slowness, kind="stable")]


def _batch_seconds(total_seconds: float, workers: int) -> float:
    """Longer for more workers, so that one driver keeps up, but at most a worker's share."""
    count = max(_MOST_BATCHES, _BATCHES_PER_WORKER * workers)
    usual = min(max(total_seconds / count, _BATCH_SECONDS), _LONGEST_BATCH_SECONDS)
    return max(usual, min(workers * _DRIVER_SECONDS_PER_BATCH, total_seconds / workers))


def _stays_with_family(family: Rows, seconds: Floats, workers: int) -> NDArray[np.bool_]:
    """The rows that follow another of their family, unless it is too long for one batch."""
    longest_seconds = min(_LONGEST_BATCH_SECONDS, seconds.sum() / (workers * _FAMILIES_PER_WORKER))
    is_short = np.bincount(family, seconds)[family] <= longest_seconds
    return (family > 0) & is_short & ~_changes(family)


def _changes(values: NDArray[np.generic]) -> NDArray[np.bool_]:
    return np.append(True, values[1:] != values[:-1])
