"""The variables of the root table, and how one is written and read."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._util.money import in_currency
from sweep.model.instance import PARAMETERS
from sweep.model.instance_table import CONTENT_COLUMNS, Instances, Rows
from sweep.model.metrics import BACKTEST_METRICS
from sweep.model.variables import Variable
from sweep.store import nodes, staging
from sweep.store.array_writer import ArrayWriter
from sweep.store.layout import Root
from sweep.store.ledger import ALL_METRICS, Ledger
from sweep.store.selecting import VERSION

_IDS = {f"{name}_id": name for name in CONTENT_COLUMNS}
VARIABLES: Mapping[str, Variable] = {
    "instance": Variable("instance", "", "row of this store"),
    **PARAMETERS,
    **{key: Variable(key, "", f"digest of the {name}'s numbers") for key, name in _IDS.items()},
    "model_version": VERSION,
    **ALL_METRICS,
    "done": Variable("done", "", "whether the results are stored"),
}
RESULTS = (*ALL_METRICS, "done")


def variables_of(instances: Instances) -> list[str]:
    """A store has a backtest's metrics only if it has a backtest."""
    absent = () if instances.are_backtests().any() else BACKTEST_METRICS
    return [name for name in VARIABLES if name not in absent]


def attributes_of(name: str, root: Root) -> dict[str, str]:
    """For xarray, with money in the store's own currency."""
    attributes = VARIABLES[name].attributes
    if "units" in attributes:
        attributes["units"] = in_currency(attributes["units"], root.get("currency"))
    return attributes


def values(name: str, instances: Instances, ledger: Ledger, rows: Rows | slice) -> NDArray[Any]:
    """What one of the `VARIABLES` holds in some rows."""
    if name == "instance":
        return np.arange(*rows.indices(len(instances))) if isinstance(rows, slice) else rows
    if name in _IDS:
        return np.asarray(instances.columns[_IDS[name]][rows], dtype=object)
    if name in RESULTS:
        return result(name, ledger, rows)
    return instances.labels(name, rows)


def result(name: str, ledger: Ledger, rows: Rows | slice) -> NDArray[Any]:
    return ledger.kept[rows] >= 0 if name == "done" else ledger.metric(name)[rows]


def chunks(count: int, length: int) -> Iterator[slice]:
    for first in range(0, count, length):
        yield slice(first, min(first + length, count))


def read(store: Path, name: str, count: int) -> NDArray[Any]:
    """The first rows of a variable."""
    with nodes.reading(store / name):
        array = nodes.open_array(store / name)
        # Zarr reads a lost chunk as its fill value. Looking ourselves holds for any codec pipeline.
        for number in range(-(-count // array.chunks[0])):
            (store / name / f"c.{number}").stat()
        stored = array[:count]
        if len(stored) != count:
            raise ValueError(f"it has {len(stored)} rows instead of {count}")
    return stored.astype(object) if stored.dtype.kind == "T" else stored


def write(store: Path, root: Root, name: str, column: NDArray[Any]) -> None:
    """Replace those of a variable's files that differ."""
    attributes = attributes_of(name, root)
    if name == "done":  # once is enough for xarray to make them coordinates of every variable
        coordinates = (other for other in root["variables"] if other not in ALL_METRICS)
        attributes |= {"coordinates": " ".join(coordinates)}
    array = ArrayWriter(
        store / name,
        # Every run compares the results again, so they need not outlast a power cut.
        partial(staging.update_file, store, durable=name not in RESULTS),
        shape=column.shape,
        chunks=(root["chunk_rows"],),
        dtype=column.dtype,
        compressor="zstd",
        dimension_names=("instance",),
        attributes=attributes,
    )
    for rows in chunks(len(column), root["chunk_rows"]):
        array.write([rows.start], column[rows])
    array.finish()
