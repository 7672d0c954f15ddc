"""A backtest, a sweep and its report, against release 1.1.0 from the repository's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.backtests import best_in_turns, timer
from benchmarks.earnings import ABSENT, DATA, PUBLISHED_BATTERY
from benchmarks.measuring import TARGETS, Row, answer, command, new_store, seconds_of, stored_bytes
from sweep._util.formatting import format_bytes

RELEASE = "6ea4a77"
_ROUNDS = 2
_SWEEP = "4 powers × 4 durations × 3 five-minute years, `ID` and `PLAN`"
_STUDY = f"""
[[grid]]
history = {json.dumps(str(DATA / "nyc.toml"))}
setting = ["ID", "PLAN"]
year = [2017, 2018, 2019]
power_mw = [10, 20, 50, 100]
duration_h = [1, 2, 4, 8]
"""
_ONE_SIZE = "--set=year=2019", "--set=power_mw=10", "--set=duration_h=1"


def release_variables() -> dict[str, str] | None:
    """The environment in which `python -m sweep` is the release, or None if git lacks it.

    It is unpacked into the virtual environment, where its compiled kernels last between runs.
    """
    folder = Path(sys.prefix, f"release-{RELEASE}")
    if not folder.is_dir():
        line = "git", "-C", Path(__file__).parents[1], "archive", RELEASE
        try:
            archive = subprocess.run(line, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            return None
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return {"PYTHONPATH": os.pathsep.join([str(folder), str(folder / "kernels")])}


def against_the_release(target: str) -> Iterator[Row]:
    """The two take turns, each with its own store, and each keeps its best time."""
    release = release_variables()
    if release is None or not DATA.is_dir():
        yield Row(_SWEEP, ABSENT if release else f"not measured: git has no commit {RELEASE} here")
        return
    versions = TARGETS[target] | release, TARGETS[target]
    for variables in versions:
        _run_and_report(variables, *_ONE_SIZE)  # which compiles the kernels
    years = best_in_turns(*(timer("nyc", PUBLISHED_BATTERY, variables) for variables in versions))
    yield Row(f"A five-minute year of a battery alone, {target}", _ratio(*years))
    rounds = [[_run_and_report(variables) for variables in versions] for _ in range(_ROUNDS)]
    then, now = (
        [min(figures) for figures in zip(*own, strict=True)] for own in zip(*rounds, strict=True)
    )
    yield Row(f"`sweep run` of {_SWEEP}, {target}", _ratio(then[0], now[0]))
    yield Row(f"`sweep report` of that store, {target}", _ratio(then[1], now[1]))
    with new_store() as store:
        predicted_bytes = answer("plan", _study(store))["disk_bytes"]
    yield Row("Its size", f"{format_bytes(now[2])}; `plan` says {format_bytes(predicted_bytes)}")


def _study(store: Path) -> Path:
    study = store.with_name("study.toml")
    study.write_text(_STUDY, "utf-8")
    return study


def _run_and_report(variables: dict[str, str], *options: str) -> tuple[float, float, int]:
    """The seconds of each, and the store's size."""
    with new_store() as store:
        run = partial(command, "run", _study(store), "-o", store, *options, **variables)
        report = partial(command, "report", store, "-o", store.with_name("page.html"), **variables)
        return seconds_of(run), seconds_of(report), stored_bytes(store)


def _ratio(then_seconds: float, now_seconds: float) -> str:
    return f"{then_seconds / now_seconds:.1f}× ({now_seconds:.3g} s against {then_seconds:.3g} s)"
