"""Guess which columns of a table are irradiance and weather, and in what units."""

import re

from sweep.readers.spelling.vocabulary import words

# Each quantity, by the words of a column's name, as publishers abbreviate it or spell it out.
_PATTERNS = {
    "plane_beam": r"^gb i\b|^poa direct|^irradiance direct",
    "plane_sky": r"^gd i\b|^poa sky diffuse|^irradiance diffuse",
    "plane_ground": r"^gr i\b|^poa ground",
    "plane": r"^g i\b|\bpoa\b|plane of array|tilted|\bgti\b",
    "dhi": r"\b(dhi|dif|diff|df|fd lberg)\b|^gd h\b|diff?us",
    "bhi": r"\b(bhi|fdir|ebh)\b|^gb h\b|direct radiation"
    r"|(beam|dire[ck]t\w*) hor|horizontal (beam|direct)",
    "dni": r"\b(dni|bni|dn)\b|^gb n\b|(beam|direct) (normal|irradiance)|^beam\b",
    "ghi": r"\b(ghi|gh|ssrd|swgdn|sw dwn|glob hor|fg lberg|rsds)\b|^g h\b|global|short ?wave"
    r"|irradia|solar ?radiation|insolation",
    "air": r"^(t 2 m|tdry|tamb|t amb|temp|temperature?)\b|dry ?bulb|(air|ambient) temp",
    "wind": r"^(wspd|ws \d+ m)\b|wind ?(speed|vel)",
}
_NOT_MEASURED = re.compile(
    r"clear ?sky|clrsky|\b(source|uncert\w*|flag|type|units?|illum\w*|toa|etrn?|net|sum|uv|ssrdc)\b"
    r"|terrestrial|infrared|long ?wave|thermal|upward|reflected|\b(dew|cell|module|soil)\b"
)
LIGHT = ("ghi", "dni", "bhi", "dhi", "plane", "plane_beam", "plane_sky", "plane_ground")

# Power in W/m², and energy in Wh/m² for each interval.
IRRADIANCE_UNITS = {"W/m2": 1.0, "kW/m2": 1e3, "Wh/m2": 1.0, "kWh/m2": 1e3}
IRRADIANCE_UNITS |= {"J/m2": 1 / 3600, "kJ/m2": 1 / 3.6, "MJ/m2": 1e3 / 3.6, "J/cm2": 100 / 36}
_UNIT = re.compile(r"(?i)(?<![a-z])([km]?(?:wh?|j))(?:-?h(r)?)?[ /_]*(?:per[ _])?(c?m)\W{0,3}[2²]")


def find_columns(names: list[str]) -> dict[str, str]:
    """The first column of each quantity. A mean over the interval comes before an instant."""
    found: dict[str, str] = {}
    for name in sorted(names, key=lambda name: "instant" in name.lower()):
        text = words(name)
        if not _NOT_MEASURED.search(text):
            kinds = (kind for kind, pattern in _PATTERNS.items() if re.search(pattern, text))
            found.setdefault(next(kinds, ""), name)
    return {kind: found[kind] for kind in _PATTERNS if kind in found}


def w_m2_per(unit: str, interval_minutes: float) -> float:
    """The mean irradiance that one of a unit stands for. Energy is that of one interval."""
    return IRRADIANCE_UNITS[unit] * (1 if unit.endswith("W/m2") else 60 / interval_minutes)


def irradiance_unit(text: str) -> str | None:
    """The first that a text mentions, as a key of `IRRADIANCE_UNITS`."""
    if not (found := _UNIT.search(text)):
        return None
    spelled = f"{found[1]}{'h' if found[2] else ''}/{found[3]}2".lower()
    return next((unit for unit in IRRADIANCE_UNITS if unit.lower() == spelled), None)
