"""A sizing as text to read, as a table, as JSON and as a workbook."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from sweep._util.formatting import format_list
from sweep._util.messages import option
from sweep.analysis import decision
from sweep.analysis.cash_flows import ITEMS
from sweep.analysis.finance import describe_costs
from sweep.analysis.income import SOURCES
from sweep.analysis.selection import as_given, describe, show
from sweep.analysis.sizing import Sizing, cases_by_rank, is_proportional, main_cases, months_of
from sweep.analysis.workbook import write_workbook
from sweep.analysis.years import list_years
from sweep.cli import printing
from sweep.cli.printing import WIDTH, Printout, records, whole
from sweep.errors import InputError

# Each column's heading, and its format if it is not a whole amount.
Columns: TypeAlias = Mapping[str, tuple[str, str | None]]

_MOST_RANKINGS = 8
_SIZES = {"storage_mwh": "MWh", "power_mw": "MW", "charge_mw": "MW in", "discharge_mw": "MW out"}
_ECONOMICS: Columns = {
    "yearly_gain_usd": ("gain a year", None),
    "gain_usd_per_kw_year": ("per kW", "{:z,.1f}"),
    "capital_usd": ("capital", None),
    "npv_usd": ("NPV", None),
    "irr": ("IRR", "{:z.1%}"),
    "payback_years": ("payback years", "{}"),
    "break_even_usd_per_mwh": ("break-even per MWh", None),
}
_RECORD: Columns = {
    "worst_year_gain_usd": ("worst year", None),
    "best_year_gain_usd": ("best year", None),
    "years_best": ("years best", None),
    "best_ten_days_share": ("best 10 days", "{:.0%}"),
    "cycles_per_day": ("cycles a day", "{:.2f}"),
    "foresight_share": ("of foresight", "{:.0%}"),
    "lead_over_plan_usd": ("over PLAN", None),
    "captured_usd_per_mwh": ("captured price", "{:,.2f}"),
}
_SUMS: Columns = {
    "net_usd": ("net", None),
    "discounted_usd": ("discounted", None),
    "cumulative_usd": ("cumulative", None),
    "cumulative_discounted_usd": ("NPV so far", None),
}
_OF_SEVERAL_YEARS = ["worst_year_gain_usd", "best_year_gain_usd", "years_best"]


def choose_details(form: str | Path, **asked: bool) -> list[str]:
    """The tables that are wanted beside the ranking, checked before any work is done."""
    details = [name for name, wanted in asked.items() if wanted]
    if len(details) > 1 and form not in ("text", "json") and not _is_workbook(form):
        flags = format_list(map(option, details))
        raise InputError(f"a CSV or Parquet file holds one table, so give only one of {flags}")
    return details


def emit(sizing: Sizing, details: Sequence[str], form: str | Path) -> None:
    for name in ("by_year", "by_month"):
        if name in details and sizing.years.empty:
            raise InputError(f"{option(name)} applies only to backtests")
    if _is_workbook(form):
        write_workbook(sizing, Path(form), _months(sizing) if "by_month" in details else None)
        printing.warn_and_note(sizing.caveats, sizing.notes)
        return
    table = sizing.table
    if "by_year" in details:
        table = sizing.years.reset_index()
    elif "by_month" in details:
        table = _months(sizing)
    elif "cash_flow" in details:
        table = sizing.cash_flows
    text, document = partial(_text, sizing, details), partial(_json, sizing, details)
    table = table.assign(currency=sizing.currency)
    printing.emit(Printout(table, text, document, sizing.caveats, sizing.notes), form)


def _months(sizing: Sizing) -> pd.DataFrame:
    months = months_of(sizing)
    return months.assign(month=months["month"].dt.strftime("%Y-%m"))


def _is_workbook(form: str | Path) -> bool:
    return isinstance(form, Path) and form.suffix.lower() == ".xlsx"


def _json(sizing: Sizing, details: Sequence[str]) -> dict[str, Any]:
    document = {
        "costs": asdict(sizing.costs),
        "currency": sizing.currency,
        "cases": records(sizing.cases.reset_index()),
        "best": records(sizing.best.reset_index()),
        "table": records(sizing.table),
        "years": records(sizing.years.reset_index()),
        "given": records(sizing.given),
        "caveats": sizing.caveats,
        "notes": sizing.notes,
    }
    if "by_month" in details:
        document["months"] = records(_months(sizing))
    if "cash_flow" in details:
        document["cash_flows"] = records(sizing.cash_flows)
    return document


def _text(sizing: Sizing, details: Sequence[str]) -> str:
    """The cases against each other, and unless there are many, each one's verdict and ranking."""
    costs = describe_costs(sizing.costs, sizing.currency)
    blocks = [textwrap.fill(f"Each battery against none, at {costs}.", WIDTH)]
    cases = cases_by_rank(sizing)
    in_full = len(cases) <= _MOST_RANKINGS or bool(details)
    if len(cases) > 1:
        blocks.append(_cases_text(sizing, cases, in_full))
    if in_full:
        blocks += [block for case in cases for block in _case_text(sizing, case, details)]
    if len(sizing.given):
        blocks.append(_given_text(sizing.given))
    return "\n\n".join(blocks)


