"""A store's metrics laid out on a grid, with a dimension for each swept key."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from sweep_kernels.problem import Floats

from sweep._util.machine import require_memory
from sweep.model.instance import PARAMETERS
from sweep.model.instance_table import Instances
from sweep.model.settings import Setting
from sweep.store import table_columns
from sweep.store.layout import Root


def lay_out(
    store: Path,
    root: Root,
    instances: Instances,
    metrics: Mapping[str, Floats],
    listed: Collection[str],
) -> xr.Dataset:
    """`metrics` has a value for each instance. Keys in `listed` are dimensions in any case."""
    names = _dimensions(root, instances, listed)
    axes = {name: _axis(instances, name) for name in names}
    shape = [len(labels) for _, labels in axes.values()]
    sizes = ", ".join(f"{name} ({length:,})" for name, length in zip(names, shape, strict=True))
    require_memory(
        f"{store}: a grid of {math.prod(shape):,} cells for {len(instances):,} instances",
        2 * 8 * len(metrics) * math.prod(shape),  # twice, to leave room for computing with it
        f"It is too sparse: select fewer values of {sizes}, or use `table`.",
    )
    cells = tuple(places for places, _ in axes.values())
    variables = {}
    for name, values in metrics.items():
        gridded = np.full(shape, np.nan)
        gridded[cells] = values if cells else values[0]
        variables[name] = names, gridded, table_columns.attributes_of(name, root)
    coordinates = {
        name: (name, labels, table_columns.attributes_of(name, root))
        for name, (_, labels) in axes.items()
    }
    return xr.Dataset(variables, coordinates, {"currency": root.get("currency", "USD")})


def _dimensions(root: Root, instances: Instances, listed: Collection[str]) -> list[str]:
    """The keys to which the studies gave several values, and any more that tell rows apart."""
    given = {name for study in root["studies"] for grid in study["grids"] for name in grid}
    names = {name for name in given if _is_swept(instances, name)}
    if "storage_mwh" in names:
        names.discard("duration_h")
    names.update(listed)
    cells = instances.groups(list(names)).max() + 1
    for name in PARAMETERS:
        if cells < len(instances) and (more := instances.groups([*names, name]).max() + 1) > cells:
            names, cells = {*names, name}, more
    return [name for name in PARAMETERS if name in names]


def _is_swept(instances: Instances, name: str) -> bool:
    """A placeholder, such as the power_mw of a plant with no battery, is not a swept value."""
    parameter, column = PARAMETERS[name], instances.columns[name]
    applies = _applies(instances, name)
    if parameter.without_battery is not None or name == "duration_h":
        having = [Setting(each).has_battery for each in instances.distinct("setting")]
        applies &= np.array(having)[instances.columns["setting"].codes]
    return len(np.unique(column.codes[applies])) > 1


def _applies(instances: Instances, name: str) -> NDArray[np.bool_]:
    if (needs := PARAMETERS[name].needs) is None:
        return np.ones(len(instances), bool)
    kind, examples = instances.kinds(needs.leaders)
    leaders = ([getattr(each, key) for key in needs.leaders] for each in instances.at(examples))
    return np.array([needs.rule(*values) for values in leaders], bool)[kind]


def _axis(instances: Instances, name: str) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """Each row's place, and the labels: numbers in ascending order, and names as they were run."""
    is_number = PARAMETERS[name].range is not None
    places, labels = pd.factorize(instances.labels(name), sort=is_number)
    if labels.dtype.kind == "f":  # so that `sel` finds the 0.7999999999999999 of a range as 0.8
        rounded = np.array([float(f"{label:.12g}") for label in labels])
        labels = rounded if np.diff(rounded).all() else labels
    return places, labels
