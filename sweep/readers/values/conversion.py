"""Find the unit of the chosen column, and convert it to prices per MWh, m/s or MW."""

import re
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.readers.request import NoSeriesError, Request, counted
from sweep.readers.spelling import currencies, units, vocabulary
from sweep.readers.spelling.vocabulary import contains, key, says
from sweep.readers.tables import title
from sweep.readers.tables.table import HOURLY_VALUE, Table
from sweep.readers.values.amounts import MISSING_MARKS
from sweep.readers.values.columns import NOUNS

USUAL_UNITS = {"prices": "/MWh", "wind": "m/s", "generation": "MW"}
HIGHEST_MEAN_WIND_M_S = 15
_MISSING_SPEEDS = (-1, -9, -99, -99.9, 99, 99.9, 99.99, 999, 999.9, 9999, *MISSING_MARKS)
_FASTEST_WIND_M_S = 115  # above the strongest gust on record
_STORM_M_S, _GALE_M_S = 40, 25
_WEEK_ROWS, _FEW_ROWS = 168, 6
_LARGEST_SHARE = 1.05
_PER_POWER = re.compile(r"(?i)(?:/|per)[ _]?([km])w(?:[ _/-]*(?:per[ _])?h(?:ou)?r?)?[ )\]]*$")


class Stated(NamedTuple):
    """What the options and the file say of a column. None is whatever neither does."""

    unit: str | None
    currency: str | None = None
    rated_mw: float | None = None


def find_unit(table: Table, name: str, texts: list[str], request: Request) -> Stated:
    """`texts` are of the cells and the labels. Look in the cells, name, labels, then title."""
    kind, publisher = request.kind, table.publisher
    declared = publisher.kind == kind and key(name) == key(publisher.value or "")
    if not declared and request.unit is None:
        _require_quantity(table, texts[-1] if name == HOURLY_VALUE else name, texts[-1], request)
    lines = [line for line in table.title_text.split("\n") if contains(line, name)]
    if kind == "generation":
        lines += [line for line in table.title_text.split("\n") if _states_unit(line)]
        lines = list(map(units.without_sizes, lines))
    else:
        lines.append(table.title_text)
    unit = request.unit or units.spelled(kind, texts[0])  # a "capacity factor" may be typed in %
    texts = [name, *texts, *lines]
    unit = unit or next(filter(None, (units.spelled(kind, text) for text in texts)), None)
    if publisher.kind == kind and (declared or kind == "wind"):
        unit = unit or publisher.unit
    if request.of_capacity and (per_power := _PER_POWER.search(name)):
        unit = unit or ("/kWh" if per_power[1].lower() == "k" else "/MWh")
    if not (request.unit or request.scale) and units.not_understood(name, unit):
        request.warn(
            f"{table.label}: the unit of {name!r} is not known, so {unit or USUAL_UNITS[kind]} was "
            f"assumed. If not, give {request.option('unit')} or {request.option('scale')}."
        )
    if kind == "prices":
        return Stated(unit, currency=_currency(table, texts, request))
    if kind == "generation":
        of_one_mw = 1.0 if unit in units.SHARES else None
        return Stated(unit, rated_mw=request.rated_mw or title.rated_mw(table) or of_one_mw)
    return Stated(unit)


def _states_unit(line: str) -> bool:
    """Whether a line of the title is like "Output by source (kW)", and not the plant's size."""
    is_size = re.search(r"(?i)size|capacity|rated|rating|nominal|installed|peak", line)
    is_caption = re.search(r"(?i)(?:[(\[]|\bin )[kmg]?wh?\b", line) and not is_size
    return "unit" in line.lower() or bool(is_caption)


