"""Check the value given for one parameter."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from sweep._util.numbers import check_number, check_whole
from sweep._util.text import suggest
from sweep.errors import InputError
from sweep.model.content import ABSENT, Content
from sweep.model.histories.history_file import load_history
from sweep.model.instance import PARAMETERS
from sweep.model.scenarios.scenario import load_scenario
from sweep.model.scenarios.turbine import load_turbine
from sweep.model.variables import NONE, Parameter

_LOADERS = {"scenario": load_scenario, "turbine": load_turbine, "history": load_history}


def lookup(key: str) -> Parameter:
    """The parameter that a key names."""
    name = key.strip().lower()
    if name not in PARAMETERS:
        raise InputError(f"unknown key {key!r}. {suggest(key, PARAMETERS)}")
    return PARAMETERS[name]


def listed(given: Any) -> Sequence[Any]:
    """What was given for a key, as a list even if it is one value."""
    if getattr(given, "shape", None) == ():  # as NumPy and xarray give single values
        return [given.item()]
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | Mapping):
        return [given]
    return given if isinstance(given, Sequence) else list(given)


def check(parameter: Parameter, value: Any, folder: Path = Path()) -> Any:
    """One value in its standard form. Files are relative to `folder`."""
    name = parameter.name
    if parameter.optional and str(value).strip().lower() == NONE:
        return parameter.default
    if parameter.kind == "number" and parameter.range:
        return check_number(name, value, parameter.range)
    if parameter.kind == "whole" and parameter.range:
        return _choose(parameter, check_whole(name, value, parameter.range))
    if parameter.kind == "date":
        return _check_date(name, value)
    if parameter.is_content and isinstance(value, Content):
        if value and value.kind != parameter.kind:
            raise InputError(f"{name} must be a {parameter.kind}, not {value!r}")
        return value
    if parameter.kind == "history" and isinstance(value, Mapping):
        return load_history(value, folder)
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be text in quotes, not {value!r}")
    if parameter.kind == "choice":
        return _choose(parameter, str(value))
    if parameter.kind == "history" and value == NONE:
        return ABSENT
    return _LOADERS[parameter.kind](str(value), folder)


def standard(parameter: Parameter, value: Any) -> Any:
    """A default or a stored value, which needs no checking, in its standard form."""
    if parameter.is_content and isinstance(value, str):
        return ABSENT if value == NONE else check(parameter, value)
    return _choose(parameter, value) if parameter.kind == "choice" else value


def _choose(parameter: Parameter, value: Any) -> Any:
    spelling = str(value).strip().lower().replace("_", "-")
    for choice in parameter.choices or [value]:
        if str(choice).lower() == spelling:
            return choice
    choices = ", ".join(map(str, parameter.choices))
    raise InputError(f"{parameter.name} must be one of {choices}, not {value!r}")


def _check_date(name: str, value: Any) -> str:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    try:
        return date.fromisoformat(str(value).strip()).isoformat()
    except ValueError:
        raise InputError(f"{name} must be a date, such as 2019-07-01, not {value}") from None
