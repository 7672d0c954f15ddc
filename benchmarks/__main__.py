"""Run the named parts of the benchmarks, or all, and rewrite their tables in the manual.

python -m benchmarks [peers backtests ...]
"""

import os
import platform
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path

from llvmlite.binding import get_host_cpu_name

from benchmarks import backtests, earnings, last_release, peak, peers, scheduler, solves, sweeps
from benchmarks.measuring import TARGETS, Row, publish, table
from sweep._util.formatting import format_bytes
from sweep._util.machine import usable_cpus, usable_memory_bytes
from sweep.analysis.precompiling import compile_everything

PAGE = "performance.md"
PARTS: dict[str, tuple[Callable[[], Iterator[Row]], ...]] = {
    "peers": (peers.against_the_peers,),
    "backtests": (backtests.against_rolling_horizon, backtests.backtest_times),
    "solves": (
        solves.on_two_threads,
        solves.as_it_grows,
        solves.in_the_general_solver,
        peak.against_the_peak,
    ),
    "commands": (sweeps.waiting,),
    "nodes": (sweeps.many_nodes,),
    "scale": (sweeps.at_scale,),
    "scheduler": (scheduler.with_stand_ins,),
    "paper": (sweeps.the_paper,),  # last, because a disk can be slow after 19 GB are deleted
}
# These are only printed, since the manual describes the present.
AGAINST_THE_RELEASE = {
    name: (partial(last_release.against_the_release, target),)
    for name, target in zip(("release", "release-avx2"), TARGETS, strict=False)
}
LIBRARIES = "Numba", "Dask", "JAX", "QuantEcon", "PyPSA", "highspy"


def describe_machine() -> str:
    cpu = platform.processor()
    with suppress(OSError, IndexError):
        cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return (
        f"{cpu} ({get_host_cpu_name()}), {usable_cpus()} cores, "
        f"{format_bytes(usable_memory_bytes())}, {platform.system()}, "
        f"Python {platform.python_version()}.\n"
        f"{', '.join(f'{name} {version(name)}' for name in LIBRARIES)}."
    )


def tabulate(rows: list[Row]) -> str:
    heads = ("measure", "measured")
    if any(row.with_avx2 for row in rows):
        heads = ("measure", "for this CPU", "for AVX2")
    return table(heads, *(row[: len(heads)] for row in rows))


def main(names: list[str]) -> None:
    known = ["earnings", *AGAINST_THE_RELEASE, *PARTS]
    if not set(known) >= set(names):
        sys.exit(f"Choose from: {', '.join(known)}.")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every command would parse its source anew
    compile_everything()
    print(describe_machine(), flush=True)
    for name in names or known:
        if name == "earnings":
            earnings.publish_tables()
            continue
        rows = []
        for benchmark in (PARTS | AGAINST_THE_RELEASE)[name]:
            for row in benchmark():
                print(" | ".join(filter(None, row)), flush=True)
                rows.append(row)
        if name in PARTS:
            publish(PAGE, name, tabulate(rows))
            publish(PAGE, "machine", describe_machine())


if __name__ == "__main__":
    main(sys.argv[1:])
