"""The root table: a row per instance, for plain xarray.

It is a copy of the last revision's parameters and of the parts' metrics. So any run may write it,
and what one overwrites of another's is put right by whichever writes last.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import DamagedStoreError
from sweep.model.instance_table import Instances
from sweep.store import layout, nodes, revisions, staging, table_columns
from sweep.store.layout import Root
from sweep.store.ledger import Ledger
from sweep.store.locks import table_turn

_MOST_PASSES = 3  # if results still arrive after these, their own run will copy them


def publish(
    ledger: Ledger, known: tuple[Root | None, Instances] | None = None, *, final: bool = True
) -> None:
    """Bring the root up to date. If `final`, look again for what came in meanwhile.

    The instances of a `known` revision need not be read again.
    """
    store, passes_left = ledger.store, _MOST_PASSES if final else 1
    root = layout.current_root(store)
    with table_turn(store):
        if "revision" not in root:
            revisions.renew(store, root, revisions.read_instances(store, root))
        root = layout.current_root(store)
        outdated = not _shows(store, root)
        while True:
            ledger.refresh()
            if not ledger.describes(root):  # another run has grown the store, or replaced it
                ledger = Ledger(store, root["instances"])
            instances = None
            if outdated and known and known[0] == root:
                instances = known[1]
            elif outdated:
                instances = revisions.read_instances(store, root)
            _write(root, ledger, instances)
            passes_left -= 1
            outdated = layout.last_revision(store) != root["revision"]
            if not outdated and (passes_left <= 0 or not ledger.refresh()):
                return
            root = layout.current_root(store)


def listed_column(store: Path, root: Root, name: str) -> dict[str, Any]:
    """As the root lists it. The array itself is longer while a run grows it."""
    with nodes.reading(store / name):
        return nodes.read_metadata(store / name) | {"shape": [root["instances"]]}


def listed_parts(ledger: Ledger) -> dict[str, Any]:
    """xarray opens only what the root lists. The metrics are left out, as it has them already."""
    listed = {layout.PARTS: nodes.group_metadata({})}
    for name, (keep, rows) in sorted(ledger.contents.items()):
        group = f"{layout.PARTS}/{name}"
        with suppress(DamagedStoreError):  # which is for `verify` to say
            arrays = {f"{group}/{key}": entry for key, entry in ledger.arrays_of(name).items()}
            listed[group] = nodes.group_metadata({"keep": keep, "instances": rows.tolist()})
            listed |= arrays
    return listed


def _shows(store: Path, root: Root) -> bool:
    """The root's attributes are written after its parameters."""
    with suppress(DamagedStoreError):
        return layout.read_copy(store, store)["checksum"] == root["checksum"]
    return False


def _write(root: Root, ledger: Ledger, instances: Instances | None) -> None:
    """The results, and the parameters too if `instances` are given."""
    store = ledger.store
    for name in root["variables"]:  # `done` goes last
        if name in table_columns.RESULTS:
            table_columns.write(store, root, name, table_columns.result(name, ledger, np.s_[:]))
        elif instances:
            table_columns.write(
                store, root, name, table_columns.values(name, instances, ledger, np.s_[:])
            )
    members = {name: listed_column(store, root, name) for name in root["variables"]}
    for name in (layout.RUNS, layout.REVISIONS, layout.HISTORIES):
        _write_metadata(store, store / name, nodes.group_metadata({}))
    attributes = nodes.flatten(root)
    _write_metadata(store, store, nodes.group_metadata(attributes, members | listed_parts(ledger)))
    _write_metadata(store, store / layout.PARTS, nodes.group_metadata(attributes))


def _write_metadata(store: Path, group: Path, document: dict[str, Any]) -> None:
    if group != store:
        group.mkdir(exist_ok=True)
    staging.update_file(store, group / nodes.METADATA, json.dumps(document).encode(), durable=True)
