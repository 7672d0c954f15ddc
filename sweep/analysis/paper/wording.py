"""The findings as text."""

import textwrap
from collections.abc import Mapping

import pandas as pd

from sweep.analysis.paper.grid import AXES

_WIDTH = 100
_GAINS_KEY = """\
Average gains in per cent: the mean of each pair's gain (and the gain of all pairs pooled).
Pairs are those of sections 5.2-5.3 or 5.1-5.3 in Albany's August, of 5.1-5.3 in all three
scenarios (5.1-5.4), or of the full grid. The paper does not say which it took. A dash marks a set
that is not all solved, or a mean that would divide by zero."""


def count_verdicts(claims: pd.DataFrame) -> str:
    held, failed, unknown = ((claims["verdict"] == v).sum() for v in ("holds", "fails", "unknown"))
    counts = f"{held} of {len(claims)} claims hold on the paper's slice, {failed} fail"
    return f"{counts}, {unknown} lack instances" if unknown else counts


def format_claims(
    claims: pd.DataFrame, counter_examples: Mapping[str, pd.DataFrame], coverage: str
) -> str:
    """Every claim, with its first counter-example."""
    lines = [f"{count_verdicts(claims)}.", f"The store has {coverage}."]
    for section, rows in claims.groupby("section"):
        lines += ["", f"{'Section ' + str(section):<32}{'on its slice':<20}on the grid"]
        for name, claim in rows.iterrows():
            lines += _claim_lines(str(name), claim)
            if len(cases := counter_examples[str(name)]):
                lines += _wrap(f"{_count(cases)} For example, {_case(cases.iloc[0])}", indent=8)
    return "\n".join(lines)


def format_counter_examples(name: str, claim: pd.Series, cases: pd.DataFrame) -> str:
    """One claim, and every case in which it fails."""
    lines = [f"{'':<32}{'on its slice':<20}on the grid", *_claim_lines(name, claim)]
    for check, rows in cases.groupby("check", sort=False):
        shown = rows[["on_slice", *AXES]].dropna(axis="columns", how="all")
        shown[rows["unit"].iloc[0]] = [_numbers(case) for _, case in rows.iterrows()]
        table = shown.to_string(index=False, float_format="{:g}".format)
        lines += ["", f"Cases against the claim that {check}:", table]
    return "\n".join(lines if len(cases) else [*lines, "", "There is no counter-example."])


def format_gains(gains: pd.DataFrame) -> str:
    def percent(value: float) -> str:
        return "-" if pd.isna(value) else f"{value:,.{1 if abs(value) < 200 else 0}f}"

    table: dict[str, dict[str, str]] = {}
    for gain in gains.itertuples():
        what = f"{gain.metric.partition('_')[0].upper()} of {gain.setting} over {gain.against}"
        row = table.setdefault(f"{gain.source}: {what}", {"paper": f"{gain.published_percent:,g}"})
        pooled = "" if pd.isna(gain.pooled_percent) else f" ({percent(gain.pooled_percent)})"
        row[gain.over] = percent(gain.mean_percent) + pooled
    return f"{_GAINS_KEY}\n\n{pd.DataFrame.from_dict(table, orient='index').to_string()}"


def _claim_lines(name: str, claim: pd.Series) -> list[str]:
    on_slice = f"{claim['verdict']} {claim['slice_held']}/{claim['slice_cases']}"
    held, cases = claim["grid_held"], claim["grid_cases"]
    # Rounded down, so that 100% means no counter-example.
    on_grid = f"{1000 * held // cases / 10:5.1f}% of {cases:,}" if cases else "-"
    text = claim["text"]
    if failed := claim["published_cases"] - claim["published_held"]:
        text += f" By the paper's own tables it fails in {failed} of {claim['published_cases']}."
    return [f"{name:<32}{on_slice:<20}{on_grid}", *_wrap(text)]


def _count(cases: pd.DataFrame) -> str:
    """How many counter-examples there are, and where they gather."""
    if len(cases) == 1:
        return "It fails once."
    site = cases[["scenario", "line_mw"]].value_counts(dropna=False).reset_index().iloc[0]
    share = "all" if site["count"] == len(cases) else f"{site['count']:,}"
    place = _place(site.drop("count"))
    gathering = f", {share} of them at {place}" if place else ""
    return f"It fails in {len(cases):,} cases{gathering}."


def _place(parameters: pd.Series) -> str:
    return ", ".join(
        f"{name}={value if isinstance(value, str) else format(value, 'g')}"
        for name, value in parameters.dropna().items()
    )


def _case(case: pd.Series) -> str:
    place, values = _place(case[list(AXES)]), f"{_numbers(case)} {case['unit']}"
    return f"at {place}, the claim is that {case['check']}, but the values are {values}."


def _numbers(case: pd.Series) -> str:
    return "; ".join(f"{n:,.{0 if case['unit'] == 'USD' else 1}f}" for n in case["numbers"])


def _wrap(text: str, indent: int = 4) -> list[str]:
    lines = textwrap.wrap(text, _WIDTH - indent, break_on_hyphens=False)
    return [" " * indent + line for line in lines]
