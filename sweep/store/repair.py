"""Rebuild the root table, and drop damaged results so that the next run solves them again."""

from collections.abc import Collection, Mapping
from pathlib import Path

from sweep.model.instance_table import Instances
from sweep.store import layout, parts, revisions, root_table, staging
from sweep.store.layout import Root
from sweep.store.ledger import Ledger


def repair_store(
    store: Path, root: Root, instances: Instances, bad_parts: Mapping[Path, Collection[int]]
) -> None:
    """If it is interrupted, the next repair finds what is left."""
    staging.clear(store)
    revisions.renew(store, root, instances)  # after which the whole table is written again
    for name in Ledger(store, len(instances)).damaged:
        staging.remove(store, store / layout.PARTS / name)
    for part, rows in bad_parts.items():
        _drop(store, parts.PartReader(part), rows)
    root_table.publish(Ledger(store, len(instances)))


def _drop(store: Path, part: parts.PartReader, rows: Collection[int]) -> None:
    """Replace a part by a copy of its sound instances."""
    record = part.record
    slots = [slot for slot, row in enumerate(record.instances) if row not in rows]

    def copy(writer: parts.PartWriter) -> None:
        writer.record.errors = record.errors
        for slot in slots:
            results = part.metrics(slot), part.compact(slot), part.accounts(slot)
            writer.add(record.instances[slot], *results)

    if slots:
        parts.write_part(store, record.keep, record.table, len(slots), copy)
    staging.remove(store, part.path)
