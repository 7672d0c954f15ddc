"""Whole sweeps, through the command: what they waste, what they hold, and what `plan` foresaw."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import (
    TARGETS,
    Row,
    answer,
    command,
    medians,
    new_store,
    seconds_of,
    stored_bytes,
    watch,
)
from sweep._util.formatting import format_bytes
from sweep._util.machine import usable_cpus
from sweep.readers.tables.opening import SETTLING_S
from sweep.store.layout import part_names
from sweep.store.ledger import Ledger


def _axis(name: str, low: float, high: float, count: int) -> tuple[str, str]:
    return "--set", f"{name}={','.join(map(str, np.linspace(low, high, count)))}"


def _study(store: Path) -> Path:
    study = store.with_name("study.toml")
    study.write_text('[[grid]]\nsetting = "ID"\n')
    return study


def _paper(keep: str) -> Iterator[Row]:
    plan, name = answer("plan", "paper", "--keep", keep), f"`paper`, `--keep {keep}`"
    if plan["disk_bytes"] > shutil.disk_usage(".").free:
        yield Row(name, f"not run: it needs {format_bytes(plan['disk_bytes'])} of disk")
        return
    with new_store() as store:
        ran = watch("run", "paper", "-o", store, "--keep", keep)
        solving_seconds = Ledger(store, plan["instances"]).solve_seconds / plan["workers"]
        sizes = [path.stat().st_size for path in store.rglob("*") if path.is_file()]
    early, late = map(max, np.array_split(ran.worker_bytes, 2))
    yield Row(
        f"{name}: wall time over solve time per worker",
        f"{ran.seconds / solving_seconds:.2f} ({ran.seconds:.0f} s; "
        f"{format_bytes(sum(sizes))} in {len(sizes):,} files)",
    )
    yield Row(
        f"{name}: peak memory",
        f"worker {format_bytes(early)} in the first half, {format_bytes(late)} in the second; "
        f"driver {format_bytes(ran.driver_bytes)}",
    )
    yield Row(
        f"{name}: `sweep plan` over what it took",
        f"time {plan['seconds'] / ran.seconds:.2f}, "
        f"memory {plan['memory_bytes'] / max(early, late):.2f}, "
        f"disk {plan['disk_bytes'] / sum(sizes):.2f}",
    )


def the_paper() -> Iterator[Row]:
    yield from _paper("metrics")
    yield from _paper("compact")


def at_scale() -> Iterator[Row]:
    seconds = []
    for count in (400, 4000):
        with new_store() as store:
            axis = _axis("k_surplus", 0.5, 1, count)
            seconds.append(
                watch("run", _study(store), "-o", store, "--keep=metrics", *axis).seconds
            )
    yield Row("4,000 instances against 400: time", f"{seconds[1] / seconds[0]:.1f}×")

    with new_store() as store:
        ran = watch("run", _study(store), "-o", store, "--keep=full")
        size_bytes = stored_bytes(store)
    yield Row(
        "One instance, `--keep full`",
        f"{ran.seconds:.0f} s, {format_bytes(size_bytes)} on disk, "
        f"worker {format_bytes(max(ran.worker_bytes))}",
    )

    with new_store() as store:
        axes = *_axis("k_surplus", 0.5, 1, 1000), *_axis("k_shortfall", 1, 2, 1000)
        line = "run", _study(store), "-o", store, "--keep=metrics", *axes
        ran = watch(
            *line, until=lambda: any(store.glob("runs/staging/*")) or any(part_names(store))
        )
    yield Row(
        "A million instances: until the first is being solved",
        f"{ran.seconds:.1f} s, driver {format_bytes(ran.driver_bytes)}",
    )


def _study_of_nodes(folder: Path, nodes: int) -> Path:
    """Simulated prices in one file, with a column for each node and a year before the first."""
    times = pd.date_range("2021", "2025", freq="h", inclusive="left", tz="UTC", name="time")
    chance, names = np.random.default_rng(0), [f"N{number:03}" for number in range(nodes)]
    hub_usd = 40 + 15 * np.sin(np.pi * times.hour / 12) + 8 * chance.standard_t(3, len(times))
    prices_usd = {name: hub_usd + chance.normal(0, 5, len(times)) for name in names}
    pd.DataFrame(prices_usd, times).round(2).to_csv(folder / "prices.csv")
    for name in names:
        (folder / f"{name}.toml").write_text(
            f'timezone = "America/Chicago"\n[prices]\nfile = "prices.csv"\ncolumn = "{name}"\n'
        )
    (folder / "study.toml").write_text(
        f"[[grid]]\nhistory = {[f'{name}.toml' for name in names]}\n"
        "year = [2022, 2023, 2024]\nduration_h = [1, 2, 4, 8]\n"
    )
    return folder / "study.toml"


def many_nodes(nodes: int = 100) -> Iterator[Row]:
    with new_store() as store:
        run = partial(command, "run", _study_of_nodes(store.parent, nodes), "-o", store)
        time.sleep(SETTLING_S)  # a file that has only just changed is parsed anew for every node
        seconds = seconds_of(run)
        solving_seconds = Ledger(store, 12 * nodes).solve_seconds / usable_cpus()
    yield Row(
        f"{nodes} nodes in one file, 3 hourly years, 4 durations: wall time over solve time",
        f"{seconds / solving_seconds:.2f} ({seconds:.1f} s)",
    )


def _compiling_seconds(*arguments: str, **variables: str) -> str:
    """What the first use of a command takes beyond a later one."""
    with tempfile.TemporaryDirectory() as empty:
        run = partial(command, *arguments, NUMBA_CACHE_DIR=empty, **variables)
        return f"{seconds_of(run) - seconds_of(run):.0f} s"


def waiting() -> Iterator[Row]:
    helping, solving = medians(
        lambda: seconds_of(lambda: command("--help")), lambda: seconds_of(lambda: command("solve"))
    )
    yield Row("`sweep --help`", f"{helping:.2f} s")
    yield Row("`sweep solve`", f"{solving:.1f} s")
    yield Row(
        "Compiling what `sweep solve` and `make run` need",
        *(_compiling_seconds("solve", **variables) for variables in TARGETS.values()),
    )
    yield Row("Compiling everything, with `sweep compile`", _compiling_seconds("compile"))
    with tempfile.TemporaryDirectory() as folder:
        command("example", folder)
        files = [f"--{kind}={folder}/simulated-{kind}.csv" for kind in ("prices", "wind")]
        fit = partial(command, "calibrate", *files, "-o", f"{folder}/site.toml")
        yield Row("`sweep calibrate` on the example's files", f"{seconds_of(fit):.1f} s")
