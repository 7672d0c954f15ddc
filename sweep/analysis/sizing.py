"""Rank batteries by net present value, among those that differ in nothing but size."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, cast

import numpy as np
import pandas as pd

from sweep._util.messages import option, warn
from sweep.analysis import basis, decision, years
from sweep.analysis.cash_flows import cash_flows_of
from sweep.analysis.comparison import POWERS, Comparison, check_average
from sweep.analysis.default_costs import costs_from, omits_upkeep
from sweep.analysis.finance import Costs, appraise
from sweep.analysis.income import with_total
from sweep.analysis.selection import (
    StoreSource,
    as_store,
    finished,
    is_backtest,
    unfinished_notes,
    version_caveats,
)
from sweep.model.settings import Market, Setting

_ALIKE = ["case", *POWERS]  # batteries that share these differ only in storage
_LIKELY_PER_KWH_USD = 3000


class Sizing:
    """Batteries ranked against having none. Made by `sweep.size`.

    Attributes:
        table: A row per battery, by `case` and `rank`. A case holds all but the size fixed.
        best: The first row of each case. `pays` says whether it beats having no battery, and
            `edge` names the ends of the grid on which it lies.
        cases: A row per case: the `verdict` in words, the `plant`, the `battery` and the `market`.
            `rank` orders the cases by `npv_usd`, which is that of their `best` rows.
        years: Of backtests, a row per battery and year. `gain_usd` is what was earned, and
            `yearly_gain_usd` the same with a `part_year` scaled to a whole one.
        given: A row per backtest of your own dispatch (GIVEN), which is never ranked. Its
            `gain_usd` and `foresight_share` stand beside ID's for the same battery and `days`.
        axes: The parameters that tell cases apart.
        costs: The costs that were used.
        currency: That of every amount, whatever its column is called.
        caveats: What the results assume, and what is doubtful about them.
        notes: How they were found.
    """

    def __init__(self, comparison: Comparison, given: Mapping[str, Any]) -> None:
        costs, self.assumed = costs_from(given, comparison.currency)
        self.costs, self.axes, self._comparison = costs, comparison.axes, comparison
        if costs.first_year is not None:
            comparison.check_first_year(costs.first_year, costs.life_years)
        batteries = comparison.batteries
        worth = appraise(comparison.all_batteries, costs, _ALIKE, comparison.all_years)
        per_kw_usd = batteries["yearly_gain_usd"] / (1000 * batteries["power_mw"])
        table = pd.concat(
            [
                batteries[["case", *self.axes, *comparison.sizes, "yearly_gain_usd"]],
                worth.loc[batteries.index],
                batteries[["duration_h"]].assign(gain_usd_per_kw_year=per_kw_usd),
                batteries[comparison.measures],
            ],
            axis="columns",
        )
        self.years = pd.DataFrame()
        if len(comparison.years):
            by_year = _by_year(comparison, costs)
            table["years_best"] = by_year.groupby("battery")["best"].sum()
            self.years = by_year.drop(columns="battery")
        table = _ranked(table, ["case"])
        table.insert(1, "rank", table.groupby("case").cumcount() + 1)
        lengths = POWERS if "charge_mw" in table else ["power_mw"]
        tried = comparison.all_batteries
        edges = _edges(tried, [comparison.length, *lengths]).mask(
            tried["case"].isin(comparison.proportional), _edges(tried, ["duration_h"])
        )
        best = table.assign(pays=table["npv_usd"] > 0, edge=edges)[table["rank"] == 1]
        self.table, self.best = table.reset_index(drop=True), best.set_index("case")
        self._ranked = table.index
        self.cases = _describe_cases(comparison, table, self.years, costs)
        order = self.best.assign(minor=~self.best.index.isin(main_cases(self)))
        order = order.sort_values(["minor", "npv_usd"], ascending=[True, False], kind="stable")
        self.cases["rank"] = pd.Series(range(1, len(order) + 1), order.index)
        self.cases["npv_usd"] = self.best["npv_usd"]

        self.currency, self.given = comparison.currency, comparison.given
        of_cases = (comparison.caveats(case, battery) for battery, case in best["case"].items())
        self.warnings = self._warnings(given)
        caveats = chain(
            self.warnings,
            basis.year_order(comparison, costs),
            basis.unlike_years(comparison),
            basis.hard_cycling(comparison),
            comparison.given_caveats,
            *of_cases,
            basis.default_costs(comparison, self.assumed),
        )
        self.caveats = list(dict.fromkeys(caveats))
        advice = f" To cover it, sweep start and use {option('average', 'start')}."
        inferences = [
            text if comparison.average else text + advice for text in comparison.inferences
        ]
        self.notes = comparison.notes + inferences + self._notes(batteries)

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """Each battery's project in the order of `table`, with a row per `project_year` from 0.

        Capital, income by source, fade, outages and O&M add up to `net_usd`, with costs negative.
        A battery's last `cumulative_discounted_usd` is its `npv_usd`.
        """
        comparison = self._comparison
        flows = cash_flows_of(comparison.all_batteries, comparison.all_years, self.costs, _ALIKE)
        labels = self.table[["case", "rank", *self.axes, *comparison.sizes]].set_axis(self._ranked)
        flows = flows.loc[self._ranked]
        return pd.concat([labels.loc[flows.index], flows], axis="columns").reset_index(drop=True)

    def __repr__(self) -> str:
        return f"Sizing(batteries={len(self.table):,}, cases={len(self.best):,})"

    def _warnings(self, given: Mapping[str, Any]) -> list[str]:
        """The caveats that may reverse the verdict, and that the user can put right."""
        comparison, warnings = self._comparison, []
        if self.costs.first_year is None:
            warnings += basis.future_years(comparison)
        if self.costs.income_usd_per_mw:
            warnings += basis.reserves_twice(comparison)
        if omits_upkeep(given):
            warnings += basis.no_upkeep()
        return warnings + basis.unknown_currency(comparison, self.assumed)

    def _notes(self, batteries: pd.DataFrame) -> list[str]:
        notes, best, costs = [], self.best.loc[main_cases(self)], self.costs
        on_edge = best["edge"][best["pays"] & (best["edge"] != "")]
        if len(on_edge):
            where = f"in {len(on_edge):,} of {len(best):,} cases"
            where = f"({on_edge.iloc[0]})" if len(best) == 1 else where
            notes.append(
                f"The best size is on the edge of the sizes tried {where}, so a better one may "
                "lie beyond it. Sweep further."
            )
        if any(0 < usd < _LIKELY_PER_KWH_USD for usd in (costs.usd_per_mwh, costs.usd_per_mw)):
            notes.append(
                "A capital cost looks low. Costs are per MWh and MW: 300 per kWh is 300000."
            )
        if costs.fade_rate:
            notes.append(decision.FADE)
        if (is_backtest(batteries) & (batteries["market"] != Market.REAL_TIME)).any():
            notes.append(
                "Outside the real-time market a battery also saves imbalance costs, so its share "
                "of foresight can pass 100%."
            )
        return notes


def _ranked(table: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """The most valuable first, and of two that are worth the same, the cheaper."""
    order = [*within, "npv_usd", "capital_usd"]
    return table.sort_values(order, ascending=[name != "npv_usd" for name in order])


def _by_year(comparison: Comparison, costs: Costs) -> pd.DataFrame:
    """The `best` of a year is the size that would pay most, were every year like that one."""
    backtests, costs = comparison.all_years, replace(costs, first_year=None)
    worth = appraise(backtests, costs, [*_ALIKE, "year"])[["capital_usd", "npv_usd"]]
    table = _ranked(years.with_ratios(backtests).join(worth), ["case", "year"])
    first = ~table.duplicated(["case", "year"])
    table["best"] = first & table["counted"] & (table["npv_usd"] > 0)
    columns = ["case", *comparison.axes, *comparison.sizes, "year", "days", "part_year"]
    columns += ["in_sample", "counted", "gain_usd", "yearly_gain_usd", "npv_usd", "best"]
    columns += [name for name in comparison.measures if name in table]
    return table[table["shown"]].sort_values(["battery", "year"])[["battery", *columns]]


def _edges(table: pd.DataFrame, sizes: Sequence[str]) -> pd.Series:
    """For each battery, the ways in which its case has nothing beyond it."""
    edges = pd.Series("", table.index)
    for name in sizes:
        values = table.groupby("case")[name]
        lowest = (table[name] == values.transform("min")) & (table[name] > 0)
        highest = table[name] == values.transform("max")
        words = [f"only {name}, ", f"smallest {name}, ", f"largest {name}, "]
        edges += np.select([lowest & highest, lowest, highest], words, "")
    return edges.str.removesuffix(", ")


def _describe_cases(
    comparison: Comparison, table: pd.DataFrame, by_year: pd.DataFrame, costs: Costs
) -> pd.DataFrame:
    leading = table.loc[decision.leading(table)]
    details = comparison.batteries.loc[leading.index]
    cases = {}
    for battery, detail in zip(leading.to_dict("records"), details.itertuples(), strict=True):
        context = comparison.contexts[detail.case]
        verdict = decision.verdict(battery, costs, context.currency)
        if detail.case in comparison.proportional:
            verdict += " " + decision.per_kw(battery, context.currency)
        doubt = comparison.doubt(cast(int, detail.Index), costs.first_year)
        backtests = comparison.years_of(cast(int, detail.Index))
        if len(backtests) and costs.first_year is None and battery["npv_usd"] > 0:
            latest = by_year.loc[backtests.index[backtests["counted"]][-1]]
            doubt = f"{doubt} {decision.loss_in(latest, context.currency)}".strip()
        cases[detail.case] = {
            "verdict": f"{verdict} {doubt}".rstrip(),
            "plant": context.plant,
            "battery": context.battery,
            "market": decision.describe_market(detail),
        }
    return pd.DataFrame.from_dict(cases, orient="index").rename_axis("case")


def main_cases(sizing: Sizing) -> pd.Index:
    """PLAN is there to be beaten, so it is left out where another setting was swept."""
    best = sizing.best
    others = best.index[best["setting"] != Setting.PLAN] if "setting" in best else best.index
    return others if len(others) else best.index


def cases_by_rank(sizing: Sizing) -> pd.Index:
    """The main cases, the most valuable first."""
    return sizing.cases.loc[main_cases(sizing)].sort_values("rank").index


def is_proportional(sizing: Sizing, case: int) -> bool:
    """Whether every power earns the same per kW. Not public."""
    return case in sizing._comparison.proportional


def months_of(sizing: Sizing) -> pd.DataFrame:
    """A row per backtested battery and `month`, with its gain by source. Not public."""
    comparison = sizing._comparison
    labels = sizing.years[["case", *sizing.axes, *comparison.sizes]].reset_index()
    return labels.merge(with_total(comparison.months, "gain_usd").reset_index(), on="instance")


def length_of(sizing: Sizing) -> str:
    """The axis that a map sets against power: "storage_mwh" or "duration_h". Not public."""
    return sizing._comparison.length


def rank_sizes(
    store: StoreSource,
    where: Mapping[str, Any] | None = None,
    average: str | None = None,
    **given: Any,
) -> Sizing:
    """`size`, with published defaults for a capital cost that is not given."""
    costs_from(given)  # refuses bad costs before any work
    check_average(average)
    opened = as_store(store)
    comparison = Comparison(opened, finished(opened, where), average)
    comparison.notes[:0] = unfinished_notes(opened) + version_caveats(opened, where)
    sizing = Sizing(comparison, given)
    for warning in sizing.warnings:
        warn(warning)
    return sizing


def size(
    store: StoreSource,
    *,
    usd_per_mwh: float,
    usd_per_mw: float,
    upkeep_share: float = Costs.upkeep_share,
    upkeep_usd_per_mw: float = Costs.upkeep_usd_per_mw,
    life_years: float = Costs.life_years,
    discount_rate: float = Costs.discount_rate,
    fade_rate: float = Costs.fade_rate,
    growth_rate: float = Costs.growth_rate,
    tax_credit_share: float = Costs.tax_credit_share,
    income_usd_per_mw: float = Costs.income_usd_per_mw,
    uptime: float = Costs.uptime,
    first_year: int | None = None,
    where: Mapping[str, Any] | None = None,
    average: str | None = None,
) -> Sizing:
    """Rank a store's batteries by net present value, against the same plant without one.

    Backtests are ranked on the mean of their years, or with `first_year` on the years in order. A
    scenario's batteries are ranked on what they are expected to earn, starting empty. Costs are in
    the currency of the prices.

    Args:
        store: A store or its path.
        usd_per_mwh: Capital cost of storage.
        usd_per_mw: Capital cost of power.
        upkeep_share: Yearly operation and maintenance (O&M), as a share of the capital.
        upkeep_usd_per_mw: Yearly O&M for each MW. The two add.
        life_years: How long the battery earns.
        discount_rate: Per year, such as 0.07. It is a real rate, net of inflation.
        fade_rate: Degradation: the share of the remaining capacity that is lost each year.
        growth_rate: Yearly growth of the gain from trading. It may be negative.
        tax_credit_share: The share of the capital that an investment tax credit pays.
        income_usd_per_mw: Fixed yearly income for each MW, as from a capacity contract.
        uptime: The share of the gain that is left after outages.
        first_year: The calendar year that is project year 1. Each year then earns its own
            backtested gain, and years after the last backtest repeat it, with growth.
        where: Parameters that choose instances, each by one value or a list.
        average: "start" or "scenario", to treat that axis as equally long seasons of one year.

    Returns:
        Every battery's gain and economics, and a verdict for each case.

    Example:
        >>> store = sweep.run({"storage_mwh": [200, 400], "hours": 24}, "sizes.zarr", workers=0)
        >>> sizing = sweep.size(store, usd_per_mwh=100_000, usd_per_mw=200_000)
        >>> sizing.best[["storage_mwh", "pays"]].to_dict("records")
        [{'storage_mwh': 200.0, 'pays': True}]
    """
    return rank_sizes(
        store,
        where,
        average,
        usd_per_mwh=usd_per_mwh,
        usd_per_mw=usd_per_mw,
        upkeep_share=upkeep_share,
        upkeep_usd_per_mw=upkeep_usd_per_mw,
        life_years=life_years,
        discount_rate=discount_rate,
        fade_rate=fade_rate,
        growth_rate=growth_rate,
        tax_credit_share=tax_credit_share,
        income_usd_per_mw=income_usd_per_mw,
        uptime=uptime,
        first_year=first_year,
    )
