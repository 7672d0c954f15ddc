"""The record of a store's instances: a numbered revision for each time that a run changed them.

A revision holds the store's attributes and every row's parameters. It only appends rows to the
one before, and is never changed. Of two runs that draft the same number, one rename fails, and
that run drafts the next on top of the other's. So a row means one instance for good, whether or
not locks work.
"""

import hashlib
import json
import platform
import warnings
from collections.abc import Collection, Mapping
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sweep
from sweep.errors import DamagedStoreError, InputError, SweepWarning
from sweep.model.grids import Grid
from sweep.model.instance import PARAMETERS
from sweep.model.instance_table import CONTENT_COLUMNS, Instances, complete, expand, plain, unite
from sweep.model.metrics import BACKTEST_VERSION, MODEL_VERSION
from sweep.model.step import PAPERS_STEP_MWH
from sweep.model.study import Study
from sweep.model.values import standard
from sweep.store import catalogue, layout, nodes, staging, table_columns
from sweep.store.array_writer import ArrayWriter
from sweep.store.layout import Root

_CODES = "codes"
_CODES_CHUNK_ROWS = 2**20


def digest(instances: Instances, names: Collection[str] = table_columns.VARIABLES) -> str:
    """Names a table by its rows. Parts carry it, so they can never be read against another."""
    found = hashlib.sha256(str(len(instances)).encode())
    for name in sorted(instances.columns.keys() & names):
        column = instances.columns[name]
        codes, order = pd.factorize(column.codes[: None if len(column.categories) > 1 else 1])
        found.update(json.dumps([name, column.categories[order].tolist()]).encode())
        if len(order) > 1:
            found.update(codes.astype("<i4").data)
    return found.hexdigest()[:16]


def next_root(before: Root | None, instances: Instances, study: Study, keep: str) -> Root:
    """The attributes after a run of `study`. They equal `before` if the run adds nothing."""
    grids = [{key: list(map(plain, values)) for key, values in g.items()} for g in study.grids]
    entry = {
        "name": study.name,
        "model_version": MODEL_VERSION,
        "backtest_version": BACKTEST_VERSION,
        "format": layout.FORMAT,
    }
    root = dict(before or {})
    root |= {"keep": keep, "studies": _with(root, "studies", entry | {"grids": grids})}
    root = _describe(root, instances)
    return root if before and root["checksum"] == before["checksum"] else _renumber(root)


def renew(store: Path, root: Root, instances: Instances) -> None:
    """Record the same rows again, for a store of format 1 or a damaged revision.

    If a run adds a revision first, that serves as well.
    """
    number = root.get("revision", 0)
    if _is_damaged(store, newest := layout.last_revision(store)):
        number = max(number, newest)
    commit(store, _renumber(_describe(root | {"revision": number}, instances)), instances)


def commit(store: Path, root: Root, instances: Instances) -> bool:
    """Add a revision. Gives False if another run has taken its number."""
    folder = layout.revision_folder(store, root["revision"])
    return staging.add_folder(store, folder, partial(_write, root, instances))


def read_instances(store: Path, root: Root) -> Instances:
    """The stored instances. A parameter newer than the store takes its default."""
    return _complete(store, root, _read_codes if "revision" in root else _read_root_table)


def recover_instances(store: Path, root: Root) -> Instances:
    """The same when they are damaged: from their copy in the root, or else from the studies."""
    try:
        return _complete(store, root, _read_root_table)
    except DamagedStoreError:
        return _expand_studies(store, root)


def currency_of(instances: Instances) -> str | None:
    """What their prices stated, if anything. Several are listed: "EUR, USD"."""
    sites: list[Any] = [*instances.distinct("scenario"), *instances.distinct("history")]
    stated = {site.currency for site in sites if site}
    return ", ".join(sorted({code or "USD" for code in stated})) if any(stated) else None


def with_old_step(grid: Grid) -> Grid:
    """A grid as release 1.0.0 understood it, whose default step suited the paper's plant."""
    return {"step_mwh": [PAPERS_STEP_MWH]} | grid


def expand_quietly(study: Study, *versions: int) -> Instances:
    """Without the warnings, which were for whoever first ran it."""
    with warnings.catch_warnings(action="ignore", category=SweepWarning):
        return expand(study, *versions)


def is_old(study: Mapping[str, Any]) -> bool:
    """Whether release 1.0.0 recorded a study."""
    return "format" not in study


def _with(root: Root, key: str, entry: Any) -> list[Any]:
    entries = root.get(key, [])
    return entries if entry in entries else [*entries, entry]


