"""Read a history file, or its tables as a dict, and check that its series belong together."""

import glob
import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep._util.messages import warn
from sweep._util.numbers import Range, check_number
from sweep._util.text import read_toml, suggest, user_path
from sweep.errors import InputError
from sweep.model.histories.coverage import coverage_of
from sweep.model.histories.doubts import WARNED, doubt_forecast, doubts_of
from sweep.model.histories.history import History, digest_of
from sweep.model.histories.intervals import describe_intervals, find_intervals
from sweep.model.histories.products import TERMS, Product, check_products
from sweep.model.histories.tables import KINDS, RESERVES, SOURCES, kind_of, product_name
from sweep.model.histories.timeline import DAY_S, Timeline

if TYPE_CHECKING:
    import pandas as pd

_log = logging.getLogger(__name__)
_HOURS = {"gate_hour": 12, "published_hour": 14}
_ANY_YEAR = 2001  # for rows without stamps, which are then repeated in every year
_LONGEST_REPEATED_DAYS = 368


def load_history(source: str | Mapping[str, Any], folder: Path) -> History:
    """A history file relative to `folder`, or its tables as a dict."""
    if isinstance(source, Mapping):
        name, document = "history", source
    else:
        path = folder / user_path(source)
        if path.suffix.lower() in (".csv", ".gz", ".zip", ".xlsx", ".parquet"):
            raise InputError(
                f"{path} is a data file. A history is a TOML file that names it, with the lines "
                f'[prices] and file = "{path.name}". `sweep init --prices FILE` writes one.'
            )
        name, document, folder = source, read_toml(path), path.parent
    try:
        history = _history_of(name, document, folder)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    if isinstance(source, Mapping):
        history.name = f"history-{history.id[:6]}"
    for note in history.about["notes"]:
        _log.info("%s", note)
    return history


def _history_of(name: str, document: Mapping[str, Any], folder: Path) -> History:
    products = check_products({} if document.get(RESERVES) is None else document[RESERVES])
    tables = _check_tables(document, products)
    numbers: dict[str, Any] = _check_hours(document)
    for product in products:
        product.check_gate(numbers["gate_hour"])
    zone, read = _read_on_one_clock(tables, folder, _check_zone(document.get("timezone")))
    if zone:
        numbers["timezone"] = zone
    notes = [f"[{table}] {note}" for table, each in read.items() for note in each.attrs["notes"]]
    repeated = [table for table in read if _repeats(table, tables[table], read[table])]
    dated = [_timeline_of(read[table]) for table in read if table not in repeated]

    arrays: dict[str, Floats] = {}
    numbers["tables"] = {}
    for table, data in read.items():
        timeline = _timeline_of(data)
        _check_length(table, timeline, data)
        if table in repeated:
            timeline, data = _repeat(table, data, dated)
        arrays |= _arrays_of(table, data.reindex(timeline.index))
        times = {key: getattr(timeline, key) for key in ("start_s", "minutes", "count")}
        numbers["tables"][table] = times | _facts_of(table, read[table], notes)
        if table in ("prices", "day_ahead"):
            numbers["tables"][table] |= _split_of(arrays[table], timeline, read[table])
    for product in products:
        numbers["tables"][product.table] |= product.terms
    numbers["digest"] = digest_of(arrays)

    load: Callable[[], dict[str, Floats]] = partial(dict, arrays)
    about = {
        "currency": _currency_of(read),
        "notes": notes,
        "files": [file for each in read.values() for file in each.attrs["files"]],
        "doubts": {t: list(doubts_of(t, tables[t], read[t], t in repeated)) for t in read},
        **coverage_of(History(name, numbers, {}, load)),
    }
    if not about["years"]:
        raise _no_overlap(read, tables)
    history = History(name, numbers, about, load)
    _review(history)
    return history


