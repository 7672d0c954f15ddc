"""The root table: a row per instance, which plain xarray reads.

Rows are only ever appended. The root's zarr.json holds their count and is replaced last, in one
step, so a run killed while the store grows leaves it as it was. The metrics here are a copy of
those in the parts.
"""

import copy
import json
import platform
import shutil
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec

import sweep
from sweep.instances import CONTENT_COLUMNS, Instances, complete
from sweep.scenarios.content import Content
from sweep.scenarios.scenario import Scenario
from sweep.scenarios.turbine import Turbine
from sweep.store import layout
from sweep.store.ledger import Ledger
from sweep.store.locks import table_turn
from sweep.study import Study
from sweep.variables import METRICS, MODEL_VERSION, PARAMETERS, Variable

_CATALOGUES: Mapping[str, type[Scenario | Turbine]] = {"scenarios": Scenario, "turbines": Turbine}
_IDS = {f"{name}_id": name for name in CONTENT_COLUMNS}
VARIABLES: Mapping[str, Variable] = {
    "instance": Variable("instance", "", "row of this store"),
    **PARAMETERS,
    **{key: Variable(key, "", f"digest of the {name}'s numbers") for key, name in _IDS.items()},
    "model_version": Variable("model_version", "", "changes whenever results do"),
    **METRICS,
    "done": Variable("done", "", "whether the results are stored"),
}
RESULTS = (*METRICS, "done")


def read_contents(root: Mapping[str, Any]) -> dict[str, Content]:
    """The scenarios and turbines that a store records, by id."""
    return {
        key: kind(entry["name"], entry["numbers"])
        for catalogue, kind in _CATALOGUES.items()
        for key, entry in root[catalogue].items()
    }


def read_column(store: Path, name: str, count: int) -> NDArray[Any]:
    with layout.reading(store / name):
        values = layout.open_array(store / name)[:count]
        if len(values) != count:
            raise ValueError(f"it has {len(values)} rows instead of {count}")
    return values.astype(object) if values.dtype.kind == "T" else values


def read_instances(store: Path, root: Mapping[str, Any]) -> Instances:
    """The stored instances. A parameter newer than the store takes its default."""
    columns = {}
    for name in (*PARAMETERS, "model_version"):
        stored = f"{name}_id" if name in CONTENT_COLUMNS else name
        if stored in root["variables"]:
            codes, values = pd.factorize(read_column(store, stored, root["instances"]))
            columns[name] = pd.Categorical.from_codes(codes, values)
    return complete(columns, read_contents(root))


def column(name: str, instances: Instances, ledger: Ledger, rows: slice) -> NDArray[Any]:
    """What one of the `VARIABLES` holds in some rows."""
    if name == "instance":
        return np.arange(*rows.indices(len(instances)))
    if name in _IDS:
        return np.asarray(instances.columns[_IDS[name]][rows], dtype=object)
    if name in RESULTS:
        return _result(name, ledger, rows)
    return instances.labels(name, rows)


def _result(name: str, ledger: Ledger, rows: slice) -> NDArray[Any]:
    return ledger.kept[rows] >= 0 if name == "done" else ledger.metrics[name][rows]


def _chunks(start: int, count: int, length: int) -> Iterator[slice]:
    for first in range(start - start % length, count, length):
        yield slice(first, min(first + length, count))


def _open_to_write(path: Path) -> Any:
    return zarr.open_array(str(path), mode="r+", zarr_format=3).with_config(
        {"write_empty_chunks": True}
    )


def write_column(
    store: Path, name: str, instances: Instances, ledger: Ledger, chunk_rows: int, start: int | None
) -> None:
    """Write a variable from row `start` on, or with None, make it anew."""
    count = len(instances)
    if start is None:
        shutil.rmtree(store / name, ignore_errors=True)
        dtype = column(name, instances, ledger, np.s_[:1]).dtype
        array = layout.create_array(
            store / name,
            shape=(count,),
            chunks=(chunk_rows,),
            dtype=str if dtype.kind == "O" else dtype,
            fill_value=np.nan if dtype.kind == "f" else None,
            compressors=[ZstdCodec(level=1)],
            dimension_names=("instance",),
            attributes=VARIABLES[name].attributes,
        )
    else:
        with layout.reading(store / name):
            array = _open_to_write(store / name)
        array.resize((count,))
    for rows in _chunks(start or 0, count, chunk_rows):
        array[rows] = column(name, instances, ledger, rows)


