"""Rank batteries by net present value, among those that differ in nothing but size."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, cast

import numpy as np
import pandas as pd

from sweep._util.messages import option
from sweep.analysis import decision, years
from sweep.analysis.context import contexts_of_rows, joined
from sweep.analysis.default_costs import cost_caveats, costs_from
from sweep.analysis.finance import Costs, appraise
from sweep.analysis.gains import DESIGN, HOURS_PER_YEAR, gains_of
from sweep.analysis.selection import (
    StoreSource,
    as_store,
    finished,
    is_backtest,
    unfinished_notes,
    varying,
    version_caveats,
)
from sweep.errors import InputError
from sweep.model.settings import Market, Setting
from sweep.store.reader import Store

POWERS = ["charge_mw", "discharge_mw"]
_SIZE = ["storage_mwh", *POWERS]
_SEASONAL = ("scenario", "start")
_CASE = [name for name in DESIGN if name not in (*_SIZE, "year")]
_LIKELY_PER_KWH_USD = 3000


def check_average(average: str | None) -> None:
    if average not in (None, *_SEASONAL):
        raise InputError(f"average must be {' or '.join(_SEASONAL)}, not {average!r}")


class Comparison:
    """What each size earns, whatever it costs. A case holds all but the size fixed.

    Attributes:
        batteries: A row per `battery`, with its `case` and its mean `yearly_gain_usd`.
        years: A row per backtest, by instance number, with its `battery`.
        days: Their `gain_usd` and `baseline_usd`, by day of the year.
        axes: The parameters that tell cases apart.
        sizes: The columns that tell a case's batteries apart.
        length: "duration_h" if the sizes are more nearly a grid in that than in "storage_mwh".
        proportional: The cases in which the gain of each duration is in proportion to the power.
        contexts: The plant, currency and caveats of each case.
        currency: The one that all cases share.
        inferences: A warning, if a year is inferred from a shorter horizon.
        notes: How the gains were found.
    """

    def __init__(self, store: Store, rows: pd.DataFrame, average: str | None = None) -> None:
        runs, self.days, self.notes = gains_of(store, rows)
        # A scenario brings its own first day, so seasons are averaged over both at once.
        merged = _SEASONAL if average == "scenario" else (average,)
        keys = [name for name in _CASE if name not in merged]
        self.axes = varying(runs, [name for name in store.axes if name in (*keys, "round_trip")])
        runs["case"] = runs.groupby(varying(runs, keys) or "setting", sort=False).ngroup()
        runs["battery"] = runs.groupby(["case", *_SIZE]).ngroup()
        runs = self._complete(runs)
        self.contexts = contexts_of_rows(store, runs).groupby(runs["case"]).agg(joined)
        self.currency, *others = joined(self.contexts).currencies
        if others:
            raise InputError(
                f"the batteries earn {joined(self.contexts).currency}, and costs can be in only "
                f"one currency. Choose one history or scenario with {option('where')}."
            )

        batteries = runs.reset_index().drop_duplicates("battery").set_index("battery").sort_index()
        # The two powers share an inverter, so the larger is paid for.
        power_mw = batteries[POWERS].max(axis="columns")
        duration_h = (batteries["storage_mwh"] / power_mw).round(9)
        by_duration = duration_h.nunique() < batteries["storage_mwh"].nunique()
        self.length = "duration_h" if by_duration else "storage_mwh"
        one_power = (batteries["charge_mw"] == batteries["discharge_mw"]).all()
        self.sizes = ["storage_mwh", "power_mw", *([] if one_power else POWERS)]

        backtested = is_backtest(runs)
        means = years.weighted_mean(runs[~backtested], ["yearly_gain_usd"])
        self.years = runs[backtested]
        if backtested.any():
            self.years = years.mark(self.years)
            summary = years.summarise(self.years)
            means = pd.concat([summary, means]) if len(means) else summary
        self.measures = list(means.columns.drop("yearly_gain_usd"))
        self.batteries = (
            batteries[["instance", "case", *dict.fromkeys([*DESIGN, *self.axes])]]
            .assign(power_mw=power_mw, duration_h=duration_h)
            .join(means)
        )
        self.proportional = _proportional_cases(self.batteries)
        self.average, self.inferences = average, _inferences(runs[~backtested])

    def _complete(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The batteries that have every season, or every year, of their case."""
        period = runs.groupby([*_SEASONAL, "year"]).ngroup()
        runs = runs.assign(seasons=period.groupby(runs["case"]).transform("nunique"))
        whole = runs.groupby("battery")["case"].transform("size") == runs["seasons"]
        kind = "year" if is_backtest(runs).any() else "season"
        if not whole.any():
            raise InputError(
                f"no battery is solved for every {kind}, so sizes cannot be compared. Finish the "
                f"sweep, or choose fewer {kind}s with {option('where')}."
            )
        if not whole.all():
            count = runs["battery"][~whole].nunique()
            self.notes.append(f"Batteries left out for lack of a {kind}: {count:,}.")
        return runs[whole]

    def years_of(self, battery: int) -> pd.DataFrame:
        """The backtests of one battery, in order. A scenario's battery has none."""
        return self.years[self.years["battery"] == battery].sort_values("year")

    def caveats(self, case: int, battery: int) -> list[str]:
        """Those of a case, and of its years, which any one of its batteries shows."""
        backtests = self.years_of(battery)
        of_years = years.part_year_notes(backtests) if len(backtests) else []
        of_sizes = [decision.PROPORTIONAL] if case in self.proportional else []
        return [*self.contexts[case].caveats, *of_years, *of_sizes]


