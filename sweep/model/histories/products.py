"""Reserve products: the terms on which a battery sells ancillary services."""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from sweep._util.formatting import format_list
from sweep._util.numbers import Range, check_number, check_whole
from sweep.errors import InputError
from sweep.model.histories.tables import RESERVES

DIRECTIONS = ("up", "down", "both")
# The other entries of `Backtest.cash_by_source`.
OTHER_SOURCES = ("energy", "credit", "wear", "fees", "auxiliary", "terminal")
_NAME = re.compile(r"[^\W_]([\w +-]{0,38}[\w+-])?")
_RANGES = {
    "backing_h": Range(0, 24),
    "deployed_share": Range(0, 1),
    "block_h": Range(0, 24, open_below=True),
    "headroom": Range(0, 10, open_below=True),
    "most_mw": Range(0),
}
_NO_DEFAULT = {
    "direction": "up, down or both",
    "backing_h": "the hours of full delivery that the battery must hold",
}


class Product(NamedTuple):
    """One [reserves.NAME] table, without its prices."""

    name: str
    direction: Literal["up", "down", "both"]
    backing_h: float  # hours of full delivery that the battery must hold
    deployed_share: float = 0.0  # of an award, called as energy in each of its directions
    block_h: float = 1.0  # an award is constant within blocks of the local clock
    block_start_hour: int = 0
    headroom: float = 1.0  # MW kept free for each MW sold
    most_mw: float = math.inf  # what the market takes from one seller

    @property
    def table(self) -> str:
        return f"{RESERVES}.{self.name}"

    @property
    def terms(self) -> dict[str, Any]:
        """As a history records them. JSON has no infinity, so no limit is left out."""
        return {key: getattr(self, key) for key in TERMS if getattr(self, key) != math.inf}

    def check_gate(self, gate_hour: float) -> None:
        """A block is sold on the day before it ends, so it cannot start before that day's gate."""
        start_minute = 1440 - (1440 - 60 * self.block_start_hour) % round(60 * self.block_h)
        if start_minute < 60 * gate_hour:
            raise InputError(
                f"[{self.table}] has a block that starts at {start_minute / 60:g}:00 and ends "
                f"the next day, so it would start before it is sold at gate_hour ({gate_hour:g}). "
                "Change block_h, block_start_hour or gate_hour."
            )

    @classmethod
    def restore(cls, name: str, recorded: Mapping[str, Any]) -> "Product":
        product = cls(name, **{key: recorded[key] for key in TERMS if key in recorded})
        return product._replace(block_start_hour=int(product.block_start_hour))


TERMS = Product._fields[1:]


def check_products(tables: Any) -> list[Product]:
    """The products of a history's `reserves`, in the order of their names."""
    if not isinstance(tables, Mapping) or not all(isinstance(t, Mapping) for t in tables.values()):
        raise InputError(
            f"each reserve product needs a table of its own, such as [{RESERVES}.FCR], with "
            "file, direction and backing_h"
        )
    _check_names(list(tables))
    blank = {
        key: [f"[{RESERVES}.{name}]" for name, table in tables.items() if _is_blank(table.get(key))]
        for key in _NO_DEFAULT
    }
    if any(blank.values()):
        raise InputError(
            " ".join(
                f"{key} is missing in {format_list(names)}. Give {_NO_DEFAULT[key]}."
                for key, names in blank.items()
                if names
            )
        )
    return [_check_terms(name, tables[name]) for name in sorted(tables)]


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def name_objection(name: Any) -> str | None:
    """Why a product cannot have this name, which also names columns and a store's folders."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        return (
            "it must start with a letter or digit, and have at most 40 of those, _, +, - or space"
        )
    if name.casefold() in OTHER_SOURCES:
        return f"results already show income from {name.casefold()}"
    return None


def _check_names(names: list[Any]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if objection := name_objection(name):
            raise InputError(
                f"a reserve product cannot be called {name!r}: {objection}. Rename it."
            )
        if seen.setdefault(name.casefold(), name) != name:
            raise InputError(
                f"the reserve products {seen[name.casefold()]!r} and {name!r} differ only in "
                "case. Rename one."
            )


def _check_terms(name: str, table: Mapping[str, Any]) -> Product:
    where = f"in [{RESERVES}.{name}]"
    if not isinstance(table["direction"], str) or table["direction"] not in DIRECTIONS:
        raise InputError(f"direction {where} must be up, down or both, not {table['direction']!r}")
    given = {key: table[key] for key in _RANGES if key in table}
    if isinstance(given.get("most_mw"), float) and given["most_mw"] == math.inf:
        del given["most_mw"]
    terms: dict[str, Any] = {
        key: check_number(f"{key} {where}", value, _RANGES[key]) for key, value in given.items()
    }
    terms["block_start_hour"] = check_whole(
        f"block_start_hour {where}", table.get("block_start_hour", 0), Range(0, 23)
    )
    block_minutes = 60 * terms.get("block_h", 1)
    minutes = 5 * max(round(block_minutes / 5), 1)
    if abs(block_minutes - minutes) > 0.03 or 1440 % minutes:
        raise InputError(
            f"block_h {where} must divide 24 hours into blocks of whole five minutes, as 0.25, 1 "
            f"and 4 do. It is {terms['block_h']:g}."
        )
    terms |= {"direction": table["direction"], "block_h": minutes / 60}
    return Product(name, **terms)
