"""What `bid` gives."""

import json
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sweep._util.atomic import write_text
from sweep._util.export import write_table
from sweep.model.battery import describe_battery
from sweep.model.instance import Instance
from sweep.model.totals import stamped

AID = "This is an aid to a trader. It sends nothing to any market."


class Bid:
    """The next bid curves and tomorrow's offers. It is an aid, and is sent to no market.

    Attributes:
        curves: Rows of `time`, `price_usd` and `output_mw`, for every hour that can still be bid.
            From `price_usd` upwards the battery gives `output_mw`, which is negative to charge. An
            hour's rows ascend, and the price of its first is NaN. Times are in UTC.
        offers: Before the gate, with a schedule or reserves, a row for each period of tomorrow:
            `time`, `committed_mwh`, `generation_mwh` (the part of it that stands only at prices
            above minus the credit), `planned_level_mwh` at the period's end, and `NAME_mw` for
            each reserve product. Otherwise it has no rows.
        at: The moment of the bid, in UTC.
        currency: A code such as "EUR", if the prices stated one.
        caveats: What the bid assumes, and what is doubtful about its inputs.
    """

    def __init__(
        self,
        instance: Instance,
        at: pd.Timestamp,
        curves: pd.DataFrame,
        offers: pd.DataFrame,
        caveats: list[str],
    ) -> None:
        self._instance, self.at, self.curves, self.offers = instance, at, curves, offers
        self.currency, self.caveats = instance.history.currency, [*caveats, AID]

    def _stamped(self, table: pd.DataFrame) -> pd.DataFrame:
        in_utc = bool(self._instance.history.timezone)
        return stamped(table.set_index("time"), in_utc=in_utc).reset_index()

    @property
    def summary(self) -> dict[str, Any]:
        """All of it, as `sweep bid --json` prints it."""
        curves, offers = (
            self._stamped(table).astype(object).replace({np.nan: None}).to_dict("records")
            for table in (self.curves, self.offers)
        )
        at = self._stamped(pd.DataFrame({"time": [self.at]}))["time"][0]
        return {
            "at": at,
            "currency": self.currency,
            "curves": curves,
            "offers": offers,
            "caveats": self.caveats,
        }

    def _write(self, path: Path) -> list[Path]:
        """JSON holds all. A table holds the curves, and any offers go beside it."""
        if path.suffix.lower() == ".json":
            write_text(path, json.dumps(self.summary, indent=2) + "\n")
            return [path]
        tables = {path: self.curves}
        if len(self.offers):
            tables[offers_path(path)] = self.offers
        for each, table in tables.items():
            write_table(self._stamped(table), each)
        return list(tables)

    def _clock(self, times: pd.Series) -> pd.Series:
        return times.dt.tz_convert(self._instance.history.timezone or "UTC").dt.strftime("%a %H:%M")

    def __repr__(self) -> str:
        instance, zone = self._instance, self._instance.history.timezone
        at = f"{self.at.tz_convert(zone or 'UTC'):%Y-%m-%d %H:%M}" + (f", {zone}" if zone else "")
        lines = [
            f"{instance.history}: {instance.setting} in the {instance.market} market, as of {at}",
            textwrap.fill(f"Battery: {describe_battery(instance)}.", 100),
            *self._first_curve(),
            *self._later_curves(),
            *self._offers(),
            "",
            *(textwrap.fill(f"- {each}", 100, subsequent_indent="  ") for each in self.caveats),
        ]
        return "\n".join(lines)

    @property
    def _unit(self) -> str:
        return f"{self.currency}/MWh" if self.currency else "per MWh"

    def _first_curve(self) -> list[str]:
        first = self.curves[self.curves["time"] == self.curves["time"].iloc[0]]
        table = pd.DataFrame(
            {f"from price, {self._unit}": first["price_usd"], "output, MW": first["output_mw"]}
        )
        text = table.to_string(index=False, na_rep="any", float_format="{:,.2f}".format)
        hour = self._clock(first["time"]).iloc[0]
        return ["", f"The curve for {hour}. A negative output charges.", text]

    def _later_curves(self) -> list[str]:
        rows = []
        for _, curve in list(self.curves.groupby("time"))[1:]:
            prices, outputs = curve["price_usd"].to_numpy(), curve["output_mw"].to_numpy()
            charges_below, discharges_from = prices[outputs >= 0][:1], prices[outputs > 0][:1]
            limits = (each[0] if len(each) else np.nan for each in (charges_below, discharges_from))
            rows.append([self._clock(curve["time"]).iloc[0], *limits, outputs[0], outputs[-1]])
        names = ["hour", "charge below", "discharge from", "least MW", "most MW"]
        table = pd.DataFrame(rows, columns=names).dropna(axis=1, how="all")
        text = table.to_string(index=False, na_rep="", float_format="{:,.2f}".format)
        return ["", "Later hours in short, with prices as above:", text] if rows else []

    def _offers(self) -> list[str]:
        if not len(self.offers):
            return []
        offers = self.offers.set_index(self._clock(self.offers["time"])).drop(columns="time")
        table = offers.loc[:, offers.any() | offers.columns.str.endswith("_mw")]
        offered = table.drop(columns="planned_level_mwh", errors="ignore").round(2)
        table = table[offered.diff().ne(0).any(axis=1) | (np.arange(len(table)) == 0)].reset_index()
        heading = "Offers for the gate. A row holds until the next:"
        return ["", heading, table.to_string(index=False, float_format="{:,.2f}".format)]


def offers_path(curves_path: Path) -> Path:
    return curves_path.with_stem(f"{curves_path.stem}-offers")
