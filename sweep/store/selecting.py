"""Find a store's rows by their parameters."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._util.numbers import Range
from sweep._util.text import suggest
from sweep.errors import InputError
from sweep.model.content import Content
from sweep.model.instance_table import Instances, Rows
from sweep.model.values import check, listed, lookup
from sweep.model.variables import Parameter

# So 0.8 finds the 0.7999999999999999 of a range, and a value finds itself as a table prints it.
_SAME_NUMBER: Mapping[str, Any] = {"rtol": 1e-9, "atol": 1e-12}
VERSION = Parameter("model_version", "", "changes whenever results do", 1, Range(1), "whole")


def selectable(key: str) -> Parameter:
    """What a key of `where` names: a parameter, or the version."""
    return VERSION if key.strip().lower() == VERSION.name else lookup(key)


def matching(
    store: Path, instances: Instances, where: Mapping[str, Any], *, exactly: bool = False
) -> NDArray[np.bool_]:
    """The rows in which each key has its value, or one of its list."""
    matches = np.ones(len(instances), bool)
    for key, given in where.items():
        parameter = selectable(key)
        known, values = instances.distinct(parameter.name), listed(given)
        if parameter.is_content:
            wanted = _contents_among(store, parameter, known, values)
        else:
            values = [v if _is_placeholder(parameter, v) else check(parameter, v) for v in values]
            wanted = np.isin(known, values)
            if parameter.kind == "number" and not exactly:
                for value in values:
                    wanted |= np.isclose(known, value, **_SAME_NUMBER)
        matches &= wanted[instances.columns[parameter.name].codes]
    return matches


def newest(instances: Instances, rows: Rows) -> Rows:
    """Some rows, without the scenarios or backtests that are of an older version than others.

    A newer baseline alone displaces no battery.
    """
    if len(instances.distinct(VERSION.name)) == 1:
        return rows
    versions, backtests = instances.labels(VERSION.name, rows), instances.are_backtests()[rows]
    have_battery = instances.labels("storage_mwh", rows) > 0
    kept = np.zeros(len(rows), bool)
    for kind in (backtests, ~backtests):
        deciding = kind & have_battery if (kind & have_battery).any() else kind
        kept |= kind & (versions == versions[deciding].max(initial=0))
    return rows[kept]


def single_out(store: Path, instances: Instances, rows: Rows, where: Mapping[str, Any]) -> int:
    """The one that is meant of some matching rows. What is left out takes its default."""
    rows = newest(instances, rows)
    for key, given in where.items():
        exact = matching(store, instances.take(rows), {key: given}, exactly=True)
        rows = rows[exact] if exact.any() else rows
    for name in instances.take(rows).axes():
        at_default = instances.take(rows).at_default(name)
        rows = rows[at_default] if at_default.any() else rows
    if len(rows) > 1:
        differing = ", ".join(instances.take(rows).axes()) or "its number"
        raise InputError(f"{len(rows):,} instances of {store} match. Also give: {differing}.")
    return int(rows[0])


def _is_placeholder(parameter: Parameter, value: Any) -> bool:
    return parameter.placeholder is not None and value == parameter.placeholder


def _contents_among(
    store: Path, parameter: Parameter, known: list[Content], values: Iterable[Any]
) -> NDArray[np.bool_]:
    """By name, or by its numbers if it is given as an object."""
    names = [content.name for content in known]
    wanted = np.zeros(len(known), bool)
    for value in values:
        found = [c == value if isinstance(value, Content) else c.name == str(value) for c in known]
        if not any(found):
            raise InputError(
                f"{store} has no {parameter.name} {str(value)!r}. {suggest(str(value), names)}"
            )
        wanted |= found
    return wanted
