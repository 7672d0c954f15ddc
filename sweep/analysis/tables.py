"""A store's metrics as a table to read or to save."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sweep._util.messages import option
from sweep._util.text import suggest
from sweep.analysis.context import context_of
from sweep.analysis.income import FROM, with_total, without_unused
from sweep.analysis.paper.published_tables import (
    PAPER_METRICS,
    compare,
    format_comparison,
    published,
)
from sweep.analysis.selection import as_given
from sweep.errors import InputError
from sweep.model.metrics import BACKTEST_METRICS, METRICS
from sweep.model.settings import Market
from sweep.model.variables import NONE
from sweep.store.reader import Store, examples_of, instances_of, result_caveats

_SHOWN_UNLESS_ZERO = ("fee_usd", "auxiliary_usd", "unbacked_periods")


def select(
    store: Store, where: Mapping[str, Any], columns: str | None, *, paper: bool, to_read: bool
) -> pd.DataFrame:
    """Rows and columns of a store.

    A table `to_read` leaves out what was not swept and minor metrics, and marks rows that are in
    sample or differ in currency.
    """
    frame = compare(store, **where) if paper else store.table(**where).reset_index()
    if columns is not None:
        names = list(dict.fromkeys(name.strip() for name in columns.split(",")))
        for name in names:
            if name not in frame:
                hint = suggest(name, frame.columns)
                raise InputError(f"{option('columns')}: no column {name!r}. {hint}")
    elif to_read and not paper:
        names = ["instance", *store.axes, *_main_metrics(frame)]
    else:
        return frame
    return frame[names].assign(**_marks(store, frame)) if to_read and not paper else frame[names]


def select_income(store: Store, where: Mapping[str, Any], *, by_month: bool) -> pd.DataFrame:
    """The cash of each backtest, or of each of its months, with a column for each source."""
    cash_usd = store.cash_by_source(**where)
    if cash_usd.empty:
        flag = option("by_month" if by_month else "by_source")
        raise InputError(f"{flag} needs backtests, and no finished one of {store.path} matches")
    cash_usd = cash_usd if by_month else cash_usd.groupby("instance").sum()
    rows = store.table(**where).reset_index()
    labels = rows[list(dict.fromkeys(["instance", *store.axes, "year"]))]
    income = with_total(without_unused(cash_usd), "tcf_usd").reset_index()
    if by_month:
        income["month"] = income["month"].dt.strftime("%Y-%m")
    marks = pd.DataFrame({"instance": rows["instance"], **_marks(store, rows)})
    return labels.merge(income, on="instance").merge(marks, on="instance")


def describe_rows(store: Store, where: Mapping[str, Any]) -> tuple[str, list[str]]:
    """What goes with a table: a line on its plants, and its caveats."""
    examples = examples_of(store, **where)
    if not examples:
        return "No finished instance matches.", []
    context = context_of(*examples)
    caveats = [*result_caveats(store, store.table(**where).index), *context.caveats]
    plant = f"Plant: {context.plant}. Battery: {context.battery}."
    if len(context.currencies) > 1 or context.currency == "USD":
        return f"{plant} Amounts are in {context.currency}.", caveats
    money = f"Amounts are in {context.currency}, though their names end in _usd."
    return plant, [money, *caveats]


def to_text(frame: pd.DataFrame) -> str:
    """Aligned text, with metrics rounded."""
    if {*published(), *(f"paper_{metric}" for metric in PAPER_METRICS)} <= set(frame):
        return format_comparison(frame)
    if frame.empty:
        return "  ".join(frame.columns)
    formats = {
        name: _format_of(name).format
        for name in frame.select_dtypes("number")
        if name in METRICS or name in BACKTEST_METRICS or name.startswith(FROM)
    }
    return as_given(frame).to_string(
        index=False, formatters=formats, float_format="{:.10g}".format, na_rep="-"
    )


def to_records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    """For JSON, which has no NaN."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _main_metrics(frame: pd.DataFrame) -> list[str]:
    names = list(PAPER_METRICS)
    if len(frame) and (frame["market"] == Market.REAL_TIME).all():  # which has no imbalance
        names = ["tcf_usd", "wec_mwh", "discharged_mwh"]
    if (frame["history"] != NONE).any():
        names.insert(1, "foresight_usd")
    if frame["wear_usd"].any():
        names += ["discharged_mwh", "wear_usd"]
    if "reserve_usd" in frame and frame["reserve_usd"].any():
        names += ["revenue_usd", "reserve_usd"]
    names += [name for name in _SHOWN_UNLESS_ZERO if name in frame and frame[name].any()]
    return list(dict.fromkeys(names))


def _marks(store: Store, frame: pd.DataFrame) -> dict[str, pd.Series]:
    marks = {}
    if "," in (store.currency or ""):
        sites = frame.groupby(["scenario", "history"])["instance"].transform("first")
        firsts = sites.unique()
        currencies = (one.site.currency or "USD" for one in instances_of(store, firsts))
        marks["currency"] = sites.map(dict(zip(firsts, currencies, strict=True)))
    if "model_version" in frame:
        marks["model_version"] = frame["model_version"]
    if "in_sample" in frame and frame["in_sample"].any():
        marks["in_sample"] = frame["in_sample"].map({1: "yes", 0: "no"})
    return marks


def _format_of(metric: str) -> str:
    if metric == "mean_price_usd":
        return "{:,.2f}"
    return "{:,.1f}" if metric.endswith(("_mwh", "_hours")) else "{:,.0f}"
