"""`series`, with the one kind that needs a model as well as a reader: solar output."""

from collections.abc import Mapping
from functools import wraps
from typing import Any

import pandas as pd

from sweep._util.text import suggest
from sweep.errors import InputError
from sweep.model.instance import PARAMETERS
from sweep.model.solar import Panels, default_orientation, output_share
from sweep.model.values import check, listed
from sweep.readers import series as reader
from sweep.readers.options import OPTIONS
from sweep.readers.weather.irradiance import read_irradiance

_KEYS = ("solar_mw", *Panels._fields)
_USUAL_MW = 100.0


@wraps(reader.series, assigned=["__doc__"])
def series(kind: str, files: Any, **options: Any) -> pd.Series:
    known = (*OPTIONS, "minutes", "option_prefix")
    keys = {key: options.pop(key) for key in list(options) if key not in known}
    if kind == "solar":
        return solar_series(files, keys, options)
    for key in keys:
        hint = "It applies only to the kind solar." if key in _KEYS else suggest(key, OPTIONS)
        raise InputError(f"unknown option {key!r}. {hint}")
    return reader.series(kind, files, **options)


def solar_series(files: Any, keys: Mapping[str, Any], options: Mapping[str, Any]) -> pd.Series:
    """The output in MW of the plant that `keys` describe, in the irradiance of some files."""
    given = {}
    for key, value in keys.items():
        if key not in _KEYS:
            raise InputError(f"unknown key {key!r} for a solar plant. {suggest(key, _KEYS)}")
        if len(listed(value)) != 1:
            raise InputError(f"{key} takes one value here. To sweep a list, run a study.")
        if value is not None:
            given[key] = check(PARAMETERS[key], listed(value)[0])
    sky = read_irradiance(files, **options)
    plant: dict[str, Any] = {key: PARAMETERS[key].default for key in _KEYS} | {
        "solar_mw": _USUAL_MW
    }
    plant |= default_orientation(sky.attrs["latitude"]) | given
    solar_mw, panels = plant.pop("solar_mw"), Panels(**plant)
    shares = output_share({name: sky[name].to_numpy() for name in sky}, panels)
    output_mw = pd.Series(solar_mw * shares, sky.index, name="generation").round(10)
    note = (
        f"The plant is {solar_mw:,g} MW of solar (AC), {panels}, at a capacity factor of "
        f"{shares.mean():.1%}."
    )
    output_mw.attrs = sky.attrs | {"rated_mw": solar_mw, "notes": [*sky.attrs["notes"], note]}
    return output_mw
