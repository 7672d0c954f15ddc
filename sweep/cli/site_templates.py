"""A history for a user's files, and a study that fits their plant, both with comments."""

import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from sweep._util.messages import warn
from sweep.analysis.years import list_years
from sweep.errors import InputError
from sweep.model.grids import check_grid, first_instance, split_grid
from sweep.model.histories.history import History
from sweep.model.histories.history_file import load_history
from sweep.model.histories.tables import SOURCES
from sweep.model.instance import PARAMETERS, Instance
from sweep.model.plant import Generators, describe_plant
from sweep.model.settings import Market, Setting
from sweep.model.values import listed
from sweep.readers.options import OPTIONS

_log = logging.getLogger(__name__)
HISTORY_NAME = "history.toml"
_POWER_SHARES = (0.1, 0.25, 0.5, 1)  # of the plant's rating
_DURATIONS_H = [1, 2, 4, 8]
_ALONE_MW = 100
_ALONE_LINE_SHARE = 1.25  # of its power: a line that does not limit a battery alone
_EUROPEAN = ("EUR", "GBP", "CHF", "DKK", "NOK", "SEK", "PLN", "CZK")
_FEWEST_DAYS = 28  # less is a sliver of a year, as a time zone leaves at either end of a file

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
    "repeat": "This one year stands for every year, which flatters the plant.",
    "market": "real-time: no commitment, and all energy is paid the price of its own period.\n"
    "day-ahead: a schedule is fixed the day before, and deviations from it are settled.\n"
    "hour-ahead: the plant commits one period ahead, and deviations are penalised.",
    "price_lag": "0: a period's price is known before the plant acts in it.\n"
    "1: it is published afterwards, as most European imbalance prices are.\n"
    "0 in place of 1 can overstate a battery by half or more.",
    "year": "Each year is run on a model fitted to the years before it. So the first is in sample.",
    "setting": "ID: the optimal policy. PLAN: the battery keeps to a deterministic plan.\n"
    "ID-NB: the plant without a battery, which gains are measured from.",
    "line_mw": "The grid connection, in MW. This is a guess from the plant's size: give your own.",
    "power_mw": "The batteries to try: each power in MW, with each duration in hours.",
    "initial_mwh": "Each year starts empty, so that no stored energy counts as income.",
    "wear_usd_per_mwh": "The cost of each MWh drawn from the cells. Above 0, it cycles less.",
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
    history = _load(document)
    grid = _fitting_grid(history, overrides)
    if history.timezone and history.timezone != "UTC":
        document["timezone"] = history.timezone
    hours = {key: history.numbers[key] for key in ("gate_hour", "published_hour")}
    head = _entries({"timezone": document.get("timezone"), **hours})
    if not document.get("timezone"):
        head = f'{_comment("timezone")}# timezone = "America/Chicago"\n{head}'
    tables = [
        f"\n{_comment(name)}[{name}]\n{_entries(_as_table(table, folder))}"
        for name, table in document.items()
        if isinstance(table, Mapping)
    ]
    if curves := grid.get("turbine"):
        grid["turbine"] = [_relative(n, folder) if Path(n).is_file() else n for n in curves]
    return {
        HISTORY_NAME: _HISTORY_HEAD + head + "".join(tables),
        "study.toml": _STUDY_HEAD + _entries({"history": HISTORY_NAME} | grid, between="\n"),
    }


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


def _fitting_grid(history: History, overrides: Mapping[str, Any]) -> dict[str, Any]:
    if "history" in overrides:
        raise InputError("init writes the history. Leave history out of --set.")
    given = check_grid({**overrides, "history": history}, Path())
    example = first_instance(split_grid(given)[0])
    rated_mw = sum(Generators.of(example).rated_mw.values())
    wide_mw = _ALONE_LINE_SHARE * max([_ALONE_MW, *given.get("power_mw", ())])
    line_mw = example.line_mw if "line_mw" in given else _round(rated_mw) or wide_mw
    largest_mw = min(rated_mw or _ALONE_MW, line_mw)
    settings = [Setting.ID, Setting.PLAN, Setting.ID_NB]
    if example.market == Market.HOUR_AHEAD:
        settings.remove(Setting.PLAN)
    # generation_mw is left to follow rated_mw, or correcting that would rescale the meter's data.
    plant = {"turbines": example.turbines, "solar_mw": example.solar_mw}
    grid = {
        "market": example.market,
        "price_lag": example.price_lag,
        "year": _years(history),
        "setting": settings,
        **{name: size for name, size in plant.items() if size},
        "line_mw": line_mw,
        "power_mw": [_round(share * largest_mw) for share in _POWER_SHARES],
        "duration_h": None if "storage_mwh" in given else _DURATIONS_H,
        "initial_mwh": 0,
        "wear_usd_per_mwh": 0,
    }
    grid = {name: value for name, value in (grid | dict(overrides)).items() if value is not None}
    split_grid(check_grid(grid | {"history": history}, Path()))
    _say_what_was_understood(example, grid, lag_is_given="price_lag" in given)
    return grid


def _years(history: History) -> list[int]:
    years = sorted(year for year, days in history.years.items() if days >= _FEWEST_DAYS)
    return years or [history.defaults["year"]]


def _round(power_mw: float) -> float:
    return float(f"{power_mw:.2g}")


def _say_what_was_understood(
    example: Instance, grid: Mapping[str, Any], *, lag_is_given: bool
) -> None:
    history = example.history
    _log.info(
        "\nPlant:   %s%s\nMarket:  %s, in periods of %d minutes, with price_lag %d\n"
        "Clock:   %s\nMoney:   %s\nYears:   %s\n",
        describe_plant(example),
        f" in {example.year}" if history.sources else "",
        example.market,
        example.period_minutes,
        example.price_lag,
        _describe_clock(history),
        history.currency or "not stated, so shown as USD",
        ", ".join(map(str, listed(grid["year"]))),
    )
    for doubt in chain.from_iterable(history.about["doubts"].values()):
        if doubt.kind != "reading":  # those were given as the files were read
            warn(doubt)
    priced = history.about["days"][history.price_table]
    years = {int(year) for year, days in priced.items() if days >= _FEWEST_DAYS}
    if unused := sorted(years - set(_years(history))):
        warn(
            f"The prices of {list_years(unused)} are not backtested, as another file lacks those "
            f"days. One year of weather or output can stand for all: set repeat = true in its "
            f"table of {HISTORY_NAME}, and add the years to study.toml."
        )
    if {"prices", "day_ahead"} <= history.tables.keys() and np.array_equal(
        history.arrays["prices"], history.arrays["day_ahead"], equal_nan=True
    ):
        warn(
            "The real-time and the day-ahead prices are the same series, so the plant would know "
            "every price a day ahead. Choose them with --price-column and --day-ahead-column."
        )
    european = str(history.timezone).startswith("Europe/") or history.currency in _EUROPEAN
    if european and history.has_real_time_prices and not lag_is_given:
        warn(
            "Most European imbalance prices are published after their period. If yours are, give "
            "--price-lag 1, or set price_lag = 1 in study.toml: 0 would overstate the battery."
        )


def _describe_clock(history: History) -> str:
    """On the wrong clock, a backtest can know day-ahead prices before they were published."""
    text = history.timezone or "that of the stamps"
    if "day_ahead" in history.tables:
        text += f", with tomorrow's prices known from {history.numbers['published_hour']:g}:00"
    if history.timezone == "UTC":
        text += ". If the market keeps another, give --timezone"
    return text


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