def _currency(table: Table, texts: list[str], request: Request) -> str | None:
    said = next(filter(None, map(currencies.currency, texts)), None)
    is_sure = said not in (None, "USD") and currencies.is_code(said)  # "$" may be any dollar
    if request.currency and is_sure and said != request.currency and not request.scale:
        request.warn(
            f"{table.label}: says that its prices are in {said}. They are labelled "
            f"{request.currency} as asked, but were not converted. To convert them, give the "
            f"exchange rate with {request.option('scale')}."
        )
    found = request.currency or (said if is_sure else table.publisher.currency or said)
    names_usd = (
        request.currency
        or table.publisher.currency
        or re.search(r"(?i)usd|us ?\$|\$ ?us|us dollar", " ".join(texts))
    )
    if (
        found == "USD"
        and not names_usd
        and request.timezone
        and (local := currencies.local_dollar(request.timezone))
    ):
        request.warn(
            f"{table.label}: its dollars were taken as USD, though the site is in "
            f"{request.timezone}. Give {request.either('currency', local, 'USD')}."
        )
    if found and not currencies.is_code(found) and not request.currency:
        request.note(
            f"The prices are in {found!r}, which is no ISO 4217 code. Name their currency with "
            f"{request.option('currency')}."
        )
    elif found == said != "USD" and said and said.lower() not in " ".join(texts).lower():
        request.note(
            f"The currency was taken to be {said}. Change it with {request.option('currency')}."
        )
    return found


def _require_quantity(table: Table, name: str, labels: str, request: Request) -> None:
    """Refuse a column whose name says that it is something else, however it was chosen."""
    kind, found = request.kind, units.quantity(name)
    if found is None and kind == "wind" and says(vocabulary.GENERATION, name):
        found = "generation"
    if found is None and kind == "prices" and says(vocabulary.VOLUME, name):
        found = "other"
    if found is None and vocabulary.OUTPUT_NAME.fullmatch(key(name)):
        found = "generation"
    if found is None and vocabulary.WEATHER_NAME.fullmatch(key(name)):
        found = "other"
    if key(name) in ("load", "demand", "consumption") or "rpm" in vocabulary.words(name).split():
        found = "other"
    if found in (None, kind) or units.quantity(labels) == kind:
        return
    unit = units.spelled(kind, name) or USUAL_UNITS[kind]
    what = {"generation": "power or energy", "other": "another quantity"}.get(found or "")
    raise NoSeriesError(
        f"{table.label}: {name!r} holds {what or NOUNS[found]}, not {NOUNS[kind]}. "
        + (f"Read it as {found}: see sweep series {found}. " if found in NOUNS else "")
        + f"If its name misleads, give {request.option('unit', unit)}."
    )


def convert(
    values: np.ndarray, stated: Stated, table: Table, name: str, request: Request
) -> np.ndarray:
    """Values in the usual unit of their kind. Energy stays in MWh, as its interval is unknown."""
    kind, unit = request.kind, stated.unit
    marks = np.isin(values, _MISSING_SPEEDS if kind == "wind" else ())
    if request.scale:
        values = values * request.scale
        request.note(f"The values were multiplied by {request.scale:g}.")
    known = values[np.isfinite(values) & ~marks]
    subject = table.label if table.is_series else f"{table.label}: column {name!r}"
    if kind == "wind":
        _require_speeds(known, unit, subject, request)
    elif kind == "generation" and not request.signed:
        _require_generation(known, stated, subject, request)
    usual = USUAL_UNITS[kind]
    if unit not in (None, usual):
        spelled = [(each or "").replace("/", " per ").strip() for each in (unit, usual)]
        before, after = spelled if kind == "prices" else (unit, usual)
        request.note(f"The values were converted from {before} to {after}.")
    elif unit is None and not (table.is_series or request.of_capacity):
        usual = usual.replace("/MWh", "a price per MWh")
        request.note(
            f"No unit is stated, so {usual} was assumed. Change it with {request.option('unit')}."
        )
    values = values * units.FACTORS[kind][unit or USUAL_UNITS[kind]]
    if kind == "wind":
        return _possible_speeds(values, marks, table, name, request)
    if kind == "generation":
        of_mw = stated.rated_mw if unit in units.SHARES else None
        values = values * (of_mw or 1)
        return values if request.signed else _without_consumption(values, table, name, request)
    return values


