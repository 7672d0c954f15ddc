"""A history for a user's files, and a study that fits their plant, both with comments."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from sweep._util.formatting import format_list
from sweep._util.messages import warn
from sweep.cli.templates.reserve_tables import reserve_tables
from sweep.cli.templates.study_guess import fitting_grid
from sweep.errors import InputError
from sweep.model.histories.history import History
from sweep.model.histories.history_file import load_history
from sweep.model.histories.tables import RESERVES, SOURCES
from sweep.model.instance import PARAMETERS
from sweep.model.values import listed
from sweep.readers.options import OPTIONS

HISTORY_NAME = "history.toml"
_HISTORY_HEAD = """\
# What happened at one place. Each table takes the options of `sweep series`, with _ for -.

"""
_STUDY_HEAD = """\
# Every combination of these values is backtested. `sweep keys` lists the other keys.
#
#   sweep run study.toml -o site.zarr
#   sweep report site.zarr -o report.html

[[grid]]
"""
_COMMENTS = {
    "timezone": "The local clock, which sets the days and the market's hours.",
    "gate_hour": "In the day-ahead market, tomorrow's schedule is fixed at this hour.",
    "published_hour": "Tomorrow's day-ahead prices are known from this hour.",
    "prices": "Real-time or imbalance prices.",
    "day_ahead": "Day-ahead prices. They also serve as the forecast of the real-time price.",
    "generation": "The plant's output. rated_mw is its rating, and by default its highest output.",
    "generation_forecast": "Its forecast, as known at the gate the day before.",
    "wind": "Wind speeds. height_m is their height, if the file does not state it.",
    "solar": "Irradiance.",
    "price_forecast": "Your forecast of the real-time price, as known at published_hour the day\n"
    "before.",
    "dispatch": "Your battery's own output in MW, negative to charge.",
    RESERVES: "Ancillary services, priced per MW and hour. Check each product's terms against the\n"
    "market's rules, and fill in any that are blank:\n"
    '  direction         "up", "down" or "both"\n'
    "  backing_h         hours of full delivery that the battery must hold\n"
    "These may be added:\n"
    "  deployed_share    the mean share of an award that is called as energy (0)\n"
    "  block_h           hours for which an award is constant (1), from block_start_hour (0)\n"
    "  headroom          MW kept free for each MW sold (1)\n"
    "  most_mw           the most that the market takes from one seller (no limit)",
    "repeat": "This one year stands for every year, which flatters the plant.",
    "market": "real-time: no commitment, and all energy is paid the price of its own period.\n"
    "day-ahead: a schedule is fixed the day before, and deviations from it are settled.\n"
    "hour-ahead: the plant commits one period ahead, and deviations are penalised.",
    "price_lag": "0: a period's price is known before the plant acts in it.\n"
    "1: it is published afterwards, as most European imbalance prices are.\n"
    "Each further step is one more interval.\n"
    "0 in place of 1 can overstate a battery by half or more.",
    "year": "Each year is run on a model fitted to earlier years. With none, it is in sample.",
    "line_mw": "The grid connection, in MW. This is a guess from the plant's size: give your own.",
    "power_mw": "The batteries to try: each power in MW, with each duration in hours.",
    "rated_at": "meter: power and size are what the battery delivers, as vendors quote them.\n"
    "cells: they are measured inside the battery, before its losses.",
    "round_trip": "The round-trip efficiency.",
    "line_efficiency": "What the line passes on, each way. It is 1 if prices apply at your meter.",
    "usable_share": "The state-of-charge window. For 10 to 90%, give 0.8.",
    "cycles_per_year": 'The warranty: the most full cycles in a year, or "none".',
    "reserve_share": "The most of the battery's power that is sold as reserves. These markets are\n"
    "small, so also try 0.25, and 0 for energy alone.",
    "initial_mwh": "Each year starts empty, so that no stored energy counts as income.",
    "wear_usd_per_mwh": "The degradation cost of each MWh discharged. Above 0, it cycles less.",
}
_SETTINGS = {
    "ID": "the optimal policy.",
    "PLAN": "the battery keeps to a deterministic plan.",
    "GIVEN": "your own [dispatch]. The battery below is a guess from it: give its real size.",
    "ID-NB": "the plant without a battery, which gains are measured from.",
}


def site_templates(
    document: dict[str, Any], overrides: Mapping[str, Any], folder: Path
) -> dict[str, str]:
    """The text of each file, by name.

    Args:
        document: The history. Its tables hold files, and keywords of `series`.
        overrides: Keys for the study, which the guesses then follow.
        folder: Where the files will be.
    """
    products = {}
    if RESERVES in document:
        given = document.pop(RESERVES)
        products = reserve_tables(given, [t for t in document.values() if isinstance(t, Mapping)])
        # Stand-ins for blank terms, so that the prices are read and checked now.
        any_terms = {"direction": "up", "backing_h": 1}
        document[RESERVES] = {name: table | any_terms for name, table in products.items()}
    history = _load(document)
    grid = fitting_grid(history, overrides)
    if history.timezone and history.timezone != "UTC":
        document["timezone"] = history.timezone
    hours = {key: history.numbers[key] for key in ("gate_hour", "published_hour")}
    head = _entries({"timezone": document.get("timezone"), **hours})
    if not document.get("timezone"):
        head = f'{_comment("timezone")}# timezone = "America/Chicago"\n{head}'
    text = _HISTORY_HEAD + head
    for name, table in document.items():
        if isinstance(table, Mapping) and name != RESERVES:
            text += f"\n{_comment(name)}[{name}]\n{_entries(_as_table(table, folder))}"
    if curves := grid.get("turbine"):
        grid["turbine"] = [_relative(n, folder) if Path(n).is_file() else n for n in curves]
    return {
        HISTORY_NAME: text + _products_text(products, folder),
        "study.toml": _STUDY_HEAD + _entries({"history": HISTORY_NAME} | grid, between="\n"),
    }


def _products_text(products: Mapping[str, Mapping[str, Any]], folder: Path) -> str:
    text = f"\n{_comment(RESERVES)}" if products else ""
    for name, table in products.items():
        known = "# The direction and backing_h are the usual ones for this name. Check them.\n"
        heading = tomli_w.dumps({RESERVES: {name: {}}}).strip()
        text += f"\n{known if table['direction'] else ''}{heading}\n"
        text += _entries(_as_table(table, folder))
    if blank := [name for name, table in products.items() if not table["direction"]]:
        warn(
            f"Fill in direction and backing_h for {format_list(blank)} in {HISTORY_NAME} before "
            "you run the study, or delete the tables that are not reserve products."
        )
    return text


def _load(document: dict[str, Any]) -> History:
    """Weather or output of other years than the prices' is repeated, as nothing else would run."""
    with suppress(InputError):
        return load_history(document, Path())
    market = {key: document[key] for key in ("timezone", "prices", "day_ahead") if key in document}
    for name in filter(document.__contains__, SOURCES):
        repeated = document[name] | {"repeat": True}
        if not _can_load(market | {name: document[name]}) and _can_load(market | {name: repeated}):
            document[name] = repeated
    return load_history(document, Path())


