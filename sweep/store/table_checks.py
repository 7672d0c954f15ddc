"""Find where the root table disagrees with the revision and the parts that it copies."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.errors import DamagedStoreError
from sweep.model.instance_table import Instances
from sweep.store import layout, nodes, root_table, table_columns
from sweep.store.layout import Root
from sweep.store.ledger import ALL_METRICS, Ledger
from sweep.store.part_checks import ROUNDING


class TableCheck(NamedTuple):
    ledger: Ledger
    lost: list[int]  # rows that the table shows as done, and no part holds
    findings: list[str]


def check_table(store: Path, root: Root, instances: Instances) -> TableCheck:
    count, names = len(instances), root["variables"]
    if _is_behind(store, root):
        return TableCheck(Ledger(store, count), [], [])
    # In the reverse order of writing, so that a run in progress never looks like damage.
    results = {n: _try_column(store, n, count) for n in table_columns.RESULTS[::-1] if n in names}
    ledger = Ledger(store, count)
    shown = results["done"] if isinstance(results["done"], np.ndarray) else np.zeros(count, bool)
    findings = {}
    for name in names:
        stored = results[name] if name in results else _try_column(store, name, count)
        if isinstance(stored, DamagedStoreError):
            findings[name] = f"{stored.finding}; it lists {name_rows(np.arange(count))}"
        elif (wrong := _wrong_rows(name, stored, instances, ledger, shown)).any():
            findings[name] = f"{store / name} is wrong for {name_rows(np.flatnonzero(wrong))}"
    findings = (
        dict(_check_metadata(root, ledger, [n for n in names if n not in findings])) | findings
    )
    if layout.recover_root(store) != root:  # a run has just rewritten it
        findings = {}
    return TableCheck(ledger, np.flatnonzero(shown & ~ledger.done).tolist(), [*findings.values()])


def name_rows(rows: Any) -> str:
    """Instance numbers, with runs shortened: 3, 7-12."""
    runs = np.split(np.sort(rows), np.flatnonzero(np.diff(np.sort(rows)) > 1) + 1)
    numbers = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"instances {numbers}" if len(rows) > 1 else f"instance {numbers}"


def _is_behind(store: Path, root: Root) -> bool:
    """Whether a run is writing the table, or was killed doing so. The next run writes all of it."""
    try:
        return layout.read_copy(store, store).get("revision", 0) < root.get("revision", 0)
    except DamagedStoreError:
        return not (layout.part_names(store) or (store / nodes.METADATA).exists())


def _try_column(store: Path, name: str, count: int) -> NDArray[Any] | DamagedStoreError:
    try:
        return table_columns.read(store, name, count)
    except DamagedStoreError as error:
        return error


def _wrong_rows(
    name: str, stored: NDArray[Any], instances: Instances, ledger: Ledger, shown: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Where a variable is wrong. Results may lag behind the parts, unless `shown` as done."""
    expected = table_columns.values(name, instances, ledger, np.s_[:])
    if name not in ALL_METRICS:
        return (stored != expected) & (name != "done")
    lagging, lost = np.isnan(stored) & ~shown, shown & ~ledger.done
    return ~(np.isclose(stored, expected, **ROUNDING) | lagging | lost)


def _check_metadata(root: Root, ledger: Ledger, names: list[str]) -> Iterator[tuple[str, str]]:
    """Each of these files has a copy, so no change to one goes unseen."""
    store = ledger.store
    try:
        listed = _read_listing(root, ledger)
    except DamagedStoreError as error:
        yield nodes.METADATA, error.finding
        return
    for name in names:
        if root_table.listed_column(store, root, name) != listed[name]:
            yield name, f"{store / name / nodes.METADATA} disagrees with {store / nodes.METADATA}"
    if layout.part_names(store):  # until then, a killed run may not have written the copy
        try:
            copy = layout.read_copy(store, store / layout.PARTS)
            with nodes.reading(store / layout.PARTS / nodes.METADATA):
                if nodes.read_metadata(store / layout.PARTS) != nodes.group_metadata(_shown(copy)):
                    raise ValueError("it has been altered")
        except DamagedStoreError as error:
            yield layout.PARTS, error.finding


def _read_listing(root: Root, ledger: Ledger) -> dict[str, Any]:
    """What the root says of its members. Its list of parts may lag."""
    with nodes.reading(ledger.store / nodes.METADATA):
        document = nodes.read_metadata(ledger.store)
        listed = dict(document["consolidated_metadata"]["metadata"])
        groups = root_table.listed_parts(ledger)
        variables = [name for name in listed if not name.startswith(layout.PARTS)]
        if (
            document != nodes.group_metadata(_shown(root), listed)
            or variables != root["variables"]
            or any(listed[name] != groups[name] for name in listed.keys() & groups.keys())
        ):
            raise ValueError("it has been altered")
    return listed


def _shown(root: Root) -> dict[str, Any]:
    return nodes.flatten(root) if "revision" in root else root
