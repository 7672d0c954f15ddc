"""Decide which side of its interval a stamp marks, once for all the files of a series."""

from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.readers.request import Request
from sweep.readers.spelling.stamps import DAY_S, HOUR_S
from sweep.readers.tables.table import Table
from sweep.readers.times.daytime import declared_marks
from sweep.readers.times.timing import Timing

_LONGEST_TELLING_STEP_S = 900  # longer steps run from one past the hour to the hour by chance


class _Run(NamedTuple):
    """The stamps of one file, or of all the files that have one step."""

    first_s: float
    last_s: float
    step_s: float

    def side(self, span_s: int = DAY_S) -> str | None:
        """Ends run from one step past midnight to midnight, and starts one step earlier."""
        edges = self.first_s % span_s, self.last_s % span_s
        return {(self.step_s, 0): "end", (0, span_s - self.step_s): "start"}.get(edges)


def stated_side(table: Table, timing: Timing, request: Request) -> str | None:
    """What a stamp marks, going by the option, the columns, the publisher and the title."""
    if timing.marks and timing.rows["length_s"].notna().any():
        return timing.marks  # the file gives both ends
    return request.stamps or timing.marks or declared_marks(table)


def find_ends(table: Table, timing: Timing, stated: str | None, request: Request) -> np.ndarray:
    """Whether each row's stamp ends its interval."""
    if stated in ("start", "middle", "end"):
        request.note(f"Each stamp marks the {stated} of its interval.")
        return np.full(len(timing.rows), stated == "end")
    wall_s, runs = timing.rows["wall_s"].to_numpy(), {}
    files, first_rows = np.unique(table.file_numbers, return_index=True)
    for file, own_s in zip(files, np.split(wall_s, first_rows[1:]), strict=True):
        stamps = own_s if (np.diff(own_s) > 0).all() else np.unique(own_s)
        step_s = np.median(np.diff(stamps)) if len(stamps) > 1 else HOUR_S
        runs[int(file)] = _Run(stamps[0], stamps[-1], step_s)
    if stated:  # "end under an hour"
        ending = [file for file, run in runs.items() if run.step_s < HOUR_S]
    else:
        ending = _ending_files(runs, table, timing, request)
    if 0 < len(ending) < len(runs):
        starting = [file for file in runs if file not in ending]
        sentence = (
            f"Stamps mark the end of their interval in {_some(ending, table)}, and the start in "
            f"{_some(starting, table)}."
        )
        if {runs[file].step_s for file in ending} & {runs[file].step_s for file in starting}:
            request.warn(
                f"{sentence} If they agree, give {request.either('stamps', 'end', 'start')}."
            )
        else:
            request.note(sentence)
    else:
        request.note(f"Each stamp marks the {'end' if ending else 'start'} of its interval.")
    return np.isin(table.file_numbers, ending)


def _ending_files(
    runs: dict[int, _Run], table: Table, timing: Timing, request: Request
) -> list[int]:
    """Files of whole days show their side. One that lacks a row follows the others."""
    ending = []
    for step_s in {run.step_s for run in runs.values() if run.step_s <= HOUR_S}:
        alike = {file: run for file, run in runs.items() if run.step_s == step_s}
        first_s, last_s = (np.array([run[edge] for run in alike.values()]) for edge in (0, 1))
        together, question = _Run(first_s.min(), last_s.max(), step_s), f"stamps of {step_s:g} s"
        shown = {side for run in (*alike.values(), together) if (side := run.side())}
        if len(alike) > 1 and (first_s % DAY_S == step_s).all():
            shown.add("end")
        if step_s == HOUR_S:
            if "end" in shown and timing.rows["offset_s"].isna().all() and not timing.zone:
                raise InputError(
                    f"{table.label}: the stamps run from 01:00 to midnight, so they may mark the "
                    f"end of each hour. Give {request.either('stamps', 'end', 'start')}."
                )
            continue
        for side in shown:
            request.record(question, side)
        usual = min(shown) if len(shown) == 1 else request.agreed(question)
        ending += [file for file, run in alike.items() if (run.side() or usual) == "end"]
        is_telling = step_s <= _LONGEST_TELLING_STEP_S and np.ptp(together[:2]) > HOUR_S
        if not usual and not shown and is_telling and together.side(HOUR_S) == "end":
            request.warn(
                f"{table.label}: its stamps run from {step_s / 60:g} minutes past an hour to a "
                "whole hour, as ends of intervals do, but were read as starts. Give "
                f"{request.either('stamps', 'end', 'start')}."
            )
    return ending


def _some(files: list[int], table: Table) -> str:
    return table.files[min(files)] + (f" and {len(files) - 1:,} more" if files[1:] else "")
