"""Gather what a store holds into the report."""

import datetime
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sweep._util import atomic
from sweep._util.export import check_destination
from sweep._util.messages import warn
from sweep._util.money import SIGNS
from sweep.analysis.comparison import Comparison, check_average
from sweep.analysis.context import Context, contexts_of_rows, joined
from sweep.analysis.default_costs import costs_from
from sweep.analysis.selection import (
    StoreSource,
    as_store,
    describe_filter,
    finished,
    is_backtest,
    varying,
    version_caveats,
)
from sweep.errors import InputError
from sweep.figures.report import overview, page
from sweep.figures.report.batteries import is_sizing_study, sizing_view
from sweep.figures.report.caveats import for_readers
from sweep.figures.report.following import mark_followers
from sweep.figures.report.given import given_view
from sweep.figures.report.policy_slices import policy_views
from sweep.figures.report.provenance import provenance
from sweep.figures.report.rows import encode, reference, thin
from sweep.figures.style import SETTING_COLOURS, label
from sweep.model.instance import PARAMETERS
from sweep.model.metrics import ARRAYS
from sweep.model.settings import Market, Setting
from sweep.store.reader import Store

_log = logging.getLogger(__name__)


def report(
    store: StoreSource,
    output: str | os.PathLike[str] = "report.html",
    *,
    where: Mapping[str, Any] | None = None,
    title: str | None = None,
    average: str | None = None,
    **costs: Any,
) -> Path:
    """Write one page about a store, finished or not, that opens offline.

    A sizing study opens with its verdict, and a study of the paper's kind with what matters most.

    Args:
        store: A store or its path.
        output: The file, ending in .html.
        where: Parameters that choose instances, each by one value or a list.
        title: The page's heading. By default, the store's name.
        average: As in `sweep.size`.
        **costs: Those of `sweep.size`, for the page to open with. Capital costs that are left out
            take published defaults, which the page names.

    Returns:
        The page's path.

    Example:
        >>> store = sweep.run({"storage_mwh": [200, 400], "hours": 24}, "page.zarr", workers=0)
        >>> sweep.report(store, "page.html", usd_per_mwh=100_000, usd_per_mw=200_000).name
        'page.html'
    """
    page.check_libraries()
    path = check_destination(output)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} must end in .html")
    costs_from(costs)  # refuses bad costs before any work
    check_average(average)
    opened = as_store(store)
    status = opened.status()
    rows = finished(opened, where) if status["done"] else None
    context = None if rows is None else joined(contexts_of_rows(opened, rows))
    whole = where or status["done"] == status["total"]
    planned = rows if whole and rows is not None else _all_instances(opened)
    today = datetime.date.today()
    text = {
        "title": title or opened.path.absolute().stem,
        "written": f"{today.day} {today:%B %Y}",
        "status": status,
        "filter": describe_filter(where or {}),
        "versions": [] if rows is None else version_caveats(opened, where),
        "context": context,
        "caveats": for_readers(context.caveats) if context else [],
        "backtests": is_backtest(planned).any(),
        "settings": set(planned["setting"]),
        "commits": (planned["market"] != Market.REAL_TIME).any(),
        "swept": overview.list_values(planned, varying(planned, opened.axes), context),
        "fixed": overview.list_values(planned, overview.fixed_parameters(planned), context),
        "provenance": provenance(opened, planned),
        "sizing": None,
        "given": None,
        "decides": False,
    }
    data = None
    if rows is not None and context is not None:
        findings, data, carried = _contents(opened, rows, context)
        decision, data["sizing"] = _sizing(opened, carried, average, costs)
        text |= findings | decision | {"given": given_view(opened, rows)}
    atomic.write_text(path, page.render(text, data))
    return path


def _all_instances(store: Store) -> pd.DataFrame:
    return pd.DataFrame({name: store.metrics[name].to_numpy() for name in PARAMETERS}, copy=False)


def _contents(
    store: Store, rows: pd.DataFrame, context: Context
) -> tuple[dict[str, Any], dict[str, Any], pd.DataFrame]:
    """What finished instances add to the markup and to the scripts' data, and the rows carried."""
    axes = varying(rows, store.axes)
    marked = mark_followers(store, rows, axes)
    # GIVEN may cover other days than the rest, and trades the same whatever the size.
    swings = overview.swings(marked[marked["setting"] != Setting.GIVEN], axes)
    centre = reference(marked, axes).name
    carried = thin(rows, axes, rows.loc[centre])
    carried_marked = marked.loc[carried.index]
    solved = carried_marked[~is_backtest(carried)]
    text = {
        "highlights": overview.highlights(marked, axes, swings, context),
        "covered": len(rows),
        "carried": len(carried),
        "has_policies": len(solved) > 0,
    }
    data = {
        **encode(carried, carried_marked, context),
        "axes": varying(carried, axes),
        "centre": int(carried.index.get_loc(centre)),
        "swings": {metric: column.dropna().to_dict() for metric, column in swings.items()},
        "policies": policy_views(store, solved, axes, context) if len(solved) else [],
        "labels": {name: label(name, context) for name in ARRAYS},
        "colours": SETTING_COLOURS,
        "currency": context.currency,
        "signs": SIGNS,
    }
    return text, data, carried


def _sizing(
    store: Store, rows: pd.DataFrame, average: str | None, costs: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The same for the sizing, or why there is none."""
    if not (rows["storage_mwh"] > 0).any():
        return {"no_sizing": "No finished instance has a battery."}, None
    ranked = rows[rows["setting"] != Setting.GIVEN]
    if not (ranked["storage_mwh"] > 0).any():
        return {"no_sizing": "To compare sizes, run the study with the setting ID as well."}, None
    try:
        comparison = Comparison(store, ranked, average)
    except InputError as error:
        reason = str(error).replace(str(store.path), "The store")
        _log.info("Note: The page sizes no battery: %s", error)
        return {"no_sizing": reason[0].upper() + reason[1:]}, None
    text, view = sizing_view(store, rows, comparison, costs)
    decides = is_sizing_study(rows, varying(rows, store.axes), comparison)
    if decides:
        for source in text["source"]:
            _log.info("Note: %s", source)
        for warning in text["warnings"]:
            warn(warning)
    return {"sizing": text, "decides": decides}, view
