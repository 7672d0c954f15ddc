"""Pick the finished instances that a figure, an appraisal or a report is about, and name them."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import pandas as pd

from sweep._util.messages import option
from sweep.errors import InputError, SweepError
from sweep.model.instance import PARAMETERS
from sweep.model.settings import Setting
from sweep.model.variables import NONE
from sweep.store.reader import Store, of_one_version

StoreSource: TypeAlias = Store | str | os.PathLike[str]

BATTERY_PARAMETERS = [name for name, p in PARAMETERS.items() if p.without_battery is not None]
BATTERY_PARAMETERS.append("duration_h")  # which follows two of the others


def as_store(source: StoreSource) -> Store:
    if not isinstance(source, Store | str | os.PathLike):
        raise InputError(f"expected a store or its path, not a {type(source).__name__}")
    return source if isinstance(source, Store) else Store(source)


def finished(store: Store, where: Mapping[str, Any] | None) -> pd.DataFrame:
    """The matching rows of the store's table, of which there must be some.

    Results of different versions are never compared, so those of older ones are left out.
    """
    rows = store.table(**(where or {}))
    if len(rows):
        return rows.loc[of_one_version(store, rows.index)] if "model_version" in rows else rows
    if not store.status()["done"]:
        raise SweepError(f"{store.path} has no finished instance yet")
    raise InputError(f"{store.path} has no finished instance with {describe_filter(where or {})}")


def describe_filter(where: Mapping[str, Any]) -> str:
    """Such as "setting=ID and line_mw=100,200"."""
    listed = {key: ",".join(map(show, pd.Series(given))) for key, given in where.items()}
    return " and ".join(f"{key}={values}" for key, values in listed.items())


def version_caveats(store: Store, where: Mapping[str, Any] | None) -> list[str]:
    """Which of the matching rows `finished` leaves out."""
    if "model_version" not in store.table(storage_mwh=[]):
        return []
    rows = store.table(**(where or {}))
    others = rows["model_version"].drop(of_one_version(store, rows.index))
    if others.empty:
        return []
    return [
        f"The store also holds {len(others):,} results of another version of windsweep. They are "
        f"left out, because versions are never compared. To see them, choose "
        f"model_version={others.max()} with {option('where')}."
    ]


def unfinished_notes(store: Store) -> list[str]:
    """A warning, if some instances cannot take part."""
    status = store.status()
    done, total = status["done"], status["total"]
    if done == total:
        return []
    return [f"Only {done:,} of {total:,} instances are done; the rest are left out."]


def varying(rows: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Those of some parameters that tell rows apart, other than by having no battery."""
    has_battery = ~lacks_battery(rows)
    return [
        name
        for name in names
        if (rows[name][has_battery] if name in BATTERY_PARAMETERS else rows[name]).nunique() > 1
    ]


def lacks_battery(rows: pd.DataFrame) -> pd.Series:
    return rows["setting"].isin([setting for setting in Setting if not setting.has_battery])


def is_backtest(rows: pd.DataFrame) -> pd.Series:
    return rows["history"] != NONE


def describe(values: Mapping[str, Any]) -> str:
    """Parameters in a line, such as "albany-august, ID, line_mw=100"."""
    return ", ".join(
        value if name in ("scenario", "setting") else f"{name}={show(_as_given(name, value))}"
        for name, value in values.items()
    )


def as_given(table: pd.DataFrame) -> pd.DataFrame:
    """For people to read: an optional parameter that is not set is "none", not its stored code."""
    optional = [name for name in PARAMETERS if PARAMETERS[name].optional and name in table]
    return table.assign(**{name: table[name].map(partial(_as_given, name)) for name in optional})


def _as_given(name: str, value: Any) -> Any:
    return PARAMETERS[name].shown(value) if name in PARAMETERS else value


def show(value: Any) -> str:
    """A parameter's value, without a float's noise."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)
