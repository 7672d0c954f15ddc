"""Where a battery's gain comes from."""

import pandas as pd

from sweep.analysis.selection import is_backtest
from sweep.store.reader import Store
from sweep.trading.result import Backtest

# Each is the plant's amount less that without the battery. Costs are negative.
SOURCES = {
    "energy_usd": "energy",
    "reserve_usd": "reserves",
    "credit_usd": "credit",
    "wear_usd": "wear",
    "fee_usd": "fees",
    "auxiliary_usd": "auxiliary load",
}
FROM = "from "  # before a source, in a heading
_UNSPLIT = "all sources"  # the one column of a backtest that release 1.1.0 stored
_SIGNS = {"reserve_usd": 1, "wear_usd": -1, "fee_usd": -1, "auxiliary_usd": -1}


def gain_by_source(
    gain_usd: pd.Series, own: pd.DataFrame, baseline: pd.DataFrame, batteries: pd.DataFrame
) -> pd.DataFrame:
    """Split some gains by the metrics of the batteries and of their baselines.

    A scenario has no metric for fees, so there they are part of `energy_usd`.
    """
    names = [*_SIGNS, "wec_mwh"]
    added = own.reindex(columns=names) - baseline.reindex(columns=names)
    sources = added[list(_SIGNS)] * pd.Series(_SIGNS)
    sources["credit_usd"] = batteries["credit_usd_per_mwh"] * -added["wec_mwh"]
    sources = sources.loc[gain_usd.index].fillna(0.0)
    sources["energy_usd"] = gain_usd - sources.sum(axis="columns")
    return sources[list(SOURCES)] + 0.0  # which turns −0.0 into 0.0


def stored_months(store: Store, rows: pd.DataFrame) -> pd.DataFrame:
    """The cash of the backtests among some rows, by instance and month, a column per source."""
    backtests = rows[is_backtest(rows)]
    if backtests.empty:
        nothing = [pd.Index([], int), pd.DatetimeIndex([])]
        return pd.DataFrame(index=pd.MultiIndex.from_arrays(nothing, names=["instance", "month"]))
    cash_usd = store.cash_by_source(year=backtests["year"].unique().tolist())
    return cash_usd[cash_usd.index.isin(backtests.index, "instance")]


def months_of(backtest: Backtest, number: int) -> pd.DataFrame:
    """The same of a backtest that was run just now."""
    return pd.concat({number: backtest._cash_by_source_and_month}, names=["instance", "month"])


def gain_by_month(own_usd: pd.DataFrame, baseline_usd: pd.DataFrame) -> pd.DataFrame:
    """The difference of two such tables, with the sources that are not always 0."""
    names = list(dict.fromkeys([*own_usd.columns, *baseline_usd.columns]))
    own_usd = own_usd.reindex(columns=names).fillna(0.0)
    gain_usd = own_usd - baseline_usd.reindex(own_usd.index, columns=names).fillna(0.0)
    if _UNSPLIT in own_usd and own_usd[_UNSPLIT].any():
        return gain_usd.sum(axis="columns").to_frame(_UNSPLIT)
    return without_unused(gain_usd)


def without_unused(cash_usd: pd.DataFrame) -> pd.DataFrame:
    return cash_usd[[name for name in cash_usd if name == "energy" or cash_usd[name].any()]]


def with_total(cash_usd: pd.DataFrame, name: str) -> pd.DataFrame:
    """Ready to stand beside parameters, which a product's own name could be mistaken for."""
    named = cash_usd.rename(columns=lambda source: FROM + source).rename_axis(columns=None)
    return named.assign(**{name: cash_usd.sum(axis="columns")})
