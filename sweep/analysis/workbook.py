"""A sizing as a workbook, whose sums are formulas of its assumptions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sweep._util.workbook import TEXT_WIDTH, Formula, Sheet, column_letter, writing_workbook
from sweep.analysis import decision
from sweep.analysis.cash_flows import ITEMS
from sweep.analysis.finance import describe_costs, year_shares
from sweep.analysis.income import FROM, SOURCES
from sweep.analysis.selection import as_given, describe
from sweep.analysis.sizing import Sizing, cases_by_rank

_AMOUNT, _FINE, _SHARE, _PLAIN = "#,##0", "#,##0.00", "0.0%", "General"
# Each is a named cell, on which the formulas rest.
_INPUTS = {
    "usd_per_mwh": ("Capital cost of storage (USD per MWh)", _AMOUNT),
    "usd_per_mw": ("Capital cost of power (USD per MW)", _AMOUNT),
    "tax_credit_share": ("Investment tax credit, as a share of the capital", _SHARE),
    "upkeep_share": ("Yearly O&M, as a share of the capital", _SHARE),
    "upkeep_usd_per_mw": ("Yearly O&M (USD per MW)", _AMOUNT),
    "income_usd_per_mw": ("Fixed yearly income (USD per MW)", _AMOUNT),
    "uptime": ("Uptime: the share of the gain left after outages", _SHARE),
    "discount_rate": ("Real discount rate", _SHARE),
}
_COLUMNS = {
    "storage_mwh": ("storage (MWh)", _PLAIN),
    "power_mw": ("power (MW)", _PLAIN),
    "duration_h": ("duration (h)", _PLAIN),
    "project_year": ("project year", _PLAIN),
    "year_share": ("share of the year", _PLAIN),
    **{name: (f"{words} (USD)", _AMOUNT) for name, words in ITEMS.items()},
    "net_usd": ("net (USD)", _AMOUNT),
    "discount_factor": ("discount factor", "0.0000"),
    "discounted_usd": ("discounted (USD)", _AMOUNT),
    "cumulative_usd": ("cumulative (USD)", _AMOUNT),
    "cumulative_discounted_usd": ("cumulative discounted (USD)", _AMOUNT),
    "yearly_gain_usd": ("gain a year (USD)", _AMOUNT),
    "gain_usd": ("gain (USD)", _AMOUNT),
    "npv_usd": ("NPV (USD)", _AMOUNT),
    "irr": ("IRR", _SHARE),
    "payback_years": ("payback (years)", "0.0"),
    "days": ("days", _AMOUNT),
    "part_year": ("part year", _PLAIN),
    "in_sample": ("in sample", _PLAIN),
    "counted": ("in the mean", _PLAIN),
    "cycles_per_day": ("cycles a day", _FINE),
    "foresight_share": ("share of foresight", _SHARE),
    "foresight_gain_usd": ("gain with foresight (USD)", _AMOUNT),
    "id_gain_usd": ("ID's gain (USD)", _AMOUNT),
    "id_reserve_usd": ("ID's reserves (USD)", _AMOUNT),
    "id_foresight_share": ("ID's share of foresight", _SHARE),
    "id_in_sample": ("ID in sample", _PLAIN),
}
_FIRST_ROW = 2  # of a table, under its heading


def write_workbook(sizing: Sizing, path: Path, months: pd.DataFrame | None = None) -> None:
    """The verdict, the assumptions, the ranking, the backtested years and the cash flow."""
    sizes = list(sizing.cash_flows.loc[:, :"project_year"].columns[:-1])
    flows = _cash_flow(sizing)
    ranking = _ranking(sizing, sizes, flows)
    with writing_workbook(path) as book:
        _write_verdict(Sheet(book, "Verdict"), sizing, ranking)
        _write_assumptions(Sheet(book, "Assumptions"), sizing)
        for row, name in enumerate(_INPUTS, _FIRST_ROW):
            book.define_name(name, f"=Assumptions!$B${row}")
        tables = {"Ranking": ranking, "Years": _years(sizing, sizes), "Cash flow": flows}
        tables["Your dispatch"] = sizing.given
        if months is not None:
            tables["Months"] = months
        for name, table in tables.items():
            if len(table):
                _write_table(Sheet(book, name), table, sizing.currency)


def _write_table(sheet: Sheet, table: pd.DataFrame, currency: str) -> None:
    others = {name: (name, _AMOUNT if name.startswith(FROM) else _PLAIN) for name in table.columns}
    headings, formats = zip(*((others | _COLUMNS)[name] for name in table.columns), strict=True)
    headings = tuple(text.replace("(USD)", f"({currency})") for text in headings)
    sheet.append_table(as_given(table).set_axis(headings, axis="columns"), formats)


def _letters(table: pd.DataFrame) -> dict[str, str]:
    return {name: column_letter(position) for position, name in enumerate(table.columns)}


def _formulas(texts: list[str], results: pd.Series, *, is_array: bool = False) -> pd.Series:
    cells = [Formula(f"={x}", y, is_array) for x, y in zip(texts, results, strict=True)]
    return pd.Series(cells, results.index, dtype=object)


def _cash_flow(sizing: Sizing) -> pd.DataFrame:
    """What was earned and lost to fade are numbers. The rest are formulas."""
    flows = sizing.cash_flows.copy()
    shares = pd.Series([0.0, *year_shares(sizing.costs)])
    flows.insert(list(flows).index("capital_usd"), "year_share", flows["project_year"].map(shares))
    capital = "(usd_per_mwh*{storage_mwh}+usd_per_mw*{power_mw})"
    sums = {"net_usd": f"SUM({{{next(iter(ITEMS))}}}:{{upkeep_usd}})"}
    sums["discounted_usd"] = "{net_usd}*{discount_factor}"
    at_start = sums | {
        "capital_usd": f"-{capital}",
        "tax_credit_usd": "-tax_credit_share*{capital_usd}",
        "cumulative_usd": "{net_usd}",
        "cumulative_discounted_usd": "{discounted_usd}",
    }
    later = sums | {
        "outage_usd": "(uptime-1)*SUM({energy_usd}:{fade_usd})",
        "fixed_income_usd": "income_usd_per_mw*{power_mw}*{year_share}",
        "upkeep_usd": f"-(upkeep_share*{capital}+upkeep_usd_per_mw*{{power_mw}})*{{year_share}}",
        "discount_factor": "1/(1+discount_rate)^{project_year}",
        "cumulative_usd": "{above[cumulative_usd]}+{net_usd}",
        "cumulative_discounted_usd": "{above[cumulative_discounted_usd]}+{discounted_usd}",
    }
    part_year = later | {
        "discount_factor": "PV(discount_rate,{year_share},-1)/{year_share}"
        "/(1+discount_rate)^({project_year}-1)"
    }
    letters, rows, above = _letters(flows), flows.to_dict("records"), dict[str, str]()
    for number, row in enumerate(rows, _FIRST_ROW):
        cells = {name: f"{letter}{number}" for name, letter in letters.items()}
        texts = {0.0: at_start, 1.0: later}.get(row["year_share"], part_year)
        for name, text in texts.items():
            row[name] = Formula("=" + text.format(above=above, **cells), row[name])
        above = cells
    return pd.DataFrame(rows)


def _ranking(sizing: Sizing, sizes: list[str], flows: pd.DataFrame) -> pd.DataFrame:
    """Each battery's figures, from its block of rows in the cash flow."""
    table, letters = sizing.table, _letters(flows)
    length = len(flows) // len(table)
    starts = range(_FIRST_ROW, _FIRST_ROW + len(flows), length)

    def blocks(name: str, first_year: int = 0) -> list[str]:
        at = letters[name]
        return [f"'Cash flow'!{at}{row + first_year}:{at}{row + length - 1}" for row in starts]

    paybacks = []
    ranges = (blocks(name, 1) for name in ("cumulative_usd", "net_usd", "year_share"))
    for sums, nets, shares in zip(*ranges, strict=True):
        year = f"MATCH(TRUE,{sums}>=0,0)"
        unused = f"INDEX({sums},{year})/INDEX({nets},{year})"
        paybacks.append(f'IFERROR({year}-1+INDEX({shares},{year})*(1-{unused}),"never")')
    in_life = table["payback_years"] <= sizing.costs.life_years
    ranking = table[[*sizes, "duration_h", "yearly_gain_usd"]].assign(
        capital_usd=_formulas([f"-SUM({x})" for x in blocks("capital_usd")], table["capital_usd"]),
        npv_usd=_formulas([f"SUM({x})" for x in blocks("discounted_usd")], table["npv_usd"]),
        payback_years=_formulas(
            paybacks, table["payback_years"].astype(object).where(in_life, "never"), is_array=True
        ),
    )
    if float(sizing.costs.life_years).is_integer():  # a spreadsheet's IRR knows only whole years
        guesses = table["irr"].fillna(0.1)
        texts = [
            f'IFERROR(IRR({x},{y:.4f}),"")' for x, y in zip(blocks("net_usd"), guesses, strict=True)
        ]
        ranking["irr"] = _formulas(texts, table["irr"])
    return ranking


