"""A backtest's limits and cash, worked out again from its output by the manual's equations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

DEFAULT_TERMS = {
    "deployed_share": 0,
    "block_h": 1,
    "block_start_hour": 0,
    "headroom": 1,
    "most_mw": np.inf,
}


def efficiencies(keys):
    """θ and γ."""
    if keys["rated_at"] == "meter":
        return keys["round_trip"], 1
    return keys["charge_efficiency"], keys["discharge_efficiency"]


def powers_at_meter_mw(keys):
    """The most output and the most intake."""
    if keys["rated_at"] == "meter":
        return keys["discharge_mw"], keys["charge_mw"]
    into, out = efficiencies(keys)
    return keys["discharge_mw"] * out, keys["charge_mw"] / into


def on_periods(series, times):
    """A series whose rows last at least a period, with NaN where it has none."""
    step = np.diff(series.index).min()
    return series.reindex(times, method="ffill", tolerance=step - pd.Timedelta("1s")).to_numpy()


def block_numbers(terms, times, zone):
    """The hour that the clock repeats in autumn lengthens the block that it follows."""
    clock = times.tz_convert(zone).tz_localize(None)
    minutes = np.maximum.accumulate((clock - clock[0].normalize()) // pd.Timedelta("1min"))
    return np.asarray((minutes - 60 * terms["block_start_hour"]) // round(60 * terms["block_h"]))


def in_blank_block(terms, prices, times, zone):
    """Whether each period's block has a blank price, also before or after the periods."""
    day = pd.Timedelta("25h")
    wider = pd.date_range(times[0] - day, times[-1] + day, freq=times[1] - times[0])
    blank = pd.Series(np.isnan(on_periods(prices, wider)), wider)
    return blank.groupby(block_numbers(terms, wider, zone)).transform("any")[times].to_numpy()


