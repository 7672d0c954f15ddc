"""Read many files, joining those that are laid out alike."""

import glob
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from sweep._util.text import user_path
from sweep.errors import InputError
from sweep.readers.request import NoSeriesError, Request, listing
from sweep.readers.spelling.vocabulary import contains, matching, squashed
from sweep.readers.tables.documents import check_shape
from sweep.readers.tables.loading import without_side_table
from sweep.readers.tables.opening import open_tables
from sweep.readers.tables.reshaping import one_value_a_row, with_report_date
from sweep.readers.tables.table import Table, join
from sweep.readers.values import columns, labels

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Result = TypeVar("Result")


class _Attempt(NamedTuple, Generic[Result]):
    outcome: Result | InputError
    request: Request  # with the notes and warnings of this table alone
    findings: dict[str, frozenset[str]]  # as they stood at its end


def find_paths(files: Files) -> list[Path]:
    """Each path once and in order, with wildcards expanded for shells that do not."""
    if not isinstance(files, os.PathLike | Iterable) or hasattr(files, "shape"):
        raise InputError(f"The data must be files or a pandas Series, not {type(files).__name__}")
    paths: set[Path] = set()
    for file in [files] if isinstance(files, str | os.PathLike) else files:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"files must be paths, not {type(file).__name__}")
        path = user_path(file)
        matches = [] if os.path.lexists(path) else glob.glob(str(path))  # noqa: PTH207
        paths.update(map(Path, matches) if matches else [path])
    if not paths:
        raise InputError("No files were given")
    return sorted(paths)


def read_files(
    paths: list[Path], request: Request, read: Callable[[Table, list[str], Request], Result]
) -> list[Result]:
    """What `read` makes of each layout. Anything else in an archive or a folder is passed over."""
    groups: dict[tuple[str | None, object], list[Table]] = defaultdict(list)
    passed_over: dict[str, InputError] = {}
    rows = 0
    for path in paths:
        tables, picked = _tables(path, request, passed_over)
        for table in tables:
            groups[picked, table.likeness()].append(table)
            rows += len(table.frame)
        check_shape(f"{path} with the files before it", rows, 1, request)
    joined = [
        (join(tables), [word for word in request.select if word != picked])
        for (picked, _), tables in groups.items()
    ]

    def attempt(table: Table, wanted: list[str]) -> _Attempt[Result]:
        own = replace(request, notes=[], warnings=[])
        try:
            return _Attempt(read(table, wanted, own), own, dict(request.findings))
        except InputError as error:
            return _Attempt(error, own, dict(request.findings))

    readings, notes = [], {}
    for (table, wanted), first in zip(joined, [attempt(*each) for each in joined], strict=True):
        # A later layout may have settled what this one had to guess.
        outcome, own, _ = first if first.findings == request.findings else attempt(table, wanted)
        if not isinstance(outcome, InputError):
            readings.append(outcome)
            notes[table.label] = own.notes
            for doubt in own.warnings + ([_garbled(table, request)] if table.encodings else []):
                request.warn(doubt)
        elif table.encodings:
            raise InputError(_garbled(table, request)) from outcome
        elif table.is_aside:
            passed_over[table.label] = outcome
        elif table.is_part and isinstance(outcome, NoSeriesError):
            passed_over = {table.label: outcome} | passed_over
        else:
            raise outcome
    if not readings:
        raise next(iter(passed_over.values()))
    _merge_notes(notes, request)
    for reason in passed_over.values():
        request.note(f"Passed over {str(reason).split('. ')[0].rstrip('.')}.")
    return readings


def _merge_notes(notes: dict[str, list[str]], request: Request) -> None:
    """A note that holds for only some of the files names them, so that no two notes conflict."""
    holders = defaultdict(list)
    for label, own in notes.items():
        for note in own:
            holders[note].append(label)
    earlier, request.notes[:] = list(request.notes), []
    for note, (label, *others) in holders.items():
        where = f"{label} and {len(others):,} more" if others else label
        is_clear = 1 + len(others) == len(notes) or label in note
        request.note(note if is_clear else f"{where}: {note}")
    for note in earlier:
        request.note(note)


def _garbled(table: Table, request: Request) -> str:
    return (
        f"{table.label}: its text is neither Unicode nor Windows-1252, so its names are garbled. "
        f"Give its code page, such as {request.either('encoding', *table.encodings)}."
    )


def _tables(
    path: Path, request: Request, passed_over: dict[str, InputError]
) -> tuple[list[Table], str | None]:
    """The tables of one path, and the selected name that picked among its members, if one did."""
    tables, failures, rows = [], {}, 0
    for table in open_tables(path, request):
        if isinstance(table, Table):
            # Other zones are dropped at once, so that years of them need not fit in memory.
            table = without_side_table(labels.narrow(table, request.select)[0], request)
            tables.append(with_report_date(one_value_a_row(table, request), request))
            rows += len(tables[-1].frame)
            check_shape(str(path), rows, 1, request)
        else:
            failures[table.document] = table
    for word in request.select:
        for failure in failures.values():
            if squashed(failure.member) == squashed(word):
                raise failure.error
        if picked := _members_named(tables, word):
            return _likeliest(picked, path, request), word
    errors = {name: failure.error for name, failure in failures.items()}
    for error in errors.values():
        if not isinstance(error, NoSeriesError):
            raise error
    if not tables:
        raise next(iter(errors.values()), NoSeriesError(f"{path}: is empty"))
    passed_over |= errors
    return _likeliest(tables, path, request), None


def _members_named(tables: list[Table], word: str) -> list[Table]:
    """The sheets, files or tables of this name. A table's caption need only contain it."""
    named = [
        t for t in tables if squashed(word) in map(squashed, filter(None, (t.member, t.sheet)))
    ]
    captioned = [t for t in tables if t.caption and contains(t.caption, word)]
    names_column = any(matching(word, table.names) for table in captioned)
    return named or ([] if names_column else captioned)


def _likeliest(tables: list[Table], path: Path, request: Request) -> list[Table]:
    """Beside tables that name their prices or speeds, the others are notes about them."""
    kinds = {table.likeness(): table for table in tables}
    if len(kinds) == 1 or request.column or request.kind == "solar":
        return tables
    ranks = {
        likeness: max(columns.ranks(table, request.kind, []).values(), default=columns.NEVER)
        for likeness, table in kinds.items()
    }
    best = max(ranks.values())
    if best < columns.NAMED:
        return tables
    # Beside the table that a publisher declares, its report's other tables are of other things.
    is_report = best == columns.DECLARED and all(table.caption for table in tables)
    least = best if is_report else columns.POSSIBLE
    if others := [t.caption or t.member for t in tables if ranks[t.likeness()] < least]:
        where = "" if is_report else f" in {path}"
        request.note(f"Passed over {listing(dict.fromkeys(others))}{where}.")
    return [table for table in tables if ranks[table.likeness()] >= least]