def _review(history: History) -> None:
    """Add the notes and doubts that need the series side by side."""
    prices = history.price_table
    if note := describe_intervals(history.intervals(prices), history.timeline_of(prices)):
        history.about["notes"].append(f"[{prices}] {note}")
    if "price_forecast" in history.tables and (doubt := doubt_forecast(history)):
        history.about["doubts"]["price_forecast"].append(doubt)
    for doubt in chain.from_iterable(history.about["doubts"].values()):
        if doubt.kind in WARNED:
            warn(doubt)
        if "years" in doubt.fields:  # a store keeps only a doubt's text
            history.about.setdefault("doubt_years", {})[str(doubt)] = doubt.fields["years"]


def _check_tables(
    document: Mapping[str, Any], products: list[Product]
) -> dict[str, Mapping[str, Any]]:
    """The tables, in the order of `KINDS`. A name or a Series stands for a table with only it."""
    known = ["timezone", *_HOURS, *KINDS, RESERVES]
    for key in document:
        if key not in known:
            raise InputError(f"unknown key {key!r}. {suggest(str(key), known)}")
    given = {name: document[name] for name in KINDS if document.get(name) is not None}
    tables = {n: each if isinstance(each, Mapping) else {"file": each} for n, each in given.items()}
    tables |= {product.table: document[RESERVES][product.name] for product in products}
    if not tables.keys() & {"prices", "day_ahead"}:
        raise InputError('it needs a [prices] or a [day_ahead] table, with file = "NAME"')
    if "generation_forecast" in tables and "generation" not in tables:
        raise InputError("[generation_forecast] is a forecast of [generation], which is missing")
    for name, table in tables.items():
        for key in table.keys() & _HOURS:
            raise InputError(f"{key} is in [{name}]. Move it above the first table.")
        if not isinstance(table.get("repeat", False), bool):
            raise InputError(f"repeat in [{name}] must be true or false, not {table['repeat']!r}")
        if table.get("repeat") and not _may_repeat(name):
            noun = kind_of(name).noun
            raise InputError(f"[{name}] cannot repeat: a backtest needs the {noun} of its own days")
    return tables


def _check_hours(document: Mapping[str, Any]) -> dict[str, float]:
    hours = {k: check_number(k, document.get(k, hour), Range(0, 23)) for k, hour in _HOURS.items()}
    if hours["published_hour"] <= hours["gate_hour"]:
        raise InputError(
            f"published_hour ({hours['published_hour']:g}) must be later than gate_hour "
            f"({hours['gate_hour']:g}): day-ahead prices follow from the schedules"
        )
    return hours


def _check_zone(text: object) -> str | None:
    from sweep.readers.zones import zone_name

    if text is None:
        return None
    if zone := zone_name(str(text)):
        return zone
    raise InputError(
        f"timezone {text!r} is not a time zone. Give a name such as America/Chicago, or an offset "
        "such as +10:00."
    )


def _read_on_one_clock(
    tables: Mapping[str, Mapping[str, Any]], folder: Path, zone: str | None
) -> tuple[str | None, dict[str, Any]]:
    """The local clock, and each series. Without a given zone, the stamps' own is the clock."""
    read: dict[str, Any] = {}
    for name, table in tables.items():
        if name == "generation_forecast" and (rated_mw := read["generation"].attrs["rated_mw"]):
            table = {"rated_mw": rated_mw, **table}
        read[name] = _read(name, table, folder, zone)
    stated = [each.attrs["timezone"] for each in read.values() if each.attrs["timezone"]]
    if zone or not stated:
        return zone, read
    zone = next((each for each in stated if each != "UTC"), "UTC")
    if unzoned := [name for name, each in read.items() if not each.attrs["timezone"]]:
        doubt = (
            f"The stamps of [{unzoned[0]}] name no time zone, so they are read in {zone}, like "
            "those of the other series. If that is wrong, give timezone in the history."
        )
        warn(doubt)
        zone, read = _read_on_one_clock(tables, folder, zone)
        read[unzoned[0]].attrs["warnings"].append(doubt)
    elif zone == "UTC":
        next(iter(read.values())).attrs["notes"].append(
            "Days and the market's hours are in UTC. Give timezone for the local clock."
        )
    return zone, read