def _require_speeds(known: np.ndarray, unit: str | None, subject: str, request: Request) -> None:
    """Without a unit, the numbers must be plausible in m/s."""
    typical = np.median(known) if known.size else 0
    too_fast = typical > (HIGHEST_MEAN_WIND_M_S if len(known) >= _WEEK_ROWS else _GALE_M_S)
    if unit == "?" or (unit is None and too_fast):
        choices = ["m/s", "km/h", "knots", "mph", "0.1 m/s", "cm/s"]
        choices.sort(key=lambda each: typical * units.SPEED_IN_M_S[each] > HIGHEST_MEAN_WIND_M_S)
        cause = "is too fast for m/s" if unit is None else "comes in more than one"
        raise InputError(
            f"{subject} states no unit, and {cause}. Give {request.either('unit', *choices)}."
        )
    if unit is None and _like_shares(known):
        raise InputError(
            f"{subject} is never above 1, like a share of rated power. Read it as generation: see "
            f"sweep series generation. If it is a speed, give {request.option('unit', 'm/s')}."
        )


def _like_shares(known: np.ndarray) -> bool:
    return len(known) >= _FEW_ROWS and 0 < known.max() <= _LARGEST_SHARE


def _require_generation(known: np.ndarray, stated: Stated, subject: str, request: Request) -> None:
    peak = np.abs(known).max(initial=0)
    if known.sum() < 0 and known.max() < -np.quantile(known, 0.1) / 10:
        raise InputError(
            f"{subject} is negative. If the meter counts exports so, give "
            f"{request.option('scale', -(request.scale or 1))}."
        )
    if stated.unit == "share" and peak > 2 and request.unit is None:
        raise InputError(
            f"{subject} reaches {peak:g}, which is no share. "
            f"Give {request.either('unit', '%', 'MW')}."
        )
    if stated.unit is not None:
        return
    if stated.rated_mw and peak > 10 * stated.rated_mw:
        raise InputError(
            f"{subject} states no unit, and reaches {peak:g} for a rated {stated.rated_mw:g} MW. "
            f"Give {request.either('unit', 'kW', 'kWh', 'W', '%')}."
        )
    if _like_shares(known):
        doubt = f"{subject} states no unit, and is never above 1."
        cure = f"Give {request.either('unit', 'share', 'MW')}."
        if (stated.rated_mw or 0) > 2:
            raise InputError(f"{doubt} {cure}")
        request.warn(f"{doubt} It was read as MW, but may be a share of rated power. {cure}")


def _possible_speeds(
    speeds: np.ndarray, marks: np.ndarray, table: Table, name: str, request: Request
) -> np.ndarray:
    # 99 marks a missing value in m/s, but is a real storm in km/h.
    speeds[marks & ((speeds < 0) | (speeds > _STORM_M_S))] = np.nan
    impossible = (speeds < 0) | (speeds > _FASTEST_WIND_M_S)
    if impossible.any():
        row = int(impossible.argmax())
        first = table.cell(row, name)
        if impossible.sum() > 0.01 * np.isfinite(speeds).sum():
            raise InputError(
                f"{first} is not a possible wind speed. If it marks a missing value, give "
                f"{request.option('missing', table.text(row, name))}."
            )
        request.warn(f"Left out {counted(impossible.sum(), 'impossible speed')}, first at {first}.")
    return np.where(impossible, np.nan, speeds)


def _without_consumption(
    values: np.ndarray, table: Table, name: str, request: Request
) -> np.ndarray:
    """An idle plant draws a little power, which is no part of what it has to offer."""
    if (negative := values < 0).any():
        sentence = f"Generation is below 0 in {counted(negative.sum(), 'row')}, and was read as 0"
        if -np.nanmin(values) > np.nanmax(values) / 10:
            lowest = table.cell(int(np.nanargmin(values)), name)
            request.warn(f"{sentence}. The lowest is more than an idle plant draws: {lowest}.")
        else:
            request.note(f"{sentence}.")
    return np.maximum(values, 0)