def name_contents(
    stored: Mapping[str, Content], current: Mapping[str, Content]
) -> dict[str, Content]:
    """A name means what the latest study means by it. An earlier version becomes `name@digest`."""
    taken = {(type(content), content.name) for content in current.values()}
    contents = dict(stored) | dict(current)
    for key, content in stored.items():
        if key not in current and (type(content), content.name) in taken:
            contents[key] = copy.copy(content)
            contents[key].name = f"{content.name}@{key[:8]}"
    return contents


def _describe(study: Study) -> dict[str, Any]:
    grids = [
        {
            key: [v.id if isinstance(v, Content) else v for v in values]
            for key, values in grid.items()
        }
        for grid in study.grids
    ]
    return {"name": study.name, "model_version": MODEL_VERSION, "grids": grids}


def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "zarr", "distributed")}
    return {"windsweep": sweep.__version__, "python": platform.python_version(), **libraries}


def write_table(
    store: Path,
    root: Mapping[str, Any] | None,
    study: Study,
    instances: Instances,
    ledger: Ledger,
    keep: str,
) -> None:
    """Create the table, or extend it to `instances`, whose first rows are the stored ones."""
    before = root or {"instances": 0, "variables": [], "studies": [], "versions": []}
    chunk_rows = before.get("chunk_rows") or int(np.clip(len(instances), 2**12, 2**18))
    catalogues = {
        catalogue: {
            key: {"name": content.name, "numbers": content.numbers}
            for key, content in instances.contents.items()
            if isinstance(content, kind)
        }
        for catalogue, kind in _CATALOGUES.items()
    }
    studies, versions = list(before["studies"]), list(before["versions"])
    if (described := _describe(study)) not in studies:
        studies.append(described)
    if (used := _versions()) not in versions:
        versions.append(used)
    attributes = {
        "windsweep_format": layout.FORMAT,
        "created": before.get("created") or datetime.now(UTC).isoformat(timespec="seconds"),
        "instances": len(instances),
        "keep": keep,
        "chunk_rows": chunk_rows,
        "variables": list(dict.fromkeys([*before["variables"], *VARIABLES])),
        "studies": studies,
        "versions": versions,
        **catalogues,
    }
    if layout.seal(attributes) == root:
        return
    with table_turn(store):
        for group in (layout.PARTS, layout.RUNS):
            layout.create_group(store / group)
        for name in VARIABLES:
            renamed = name in CONTENT_COLUMNS and catalogues[f"{name}s"] != before.get(f"{name}s")
            if name not in before["variables"]:
                write_column(store, name, instances, ledger, chunk_rows, None)
            elif renamed or len(instances) > before["instances"]:
                write_column(
                    store,
                    name,
                    instances,
                    ledger,
                    chunk_rows,
                    0 if renamed else before["instances"],
                )
            layout.flush(store / name)
        _write_root(store, attributes)


def _write_root(store: Path, attributes: Mapping[str, Any]) -> None:
    """Consolidate the root's own arrays only: their metadata changes here, so it is never stale."""
    arrays = {name: json.loads((store / name / layout.METADATA).read_bytes()) for name in VARIABLES}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    document = {"zarr_format": 3, "node_type": "group", "attributes": layout.seal(attributes)}
    layout.write_metadata(store, document | {"consolidated_metadata": consolidated})


def export_metrics(ledger: Ledger) -> None:
    """Copy into the root table the metrics that it lacks. Any run may, and a lost update heals."""
    store, count = ledger.store, len(ledger.kept)
    with table_turn(store):
        ledger.refresh()
        stale = ledger.done != read_column(store, "done", count)
        if not stale.any():
            return
        for name in RESULTS:  # `done` goes last
            with layout.reading(store / name):
                array = _open_to_write(store / name)
            for rows in _chunks(0, count, array.chunks[0]):
                if stale[rows].any():
                    array[rows] = _result(name, ledger, rows)
