"""What the words in column names mean, whoever wrote the file.

Patterns are searched in `words(name)`. Long words match anywhere, because names such as
INTERVALSTARTTIME have no boundaries; short ones must stand alone.
"""

import re
import unicodedata
from functools import lru_cache

_BRACKETS = re.compile(r"\[.{0,200}\]|\(.{0,200}\)")
_EASTWARD = re.compile(r"\bu\b|eastward|ugrd|uwnd")
_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


@lru_cache(maxsize=65536)
def words(name: str) -> str:
    """Lower-case words without accents: "GMTIntervalEnd" is "gmt interval end"."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\d+|[^\W\d_]+", _BOUNDARY.sub(" ", plain).casefold()))


def squashed(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return words(name).replace(" ", "")


def without_brackets(name: str) -> str:
    return _BRACKETS.sub("", unicodedata.normalize("NFKC", name))


@lru_cache(maxsize=65536)
def key(name: str) -> str:
    """A column's name, squashed and without the unit or remark in its brackets."""
    return squashed(without_brackets(name))


def says(pattern: re.Pattern[str], name: str) -> bool:
    return pattern.search(words(name)) is not None


def contains(name: str, part: str) -> bool:
    """Whether `part` is a run of whole words of `name`."""
    return f" {words(part)} " in f" {words(name)} "


def matching(wanted: str, names: list[str]) -> list[str]:
    """The names that a user's word fits best: exactly, but for spelling, or in part."""
    tests = (
        lambda name: name == wanted,
        lambda name: squashed(name) == squashed(wanted),
        lambda name: key(name) == squashed(wanted),
        lambda name: contains(name, wanted),
        lambda name: not wanted.isascii() and wanted in name,  # Japanese has no spaces
    )
    return next((found for test in tests if (found := list(filter(test, names)))), [])


def northward(name: str, names: list[str]) -> str | None:
    """The wind's other component, if `name` is its eastward one."""
    partner = _EASTWARD.sub(lambda m: m[0].replace("u", "v").replace("east", "north"), words(name))
    others = names if partner != words(name) else []
    return next((other for other in others if words(other) == partner), None)


def _any(anywhere: str, alone: str) -> re.Pattern[str]:
    return re.compile("|".join([*anywhere.split(), *(rf"\b{word}\b" for word in alone.split())]))


TIME = _any(
    "time date datum zeit fecha stamp hour interval period epoch unix start deliver",
    "mtu day dag data dato tid aika year month ts t dt utc gmt valid from von",
)
STAMP = _any(r"stamp date\s?time epoch unix", "")
PERIOD = _any("periode block slot quarter", "tp sp hh qh ptu isp")
MACHINE = _any(
    "turbine inverter meter plant farm generator string sensor scenario member path",
    "wtg wt wea inv t unit gen run sim",
)
# A value of the time up to its stamp, as in "radiation last hour" and "radia_glob_past1h".
UNTIL_STAMP = re.compile(
    r"\b(last|past|previous|preceding|prior|letzte.?|vorige.?|vergangene.?|sidste|siste|senaste"
    r"|seneste|afgelopen|derniere?s?|ultim[aoi]s?) (\d+ )?"
    r"(h|hr|hours?|min\w*|interval\w*|stunden?|timen?|timmen?|uur|heures?|horas?|ora)\b"
    r"|\b(hour|interval|period) ending\b|\b(heure|hora|ora) (precedente|anterior)"
)
START = _any("start begin anfang debut inicio", "from von hb fra van")
END = _any(r"ending intervalend endtime enddate periodend", "end ende to bis he fin til tot until")
STANDARD_TIME = _any(r"local\sstandard normaltid winterzeit", "lst")
ZONE_OF_TIME = _any(r"time\s?zone zeitzone aikavyohyke", "tz")
LOCAL = _any("local lokal", "ept")
BOOKKEEPING = _any(
    "creat publi updat chang modif issue export download retriev generated ingest", "run version"
)

