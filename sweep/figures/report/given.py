"""The user's own dispatch beside ID. Neither depends on the costs, so the markup holds it."""

import math
from typing import Any

import pandas as pd

from sweep._util.money import format_money
from sweep.analysis.context import contexts_of_rows, joined
from sweep.analysis.given import beside_id
from sweep.figures.report.caveats import for_readers
from sweep.figures.style import in_words, number
from sweep.model.settings import Setting
from sweep.store.reader import Store

_SIZE_AND_YEAR = ("storage_mwh", "power_mw", "duration_h", "year")


def given_view(store: Store, rows: pd.DataFrame) -> dict[str, Any] | None:
    """A table of texts with its caveats, or None if no row is GIVEN."""
    table, caveats = beside_id(store, rows)
    if table.empty:
        return None
    context = joined(contexts_of_rows(store, rows[rows["setting"] == Setting.GIVEN]))
    axes = [name for name in table.loc[:, :"days"].columns[:-1] if name not in _SIZE_AND_YEAR]
    mixed = len(context.currencies) > 1

    def money(amount: float) -> str:
        return number(round(amount)) if mixed else format_money(amount, context.currency)

    def texts(row: Any) -> dict[str, str]:
        size = f"{number(row['storage_mwh'])} MWh, {number(row['power_mw'])} MW"
        return {
            "Battery": " · ".join([size, *(in_words(axis, row[axis], context) for axis in axes)]),
            "Year": f"{row['year']}{', with ID in sample' if row['id_in_sample'] else ''}",
            "Days": f"{row['days']:,.0f}",
            "Your dispatch gained": money(row["gain_usd"]),
            "ID gained": money(row["id_gain_usd"]),
            "ID's income from reserves": money(row["id_reserve_usd"])
            if row["id_reserve_usd"]
            else "",
            "Your share of foresight": _share(row["foresight_share"]),
            "ID's share of foresight": _share(row["id_foresight_share"]),
        }

    cells = pd.DataFrame(map(texts, table.to_dict("records")))
    cells = cells.loc[:, cells.ne("").any()]
    return {
        "heads": list(cells),
        "rows": cells.replace("", "–").to_numpy().tolist(),
        "battery": context.battery,
        "caveats": for_readers([*context.caveats[:mixed], *caveats]),
    }


def _share(share: float) -> str:
    return "" if math.isnan(share) else f"{share:.0%}"