def _can_load(document: Mapping[str, Any]) -> bool:
    try:
        load_history(document, Path())
    except InputError:
        return False
    return True


def _as_table(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    keys = {keyword: option.flag.replace("-", "_") for keyword, option in OPTIONS.items()}
    written = {keys.get(key, key): value for key, value in table.items() if key != "option_prefix"}
    return written | {"file": [_relative(file, folder) for file in table["file"]]}


def _relative(file: str | Path, folder: Path) -> str:
    """A path that still works when the folder that holds both is moved."""
    path, base = Path(file).absolute(), folder.resolve()
    if not path.resolve().is_relative_to(base.parent) or base.parent == Path(base.anchor):
        return path.as_posix()
    return Path(os.path.relpath(path.parent.resolve() / path.name, base)).as_posix()


def _comment(key: str) -> str:
    return "".join(f"# {line}\n" for line in _COMMENTS.get(key, "").splitlines())


def _entries(table: Mapping[str, Any], between: str = "") -> str:
    text = ""
    for key, value in table.items():
        if value is not None:
            comment = _comment(key)
            if key == "setting":
                named = filter(_SETTINGS.__contains__, listed(value))
                comment = "".join(f"# {name}: {_SETTINGS[name]}\n" for name in named)
            if not comment and key in PARAMETERS and key not in ("history", "duration_h"):
                comment = f"# {PARAMETERS[key].describe()}\n"
            items = [_toml(item) for item in listed(value)]
            written = items[0] if len(items) == 1 else f"[{', '.join(items)}]"
            text += f"{between if comment else ''}{comment}{key} = {written}\n"
    return text


def _toml(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    plain = str(value) if isinstance(value, str) else value
    return tomli_w.dumps({"key": plain}).removeprefix("key = ").strip()
