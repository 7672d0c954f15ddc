"""Recognise units in the words of a file."""

import re
from collections.abc import Collection
from functools import lru_cache

from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.currencies import HUNDREDTHS, currency
from sweep.readers.spelling.vocabulary import says

_SPEED_UNITS = {
    "km/h": r"km ?[/_ ]? ?h(r|our)?|kph|kmph|(km|kilomet(er|re)s?)([ _]per[ _]|/)hour",
    "mph": r"mph|mi(les?)?/h(r|our)?|miles?[ _](per|an)[ _]hour|mp/h|(wind)?speed miles",
    "knots": r"kn|kts?|knots?|knoten",
    "ft/s": r"ft/s(ec)?|fps|f(ee|oo)?t[ _]per[ _]second",
    "ft/min": r"ft/min|fpm",
    "cm/s": r"cm/s",
    "0.1 m/s": r"dm/s",
    "m/s": r"m ?[/_]? ?s(ec)?|mps|m s\W*1|met(er|re)s?([ _]per[ _]|/)se(cond|kund)",
}
_TENTHS = r"((?<!\d)0[.,]1|1/10|tenths?( of)?( an?)?) ?(?:{0})|(?:{0}) ?[x*×] ?10(?!\d)"
SPEED_IN_M_S = {
    "m/s": 1.0,
    "km/h": 1 / 3.6,
    "knots": 1852 / 3600,
    "mph": 0.44704,
    "ft/s": 0.3048,
    "cm/s": 0.01,
    "ft/min": 0.3048 / 60,
    "0.1 m/s": 0.1,
    "0.1 knots": 185.2 / 3600,
    "0.1 km/h": 0.1 / 3.6,
    "0.1 mph": 0.044704,
}
PRICE_PER_MWH = {"/MWh": 1.0, "/kWh": 1000.0, "cents/kWh": 10.0}
PRICE_PER_MWH |= {"mills/kWh": 1.0, "cents/MWh": 0.01}
# Energy is that of one interval, and a share is of the rated power.
GENERATION_IN_MW = {"MW": 1.0, "kW": 1e-3, "W": 1e-6, "GW": 1e3}
GENERATION_IN_MW |= {f"{unit}h": factor for unit, factor in GENERATION_IN_MW.items()}
_GENERATION_UNITS = {unit: rf"{unit.lower()}(ac|dc|e|avg)?(?! ?/ ?m)" for unit in GENERATION_IN_MW}
SHARES = {"share": 1.0, "%": 0.01, "W/kW": 1e-3, "kWh/kW": 1.0, "Wh/kW": 1e-3}
GENERATION_IN_MW |= SHARES
# Output for each unit of the rating, as in "kW/rated kW" and "kWh per kWp".
_RATIO = re.compile(
    r"(?i)(?<![a-z])([kmg]?w)(h?)(?:[ _]?[ad]c|e)?[ _]*(?:/|per|pro|je|par|por)[ _]*"
    r"(?:[^\W\d_]+[ _.-]+){0,3}?([kmg]?w)(?:p|peak|[ad]c|e|c|inst\w*|rated|nom\w*)?(?![a-z])"
)
FACTORS = {"prices": PRICE_PER_MWH, "wind": SPEED_IN_M_S, "generation": GENERATION_IN_MW}
_CENTS = "|".join(HUNDREDTHS)
# Signs of a unit that is not known, or of a factor beside one that is.
_UNKNOWN_UNIT = re.compile(
    r"(?i)[(\[][^/]*[^\s\d/](?:/| per )[^\W\d].*[)\]]"
    r"|(?<![a-z])(?:cents?|pence|[km]va|twh|[kmg]j)(?![a-z])"
)
_FACTOR = re.compile(
    r"(?i)\b(?:thousand|million|hundredth|millicent)s?\b|[万千]|(?<![a-z])k(?:eur|usd|€|\$)"
    r"|(?<![a-z])[x×*] ?10+\b|(?:[(\[]|per |/) ?(?:0[.,]0*1|10+) ?(?:m/s|[kmg]w|eur|usd|€|\$)"
)


def _has(pattern: str, text: str) -> bool:
    return re.search(rf"(?<![^\W\d_])({pattern})(?![^\W\d_])", text.lower()) is not None


def speed_unit(text: str) -> str | None:
    """The one unit of speed that a text mentions."""
    text = re.sub(r"(?<=[sS]peed)(?=[A-Z])", " ", text)  # as in WindSpeedMPH
    found = [unit for unit, pattern in _SPEED_UNITS.items() if _has(pattern, text)]
    if len(found) != 1:
        return None
    in_tenths = _has(_TENTHS.format(_SPEED_UNITS[found[0]]), text)
    return f"0.1 {found[0]}" if in_tenths and f"0.1 {found[0]}" in SPEED_IN_M_S else found[0]


