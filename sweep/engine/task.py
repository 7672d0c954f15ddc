"""What a worker does, under Dask or in a job array: solve a batch and store it as one part."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from sweep.errors import SweepError
from sweep.model.instance import PARAMETERS, Instance
from sweep.model.instance_table import CONTENT_COLUMNS, Rows
from sweep.model.values import standard
from sweep.store import catalogue, results
from sweep.store.layout import Root
from sweep.store.parts import PartWriter, Record, write_part


@dataclass(frozen=True)
class Batch:
    """Instances that one worker solves in one go.

    A driver makes thousands, so they hold plain columns. Scenarios, turbines and histories are
    only named by their ids, and the worker reads them from the store.
    """

    store: Path
    keep: str
    threads: int
    table: str  # the digest of the root table to which the rows refer
    rows: Rows
    common: Mapping[str, Any]  # the parameters that have one value in the whole table
    varying: Mapping[str, NDArray[Any]]  # the others, with a value for each row

    def instances(self, root: Root) -> list[Instance]:
        columns = {name: [value] for name, value in self.common.items()}
        columns |= {name: values.tolist() for name, values in self.varying.items()}
        ids = {key for name in CONTENT_COLUMNS for key in columns[name]}
        contents = catalogue.read_some(self.store, root, ids)

        def meaning(name: str, value: Any) -> Any:
            return contents[value] if name in CONTENT_COLUMNS else standard(PARAMETERS[name], value)

        common = {n: meaning(n, value) for n, value in self.common.items() if n in PARAMETERS}
        varying = [name for name in self.varying if name in PARAMETERS]
        return [
            Instance(**common, **{name: meaning(name, columns[name][slot]) for name in varying})
            for slot in range(len(self.rows))
        ]


def solve_batch(batch: Batch) -> tuple[str, Record]:
    """Returns the part's name and record. A failed instance is recorded, and the rest go on."""
    return _write(batch, partial(_solve_all, batch))


def record_failure(batch: Batch, cause: str) -> tuple[str, Record]:
    """Store why a batch has no results, when its worker did not live to."""
    errors = dict.fromkeys(map(str, batch.rows.tolist()), cause)
    return _write(batch, lambda writer: writer.record.errors.update(errors))


def _write(batch: Batch, fill: Callable[[PartWriter], None]) -> tuple[str, Record]:
    try:
        return write_part(batch.store, batch.keep, batch.table, len(batch.rows), fill)
    except OSError as error:
        raise SweepError(
            f"cannot write to {batch.store}: {error.strerror or error}. Workers need room there "
            "and the right to write. What is finished is kept, and the same command carries on."
        ) from None


def _solve_all(batch: Batch, writer: PartWriter) -> None:
    for row, instance in zip(batch.rows.tolist(), batch.instances(writer.root), strict=True):
        try:
            _solve_into(writer, row, instance, batch.threads)
        except OSError:
            raise
        except Exception as error:
            writer.record.errors[str(row)] = f"{type(error).__name__}: {error}"


def _solve_into(writer: PartWriter, row: int, instance: Instance, threads: int) -> None:
    started = time.perf_counter()
    result = results.compute(instance, threads)
    writer.record.solve_seconds += time.perf_counter() - started
    if writer.record.keep == "full" and not instance.history:
        writer.stream_full(instance.hours - 1, results.decider(instance, result.compact))
    writer.add(row, *result)