def _proportional_cases(batteries: pd.DataFrame) -> set[int]:
    """As for a battery alone behind a wide line."""
    gains_usd_per_mw = batteries["yearly_gain_usd"] / batteries["power_mw"]
    alike = gains_usd_per_mw.groupby([batteries["case"], batteries["duration_h"]])
    even = (alike.size() > 1) & (alike.max() - alike.min() < decision.SAME_SHARE * alike.max())
    cases = even.groupby("case").all()
    return set(cases.index[cases])


def _inferences(runs: pd.DataFrame) -> list[str]:
    hours = runs["hours"]
    short = hours * runs["seasons"] < HOURS_PER_YEAR
    if not short.any():
        return []
    paying, count = int(hours[short].min()) - 1, int(runs["seasons"].min())
    span = "one week" if paying in (167, 168) else f"{paying + 1:,} hours"
    span = span if hours.nunique() == 1 else f"as little as {span}"
    span = span if count == 1 else f"the mean of {count} seasons of {span}"
    return [
        f"A year is inferred from {span}: the gain of {paying:,} paying hours, times "
        f"{HOURS_PER_YEAR / paying:,.2f}. The rest of the year may differ."
    ]


class Sizing:
    """Batteries ranked against having none. Made by `sweep.size`.

    Attributes:
        table: A row per battery, by `case` and `rank`. A case holds all but the size fixed.
        best: The first row of each case. `pays` says whether it beats having no battery, and
            `edge` names the ends of the grid on which it lies.
        cases: A row per case: the `verdict` in words, the `plant` and the `market`.
        years: Of backtests, a row per battery and year. `gain_usd` is what was earned, and
            `yearly_gain_usd` the same with a `part_year` scaled to a whole one.
        axes: The parameters that tell cases apart.
        costs: The costs that were used.
        currency: That of every amount, whatever its column is called.
        caveats: What the results assume, and what is doubtful about them.
        notes: How they were found.
    """

    def __init__(self, comparison: Comparison, costs: Costs, assumed: Sequence[str] = ()) -> None:
        self.costs, self.axes, self._length = costs, comparison.axes, comparison.length
        batteries = comparison.batteries
        worth = appraise(batteries, costs, ["case", *POWERS])
        per_kw_usd = batteries["yearly_gain_usd"] / (1000 * batteries["power_mw"])
        table = pd.concat(
            [
                batteries[["case", *self.axes, *comparison.sizes, "yearly_gain_usd"]],
                worth,
                batteries[["duration_h"]].assign(gain_usd_per_kw_year=per_kw_usd),
                batteries[comparison.measures],
            ],
            axis="columns",
        )
        self.years = pd.DataFrame()
        if len(comparison.years):
            self.years = _by_year(comparison, costs)
            table["years_best"] = self.years.groupby("battery")["best"].sum()
            self.years = self.years.drop(columns="battery")
        table = _ranked(table, ["case"])
        table.insert(1, "rank", table.groupby("case").cumcount() + 1)
        lengths = POWERS if "charge_mw" in table else ["power_mw"]
        edges = _edges(table, [self._length, *lengths]).mask(
            table["case"].isin(comparison.proportional), _edges(table, ["duration_h"])
        )
        best = table.assign(pays=table["npv_usd"] > 0, edge=edges)[table["rank"] == 1]
        self.table, self.best = table.reset_index(drop=True), best.set_index("case")
        self.cases = _describe_cases(comparison, table, costs)

        self.currency = comparison.currency
        of_cases = (comparison.caveats(case, battery) for battery, case in best["case"].items())
        self.caveats = list(dict.fromkeys(chain.from_iterable(of_cases)))
        self.caveats += [decision.ONLY_TRADING, *cost_caveats(assumed, self.currency)]
        advice = f" To cover it, sweep start and use {option('average', 'start')}."
        inferences = [
            text if comparison.average else text + advice for text in comparison.inferences
        ]
        self.notes = comparison.notes + inferences + self._notes(batteries)

    def __repr__(self) -> str:
        return f"Sizing(batteries={len(self.table):,}, cases={len(self.best):,})"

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
            notes.append("Costs are per MWh and per MW: 300 per kWh is 300000.")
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
    backtests = comparison.years
    backtests = backtests.assign(power_mw=backtests[POWERS].max(axis="columns"))
    worth = appraise(backtests, costs, ["case", "year", *POWERS])[["capital_usd", "npv_usd"]]
    table = _ranked(years.with_ratios(backtests).join(worth), ["case", "year"])
    first = ~table.duplicated(["case", "year"])
    table["best"] = first & table["counted"] & (table["npv_usd"] > 0)
    columns = ["case", *comparison.axes, *comparison.sizes, "year", "days", "part_year"]
    columns += ["in_sample", "counted", "gain_usd", "yearly_gain_usd", "npv_usd", "best"]
    columns += [name for name in comparison.measures if name in table]
    return table.sort_values(["battery", "year"])[["battery", *columns]]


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


