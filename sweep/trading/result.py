"""What a backtest gives."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sweep._util.money import format_money
from sweep.model.battery import describe_battery
from sweep.model.instance import Instance, labels_of
from sweep.model.plant import describe_plant
from sweep.model.settings import Market
from sweep.model.variables import UNSET
from sweep.trading.income import local_days, settle_again, sum_by_month
from sweep.trading.result_caveats import caveats_of_result


class Backtest:
    """What a plant earned in one real year, knowing at each moment only what was known then.

    Attributes:
        metrics: The same metrics as a solve, but realised, not expected, and a backtest's own,
            such as `foresight_usd` and `in_sample`. `sweep.backtest` adds `battery_usd` and
            `battery_foresight_usd`, which are what the battery adds to cash and to foresight.
        periods: A row for each period, by its start in UTC: prices, dispatch, payoff, and the award
            of each reserve product as `NAME_mw`.
        parameters: Every key of the instance.
        seconds: How long `sweep.backtest` took to fit and run this instance alone.
    """

    def __init__(
        self,
        instance: Instance,
        metrics: Mapping[str, float],
        periods: pd.DataFrame,
        seconds: float | None = None,
        notes: Sequence[str] = (),
        by_month_usd: pd.DataFrame | None = None,
    ) -> None:
        self._notes, self._by_month_usd = list(notes), by_month_usd
        self._strategy_name: str | None = None  # of a user's function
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
        of_result = caveats_of_result(self._instance, self.metrics, self.periods)
        return [*self._notes, *of_result, *self._instance.caveats]

    @cached_property
    def cash_by_day(self) -> pd.Series:
        """Cash by local date. The last day includes the value of the energy left."""
        firsts, dates = local_days(self.periods.index, self.timezone)
        cash_usd = np.add.reduceat(self.periods["payoff_usd"].to_numpy(), firsts)
        cash_usd[-1] += self._instance.terminal_usd_per_mwh * self.periods["end_level_mwh"].iloc[-1]
        return pd.Series(cash_usd, dates, name="cash_usd")

    @property
    def cash_by_month(self) -> pd.Series:
        """Cash by the first day of each local month."""
        return self.cash_by_day.resample("MS").sum()

    @property
    def _cash_by_source_and_month(self) -> pd.DataFrame:
        if self._by_month_usd is None:
            by_source_usd = settle_again(self._instance, self.periods)
            left_mwh = self.periods["end_level_mwh"].iloc[-1]
            self._by_month_usd = sum_by_month(
                self._instance, self.periods.index, by_source_usd, left_mwh
            )
        return self._by_month_usd

    @property
    def cash_by_source(self) -> pd.Series:
        """Where `tcf_usd` came from. Costs are negative.

        The entries are "energy", each reserve product's name, "credit", "wear", "fees",
        "auxiliary", and "terminal" for the value of the energy left.
        """
        return self._cash_by_source_and_month.sum().rename("cash_usd").rename_axis("source")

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
            "battery": describe_battery(instance),
            "cash_by_source": self.cash_by_source.to_dict(),
            "caveats": self.caveats,
        }

    def __repr__(self) -> str:
        caveats = [textwrap.fill(f"- {each}", 100, subsequent_indent="  ") for each in self.caveats]
        return "\n".join(
            [
                *self._heading(),
                "",
                *self._table(),
                "",
                *self._months(),
                *self._facts(),
                "",
                *caveats,
            ]
        )

    def _heading(self) -> list[str]:
        instance = self._instance
        market = f"{instance.market} market"
        if instance.market == Market.DAY_AHEAD:
            market += f" with {instance.imbalance} imbalance pricing"
        if instance.bid_minutes != UNSET:
            market += f", bidding {instance.bid_minutes} minutes ahead"
        strategy = f"strategy {self._strategy_name}" if self._strategy_name else instance.setting
        return [
            f"{instance.history}, {instance.year}: {strategy} in the {market}, in periods "
            f"of {instance.period_minutes} minutes",
            f"Plant: {describe_plant(instance)}. Line: {instance.line_mw:,g} MW.",
            textwrap.fill(f"Battery: {describe_battery(instance)}.", 100),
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
        return lines

    def _months(self) -> list[str]:
        """Income by source. It has a row for each month only where reserves are sold."""
        by_month = self._cash_by_source_and_month
        by_month = by_month.loc[:, by_month.any()].set_axis(by_month.index.strftime("%B"))
        if by_month.shape[1] < 2:
            return []
        table = pd.concat([by_month, by_month.sum().to_frame("Year").T])
        table = table if self.metrics["reserve_usd"] else table[-1:]
        unit = f", in {self.currency}" if self.currency else ""
        return [f"Income by source{unit}:", table.to_string(float_format="{:,.0f}".format), ""]

    def _facts(self) -> list[str]:
        metrics, lines = self.metrics, []
        if metrics["generation_mwh"]:
            offered_mwh, curtailed_mwh = metrics["generation_mwh"], metrics["wec_mwh"]
            lines.append(
                f"Of {offered_mwh:,.0f} MWh on offer, {curtailed_mwh:,.0f} were curtailed."
            )
        if self._instance.storage_mwh:
            drawn_mwh = metrics["discharged_mwh"]
            cycles = drawn_mwh / self._instance.storage_mwh
            lines.append(
                f"The battery discharged {drawn_mwh:,.0f} MWh, which is {cycles:,.0f} cycles."
            )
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