def _read(name: str, table: Mapping[str, Any], folder: Path, zone: str | None) -> Any:
    """A Series at the data's own interval, or for [solar] a DataFrame."""
    from sweep.readers.options import from_table

    own = ("file", "repeat", *(["height_m"] if name == "wind" else []))
    options: dict[str, Any] = {"minutes": "file", "timezone": zone}
    options |= from_table(table, name, also=(*own, *TERMS) if product_name(name) else own)
    source = _source_of(name, table, folder)
    read: Callable[..., Any] = partial(_read_series, name, source)
    if name == "solar":
        from sweep.readers.weather.irradiance import read_irradiance

        read = partial(read_irradiance, source)
    try:
        data = read(**options)
    except InputError as error:
        if not table.get("repeat") or "year" in options:
            raise
        try:
            data = read(**options, year=_ANY_YEAR)
        except InputError:
            raise error from None
    data.attrs["files"] = (
        [str(path.absolute()) for path in source] if isinstance(source, list) else []
    )
    if "height_m" in table:
        data.attrs["height_m"] = check_number("height_m", table["height_m"], Range(1, 1000))
    return data


def _read_series(
    name: str, source: Any, minutes: str, option_prefix: str, **options: Any
) -> "pd.Series":
    from sweep.readers.request import make_request
    from sweep.readers.series import read_series

    request = make_request(kind_of(name).read_as, minutes, option_prefix, options)
    request = replace(request, signed=name == "dispatch", of_capacity=bool(product_name(name)))
    return read_series(source, request)


def _source_of(name: str, table: Mapping[str, Any], folder: Path) -> Any:
    """The table's pandas Series, or its files with their folder."""
    given = table.get("file")
    if given is None:
        raise InputError(f'[{name}] needs file = "NAME"')
    if hasattr(given, "index") and hasattr(given, "attrs"):
        return given
    files = given if isinstance(given, list | tuple) else [given]
    if not files or not all(file and isinstance(file, str | os.PathLike) for file in files):
        raise InputError(f"file in [{name}] must be a name in quotes, or a list of names")
    return [path for file in files for path in _matches(user_path(file), folder)]


def _matches(file: Path, folder: Path) -> list[Path]:
    """Only the user's own wildcards count, not any in the name of the history's folder."""
    if os.path.lexists(folder / file):
        return [folder / file]
    found = glob.glob(str(file), root_dir=folder)  # noqa: PTH207
    return [folder / each for each in found or [str(file)]]


def _may_repeat(name: str) -> bool:
    return name in (*SOURCES, "generation_forecast")


def _repeats(name: str, table: Mapping[str, Any], data: Any) -> bool:
    typical = data.attrs["typical"] and "year" not in table
    return _may_repeat(name) and bool(table.get("repeat", typical))


def _check_length(name: str, timeline: Timeline, data: Any) -> None:
    """Gaps are stored too, so one mistyped year could fill the memory."""
    from sweep.readers.periods import MOST_PERIODS

    if timeline.count > MOST_PERIODS:
        raise InputError(
            f"[{name}] runs from {data.index[0]:%Y-%m-%d} to {data.index[-1]:%Y-%m-%d}, which is "
            f"{timeline.count:,} periods of {timeline.minutes} minutes. The limit is "
            f"{MOST_PERIODS:,}. Correct any mistyped date, or choose the dates with from and to."
        )


