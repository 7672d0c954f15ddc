"""Check a store against its checksums and the Bellman equation, and clear away what fails."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from sweep_kernels.decisions import decide, hour_states

from sweep.errors import DamagedStoreError
from sweep.instances import CONTENT_COLUMNS, Instances, expand, unite
from sweep.parameters import Instance
from sweep.problem import build_problem
from sweep.solving import compile_kernels, solve_instance
from sweep.store import layout, parts, table
from sweep.store.ledger import Ledger
from sweep.store.locks import exclusive_run, table_turn
from sweep.study import Study
from sweep.variables import MODEL_VERSION

# Another CPU or NumPy may round the chains differently.
_ROUNDING: dict[str, Any] = {"rtol": 1e-9, "atol": 1e-6}


@dataclass
class Verdict:
    """What `verify` found."""

    checked: int = 0  # instances
    damaged: dict[int, str] = field(default_factory=dict)  # why, by instance
    files: list[str] = field(default_factory=list)  # what is wrong with each damaged file

    @property
    def sound(self) -> bool:
        return not (self.damaged or self.files)

    def __str__(self) -> str:
        by_cause: dict[str, list[int]] = {}
        for row, cause in self.damaged.items():
            by_cause.setdefault(cause, []).append(row)
        lines = [f"instances {_format_rows(rows)}: {cause}" for cause, rows in by_cause.items()]
        summary = "all sound" if self.sound else "damage found"
        return "\n".join([*self.files, *lines, f"{self.checked:,} instances checked: {summary}"])


def verify(store: str | os.PathLike[str], *, repair: bool = False) -> Verdict:
    """Check every stored result. With `repair`, the next run solves the damaged ones again."""
    path, verdict = Path(store).expanduser(), Verdict()
    with ExitStack() as held:
        if layout.read_root(path) is not None and repair:
            held.enter_context(exclusive_run(path))
        root = layout.read_root(path)
        if root is None:
            return verdict
        try:
            instances = table.read_instances(path, root)
        except DamagedStoreError:
            instances = _instances_from_studies(root)
        # Read before the ledger, so that a run in progress cannot get the table ahead of it.
        exported = {name: _try_column(path, name, root) for name in reversed(table.RESULTS)}
        ledger = Ledger(path, len(instances))
        verdict.files += [_without_advice(error) for error in ledger.damaged.values()]
        bad_columns = list(_check_table(path, root, instances, ledger, exported, verdict))
        bad_parts = {part: _check_part(part, instances, verdict) for part in ledger.parts}
        verdict.checked = int(ledger.done.sum())
        if repair:
            parts.clear_staging(path)
            for name in ledger.damaged:
                parts.remove(path, path / layout.PARTS / name)
            for part, rows in bad_parts.items():
                if rows:
                    _drop(path, part, rows)
            ledger = Ledger(path, len(instances))
            with table_turn(path):
                for name in bad_columns:
                    table.write_column(path, name, instances, ledger, root["chunk_rows"], None)
            table.export_metrics(ledger)
    return verdict


def _without_advice(error: DamagedStoreError) -> str:
    return str(error).rpartition("). ")[0] + ")"


def _instances_from_studies(root: Mapping[str, Any]) -> Instances:
    """Rows were appended study by study, so the recorded studies give them all back."""
    contents, tables = table.read_contents(root), []
    for study in root["studies"]:
        grids = [
            {
                n: [contents[v] for v in values] if n in CONTENT_COLUMNS else values
                for n, values in grid.items()
            }
            for grid in study["grids"]
        ]
        tables.append(expand(Study(study["name"], grids), study["model_version"]))
    return Instances(unite(tables)[0].columns, contents)


def _try_column(path: Path, name: str, root: Mapping[str, Any]) -> Any:
    try:
        return table.read_column(path, name, root["instances"])
    except DamagedStoreError as error:
        return error


def _check_table(
    path: Path,
    root: Mapping[str, Any],
    instances: Instances,
    ledger: Ledger,
    exported: Mapping[str, Any],
    verdict: Verdict,
) -> Iterator[str]:
    """Yield the variables of the root table that disagree with the parts or the studies."""
    shown = exported["done"] if isinstance(exported["done"], np.ndarray) else ledger.done
    for row in np.flatnonzero(shown & ~ledger.done):
        verdict.damaged[int(row)] = "its part is missing or unreadable"
    for name in table.VARIABLES.keys() & set(root["variables"]):
        stored = exported[name] if name in exported else _try_column(path, name, root)
        if isinstance(stored, DamagedStoreError):
            verdict.files.append(
                f"{_without_advice(stored)}; it lists instances 0 to {len(instances) - 1}"
            )
            yield name
            continue
        expected = table.column(name, instances, ledger, np.s_[:])
        wrong = (stored != expected) & (expected == expected)
        if name in table.RESULTS:  # the copy may lag behind the parts, but not contradict them
            wrong &= shown & ledger.done
        if wrong.any():
            verdict.files.append(
                f"{path / name} is wrong for instances {_format_rows(np.flatnonzero(wrong))}"
            )
            yield name


def _check_part(part: Path, instances: Instances, verdict: Verdict) -> set[int]:
    """The rows that fail. Solving again from the end checks the Bellman equation at every hour."""
    record, failing = parts.read_record(part), set()
    compile_kernels()
    for slot, row in enumerate(record.instances):
        if row >= len(instances):
            continue
        current = instances.columns["model_version"][row] == MODEL_VERSION
        try:
            tables = parts.read_tables(part, record, slot) if record.keep != "metrics" else None
            if current:
                _check_instance(part, record, slot, instances.at([row])[0], tables)
        except DamagedStoreError as error:
            verdict.damaged[row] = _without_advice(error)
            failing.add(row)
    return failing


def _check_instance(
    part: Path, record: parts.Record, slot: int, instance: Instance, tables: Any
) -> None:
    metrics, solved = solve_instance(instance)
    with layout.reading(part):
        for name in metrics.keys() & record.metrics.keys():
            if not np.isclose(record.metrics[name][slot], metrics[name], rtol=1e-6, atol=1e-3):
                raise ValueError(f"{name} is not what its policy gives")
        if tables and not np.allclose(tables[0], solved.continuation_usd, **_ROUNDING):
            raise ValueError("G does not satisfy the Bellman equation")
    if record.keep == "full":
        problem = build_problem(instance)
        for hour, stored in enumerate(parts.each_full_hour(part)):
            rebuilt = decide(problem, tables[0][hour], hour_states(problem, hour))
            with layout.reading(part):
                for name, values in stored.items():
                    if not np.allclose(values, getattr(rebuilt, name), **_ROUNDING):
                        raise ValueError(f"{name} of hour {hour + 1} does not follow from G")


def _drop(path: Path, part: Path, rows: set[int]) -> None:
    """Replace a part by a copy of its sound instances."""
    record = parts.read_record(part)
    slots = [slot for slot, row in enumerate(record.instances) if row not in rows]
    if slots:
        writer = parts.PartWriter(path, record.keep, len(slots))
        for slot in slots:
            metrics = {name: values[slot] for name, values in record.metrics.items()}
            tables = parts.read_tables(part, record, slot) if record.keep != "metrics" else None
            writer.add(record.instances[slot], metrics, tables)
        writer.commit()
    parts.remove(path, part)


def _format_rows(rows: Any) -> str:
    """Instance numbers, with runs shortened: 3, 7-12."""
    rows = np.sort(rows)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
