"""Caveats as a page's reader needs them, who can change the costs but not the study."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

from sweep._util.formatting import format_list
from sweep._util.notes import Note
from sweep.analysis import basis, decision
from sweep.analysis.comparison import Comparison
from sweep.analysis.default_costs import CAPITAL_USD, COST_NAMES, cost_caveats
from sweep.analysis.years import list_years

_WITH_ADVICE = ("reserves",)  # so large an assumption that a reader should ask for another study
_SHORT_GAPS_H = 24


def for_readers(caveats: Iterable[str]) -> list[str]:
    """Without advice on study keys, and with few sentences for gaps in many series and years."""
    sentences, gaps = [], defaultdict(list)
    for caveat in caveats:
        if not isinstance(caveat, Note) or caveat.kind in _WITH_ADVICE:
            sentences.append(str(caveat))
        elif caveat.kind == "gaps":
            is_short = caveat.fields["hours"] < _SHORT_GAPS_H
            gaps[None if is_short else caveat.fields["table"]].append(caveat)
        else:
            sentences.append(caveat.statement)
    short = gaps.pop(None, [])
    for notes in gaps.values():
        worst, *others = sorted(notes, key=lambda note: -note.fields["hours"])
        more = f" That series also has gaps in {_years_of(others)}." if others else ""
        sentences.append(worst.statement + more)
    if short:
        sentences.append(f"In {_years_of(short)}, some series have gaps of under a day in all.")
    return list(dict.fromkeys(sentences))


def _years_of(notes: Sequence[Note]) -> str:
    return list_years([note.fields["year"] for note in notes])


def caveats_of_costs(comparison: Comparison, assumed: Sequence[str]) -> dict[str, Any]:
    """Every caveat that the reader's costs may call for. The scripts show those that apply."""
    subsets = (kept for count in range(len(assumed) + 1) for kept in combinations(assumed, count))
    return {
        "assumed": assumed,
        "ofDefaults": {",".join(kept): _of_defaults(comparison, kept) for kept in subsets},
        "ofCosts": {
            "always": for_readers(basis.unlike_years(comparison) + basis.hard_cycling(comparison)),
            "withoutFirstYear": for_readers(basis.future_years(comparison)),
            "withIncome": for_readers(basis.reserves_twice(comparison)),
            "withFade": for_readers([decision.FADE]),
        },
    }


def _of_defaults(comparison: Comparison, kept: Sequence[str]) -> dict[str, Any]:
    """For a reader who has left these costs at their defaults."""
    of_currency = [
        *cost_caveats(kept, comparison.currency)[1:],
        *basis.unknown_currency(comparison, kept),
    ]
    others = [each for each in basis.default_costs(comparison, kept) if each not in of_currency]
    in_money = CAPITAL_USD.keys() & kept  # O&M is a share, and so suits any currency
    return {
        "names": format_list(COST_NAMES[name] for name in kept) if kept else "",
        "warnings": for_readers(of_currency) if in_money else [],
        "caveats": for_readers(others),
    }
