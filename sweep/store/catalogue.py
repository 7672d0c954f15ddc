"""The scenarios, turbines and histories that a store records, so that it needs no user's file.

Their numbers are in the root's attributes, by id. A history's series are Zarr arrays, which only
the process that needs them reads.
"""

import copy
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from sweep_kernels.problem import Floats

from sweep.errors import DamagedStoreError
from sweep.model.content import ABSENT, Content
from sweep.model.histories.history import History
from sweep.model.instance_table import CONTENT_COLUMNS
from sweep.model.scenarios.scenario import Scenario
from sweep.model.scenarios.turbine import Turbine
from sweep.store import layout, nodes, staging
from sweep.store.array_writer import ArrayWriter
from sweep.store.layout import Root

_ATTRIBUTES = {"scenario": "scenarios", "turbine": "turbines", "history": "histories"}


def describe(content: Content) -> dict[str, Any]:
    """As JSON can hold it, and gives it back."""
    entry = {"name": content.name, "numbers": content.numbers}
    if content.about:
        entry["about"] = json.loads(json.dumps(content.about, default=str))
    return entry


def restore(kind: str, entry: Mapping[str, Any], store: Path) -> Content:
    """The reverse of `describe`. A history takes its series from the store when it needs them."""
    name, numbers, about = entry["name"], entry["numbers"], entry.get("about", {})
    if not numbers:
        return ABSENT
    if kind == "history":
        folder = _folder(store.absolute(), Content(name, numbers))
        return History(name, numbers, about, partial(_read_series, folder))
    return Scenario(name, numbers, about) if kind == "scenario" else Turbine(name, numbers)


def entries(contents: Mapping[str, Content]) -> dict[str, dict[str, Any]]:
    """The root's attributes that list them."""
    return {
        attribute: {key: describe(c) for key, c in contents.items() if c and c.kind == kind}
        for kind, attribute in _ATTRIBUTES.items()
    }


def read_contents(store: Path, root: Root) -> dict[str, Content]:
    """All that a store records, by id."""
    return {ABSENT.id: ABSENT} | {
        key: restore(kind, entry, store)
        for kind in CONTENT_COLUMNS
        for key, entry in root.get(_ATTRIBUTES[kind], {}).items()
    }


def read_some(store: Path, root: Root, ids: Collection[str]) -> dict[str, Content]:
    """Those that a batch needs. A worker keeps the last few, with what they have worked out."""
    return {ABSENT.id: ABSENT} | {
        key: _restore_once(_Stored(store, root["checksum"], kind, key, entry))
        for kind in CONTENT_COLUMNS
        for key, entry in root.get(_ATTRIBUTES[kind], {}).items()
        if key in ids
    }


@dataclass(frozen=True)
class _Stored:
    store: Path
    revision_checksum: str
    kind: str
    id: str
    entry: Mapping[str, Any] = field(compare=False)


@lru_cache(maxsize=8)
def _restore_once(stored: _Stored) -> Content:
    return restore(stored.kind, stored.entry, stored.store)


def rename_earlier(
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


def keep_series(store: Path, history: History) -> None:
    """Put a history's series in the store, unless they are there and sound."""
    folder = _folder(store, history)
    is_there = folder.exists()
    if is_there and find_damage(store, history) is None:
        return
    arrays = history.arrays
    if is_there:
        staging.remove(store, folder)
    staging.add_folder(store, folder, partial(_write_series, arrays))


def find_damage(store: Path, history: Content) -> DamagedStoreError | None:
    try:
        _read_series(_folder(store, history))
    except DamagedStoreError as error:
        return error
    return None


def _folder(store: Path, history: Content) -> Path:
    return store / layout.HISTORIES / history.id


def _file_name(series: str) -> str:
    """A reserve product's name is the user's, and file systems respell letters such as ü."""
    return quote(series, safe="")


def _write_series(arrays: Mapping[str, Floats], folder: Path) -> None:
    for name, values in arrays.items():
        array = ArrayWriter(
            folder / _file_name(name),
            shape=values.shape,
            chunks=(max(len(values), 1),),
            dtype=np.float64,
            compressor="lz4",
            dimension_names=(f"{name}_period",),
        )
        array.write([0], values)
        array.finish()
    attributes = {"series": list(arrays), "fingerprint": nodes.fingerprint(arrays.values())}
    nodes.write_group(folder, nodes.seal(attributes), map(_file_name, arrays))


def _read_series(folder: Path) -> dict[str, Floats]:
    try:
        with nodes.reading(folder):
            attributes = nodes.read_attributes(folder)
            nodes.check_seal(attributes)
            names = attributes["series"]
            arrays = {name: nodes.open_array(folder / _file_name(name))[:] for name in names}
            if nodes.fingerprint(arrays.values()) != attributes["fingerprint"]:
                raise ValueError("its series are not those that were written")
    except DamagedStoreError as error:
        raise DamagedStoreError(
            error.finding, "Run the study again with its history file, which restores it."
        ) from error
    return arrays