def _timeline_of(data: Any) -> Timeline:
    first_s, last_s = (int(data.index[end].timestamp()) for end in (0, -1))
    minutes = data.attrs["minutes"]
    return Timeline(first_s, minutes, (last_s - first_s) // (60 * minutes) + 1)


def _repeat(name: str, data: Any, dated: list[Timeline]) -> tuple[Timeline, Any]:
    """One year's values on the same dates of every year that the other series span."""
    own = _timeline_of(data)
    if (days := (own.end_s - own.start_s) / DAY_S) > _LONGEST_REPEATED_DAYS:
        raise InputError(
            f"[{name}] spans {days:,.0f} days, and only one year can repeat. Choose it with from "
            "and to, or leave repeat out."
        )
    start_s = min(each.start_s for each in dated)
    start_s -= (start_s - own.start_s) % own.period_s
    count = -((start_s - max(each.end_s for each in dated)) // own.period_s)
    timeline = Timeline(start_s, own.minutes, count)
    by_date = data.set_axis(_date_and_time(data.index))
    by_date = by_date[~by_date.index.duplicated()]
    wanted = _date_and_time(timeline.index)
    # A year without 29 February gives it the 28th. On a local clock, the hole can reach 1 March.
    leap_day = ~np.isin(wanted, by_date.index) & np.isin(wanted // 1440, (228, 229, 301))
    day_before = _date_and_time(timeline.index - np.timedelta64(1, "D"))
    return timeline, by_date.reindex(np.where(leap_day, day_before, wanted)).set_axis(
        timeline.index
    )


def _date_and_time(index: "pd.DatetimeIndex") -> Any:
    """Minutes of the day, plus 1440 times the month and day written as one number."""
    return ((100 * index.month + index.day) * 1440 + 60 * index.hour + index.minute).to_numpy()


def _arrays_of(name: str, data: Any) -> dict[str, Floats]:
    if name != "solar":
        return {name: data.to_numpy(float)}
    return {f"solar.{column}": data[column].to_numpy(float) for column in data}


def _split_of(prices: Floats, timeline: Timeline, data: Any) -> dict[str, Any]:
    """Where rows were split into periods. If the repeats show that too, it adds no identity."""
    if not (split := data.attrs.get("split")):
        return {}
    stated, seen = (find_intervals(prices, timeline, each).starts_s for each in (split, ()))
    return {} if np.array_equal(stated, seen) else {"split": split}


def _facts_of(name: str, data: Any, notes: list[str]) -> dict[str, Any]:
    """What the plant's output depends on, beside the series."""
    if name == "generation":
        if rated_mw := data.attrs["rated_mw"]:
            return {"rated_mw": rated_mw}
        if data.max() <= 0:
            raise InputError("[generation] is never above 0. For a battery alone, leave it out.")
        notes.append(f"[generation] has no rated_mw, so its maximum is taken: {data.max():,g} MW.")
        return {"rated_mw": float(data.max())}
    if name == "wind" and not data.attrs["height_m"]:
        notes.append("[wind] states no height, so it is taken as the hub's. Give it as height_m.")
    wanted = {"wind": ["height_m"], "solar": ["latitude"]}.get(name, [])
    return {key: data.attrs[key] for key in wanted if data.attrs[key] is not None}


def _currency_of(read: Mapping[str, Any]) -> str | None:
    prices = [name for name in read if kind_of(name).read_as == "prices"]
    stated = {read[name].attrs["currency"]: name for name in prices if read[name].attrs["currency"]}
    if len(stated) > 1:
        each = " and ".join(f"[{name}] is in {currency}" for currency, name in stated.items())
        raise InputError(
            f"{each}. Give all prices in one currency. If they are already, state it in each "
            'table, as in currency = "AUD".'
        )
    return next(iter(stated), None)


def _no_overlap(read: Mapping[str, Any], tables: Mapping[str, Any]) -> InputError:
    spans = "; ".join(
        f"[{name}] runs from {data.index[0]:%Y-%m-%d} to {data.index[-1]:%Y-%m-%d}"
        for name, data in read.items()
    )
    advice = ""
    if tables.keys() & SOURCES:
        advice = " To let one year of weather or output stand for every year, add repeat = true."
    return InputError(f"its series do not overlap in time: {spans}.{advice}")