class Audit:
    """Checks one result. `prices` has a Series for each of `products`."""

    def __init__(self, result, products=None, prices=None):
        self.result, self.keys, self.periods = result, result.parameters, result.periods
        self.products = {name: DEFAULT_TERMS | terms for name, terms in (products or {}).items()}
        self.hours, self.tiny = (
            self.keys["period_minutes"] / 60,
            1e-7 * (1 + self.keys["storage_mwh"]),
        )
        self.prices = {name: on_periods(prices[name], self.periods.index) for name in self.products}
        self.unsold = {
            name: in_blank_block(terms, prices[name], self.periods.index, result.timezone)
            for name, terms in self.products.items()
        }
        self.awards = {name: self.periods[f"{name}_mw"].to_numpy() for name in self.products}
        self.into, self.out = efficiencies(self.keys)
        discharge = self.periods.discharge_mwh
        self.output = discharge * np.where(discharge > 0, self.out, 1 / self.into)

        # The output does not say which awards were void, or where the plant stood still.
        due_usd = self.hours * sum(self.paid_usd(1).values(), np.zeros(len(discharge)))
        self.stands = np.isclose(self.periods.reserve_usd, due_usd, rtol=1e-9, atol=0)
        self.stopped = self.periods.price_usd.isna()
        if self.keys["market"] == "day-ahead":
            self.stopped |= self.periods.day_ahead_usd.isna()
        if result.metrics["idle_periods"] > self.stopped.sum():  # for a gap in generation
            moved = ["payoff_usd", "discharge_mwh", "generation_mwh", "committed_mwh"]
            self.stopped |= ~self.periods[moved].any(axis=1)
        self.up, self.down = (
            self.hours * self.total(way, "deployed_share") for way in ("up", "down")
        )

    def paid_usd(self, stands):
        return {
            name: stands * np.nan_to_num(self.prices[name]) * r for name, r in self.awards.items()
        }

    def total(self, way, weight=None):
        """The sum over one direction's products of the awards that stand."""
        return self.stands * sum(
            (terms[weight] if weight else 1) * self.awards[name]
            for name, terms in self.products.items()
            if terms["direction"] in (way, "both")
        )

    def assert_at_most(self, what, values, limits):
        excess = pd.Series(values - limits, self.periods.index)
        assert excess.max() <= self.tiny, f"{what} is passed by {excess.max()} at {excess.idxmax()}"

    def check(self):
        self.check_awards()
        self.check_limits()
        self.check_energy()
        self.check_cash()

    def check_awards(self):
        for name, terms in self.products.items():
            blocks = block_numbers(terms, self.periods.index, self.result.timezone)
            award = pd.Series(self.awards[name])
            assert (award.groupby(blocks).nunique() == 1).all()
            assert not award[self.unsold[name]].any()
            assert award.between(0, terms["most_mw"] + self.tiny).all()
        for way, power_mw in zip(("up", "down"), powers_at_meter_mw(self.keys), strict=True):
            self.assert_at_most(
                "reserve_share", self.total(way), self.keys["reserve_share"] * power_mw
            )
        assert not self.periods.reserve_usd[~self.stands].any()
        assert self.result.metrics["unbacked_periods"] == (~self.stands).sum()

    def check_limits(self):
        keys, periods, hours = self.keys, self.periods, self.hours
        output_mw, intake_mw = powers_at_meter_mw(keys)
        up, down = (hours * self.total(way, "headroom") for way in ("up", "down"))
        net, line = self.output + periods.generation_used_mwh, keys["line_efficiency"]
        self.assert_at_most("output", self.output + up, hours * output_mw)
        self.assert_at_most("intake", down - self.output, hours * intake_mw)
        self.assert_at_most("export", net + up, hours * keys["line_mw"])
        self.assert_at_most("import", down - net, hours * line * keys["import_mw"])
        self.assert_at_most("sale", periods.committed_mwh, hours * line * keys["line_mw"])
        self.assert_at_most("purchase", -periods.committed_mwh, hours * keys["import_mw"])
        usable_mwh = keys["usable_share"] * keys["storage_mwh"]
        for level in (periods.level_mwh, periods.end_level_mwh):
            self.assert_at_most("upward backing", self.total("up", "backing_h") / self.out, level)
            room_mwh = usable_mwh - level
            self.assert_at_most(
                "downward backing", self.into * self.total("down", "backing_h"), room_mwh
            )
            assert level.between(0, usable_mwh).all()
        assert periods.generation_used_mwh.between(0, periods.generation_mwh).all()

    def check_energy(self):
        periods, line = self.periods, self.keys["line_efficiency"]
        net = self.output + periods.generation_used_mwh + self.up - self.down
        assert_allclose(
            periods.delivered_mwh, np.where(net > 0, line * net, net / line), atol=self.tiny
        )
        moved = periods.discharge_mwh + self.up / self.out - self.into * self.down
        assert_allclose(periods.end_level_mwh, periods.level_mwh - moved, atol=self.tiny)
        assert list(periods.level_mwh) == [self.keys["initial_mwh"], *periods.end_level_mwh[:-1]]

    def energy_usd(self):
        keys, periods = self.keys, self.periods
        surplus = shortfall = committed = periods.price_usd
        if keys["market"] == "day-ahead":
            committed = periods.day_ahead_usd
        if keys["imbalance"] == "dual":
            surplus, shortfall = np.minimum(surplus, committed), np.maximum(shortfall, committed)
        surplus, shortfall = (
            price * np.where(price < 0, keys[f"k_{name}_negative"], keys[f"k_{name}"])
            for name, price in (("surplus", surplus), ("shortfall", shortfall))
        )
        deviation = periods.delivered_mwh - periods.committed_mwh
        settled_usd = deviation * surplus.where(deviation > 0, shortfall)
        return (committed * periods.committed_mwh + settled_usd).fillna(0)

    def check_cash(self):
        keys, periods, result = self.keys, self.periods, self.result
        drawn_mwh = periods.discharge_mwh.clip(lower=0) + self.up / self.out
        load_mwh = keys["auxiliary_share"] * keys["discharge_mw"] * self.hours
        sources = pd.DataFrame(
            {
                "energy": self.energy_usd(),
                **self.paid_usd(self.hours * self.stands),
                "credit": keys["credit_usd_per_mwh"] * periods.generation_used_mwh,
                "wear": -keys["wear_usd_per_mwh"] * drawn_mwh,
                "fees": keys["import_fee_usd_per_mwh"] * periods.delivered_mwh.clip(upper=0),
                "auxiliary": -load_mwh * periods.price_usd.mask(self.stopped, 0),
            }
        )
        assert_allclose(periods.payoff_usd, sources.sum(axis=1), atol=1e-6)
        totals = sources.sum()
        totals["terminal"] = keys["terminal_usd_per_mwh"] * periods.end_level_mwh.iloc[-1]
        assert result.cash_by_source.to_dict() == pytest.approx(totals.to_dict(), abs=1e-5)

        reserve_usd, deviation = (
            totals[list(self.products)].sum(),
            periods.delivered_mwh - periods.committed_mwh,
        )
        expected = {
            "tcf_usd": totals.sum(),
            "reserve_usd": reserve_usd,
            "revenue_usd": totals["energy"] + reserve_usd,
            "wear_usd": -totals["wear"],
            "fee_usd": -totals["fees"],
            "auxiliary_usd": -totals["auxiliary"],
            "discharged_mwh": drawn_mwh.sum(),
            "wec_mwh": (periods.generation_mwh - periods.generation_used_mwh).sum(),
            "ni_mwh": -deviation.clip(upper=0).sum(),
            "pi_mwh": deviation.clip(lower=0).sum(),
            "sold_mwh": periods.delivered_mwh.sum(),
        }
        assert {name: result.metrics[name] for name in expected} == pytest.approx(
            expected, abs=1e-5
        )
        assert result.cash_by_day.sum() == pytest.approx(totals.sum())
        assert result.cash_by_month.sum() == pytest.approx(totals.sum())


def audit(result, products=None, prices=None):
    Audit(result, products, prices).check()
    assert result.metrics["tcf_usd"] <= result.metrics["foresight_usd"]