def _years(sizing: Sizing, sizes: list[str]) -> pd.DataFrame:
    if sizing.years.empty:
        return sizing.years
    names = ["year", "days", "part_year", "in_sample", "counted", "gain_usd", "yearly_gain_usd"]
    names += [*SOURCES, "cycles_per_day", "foresight_share"]
    return sizing.years[[*(name for name in sizes if name != "rank"), *names]]


def _write_verdict(sheet: Sheet, sizing: Sizing, ranking: pd.DataFrame) -> None:
    sheet.cells.set_column(0, 0, 24)
    sheet.cells.set_column(1, 1, TEXT_WIDTH)
    bold, wrapped = sheet.style(bold=True), sheet.style(text_wrap=True)
    amount = sheet.style(num_format=_AMOUNT, align="left")

    def line(label: str, value: Any, style: Any = wrapped) -> None:
        sheet.make_room(str(value))
        sheet.append([label, value], [bold, style])

    line("Assumptions", describe_costs(sizing.costs, sizing.currency))
    unchanged = ",".join(f"{name}={getattr(sizing.costs, name):.15G}" for name in _INPUTS)
    warning = (
        "The assumptions were changed. The figures follow them, but the sentences and the ranks "
        "are those of the original assumptions."
    )
    alarm = sheet.style(bold=True, font_color="#C00000", text_wrap=True)
    line("", Formula(f'=IF(AND({unchanged}),"","{warning}")', ""), alarm)
    leading = decision.leading(sizing.table).to_series(index=sizing.cases.index)
    for case in cases_by_rank(sizing):
        about: Mapping[Any, Any] = sizing.cases.loc[case].to_dict()
        if title := describe(sizing.best.loc[case, sizing.axes].to_dict()):
            line(f"Case {case}, ranked {about['rank']}", title)
        line("Verdict", about["verdict"])
        cell = f"=Ranking!{_letters(ranking)['npv_usd']}{leading[case] + _FIRST_ROW}"
        npv_usd = sizing.table["npv_usd"][leading[case]]
        line(f"NPV ({sizing.currency})", Formula(cell, npv_usd), amount)
        for name in ("plant", "battery", "market"):
            line(name.capitalize(), about[name])
        sheet.append()
    for label, sentences in (("Bear in mind", sizing.caveats), ("Notes", sizing.notes)):
        for position, sentence in enumerate(sentences):
            line("" if position else label, sentence)


def _write_assumptions(sheet: Sheet, sizing: Sizing) -> None:
    sheet.cells.set_column(0, 0, 62)
    sheet.cells.set_column(1, 1, 18)
    costs, bold = sizing.costs, sheet.style(bold=True)
    sheet.append(["Change these, and the ranking's figures and the cash flow follow"], [bold])
    for name, (words, number_format) in _INPUTS.items():
        style = sheet.style(num_format=number_format, font_color="#0000FF", bg_color="#FFF9E5")
        label = words.replace("USD", sizing.currency)
        sheet.append([label, getattr(costs, name)], [None, style])
    sheet.append()
    sheet.append(
        ["These are built into the cash flow. To change them, run sweep size again"], [bold]
    )
    built_in = {
        "Life": f"{costs.life_years:g} years",
        "Fade: capacity lost each year": f"{100 * costs.fade_rate:g}%",
        "Yearly growth of the gain": f"{100 * costs.growth_rate:g}%",
        "First year": str(costs.first_year or "none: every year earns the mean"),
    }
    for row in built_in.items():
        sheet.append(row)
