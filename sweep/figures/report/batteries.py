"""What the page needs to size a battery: what each one earns. The costs are the reader's."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import PurePath
from typing import Any

import pandas as pd

from sweep.analysis import decision, years
from sweep.analysis.comparison import Comparison
from sweep.analysis.default_costs import COST_NAMES, cost_caveats
from sweep.analysis.finance import describe_costs
from sweep.analysis.selection import is_backtest, lacks_battery, varying
from sweep.analysis.sizing import Sizing, main_cases
from sweep.figures.report.operation import weeks_view
from sweep.figures.report.rows import listed, reference
from sweep.figures.style import SETTING_WORDS, in_words
from sweep.model.scenarios.published import SCENARIOS
from sweep.model.settings import Market
from sweep.store.reader import Store

_MOST_FILES = 3
_PAPER_AXES = ("k_surplus", "k_shortfall", "negative_spike_factor")
_OF_BATTERY = ["case", "storage_mwh", "power_mw", "charge_mw", "discharge_mw", "duration_h"]
_OF_YEAR = ["year", "gain_usd", "yearly_gain_usd", "part_year", "in_sample", "counted", "days"]
_KEY_IN_BRACKETS = re.compile(r" \(price_lag \d\)")  # for who can set it, not for a page's reader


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
    store: Store, rows: pd.DataFrame, comparison: Comparison, given: Mapping[str, float]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the markup opens with, and the data from which the scripts carry on."""
    sizing, batteries = Sizing(comparison, given), comparison.batteries
    costs, assumed = sizing.costs, sizing.assumed
    main = main_cases(sizing)
    candidates = batteries[batteries["case"].isin(main)]
    if is_backtest(candidates).any():  # real years say more than a scenario
        candidates = candidates[is_backtest(candidates)]
    opening = int(reference(candidates, comparison.axes)["case"])
    firsts = batteries.drop_duplicates("case")
    files = {entry["name"]: _files(entry) for entry in store.attrs.get("histories", {}).values()}
    cases = {
        first["case"]: _case(comparison, sizing, battery, first, files)
        | {"main": first["case"] in main}
        for battery, first in zip(firsts.index, firsts.to_dict("records"), strict=True)
    }
    shown = batteries[[*_OF_BATTERY, "yearly_gain_usd", *comparison.measures]]
    shown = shown.assign(row=rows.index.get_indexer(batteries["instance"]))
    view = {
        "axes": comparison.axes,
        "length": comparison.length,
        "settings": SETTING_WORDS,
        "costs": asdict(costs),
        "assumed": {name: COST_NAMES[name] for name in assumed},
        "currency": sizing.currency,
        "opening": opening,
        "cases": cases,
        "batteries": _columns(shown),
        "years": None,
    }
    if len(comparison.years):
        order = _in_order_of_interest(comparison, sizing, opening)
        view |= {"years": _years(comparison), "weeks": weeks_view(store, comparison, order)}
    text = cases[opening] | {
        "verdict": sizing.cases["verdict"][opening],
        "costs": describe_costs(costs, sizing.currency),
        "defaults": cost_caveats(assumed, sizing.currency),
        "main_cases": len(main),
        "notes": comparison.notes,
        "fade": decision.FADE,
    }
    return text, view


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
    caveats = [*comparison.caveats(case, battery), *inferences]
    return {
        "name": " · ".join(in_words(axis, first[axis], context) for axis in axes),
        "facts": {
            "Plant": f"{_capital(about['plant'])}, behind a line of {first['line_mw']:,g} MW",
            "Market": _capital(about["market"]),
            "Years": data,
            "Currency": sizing.currency,
        },
        "realTime": first["market"] == Market.REAL_TIME,
        "proportional": case in comparison.proportional,
        "doubt": years.short_record(backtests),
        "caveats": [_KEY_IN_BRACKETS.sub("", caveat) for caveat in caveats],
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
    backtests = comparison.years.sort_values("year", kind="stable")
    positions = comparison.batteries.index.get_indexer(backtests["battery"])
    columns = _columns(backtests[_OF_YEAR].assign(battery=positions).reset_index())
    for name in ("gain_usd", "baseline_usd"):
        days_usd = comparison.days[name].loc[backtests.index]
        columns[f"monthly_{name}"] = listed(years.by_month(days_usd, backtests["year"]).round())
    return columns


def _in_order_of_interest(comparison: Comparison, sizing: Sizing, opening: int) -> list[int]:
    """The battery of each verdict, that of the opening case first, and then the rest by rank."""
    keys = ["case", *comparison.sizes]
    table = sizing.table.merge(comparison.batteries[keys].reset_index(), how="left", on=keys)
    table = table.assign(
        minor=~table["case"].isin(main_cases(sizing)),
        follows=~table.index.isin(decision.leading(table)),
        other=table["case"] != opening,
    )
    return list(table.sort_values(["minor", "follows", "other", "rank"])["battery"])
