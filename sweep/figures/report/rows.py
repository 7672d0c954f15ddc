"""The instances that a page carries, and the form in which it carries them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sweep._util.money import in_currency
from sweep.analysis.context import Context
from sweep.analysis.selection import BATTERY_PARAMETERS, lacks_battery, show
from sweep.figures.report.following import FOLLOWS
from sweep.figures.style import label
from sweep.model.grids import base_case
from sweep.model.instance import PARAMETERS, labels_of
from sweep.model.settings import Market, Setting
from sweep.model.variables import Variable
from sweep.store.ledger import ALL_METRICS

MOST_ROWS = 30_000  # about 7 MB
_THINNING = 0.85
_IMBALANCES = ("ni_mwh", "pi_mwh", "ed_mwh")


def distinct(column: pd.Series) -> list[Any]:
    """A parameter's values, in the order in which to show them."""
    values = column.unique().tolist()
    if column.name in ("scenario", "turbine", "history"):
        return list(values)
    return sorted(values, key=list(Setting).index if column.name == "setting" else None)


def metrics_in(rows: pd.DataFrame) -> dict[str, Variable]:
    return {name: metric for name, metric in ALL_METRICS.items() if name in rows}


def _tells_something(rows: pd.DataFrame, metric: str) -> bool:
    """Whether to offer a metric. Without a commitment there is no imbalance."""
    if metric in _IMBALANCES and (rows["market"] == Market.REAL_TIME).all():
        return False
    return metric == "tcf_usd" or bool(rows[metric].any())


def applicable(rows: pd.DataFrame, name: str) -> pd.Series:
    """A parameter's column, less the rows that it does not apply to for want of a battery."""
    if name not in BATTERY_PARAMETERS or (no_battery := lacks_battery(rows)).all():
        return rows[name]
    return rows[name][~no_battery]


def evenly(length: int, most: int) -> list[int]:
    """At most so many positions, from the first to the last."""
    return list(np.linspace(0, length - 1, min(length, most)).round().astype(int).tolist())


def reference(rows: pd.DataFrame, axes: Sequence[str]) -> pd.Series:
    """The instance that the page opens on: at the defaults, or else amid the commonest values."""
    no_battery = lacks_battery(rows)
    left = rows.loc[no_battery.all() | ~no_battery, list(axes)]
    for name in axes:
        chosen = left[name].astype(object) == FOLLOWS
        if not chosen.any():
            chosen = left[name] == labels_of(base_case())[name]
        if not chosen.any():
            commonest = left[name].mode()
            chosen = left[name] == commonest.iloc[(len(commonest) - 1) // 2]
        left = left[chosen]
    return rows.loc[left.index[0]]


def thin(rows: pd.DataFrame, axes: Sequence[str], centre: pd.Series) -> pd.DataFrame:
    """A coarser grid that fits a page. Whole values are dropped, so that slices stay complete."""
    if len(rows) <= MOST_ROWS:
        return rows
    whole = ("setting", "year")  # a mean over some of the years would be another number
    values = {name: distinct(applicable(rows, name)) for name in axes if name not in whole}
    counts = {name: len(found) for name, found in values.items()}
    no_battery = lacks_battery(rows).to_numpy()
    kept = {"setting": np.ones_like(no_battery)}
    while np.sum(chosen := np.logical_and.reduce(list(kept.values()))) > MOST_ROWS:
        name = max(counts, key=counts.__getitem__)
        counts[name] = int(counts[name] * _THINNING)
        spread = evenly(len(values[name]), counts[name]) if counts[name] > 1 else []
        wanted = [centre[name], *(values[name][position] for position in spread)]
        kept[name] = rows[name].isin(wanted).to_numpy() | (
            no_battery & (name in BATTERY_PARAMETERS)
        )
    return rows[chosen]


def encode(rows: pd.DataFrame, marked: pd.DataFrame, context: Context) -> dict[str, Any]:
    """Columns for the page's script. A parameter that never varies has no codes."""
    parameters = {}
    for name in PARAMETERS:
        values = distinct(rows[name])
        codes = pd.Index(values).get_indexer(rows[name]).tolist() if len(values) > 1 else None
        follows = marked[name] != rows[name]
        shown = [PARAMETERS[name].shown(value) for value in values]
        parameters[name] = {
            "label": label(name, context),
            "values": values,
            "isNumeric": not any(isinstance(value, str) for value in shown),
            "texts": [show(value) for value in shown],
            "codes": codes,
            "follows": follows.astype(int).tolist() if follows.any() else None,
            "ofBattery": name in BATTERY_PARAMETERS,
        }
    metrics = {
        name: {
            "label": label(name, context),
            "unit": in_currency(metric.unit, context.currency),
            "values": listed(rows[name]),
            "applies": _tells_something(rows, name),
        }
        for name, metric in metrics_in(rows).items()
    }
    return {
        "instances": rows.index.tolist(),
        "parameters": parameters,
        "metrics": metrics,
        "withoutBattery": [setting for setting in Setting if not setting.has_battery],
    }


def listed(values: pd.Series | pd.DataFrame) -> list[Any]:
    """For JSON, which holds neither NaN nor infinity."""
    array = values.to_numpy()
    objects = array.astype(object)
    objects[~np.isfinite(array) if array.dtype.kind == "f" else pd.isna(array)] = None
    return list(objects.tolist())
