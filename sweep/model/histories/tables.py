"""The tables that a history may have, and what each one is."""

from typing import NamedTuple

RESERVES = "reserves"
SOURCES = ("generation", "wind", "solar")


class Kind(NamedTuple):
    read_as: str  # a kind of `sweep.series`
    noun: str
    holds: bool = True  # through the first hours of a gap, its last value stands in


# The first one present sets the clock.
KINDS = {
    "prices": Kind("prices", "real-time prices"),
    "day_ahead": Kind("prices", "day-ahead prices"),
    "generation": Kind("generation", "generation data"),
    "generation_forecast": Kind("generation", "generation forecasts", holds=False),
    "wind": Kind("wind", "wind speeds"),
    "solar": Kind("solar", "solar data"),
    "price_forecast": Kind("prices", "price forecasts", holds=False),
    "dispatch": Kind("generation", "dispatch data", holds=False),
}


def product_name(table: str) -> str | None:
    """The NAME of [reserves.NAME], and None for any other table."""
    group, _, name = table.partition(".")
    return name if group == RESERVES else None


def kind_of(table: str) -> Kind:
    name = product_name(table)
    return Kind("prices", f"prices of {name}", holds=False) if name else KINDS[table]


def table_of(array: str) -> str:
    """Each table is one array of its name, but for [solar], whose arrays are "solar.COLUMN"."""
    return "solar" if array.startswith("solar.") else array
