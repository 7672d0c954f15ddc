"""Find the columns of dates, and choose among them."""

import re

import pandas as pd

from sweep.errors import InputError
from sweep.readers import vocabulary, zones
from sweep.readers.numbers import sample
from sweep.readers.request import Request, listing
from sweep.readers.stamps import DAY_S, parse_dates, spelled_as
from sweep.readers.table import Table
from sweep.readers.vocabulary import says, words

_COMPACT_DATE = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d\d){0,3}")


def zone_of_column(name: str) -> str | None:
    named = zones.zone_in(name, words(name).upper().split())
    return named or ("UTC" if re.search("^gmt|^utc|utc$|gmt$", words(name)) else None)


def date_columns(table: Table) -> list[str]:
    """The columns whose cells are dates, with or without a time."""
    found = []
    for name, column in table.frame.items():
        cells = sample(column)
        timely = says(vocabulary.TIME, name)
        if all(re.fullmatch(r"\d+([.,]\d*)?", cell) for cell in cells[1:-2] or cells[:1]):
            # Digits alone could be anything, so the name or the calendar has to vouch for them.
            compact = all(map(_COMPACT_DATE.fullmatch, cells[:-2] or cells[:1]))
            plausible = compact and not says(vocabulary.IDENTIFIER, name)
            plausible |= timely and not says(vocabulary.PRICE, name)
        else:
            plausible = column.dtype.kind == "M" or "date" in map(spelled_as, cells)
        if cells and plausible and parse_dates(pd.Series(cells))["date"].notna().mean() >= 0.5:
            found.append(name)
    return found


def choose_dates(table: Table, names: list[str], request: Request) -> tuple[str, list[str]]:
    """The best column of dates, and the others. Best is timed, then in UTC, then a start."""
    if len(names) == 1:
        return names[0], []
    top = table.frame[names].iloc[:: len(table.frame) // 499 + 1]
    stamps = {name: parse_dates(top[name]) for name in names}

    def merit(name: str) -> tuple[bool, ...]:
        zone = zone_of_column(name)
        return (
            bool((stamps[name]["clock_s"] > 0).any()) and stamps[name]["clock_s"].nunique() > 1,
            zone == "UTC" or bool(stamps[name]["offset_s"].notna().any()),
            not says(vocabulary.END, name),
            not says(vocabulary.LOCAL, name),
            says(vocabulary.START, name),
            zone is not None,
        )

    def moments(name: str) -> pd.Series:
        return (stamps[name]["clock_s"] - stamps[name]["offset_s"].fillna(0)).fillna(0) % DAY_S

    best = [name for name in names if merit(name) == max(map(merit, names))]
    for other in best[1:]:
        same_day = merit(other)[1] or stamps[other]["date"].equals(stamps[best[0]]["date"])
        if not (same_day and moments(other).equals(moments(best[0]))):
            raise InputError(
                f"{table.label}: several columns could hold the time: {listing(best)}. "
                f"Choose one, as in {request.option('time_column', best[0])}."
            )
    return best[0], [name for name in names if name != best[0]]