def _given_text(given: pd.DataFrame) -> str:
    labels = [name for name in given.loc[:, :"days"].columns[:-1] if name not in _SIZES]
    columns = {
        "days": ("days", None),
        "gain_usd": ("GIVEN gained", None),
        "foresight_share": ("of foresight", "{:.0%}"),
        "id_gain_usd": ("ID gained", None),
        **_used(given, {"id_reserve_usd": "from reserves"}),
        "id_foresight_share": ("ID of foresight", "{:.0%}"),
    }
    marks = given["id_in_sample"].map({True: " (ID in sample)", False: ""})
    table = _in_words(given.assign(year=given["year"].astype(str) + marks), columns, labels)
    return f"Your own dispatch (GIVEN) beside ID, with the same battery on the same days:\n{table}"


def _cases_text(sizing: Sizing, cases: pd.Index, in_full: bool) -> str:
    best = sizing.best.loc[cases].assign(rank=sizing.cases["rank"])
    heading = (
        f"A battery pays in {best['pays'].sum():,} of {len(best):,} cases. They are ranked by the "
        "highest NPV of each, which is the smallest loss where no battery pays."
    )
    if not in_full:
        plants = "; ".join(sizing.cases["plant"].unique()[:_MOST_RANKINGS])
        heading += (
            " --where shows a case's sizes, and --csv has them all. Amounts are in "
            f"{sizing.currency}. Plants include: {plants}."
        )
    table = _in_words(_within_life(best, sizing), _ECONOMICS, ["rank", *sizing.axes])
    return f"{textwrap.fill(heading, WIDTH)}\n\n{table}"


def _case_text(sizing: Sizing, case: int, details: Sequence[str]) -> Iterator[str]:
    ranking, years = _of_case(sizing.table, case), _of_case(sizing.years, case)
    leading = ranking.loc[decision.leading(ranking)[0], [x for x in _SIZES if x in ranking]]
    yield _heading(sizing, case, years)
    own_years = years[(years[leading.index] == leading).all(axis=1)] if len(years) else years
    per_kw = is_proportional(sizing, case)
    if per_kw:
        ranking, years = _per_kw(ranking).sort_values("npv_usd", ascending=False), _per_kw(years)
    yield _in_words(_within_life(ranking, sizing), _ECONOMICS, per_kw=per_kw)

    if len(years):
        repeats = _OF_SEVERAL_YEARS if years["year"][years["counted"]].nunique() == 1 else []
        record = _in_words(ranking.drop(columns=repeats), _RECORD, per_kw=per_kw)
        if pd.notna(price := ranking["baseline_captured_usd_per_mwh"].iloc[0]):
            record += f"\nWithout a battery, the captured price is {price:,.2f} per MWh."
        yield record
        if "by_year" in details:
            columns = {"gain_usd": ("gain", None), "days": ("days", None), **_RECORD}
            yield _in_words(_marked(years), columns, ["year"], per_kw=per_kw)
        else:
            years = _per_kw(own_years) if per_kw else own_years
        columns = {
            **_used(years, SOURCES),
            "yearly_gain_usd": ("gain", None),
            "npv_usd": ("NPV if every year were so", None),
        }
        table = _in_words(_marked(years), columns, ["year"], per_kw=per_kw)
        yield f"Income by source, for a whole year:\n{table}"
    if "by_month" in details and len(years):
        months = _of_case(_months(sizing), case)
        amounts = months.loc[:, "month":].columns[1:]
        columns = {name: (name.removesuffix("_usd"), None) for name in amounts}
        yield f"Gain by month:\n{_in_words(months, columns, ['month'])}"
    if "cash_flow" in details:
        yield from _cash_flow_text(_of_case(sizing.cash_flows, case))


