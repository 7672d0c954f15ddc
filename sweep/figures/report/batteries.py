"""What the page needs to size a battery: what each one earns. The costs are the reader's."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import PurePath
from typing import Any

import pandas as pd

from sweep.analysis import decision, years
from sweep.analysis.comparison import Comparison
from sweep.analysis.default_costs import CAPITAL_USD, PER_USD, cost_caveats
from sweep.analysis.finance import describe_costs
from sweep.analysis.selection import is_backtest, lacks_battery, varying
from sweep.analysis.sizing import Sizing, main_cases
from sweep.figures.report.caveats import caveats_of_costs, for_readers
from sweep.figures.report.income import income_view
from sweep.figures.report.rows import listed, reference
from sweep.figures.report.weeks import weeks_view
from sweep.figures.style import SETTING_WORDS, in_words
from sweep.model.scenarios.published import SCENARIOS
from sweep.model.settings import Market
from sweep.store.reader import Store

_MOST_FILES = 3
_PAPER_AXES = ("k_surplus", "k_shortfall", "negative_spike_factor")
_OF_BATTERY = ["case", "storage_mwh", "power_mw", "charge_mw", "discharge_mw", "duration_h"]
_OF_YEAR = ["year", "days", "gain_usd", "yearly_gain_usd"]
_MARKS = ["part_year", "in_sample", "counted", "in_order"]


def is_sizing_study(rows: pd.DataFrame, axes: Sequence[str], comparison: Comparison) -> bool:
    """Whether the question is which battery to buy, and not the paper's: how to run one."""
    if is_backtest(rows).any():
        return True
    with_battery = rows[~lacks_battery(rows)]
    compares_settings = with_battery["setting"].nunique() > 1
    if varying(rows, _PAPER_AXES) or (compares_settings and rows["scenario"].isin(SCENARIOS).all()):
        return False
    return bool(comparison.batteries["case"].duplicated().any()) or list(axes) == ["setting"]


