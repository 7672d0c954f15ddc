"""What was swept, and what matters most. These use every instance, however many."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from sweep._util.money import format_money
from sweep.analysis.context import Context
from sweep.analysis.selection import BATTERY_PARAMETERS, lacks_battery, show, varying
from sweep.figures.report.following import FOLLOWS
from sweep.figures.report.rows import applicable, distinct, metrics_in
from sweep.figures.style import in_words, label
from sweep.model.instance import PARAMETERS
from sweep.model.settings import Setting
from sweep.model.variables import NONE, Parameter

_MOST_VALUES_LISTED = 12


class Listing(NamedTuple):
    """A parameter and the values that it takes."""

    name: str
    label: str
    values: list[str]
    total: int


class Highlight(NamedTuple):
    """One figure to lead with."""

    heading: str
    figure: str
    detail: str


def list_values(
    instances: pd.DataFrame, names: Sequence[str], context: Context | None
) -> list[Listing]:
    listings = []
    for name in names:
        values = [PARAMETERS[name].shown(each) for each in distinct(applicable(instances, name))]
        shown = [*values[:4], "…", *values[-2:]] if len(values) > _MOST_VALUES_LISTED else values
        listings.append(
            Listing(name, label(name, context), [show(value) for value in shown], len(values))
        )
    return listings


def fixed_parameters(instances: pd.DataFrame) -> list[str]:
    """Those that apply to these instances, and have one value."""
    changing, first = varying(instances, PARAMETERS), instances.iloc[0]

    def applies(parameter: Parameter) -> bool:
        if parameter.name in ("turbine", "hub_height_m", "shear_exponent"):
            return bool(first["turbines"])
        if parameter.name == "credit_usd_per_mwh":
            return bool(first[parameter.name])
        if parameter.needs is None:
            return parameter.name != "history" or first["history"] != NONE
        group = [p for p in PARAMETERS.values() if p.needs == parameter.needs]
        return any((instances[p.name] != p.placeholder).any() for p in group)

    return [name for name, p in PARAMETERS.items() if name not in changing and applies(p)]


def swings(rows: pd.DataFrame, axes: Sequence[str]) -> pd.DataFrame:
    """By axis and metric: highest less lowest along the axis, averaged over all else held equal.

    Only like is compared with like, so that a union of unlike grids shows no false effects.
    """
    codes = pd.DataFrame({name: pd.factorize(rows[name])[0] for name in axes}, rows.index)
    codes["all"] = 0  # so that there is something to group by
    metrics, no_battery = rows[list(metrics_in(rows))], lacks_battery(rows)
    found = {}
    for name in axes:
        others = [other for other in codes if other != name]
        keys, values = codes, metrics
        if name == "setting" and no_battery.any():
            keys = _beside_each_battery(codes, no_battery, others)
            values = metrics.loc[keys.index]
        groups = values.groupby(keys.groupby(others).ngroup().to_numpy())
        found[name] = (groups.max() - groups.min())[groups.size() > 1].mean()
    return pd.DataFrame(found).T.dropna(how="all")


def _beside_each_battery(
    codes: pd.DataFrame, no_battery: pd.Series, others: list[str]
) -> pd.DataFrame:
    """Repeat each plant without a battery for every battery that was tried at its site."""
    site = [name for name in others if name not in BATTERY_PARAMETERS]
    batteries = codes.loc[~no_battery, others].drop_duplicates()
    repeated = codes.loc[no_battery, site].reset_index().merge(batteries, how="left", on=site)
    return pd.concat([codes.loc[~no_battery, others], repeated.set_index("instance").fillna(-1)])


def highlights(
    rows: pd.DataFrame, axes: Sequence[str], swing: pd.DataFrame, context: Context
) -> list[Highlight]:
    if len(rows) == 1:
        only = rows.iloc[0]
        return [
            Highlight(
                label(name, context), f"{only[name]:,.0f}", "expected, under the optimal policy"
            )
            for name in ("tcf_usd", "wec_mwh", "ni_mwh", "pi_mwh")
        ]
    found = []
    if len(swing):
        name = swing["tcf_usd"].idxmax()
        amount = format_money(swing["tcf_usd"][name], context.currency)
        detail = f"moves cash flow by {amount} on average, all else equal"
        found.append(Highlight("Matters most", label(name).partition(" (")[0], detail))
    found += _gain_from_deviating(rows, axes)
    cash_usd = rows["tcf_usd"]
    for heading, number in (("Highest", cash_usd.idxmax()), ("Lowest", cash_usd.idxmin())):
        figure = format_money(cash_usd[number], context.currency)
        found.append(
            Highlight(f"{heading} cash flow", figure, name_of(rows.loc[number], axes, context))
        )
    return found


def _gain_from_deviating(rows: pd.DataFrame, axes: Sequence[str]) -> list[Highlight]:
    others = [name for name in axes if name != "setting"] or ["hours"]
    for settings in ((Setting.ID, Setting.UD), (Setting.ID_NB, Setting.UD_NB)):
        free, bound = (rows.loc[rows["setting"] == each, [*others, "tcf_usd"]] for each in settings)
        pairs = free.merge(bound, on=others, suffixes=("", "_bound"))
        if len(pairs) and (pairs["tcf_usd_bound"] > 0).all():
            gain = (pairs["tcf_usd"] / pairs["tcf_usd_bound"] - 1).mean()
            detail = f"cash flow of {' over '.join(settings)}"
            if len(pairs) > 1:
                detail += f", averaged over {len(pairs):,} like pairs"
            return [Highlight("Deviating on purpose", f"{gain:+.1%}", detail)]
    return []


def name_of(row: Any, axes: Sequence[str], context: Context) -> str:
    """An instance in words, by the axes that apply to it and do not just follow others."""
    has_battery = Setting(row["setting"]).has_battery
    names = [name for name in axes if has_battery or name not in BATTERY_PARAMETERS]
    names = [name for name in names if row[name] != FOLLOWS] or ["scenario", "setting"]
    return " · ".join(
        row[name] if name in ("scenario", "setting") else in_words(name, row[name], context)
        for name in names
    )