def price_unit(text: str) -> str | None:
    """Whether a text speaks of prices per MWh or per kWh, and of whole money or a part of it."""
    text = _abbreviated(text)
    text = re.sub(r"(?i)мвт\W?ч(ас)?|мвт\W?год|兆瓦时", " MWh", text)
    text = re.sub(r"(?i)квт\W?ч(ас)?|квт\W?год|千瓦时", " kWh", text)
    if _has("mwhr?|mwhe", text):
        in_cents = _has(rf"(¢|cts?|cents?|pence)[ _]*(per)?[ _]*mwh|({_CENTS})\.? ?/ ?mwh", text)
        return "cents/MWh" if in_cents else "/MWh"
    if "kwh" not in text.lower():
        return None
    if _has("mill?s?", text):
        return "mills/kWh"
    in_cents = _has(rf"({_CENTS})[ ._€$]*(/|per)?[ _]*kwh", text)
    return "cents/kWh" if in_cents or _has("cents?|pence", text) else "/kWh"


def generation_unit(text: str) -> str | None:
    """The one unit of power or energy that a text mentions, or else whether it speaks of shares."""
    text = re.sub(r"(?<=[a-z]{2})(?=[kKMG][wW][hH]?\b)", " ", text)  # as in PowerMW
    text = _abbreviated(text)
    return _generation_unit(without_sizes(text)) or _generation_unit(text)


def without_ratio(text: str) -> str:
    """The "rated" of "kW/rated kW" does not make a column one of ratings."""
    return re.sub(rf"{_RATIO.pattern}(?:[ _][a-z]+){{0,2}}|% of [\w ]+", "", text)


def without_sizes(text: str) -> str:
    """The "50 MW" of a name or a title is the size of the plant."""
    return re.sub(r"(?i)\d ?[kmg]?w", "", text)


def _generation_unit(text: str) -> str | None:
    if ratio := _RATIO.search(text.lower()):
        above, below = (" kmg".index(watts[:-1] or " ") for watts in (ratio[1], ratio[3]))
        names = ("kWh/kW", "Wh/kW") if ratio[2] else ("share", "W/kW")
        return names[below - above] if below - above in (0, 1) else None
    found = [unit for unit, pattern in _GENERATION_UNITS.items() if _has(pattern, text)]
    if found:
        return found[0] if len(found) == 1 else None
    if "%" in text or _has("percent|pct", text):
        return "%"
    shares = r"shares?|(capacity|load)[ _]?factors?|cf|p\.?u|per[ _]unit|normali[sz]ed"
    return "share" if _has(shares, text) else None


def _abbreviated(text: str) -> str:
    """With "kilowatt-hours", "k Wh" and "kW h" as kWh, and so on."""

    def short(watts: re.Match[str]) -> str:
        return f"{(watts[1] or '')[:1]}W{'h' if watts[2] else ''}"

    text = re.sub(
        r"(?i)(?:(kilo|mega|giga)[ -]?)?watts?([ _-]?h(?:ours?|rs?)?(?![a-z]))?", short, text
    )
    return re.sub(r"(?i)(?<![a-z\d])(k|[mg](?=w))[ _]?w([ ·-]?h)?(?![a-z])", short, text)


def not_understood(name: str, unit: str | None) -> bool:
    """Whether a column's name says more of its unit than `unit`, the one that was found."""
    if (unit or "").startswith("0.1"):
        return False
    return bool(_FACTOR.search(name) or (unit is None and _UNKNOWN_UNIT.search(name)))


def spelled(kind: str, text: str) -> str | None:
    """The unit that a text mentions, of those that a kind of series may have."""
    return {"prices": price_unit, "wind": speed_unit}.get(kind, generation_unit)(text)


def disagree(kind: str, texts: Collection[str]) -> bool:
    """Whether texts mention more than one unit, or prices in more than one currency."""
    found = [{spelled(kind, text) for text in texts}]
    if kind == "prices":
        found.append(set(map(currency, texts)))
    return any(len(each - {None}) > 1 for each in found)


def is_price_unit(text: str) -> bool:
    return (
        re.search(r"(?i)(/|per)[ _]?[mk]whr?(?![a-z])", _abbreviated(text)) is not None
        or currency(text) is not None
    )


def names_price(name: str, market: re.Pattern[str] = vocabulary.MARKET) -> bool:
    """Whether a column is of prices, as "day ahead" is and "day ahead (MW)" is not."""
    if is_price_unit(name) or says(vocabulary.PRICE, name):
        return True
    others = (vocabulary.SPEED, vocabulary.VOLUME, vocabulary.OUTPUT)
    return says(market, name) and not (is_other_unit(name) or any(says(o, name) for o in others))


def is_other_unit(text: str) -> bool:
    """Whether a column is in units of power, energy, angle or weather."""
    per_energy = re.search(r"(?i)(/|per)[ _]?[mk]w", text) or currency(text)
    return not per_energy and (_has("[mkg]wh?|h?pa|deg", text) or "°" in text or "%" in text)


@lru_cache(maxsize=65536)
def quantity(name: str) -> str | None:
    """What a name says that its values are: "prices", "wind", "generation" or "other"."""
    other = r"therms?|mmbtu|bbl|beaufort|bft|[hk]pa|mbar|deg|[kmg]varh?|k?wh? ?/ ?m\^?[2²]"
    if _has(other, name) and price_unit(name) != "/MWh":
        return "other"
    if names_price(name):
        return "prices"
    if speed_unit(name) or says(vocabulary.SPEED, re.sub("(?i)wind", " ", name)):
        return "wind"
    if len(name) > 1 and generation_unit(name) not in (None, "%"):
        return "generation"
    return "other" if "°" in name else None
