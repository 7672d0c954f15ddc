"""Where a battery's gain comes from."""

import pandas as pd

# Each is the plant's amount less that without the battery. Costs are negative.
SOURCES = {
    "energy_usd": "energy",
    "reserve_usd": "reserves",
    "credit_usd": "credit",
    "wear_usd": "wear",
    "fee_usd": "fees",
    "auxiliary_usd": "auxiliary load",
}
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