PRICE = _any(
    "price preis prix precio prezzo preco prijs pris hinta lmp lbmp",
    "prc rrp spp hoep smp mcp pun pml pld ptf usep cena hind kaina",
)
MARKET = _any(r"day\s?ahead spot", "")  # alone, its name stands for its price
# Beside one another, these stand for two prices.
EARLIER_MARKET = _any(r"day\s?ahead spot", "da dam")
LATER_MARKET = _any(r"real\s?time imbalance intra\s?day balancing", "rt rtm")
PRICE_PART = _any("congest loss component greenhouse", "mcc mlc mec mce mcl ghg cc ml con")
# Worth reading only if the file has no plainer price.
SIDE_PRICE = _any("energy forecast predisp reserve adjust", "gas fuel carbon")
SPEED = _any(
    "speed wspd geschwindigkeit vitesse velocidad velocit snelheid hastighet",
    "ws spd wdsp ff wind vel",
)
NOT_MEAN_SPEED = _any(
    "gust dir richtung vertical rotor shear turbul chill deviation source flag qual compon "
    "eastward northward uncert rajada racha rafale beaufort",
    "max min maximum minimum peak std stdev sd dev ti u v deg id code bft",
)
GENERATION = _any(
    r"generat power output production produktion erzeugung leistung einspeisung electricity "
    r"energy yield scada (capacity|load)\s?factor",
    "gen cf",
)
NOT_GENERATION = _any(
    r"demand consum verbrauch reactive apparent irradia installed curtail setpoint "
    r"capacity(?!\s?factor) power\s?factor \bload\b(?!\sfactor)",
    "rated dc import",
)
# Worth reading only if the file has no plainer output.
SIDE_GENERATION = _any("forecast theoretical availab potential expected", "max min std")
WIND_OR_SUN = _any("wind solar eoli photovolt fotovolt", "pv vind sol zon")
OTHER_PLANT = _any(
    "therm termic nuclear nucleaire kernenergie fossil lignite kohle hydro hidro wasser biomass",
    "coal gas erdgas gaz oil",
)
OUTPUT = _any("generat output production", "solar pv")
VOLUME = _any("volum demand quantity", "load")
OTHER_QUANTITY = _any(
    "demand volume quantity generation electricity production capacity temp pressure humid "
    "precip density irradia latitude longitude elevation unnamed",
    "load power output mw kw lat lon index row count number version",
)
# Matched against the whole of `key(name)`, since a node may be called anything.
OUTPUT_NAME = re.compile("(wind|solar|pv|net|total)?(generation|production|output)")
WEATHER_NAME = re.compile(
    r"(air|ambient|wind|relative|surface|global|solar)?"
    r"(temp(erature)?[cfk]?|pressure|humidity|dir(ection)?|irradiance|radiation|[dg][hn]i)(\d+m)?"
)

PLACE = _any(
    r"zone node region location area country station(?!s$) hub settlement\s?point height",
    "site bus bzn ptid",
)
# The whole name is that of a place, unlike "station pressure" or "cloud height".
_PLACE_NAME = re.compile(
    r"(zone|node|region|location|area|country|station|hub|point|site|bus|bzn|ptid)s?"
    r"(id|(display)?name|code|key|nr|no|number)?$|^(hub|sensor|measurement)?height(m|agl)?$"
)
IDENTIFIER = _any(
    "height level sequence latitude longitude station intervention", "id ptid nr lat lon stn"
)
UNIT = _any("currency einheit wahrung", "units? uom unite unidad")
SUMMARY = _any(
    "total average summe gesamt mittel durchschnitt minim maxim base peak highest lowest median "
    "summar moyenne promedio gemiddeld",
    "sum mean avg min max high low media",
)

_ZONE_ENDING = "(utc|gmt|local|lst|[ecmp][sp]?t|cet)?"
# Columns that each hold one part of the time, matched against the whole of `key(name)`.
_TIME_PARTS = {
    "year": "year|yr|yyyy|yy|jahr|ano|annee|anno|vuosi|year.*inyyyy",
    "month": "month|mo|mon|mm|monat|mes|mois|mese|kk",
    "day": "day|dy|dd|dayofmonth|tag|dia|jour|giorno|pv",
    "day of year": "doy|dayofyear|yday|jday|julianday",
    "hour": "(delivery|opr|operating|trading|trade|market|local|start|end)?"
    "(hour|hr|hh|hh24|he|hb|h|hhmm|hrmn|time|stunde|uhrzeit|hora|ora|heure|uur|klo)s?"
    f"(ending|end|beginning|begin|starting|start|ofday|number)?{_ZONE_ENDING}",
    "minute": "minutes?|min|mi|mn|mm|minuto|miformat.*",
    "period": "(settlement|delivery|trading|opr)?(period|periodo|interval|quarter|sp)(id|number)?"
    "|時刻コー.",
    "repeated": "repeatedhour(flag)?|dstflag",
    "zone": "timezone|tz|zeitzone(von)?|aikavyohyke",
}


def names_place(name: str) -> bool:
    return says(PLACE, name) and _PLACE_NAME.search(key(name)) is not None


@lru_cache(maxsize=65536)
def _parts_named(name: str) -> list[str]:
    return [part for part, pattern in _TIME_PARTS.items() if re.fullmatch(pattern, key(name))]


def time_parts(names: list[str]) -> dict[str, str]:
    """The column that holds each part of the time. Of two called MM, the month comes first."""
    found: dict[str, str] = {}
    for name in sorted(names, key=lambda name: len(key(name)) == 1):  # H may only mark a header
        for part in _parts_named(name):
            if part not in found:
                found[part] = name
                break
    if key(found.get("day", "")) == "pv" and "month" not in found:  # a day only in Finnish dates
        del found["day"]
    return found