def _describe(root: Root, instances: Instances) -> Root:
    versions = {"windsweep": sweep.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "numba", "zarr", "distributed")}
    first = {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "chunk_rows": int(np.clip(len(instances), 2**12, 2**18)),
    }
    current = {
        "windsweep_format": layout.FORMAT,
        "instances": len(instances),
        "currency": currency_of(instances) or "USD",
        "variables": table_columns.variables_of(instances),
        "lineage": _with(root, "lineage", digest(instances)),
        "versions": _with(root, "versions", versions),
    }
    return nodes.seal(first | root | current | catalogue.entries(instances.contents))


def _renumber(root: Root) -> Root:
    return nodes.seal(root | {"revision": root.get("revision", 0) + 1})


def _is_damaged(store: Path, number: int) -> bool:
    try:
        if number:
            read_instances(store, layout.current_root(store))
    except DamagedStoreError:
        return True
    return False


def _write(root: Root, instances: Instances, folder: Path) -> None:
    """Each column's distinct values, and for those that have several, which one each row has."""
    values = {name: column.categories.tolist() for name, column in instances.columns.items()}
    varying = [instances.columns[name].codes for name in values if len(values[name]) > 1]
    array = ArrayWriter(
        folder / _CODES,
        shape=(len(varying), len(instances)),
        chunks=(max(len(varying), 1), min(len(instances), _CODES_CHUNK_ROWS)),
        dtype=np.result_type(np.int8, *varying),
        compressor="zstd",
        dimension_names=("parameter", "instance"),
        attributes={"values": list(values.items())},
    )
    for rows in table_columns.chunks(len(instances) if varying else 0, _CODES_CHUNK_ROWS):
        array.write([0, rows.start], np.stack([codes[rows] for codes in varying]))
    array.finish()
    nodes.write_group(folder, {"root": root}, ())


def _read_codes(store: Path, root: Root) -> dict[str, pd.Categorical]:
    folder = layout.revision_folder(store, root["revision"])
    with nodes.reading(folder):
        array = nodes.open_array(folder / _CODES)
        varying, constant = iter(array[:]), np.zeros(root["instances"], np.int8)
        stored = {
            name: pd.Categorical.from_codes(next(varying) if len(values) > 1 else constant, values)
            for name, values in array.attrs["values"]
        }
        _check_digest(stored, root)
    return stored


def _read_root_table(store: Path, root: Root) -> dict[str, pd.Categorical]:
    stored = {}
    for name in root["variables"]:
        if name not in (*table_columns.RESULTS, *CONTENT_COLUMNS, "instance"):
            codes, values = pd.factorize(table_columns.read(store, name, root["instances"]))
            with nodes.reading(store / name):
                stored[name.removesuffix("_id")] = pd.Categorical.from_codes(codes, values)
    with nodes.reading(store):
        _check_digest(stored, root)
    return stored


def _check_digest(stored: Mapping[str, pd.Categorical], root: Root) -> None:
    if digest(Instances(stored, {})) != root["lineage"][-1]:
        raise ValueError("its parameters are not those that were written")


def _complete(store: Path, root: Root, read: Any) -> Instances:
    if unknown := [name for name in root["variables"] if name not in table_columns.VARIABLES]:
        raise InputError(
            f"{store} has {unknown[0]}, which this windsweep does not know. Upgrade windsweep."
        )
    return complete(read(store, root), catalogue.read_contents(store, root))


def _expand_studies(store: Path, root: Root) -> Instances:
    """Rows were appended study by study, so the recorded studies give them all back."""
    contents, tables = catalogue.read_contents(store, root), []

    def meaning(name: str, value: Any) -> Any:
        return contents[value] if name in CONTENT_COLUMNS else standard(PARAMETERS[name], value)

    for study in root["studies"]:
        grids = [
            {name: [meaning(name, value) for value in values] for name, values in grid.items()}
            for grid in study["grids"]
        ]
        if is_old(study):
            grids = list(map(with_old_step, grids))
        versions = study["model_version"], study.get("backtest_version", study["model_version"])
        tables.append(expand_quietly(Study(study["name"], grids), *versions))
    instances = Instances(unite(tables)[0].columns, contents)
    if digest(instances, root["variables"]) != root["lineage"][-1]:
        raise DamagedStoreError(
            "the store's parameters are damaged, and its studies no longer give the same rows. "
            "Repair it with the release of windsweep that made it."
        )
    return instances