def sizing_view(
    store: Store, rows: pd.DataFrame, comparison: Comparison, given: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the markup opens with, and the data from which the scripts carry on."""
    # The default costs cannot be had in every currency. The reader then has to enter some.
    lacking = set() if comparison.currency in PER_USD else CAPITAL_USD.keys() - given.keys()
    sizing = Sizing(comparison, dict.fromkeys(lacking, 0.0) | dict(given))
    per_kw, batteries = _offered(comparison)
    main = main_cases(sizing)
    candidates = batteries[batteries["case"].isin(main)]
    if is_backtest(candidates).any():  # real years say more than a scenario
        candidates = candidates[is_backtest(candidates)]
    opening = int(reference(candidates, comparison.axes)["case"])
    firsts = batteries.drop_duplicates("case")
    files = {entry["name"]: _files(entry) for entry in store.attrs.get("histories", {}).values()}
    cases = {
        first["case"]: _case(comparison, sizing, battery, first, files)
        | {"main": first["case"] in main, "perKw": first["case"] in per_kw}
        for battery, first in zip(firsts.index, firsts.to_dict("records"), strict=True)
    }
    view = {
        "axes": comparison.axes,
        "length": comparison.length,
        "settings": SETTING_WORDS,
        "costs": asdict(sizing.costs) | dict.fromkeys(lacking),
        "currency": sizing.currency,
        "perUsd": PER_USD.get(sizing.currency),
        "opening": opening,
        "cases": cases,
        "batteries": _batteries(comparison, batteries, rows),
        "years": None,
        **caveats_of_costs(comparison, sizing.assumed),
    }
    if len(comparison.years):
        order = _in_order_of_interest(comparison, sizing, batteries, opening)
        view |= {
            "years": _years(comparison),
            **income_view(comparison, batteries.index),
            "weeks": weeks_view(store, comparison, order),
        }
    text = cases[opening] | {"main_cases": len(main), "notes": comparison.notes}
    if lacking:
        verdict = (
            f"No verdict yet. There are no default costs in {sizing.currency}, so enter yours."
        )
        return text | {"verdict": verdict, "terms": "", "warnings": [verdict], "source": []}, view
    defaults = cost_caveats(sizing.assumed, sizing.currency)
    return text | {
        "verdict": sizing.cases["verdict"][opening],
        "terms": f"At {describe_costs(sizing.costs, sizing.currency)}.",
        "source": defaults[:1],
        "warnings": [*defaults[1:], *sizing.warnings],
    }, view


def _offered(comparison: Comparison) -> tuple[set[int], pd.DataFrame]:
    """The cases to show per kW, and the batteries to offer.

    Where every power earns the same per kW, the largest stands for the rest, if it was tried at
    every duration.
    """
    batteries = comparison.batteries
    case, power_mw = batteries["case"], batteries["power_mw"]
    largest = power_mw == power_mw.groupby(case).transform("max")
    covered = largest.groupby([case, batteries["duration_h"]]).any().groupby("case").all()
    per_kw = comparison.proportional & set(covered.index[covered])
    return per_kw, batteries[largest | ~case.isin(per_kw)]


def _batteries(
    comparison: Comparison, offered: pd.DataFrame, rows: pd.DataFrame
) -> dict[str, list[Any]]:
    """Those that are not offered are there too, since they value the others' fade."""
    every = comparison.all_batteries
    backtested = offered.index[is_backtest(offered)]
    selling = every[(every["reserve_usd"] != 0) & (every["yearly_gain_usd"] > 0)]
    columns = every[[*_OF_BATTERY, "yearly_gain_usd", *comparison.measures]].assign(
        shown=every.index.isin(offered.index),
        row=rows.index.get_indexer(every["instance"]),
        reserve_share=selling["reserve_usd"] / selling["yearly_gain_usd"],
        doubt=pd.Series({each: comparison.doubt(each) for each in backtested}),
    )
    return _columns(columns)


def _case(
    comparison: Comparison, sizing: Sizing, battery: int, first: Any, files: Mapping[str, str]
) -> dict[str, Any]:
    case, backtests = first["case"], comparison.years_of(battery)
    about, context = sizing.cases.loc[case], comparison.contexts[case]
    if len(backtests):
        data = f"{years.list_years(backtests['year'])}, backtested on {files[first['history']]}"
        inferences = []
    else:
        seasons = comparison.average == "scenario"
        scenario = "the scenarios" if seasons else PurePath(first["scenario"]).name
        data, inferences = f"No real year: expected values under {scenario}", comparison.inferences
    idle = ("scenario", "start", "hours") if len(backtests) else ("history",)
    axes = [axis for axis in comparison.axes if axis not in idle]
    share = first["reserve_share"]
    reserves = f", selling up to {100 * share:g}% of its power as reserves" if share else ""
    facts = {
        "Plant": f"{about['plant']}, with a grid connection of {first['line_mw']:,g} MW",
        "Battery": about["battery"] + reserves,
        "Market": f"{about['market']}, in {sizing.currency}",
        "Years": data,
    }
    return {
        "name": " · ".join(in_words(axis, first[axis], context) for axis in axes),
        "facts": {name: _capital(text) for name, text in facts.items()},
        "realTime": first["market"] == Market.REAL_TIME,
        "shortRecord": years.short_record(backtests),
        "caveats": for_readers([*comparison.caveats(case, battery), *inferences]),
    }


def _files(history: Mapping[str, Any]) -> str:
    """The names of the data that a history was read from, or else its own."""
    paths = history.get("about", {}).get("files") or [history["name"]]
    names = list(dict.fromkeys(PurePath(path).name for path in paths))
    more = len(names) - _MOST_FILES
    return ", ".join(names[:_MOST_FILES]) + (f" and {more:,} more" if more > 0 else "")


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _columns(frame: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: listed(column) for name, column in frame.items()}


def _years(comparison: Comparison) -> dict[str, list[Any]]:
    backtests = comparison.all_years.sort_values("year", kind="stable")
    positions = comparison.all_batteries.index.get_indexer(backtests["battery"])
    columns = _columns(backtests[[*_OF_YEAR, *_MARKS]].assign(battery=positions).reset_index())
    days = comparison.days.loc[backtests.index]
    plant_usd = days["baseline_usd"].where(days["gain_usd"].notna())
    columns["monthly_baseline_usd"] = listed(years.by_month(plant_usd, backtests["year"]).round())
    return columns


def _in_order_of_interest(
    comparison: Comparison, sizing: Sizing, offered: pd.DataFrame, opening: int
) -> list[int]:
    """The battery of each verdict, that of the opening case first, and then the rest by rank."""
    keys = ["case", *comparison.sizes]
    table = sizing.table.merge(offered[keys].reset_index(), on=keys)
    table = table.assign(
        minor=~table["case"].isin(main_cases(sizing)),
        follows=~table.index.isin(decision.leading(table)),
        other=table["case"] != opening,
    )
    return list(table.sort_values(["minor", "follows", "other", "rank"])["battery"])