def _describe_cases(comparison: Comparison, table: pd.DataFrame, costs: Costs) -> pd.DataFrame:
    leading = table.loc[decision.leading(table)]
    details = comparison.batteries.loc[leading.index]
    cases = {}
    for battery, detail in zip(leading.to_dict("records"), details.itertuples(), strict=True):
        context = comparison.contexts[detail.case]
        verdict = decision.verdict(battery, costs, context.currency)
        doubt = years.short_record(comparison.years_of(cast(int, detail.Index)))
        cases[detail.case] = {
            "verdict": f"{verdict} {doubt}".rstrip(),
            "plant": context.plant,
            "market": decision.describe_market(detail),
        }
    return pd.DataFrame.from_dict(cases, orient="index").rename_axis("case")


def main_cases(sizing: Sizing) -> pd.Index:
    """PLAN is there to be beaten, so it is left out where another setting was swept."""
    best = sizing.best
    others = best.index[best["setting"] != Setting.PLAN] if "setting" in best else best.index
    return others if len(others) else best.index


def length_of(sizing: Sizing) -> str:
    """The axis that a map sets against power: "storage_mwh" or "duration_h". Not public."""
    return sizing._length


def rank_sizes(
    store: StoreSource,
    where: Mapping[str, Any] | None = None,
    average: str | None = None,
    **given: float,
) -> Sizing:
    """`size`, with published defaults for a capital cost that is not given."""
    costs_from(given)  # refuses bad costs before any work
    check_average(average)
    opened = as_store(store)
    comparison = Comparison(opened, finished(opened, where), average)
    comparison.notes[:0] = unfinished_notes(opened) + version_caveats(opened, where)
    return Sizing(comparison, *costs_from(given, comparison.currency))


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
    where: Mapping[str, Any] | None = None,
    average: str | None = None,
) -> Sizing:
    """Rank a store's batteries by net present value, against the same plant without one.

    Backtests are ranked on the mean of what they earned in their years, and a scenario's batteries
    on what they are expected to earn from empty. Only energy trading is modelled. Costs are in the
    currency of the prices.

    Args:
        store: A store or its path.
        usd_per_mwh: Capital cost of storage.
        usd_per_mw: Capital cost of power.
        upkeep_share: Yearly operation and maintenance (O&M), as a share of the capital.
        upkeep_usd_per_mw: Yearly O&M for each MW. The two add.
        life_years: How long the battery earns.
        discount_rate: Per year, such as 0.07.
        fade_rate: The share of its remaining capacity that the battery loses each year.
        growth_rate: Yearly growth of the gain from trading. It may be negative.
        tax_credit_share: The share of the capital that an investment tax credit pays.
        income_usd_per_mw: Fixed yearly income for each MW, as for capacity or reserves.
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
    )
