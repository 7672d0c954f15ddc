"""Each battery's project, year by year."""

import numpy as np
import pandas as pd

from sweep.analysis.finance import (
    Costs,
    capital_of,
    discount_factors,
    faded,
    projected,
    year_shares,
)
from sweep.analysis.income import SOURCES

# The columns that add up to `net_usd`.
ITEMS = {
    "capital_usd": "capital",
    "tax_credit_usd": "tax credit",
    **SOURCES,
    "fade_usd": "fade",
    "outage_usd": "outages",
    "fixed_income_usd": "fixed income",
    "upkeep_usd": "O&M",
}


def cash_flows_of(
    batteries: pd.DataFrame, years: pd.DataFrame, costs: Costs, alike: list[str]
) -> pd.DataFrame:
    """A row per `battery` and `project_year`, from year 0, in which the capital is paid.

    The arguments are those of `finance.appraise`, and the last `cumulative_discounted_usd` of a
    battery is its net present value.
    """
    capital_usd = capital_of(batteries, costs).to_numpy()[:, None]
    power_mw = batteries["power_mw"].to_numpy()[:, None]
    new_usd = projected(batteries, years, costs, "yearly_gain_usd")
    faded_usd = faded(new_usd, batteries, costs, alike)
    yearly_usd = {name: projected(batteries, years, costs, name) for name in SOURCES} | {
        "fade_usd": faded_usd - new_usd,
        "outage_usd": (costs.uptime - 1) * faded_usd,
        "fixed_income_usd": costs.income_usd_per_mw * power_mw,
        "upkeep_usd": -costs.upkeep_share * capital_usd - costs.upkeep_usd_per_mw * power_mw,
    }
    shares = np.append(0.0, year_shares(costs))
    columns = {name: np.zeros((len(batteries), len(shares))) for name in ITEMS}
    columns["capital_usd"][:, :1] = -capital_usd
    columns["tax_credit_usd"][:, :1] = costs.tax_credit_share * capital_usd
    for name, amounts_usd in yearly_usd.items():
        columns[name][:, 1:] = amounts_usd * shares[1:]

    net_usd = np.sum(list(columns.values()), axis=0)
    factors = np.broadcast_to(np.append(1.0, discount_factors(costs)), net_usd.shape)
    columns |= {
        "net_usd": net_usd,
        "discount_factor": factors,
        "discounted_usd": net_usd * factors,
        "cumulative_usd": net_usd.cumsum(axis=1),
        "cumulative_discounted_usd": (net_usd * factors).cumsum(axis=1),
    }
    index = pd.MultiIndex.from_product(
        [batteries.index, range(len(shares))], names=["battery", "project_year"]
    )
    flows = pd.DataFrame({name: each.ravel() + 0.0 for name, each in columns.items()}, index)
    flows = flows.reset_index("project_year")
    if costs.first_year is not None:
        flows.insert(1, "year", costs.first_year - 1 + flows["project_year"])
    return flows
