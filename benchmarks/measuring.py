"""Time a solve, or watch a command, and report a row of the results."""

import json
import os
import platform
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import psutil

from sweep.model.grids import make_instance
from sweep.model.solving import solve_instance

SWEEP = sys.executable, "-P", "-m", "sweep"
# The environment variables for each CPU that kernels are compiled for. The name alone would leave
# this CPU's own features on.
TARGETS: dict[str, dict[str, str]] = {"native": {}}
if platform.machine() in ("x86_64", "AMD64"):
    TARGETS["AVX2"] = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
_SAMPLE_EVERY_SECONDS = 0.25


class Row(NamedTuple):
    """One line of a table in the docs."""

    measure: str
    measured: str
    with_avx2: str = ""


class Watched(NamedTuple):
    """What a command took. Memory is resident, and includes pages shared between processes."""

    seconds: float
    driver_bytes: int
    worker_bytes: list[int]  # of the largest child, sample by sample


def seconds_of(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def solve_seconds(parameters: Mapping[str, Any], **options: Any) -> float:
    """One solve, from parameters to result."""
    return seconds_of(lambda: solve_instance(make_instance(parameters), **options))


def take_turns(*timers: Callable[[], float], seconds: float) -> list[list[float]]:
    """Five or more rounds of the timers, after one to warm up. A busy spell slows all alike."""
    for timer in timers:
        timer()
    rounds: list[list[float]] = []
    deadline = time.perf_counter() + seconds
    while len(rounds) < 5 or time.perf_counter() < deadline:
        rounds.append([timer() for timer in timers])
    return rounds


def medians(*timers: Callable[[], float], seconds: float = 2.0) -> list[float]:
    rounds = take_turns(*timers, seconds=seconds)
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def command(*arguments: object, **variables: str) -> str:
    """The output of `sweep ARGUMENTS`, run with these environment variables."""
    line = [*SWEEP, *map(str, arguments)]
    done = subprocess.run(line, env=os.environ | variables, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def answer(*arguments: object, **variables: str) -> dict[str, Any]:
    return json.loads(command(*arguments, "--json", **variables))


def best_solve(
    parameters: Mapping[str, Any], *flags: object, repeat: int, **variables: str
) -> dict[str, Any]:
    """The metrics and the best warm `seconds` on one thread, in a process of its own."""
    assignments = (f"--set={key}={value}" for key, value in parameters.items())
    return answer("solve", *assignments, *flags, "--threads=1", f"--repeat={repeat}", **variables)


def watch(*arguments: object, until: Callable[[], bool] = lambda: False) -> Watched:
    """Run `sweep ARGUMENTS` to its end, or stop it as soon as `until` holds."""
    started, driver_bytes, worker_bytes = time.perf_counter(), 0, []
    with psutil.Popen([*SWEEP, *map(str, arguments)]) as process:
        while not until():
            with suppress(psutil.TimeoutExpired):
                if process.wait(_SAMPLE_EVERY_SECONDS):
                    sys.exit(f"sweep {arguments[0]} failed")
                break
            with suppress(psutil.NoSuchProcess):
                driver_bytes = max(driver_bytes, process.memory_info().rss)
                children = process.children(recursive=True)
                worker_bytes.append(max((c.memory_info().rss for c in children), default=0))
        seconds = time.perf_counter() - started
        with suppress(psutil.NoSuchProcess):
            process.terminate()  # a shell's background jobs ignore Ctrl-C
    return Watched(seconds, driver_bytes, worker_bytes)


@contextmanager
def new_store() -> Iterator[Path]:
    """In the current folder, because /tmp may be held in memory."""
    with TemporaryDirectory(prefix=".bench", dir=".") as folder:
        yield Path(folder, "store.zarr")


def stored_bytes(store: Path) -> int:
    return sum(path.stat().st_size for path in store.rglob("*") if path.is_file())


def table(head: Sequence[str], *rows: Sequence[str]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (head, ["---"] * len(head), *rows))


def publish(page: str, name: str, text: str) -> None:
    """Replace what stands between the two marks of that name, in a page of the manual."""
    path = Path(__file__).parents[1] / "docs" / page
    before, mark, _, _, after = re.split(f"(<!-- make bench: {name} -->)", path.read_text("utf-8"))
    path.write_text("\n\n".join([before + mark, text, mark + after]), "utf-8")