def _heading(sizing: Sizing, case: int, years: pd.DataFrame) -> str:
    about = sizing.cases.loc[case]
    title = describe(sizing.best.loc[case, sizing.axes].to_dict())
    lines = [
        f"Case: {title}." if title not in ("", "ID") or len(main_cases(sizing)) > 1 else "",
        about["verdict"],
        f"Plant: {about['plant']}.",
        f"Battery: {about['battery']}.",
        f"Market: {about['market']}. Amounts are in {sizing.currency}.",
    ]
    if len(years):
        counted = years[years["counted"]]
        text = f"Years: {list_years(counted['year'])}"
        for name, words in (("in_sample", "in sample"), ("part_year", "part of a year")):
            if counted[name].any():
                text += f"; {words}: {list_years(counted['year'][counted[name]])}"
        lines.append(f"{text}.")
    return "\n".join(textwrap.fill(line, WIDTH) for line in lines if line)


def _cash_flow_text(flows: pd.DataFrame) -> Iterator[str]:
    columns = {**_used(flows, ITEMS), **_SUMS}
    sizes = [name for name in _SIZES if name in flows]
    labels = [name for name in ("project_year", "year") if name in flows]
    for _, project in flows.groupby("rank"):
        size = ", ".join(f"{show(project[name].iloc[0])} {_SIZES[name]}" for name in sizes)
        yield f"Cash flow of {size}:\n{_in_words(project.drop(columns=sizes), columns, labels)}"


def _of_case(table: pd.DataFrame, case: int) -> pd.DataFrame:
    return table[table["case"] == case] if len(table) else table


def _used(table: pd.DataFrame, words: Mapping[str, str]) -> Columns:
    """Those of some amounts that are not always 0."""
    return {name: (words[name], None) for name in words if table[name].any()}


def _per_kw(table: pd.DataFrame) -> pd.DataFrame:
    """One row for each duration, and year if there are any, with its amounts per kW."""
    if table.empty:
        return table
    table = table.assign(hours=(table["storage_mwh"] / table["power_mw"]).round(9))
    keys = [name for name in ("hours", "year") if name in table]
    amounts = [name for name in table if name.endswith("_usd")]
    table[amounts] = table[amounts].div(1000 * table["power_mw"], axis="index")
    if "years_best" in table:
        table["years_best"] = table.groupby("hours")["years_best"].transform("sum")
    # A plan may have been backtested at only some of the powers, and `first` skips what is missing.
    table = table.groupby(keys, as_index=False).first()
    return table.drop(columns=[*_SIZES, "gain_usd_per_kw_year"], errors="ignore")


def _in_words(
    table: pd.DataFrame, columns: Columns, labels: Sequence[str] = (), *, per_kw: bool = False
) -> str:
    """Batteries by size, with those of some columns that they have, under short headings."""
    headings = {name: name for name in labels} | ({"hours": "hours"} if per_kw else _SIZES)
    table = as_given(table)
    shown = {words: table[name].map(show) for name, words in headings.items() if name in table}
    for name, (words, form) in columns.items():
        if name in table and table[name].notna().any():
            if per_kw and name.endswith("_usd"):
                words, form = f"{words}/kW", "{:z,.1f}"
            texts = table[name].map(form.format if form else whole, na_action="ignore")
            shown[words] = texts.fillna("-")
    return str(pd.DataFrame(shown).to_string(index=False))


def _within_life(table: pd.DataFrame, sizing: Sizing) -> pd.DataFrame:
    """A payback that comes only after the battery's life is none."""
    years = table["payback_years"]
    texts = years.map("{:.1f}".format).where(years <= sizing.costs.life_years, "never")
    return table.assign(payback_years=texts)


def _marked(years: pd.DataFrame) -> pd.DataFrame:
    marks = pd.DataFrame({"in sample": years["in_sample"], "part": years["part_year"]})
    texts = marks.apply(lambda row: ", ".join(row.index[row]), axis="columns")
    suffixes = (" (" + texts + ")").where(texts != "", "")
    return years.assign(year=years["year"].astype(str) + suffixes)
