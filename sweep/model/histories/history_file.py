"""Read a history file, or its tables as a dict, and check that its series belong together."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep._util.messages import warn
from sweep._util.notes import Note
from sweep._util.numbers import Range, check_number
from sweep._util.text import read_toml, suggest, user_path
from sweep.errors import InputError
from sweep.model.histories.coverage import coverage_of
from sweep.model.histories.doubts import WARNED, doubt_copies, doubt_forecast, doubts_of
from sweep.model.histories.history import History, digest_of
from sweep.model.histories.intervals import describe_intervals, find_intervals
from sweep.model.histories.products import Product, check_products
from sweep.model.histories.reading import read_on_one_clock, timeline_of
from sweep.model.histories.repeating import may_repeat, repeat_year, repeats
from sweep.model.histories.tables import KINDS, RESERVES, SOURCES, kind_of
from sweep.model.histories.timeline import Timeline

if TYPE_CHECKING:
    pass

_log = logging.getLogger(__name__)
_HOURS = {"gate_hour": 12, "published_hour": 14}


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
    zone, read = read_on_one_clock(tables, folder, _check_zone(document.get("timezone")))
    if zone:
        numbers["timezone"] = zone
    notes = _notes_of(read, tables)
    repeated = [table for table in read if repeats(table, tables[table], read[table])]
    dated = [timeline_of(read[table]) for table in read if table not in repeated]

    arrays: dict[str, Floats] = {}
    numbers["tables"] = {}
    for table, data in read.items():
        timeline = timeline_of(data)
        _check_length(table, timeline, data)
        if table in repeated:
            timeline, data = repeat_year(table, data, dated)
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


def _notes_of(read: Mapping[str, Any], tables: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """What was assumed and found, with each sentence said once for all the tables that share it."""
    sharing: dict[str, list[str]] = {}
    for name, data in read.items():
        # Gaps are told with the dates, and a column that the user named is no news.
        routine = ("blank-rows", "read") if "column" in tables[name] else ("blank-rows",)
        for note in data.attrs["notes"]:
            if isinstance(note, Note) and note.kind in routine:
                _log.debug("[%s] %s", name, note)
            else:
                sharing.setdefault(note, []).append(f"[{name}]")
    return [
        note if 1 < len(names) == len(read) else f"{' '.join(names)} {note}"
        for note, names in sharing.items()
    ]


def _review(history: History) -> None:
    """Add the notes and doubts that need the series side by side."""
    prices = history.price_table
    if note := describe_intervals(history.intervals(prices), history.timeline_of(prices)):
        history.about["notes"].append(f"[{prices}] {note}")
    if "price_forecast" in history.tables and (doubt := doubt_forecast(history)):
        history.about["doubts"]["price_forecast"].append(doubt)
    for table, doubt in doubt_copies(history):
        history.about["doubts"][table].append(doubt)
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
        if table.get("repeat") and not may_repeat(name):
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


def _check_length(name: str, timeline: Timeline, data: Any) -> None:
    """Gaps are stored too, so one mistyped year could fill the memory."""
    from sweep.readers.periods import MOST_PERIODS

    if timeline.count > MOST_PERIODS:
        raise InputError(
            f"[{name}] runs from {data.index[0]:%Y-%m-%d} to {data.index[-1]:%Y-%m-%d}, which is "
            f"{timeline.count:,} periods of {timeline.minutes} minutes. The limit is "
            f"{MOST_PERIODS:,}. Correct any mistyped date, or choose the dates with from and to."
        )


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
