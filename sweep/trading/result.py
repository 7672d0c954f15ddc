"""What a backtest gives."""

import textwrap
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from sweep._util.money import format_money
from sweep.model.instance import Instance, labels_of
from sweep.model.plant import describe_plant
from sweep.model.settings import Market


class Backtest:
    """What a plant earned in one real year, knowing at each moment only what was known then.

    Attributes:
        metrics: The usual metrics as they fell out, and those of a backtest, such as
            `foresight_usd` and `in_sample`. `sweep.backtest` adds `battery_usd` and
            `battery_foresight_usd`: cash and foresight, each less that of the same plant with no
            battery.
        periods: A row for each period, by its start in UTC: prices, dispatch and payoff.
        parameters: Every key of the instance.
        seconds: How long `sweep.backtest` took to fit and run this instance alone.
    """

    def __init__(
        self,
        instance: Instance,
        metrics: Mapping[str, float],
        periods: pd.DataFrame,
        seconds: float | None = None,
    ) -> None:
        self._instance, self.periods, self.seconds = instance, periods, seconds
        self.metrics: dict[str, float] = dict(metrics)
        self.parameters: dict[str, Any] = labels_of(instance)

    @property
    def currency(self) -> str | None:
        """A code such as "EUR", if the prices stated one. Names keep `_usd` in any currency."""
        return self._instance.history.currency

    @property
    def timezone(self) -> str | None:
        """The local clock, or None if the times are clock time labelled UTC."""
        return self._instance.history.timezone

    @property
    def caveats(self) -> list[str]:
        """What the result assumes, and what is doubtful about it."""
        return self._instance.caveats

    @cached_property
    def cash_by_day(self) -> pd.Series:
        """Cash by local date. The last day includes the value of the energy left."""
        local = self.periods.index.tz_convert(self.timezone or "UTC").tz_localize(None)
        cash_usd = self.periods["payoff_usd"].groupby(local.normalize().rename("date")).sum()
        left_mwh = self.periods["end_level_mwh"].iloc[-1]
        cash_usd.iloc[-1] += self._instance.terminal_usd_per_mwh * left_mwh
        return cash_usd.rename("cash_usd")

    @property
    def cash_by_month(self) -> pd.Series:
        """Cash by the first day of each local month."""
        return self.cash_by_day.resample("MS").sum()

    @property
    def summary(self) -> dict[str, Any]:
        """The figures, as `sweep backtest --json` prints them."""
        instance = self._instance
        return self.metrics | {
            "currency": self.currency,
            "seconds": self.seconds,
            **{key: self.parameters[key] for key in ("year", "market", "setting", "price_lag")},
            "period_minutes": instance.period_minutes,
            "plant": describe_plant(instance),
            "caveats": self.caveats,
        }

    def __repr__(self) -> str:
        caveats = [textwrap.fill(f"- {each}", 100, subsequent_indent="  ") for each in self.caveats]
        return "\n".join([*self._heading(), "", *self._table(), "", *caveats])

    def _heading(self) -> list[str]:
        instance = self._instance
        market = f"{instance.market} market"
        if instance.market == Market.DAY_AHEAD:
            market += f" with {instance.imbalance} imbalance pricing"
        battery = "none"
        if instance.storage_mwh:
            battery = f"{instance.storage_mwh:,g} MWh, {instance.discharge_mw:,g} MW"
        return [
            f"{instance.history}, {instance.year}: {instance.setting} in the {market}, in periods "
            f"of {instance.period_minutes} minutes",
            f"Plant: {describe_plant(instance)}. Battery: {battery}. "
            f"Line: {instance.line_mw:,g} MW.",
        ]

    def _table(self) -> list[str]:
        metrics = self.metrics
        rows = {"In all": (metrics["tcf_usd"], metrics["foresight_usd"])}
        if "battery_usd" in metrics and self._instance.storage_mwh and metrics["generation_mwh"]:
            rows["Added by the battery"] = metrics["battery_usd"], metrics["battery_foresight_usd"]
        lines = [f"{'':<22}{'earned':>18}{'with foresight':>18}{'share':>8}"]
        for name, (earned_usd, bound_usd) in rows.items():
            amounts = (format_money(amount, self.currency) for amount in (earned_usd, bound_usd))
            share = f"{earned_usd / bound_usd:.1%}" if bound_usd > 0 else ""
            lines.append(f"{name:<22}{''.join(f'{text:>18}' for text in amounts)}{share:>8}")
        lines.append("")
        if metrics["generation_mwh"]:
            offered_mwh, curtailed_mwh = metrics["generation_mwh"], metrics["wec_mwh"]
            lines.append(
                f"Of {offered_mwh:,.0f} MWh on offer, {curtailed_mwh:,.0f} were curtailed."
            )
        if self._instance.storage_mwh:
            lines.append(f"The battery discharged {metrics['discharged_mwh']:,.0f} MWh.")
        if self._instance.market != Market.REAL_TIME:
            lines.append(
                f"Deliveries fell short of commitments by {metrics['ni_mwh']:,.0f} MWh, and "
                f"passed them by {metrics['pi_mwh']:,.0f} MWh."
            )
        if metrics["held_periods"] or metrics["idle_periods"]:
            lines.append(
                f"In gaps, a last value held for {metrics['held_periods']:,.0f} periods, and the "
                f"plant stood still for {metrics['idle_periods']:,.0f}."
            )
        return lines
