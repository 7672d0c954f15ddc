"""What is backtested is what is traded: bids from files that are cut at some moment."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sweep
from tests.trading.audit import Audit, powers_at_meter_mw
from tests.trading.sites import PLANT, PRODUCTS, ZONE, history_of, run, site, with_reserves

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
HOUR = pd.Timedelta(hours=1)
GATE_HOUR, PUBLISHED_HOUR = 12, 14
CLOCKS = {  # the zone, the data's first day, and the days on which to cut
    "new year": (ZONE, "2021-09-25", ("2022-01-01", "2022-01-04")),
    "forward": ("America/Scoresbysund", "2021-09-25", ("2022-03-26", "2022-03-28")),  # at midnight
    "back": ("Pacific/Fiji", "2020-09-25", ("2021-01-16", "2021-01-18")),  # the year's earliest
}
ALONE, WIND = ("prices", "day_ahead"), ("prices", "day_ahead", "generation", "generation_forecast")
PLANTS = {
    "alone": (("prices",), {"bid_minutes": 75, "period_minutes": 15, "line_mw": 100}),
    "wind": (WIND, {"bid_minutes": 60, "import_mw": 9, "import_fee_usd_per_mwh": 5}),
    "dual": (
        WIND,
        {"bid_minutes": 20, "period_minutes": 30, "market": "day-ahead", "imbalance": "dual"},
    ),
    "warranty": (ALONE, {"bid_minutes": 0, "cycles_per_year": 500}),
    "reserves": ((*ALONE, *PRODUCTS), {"bid_minutes": 120, "reserve_share": 0.5}),
    "ties": (  # an hour's quarters have one F, so the last bit of an award could reorder a plan
        (*WIND, *PRODUCTS),
        {"bid_minutes": 60, "market": "day-ahead", "period_minutes": 15, "reserve_share": 0.5},
    ),
    "all": (
        (*WIND, *PRODUCTS),
        {"bid_minutes": 60, "market": "day-ahead", "reserve_share": 0.5, "cycles_per_year": 600},
    ),
}


class Trader:
    """One backtest, and the bids that its files gave at each moment."""

    def __init__(self, clock, plant):
        (self.zone, first, days), (tables, keys) = CLOCKS[clock], PLANTS[plant]
        self.first, self.end = (pd.Timestamp(day, tz=self.zone) for day in days)
        self.keys = PLANT | {"period_minutes": 60} | keys
        self.period = pd.Timedelta(minutes=self.keys["period_minutes"])
        self.products = {name: PRODUCTS[name] for name in tables if name in PRODUCTS}
        # The backtest must not use up the cycles of its part year, since a bid has a whole year's.
        later = pd.Timedelta(days=25 if "cycles_per_year" in keys else 3)
        frame = site(first, str(pd.Timestamp(days[1]) + later)).tz_convert(self.zone)
        self.tables = with_reserves(frame, self.products)[list(tables)]
        self.history = history_of(self.tables, self.products, timezone=self.zone)
        result = run(self.history, **self.keys)
        assert not result.metrics["in_sample"]
        self.audit, self.periods = Audit(result, self.products, self.tables), result.periods
        drawn_mwh = self.periods.discharge_mwh.clip(lower=0) + self.audit.up / self.audit.out
        self.cycles = drawn_mwh.cumsum().shift(fill_value=0) / self.keys["storage_mwh"]

    def clock(self, time, days, hour=0):
        """An hour of the local clock, so many days after the date of a time."""
        date = time.tz_convert(self.zone).tz_localize(None).normalize()
        return (date + (24 * days + hour) * HOUR).tz_localize(
            self.zone, nonexistent="shift_forward"
        )

    def files_at(self, now):
        hour = now.tz_convert(self.zone).hour
        published = self.clock(now, 1 + (hour >= PUBLISHED_HOUR))
        ends = dict.fromkeys(self.tables, published) | {
            "prices": now.tz_convert("UTC").floor("h"),
            "generation": now.tz_convert("UTC").floor("h"),
            "generation_forecast": self.clock(now, 1 + (hour >= GATE_HOUR)),
            "UP": published - HOUR,  # its block from 23:00 belongs to the next day
        }
        known = {name: each[each.index < ends[name]] for name, each in self.tables.items()}
        return history_of(known, self.products, timezone=self.zone)

    def bid(self, now, history, **given):
        level_mwh = self.periods.level_mwh[max(now, self.periods.index[0])]
        return sweep.bid(history, level_mwh=level_mwh, at=now, **given, **self.keys)

    def offered(self, gate):
        if gate < self.periods.index[0]:  # a bid on New Year's Eve is still the old year's
            first_day = self.periods[: self.clock(gate, 2) - self.period]
            awards = first_day.filter(regex="_mw$|committed")
            return awards.assign(generation_mwh=0.0).reset_index()
        return self.bid(gate, self.history).offers

    def reported(self, now):
        """What a trader would pass on: the cycles used, and the offers of the last two gates."""
        given = {"cycles_used": self.cycles[now]} if "cycles_per_year" in self.keys else {}
        if self.products or "market" in self.keys:
            gates = [self.clock(now, days, GATE_HOUR) for days in (-1, 0)]
            offers = [self.offered(gate) for gate in gates if gate < now]
            given["awards"] = pd.concat(offers)
        return given

    def safe_levels_mwh(self, time):
        """At the end of a period, those from which each award then known can still be backed."""
        audit, keys, index = self.audit, self.audit.keys, self.periods.index
        known_until = self.clock(time, 1 + (time.tz_convert(self.zone).hour >= GATE_HOUR))
        known = (index >= time) & (index < known_until)
        output_mw, intake_mw = powers_at_meter_mw(keys)
        up, down = (audit.hours * audit.total(way, "headroom") for way in ("up", "down"))
        rise_mwh = audit.into * audit.down - audit.up / audit.out
        most_mwh = rise_mwh + audit.into * (audit.hours * intake_mw - down)
        least_mwh = rise_mwh - (audit.hours * output_mw - up) / audit.out
        floors = audit.total("up", "backing_h") / audit.out
        ceilings = keys["storage_mwh"] - audit.into * audit.total("down", "backing_h")
        low, high, rows = 0, keys["storage_mwh"], np.flatnonzero(known)
        for row in rows[:0:-1]:
            low = max(max(low, floors[row]) - most_mwh[row], floors[row])
            high = min(min(high, ceilings[row]) - least_mwh[row], ceilings[row])
        row = rows[0]
        return max(low, floors[row]) - rise_mwh[row], min(high, ceilings[row]) - rise_mwh[row]

    def cleared_mwh(self, curve, time):
        """The discharge that a curve gives at the real price, within the manual's limits."""
        audit, keys, row = self.audit, self.audit.keys, self.periods.index.get_loc(time)
        period, hours = self.periods.iloc[row], audit.hours
        output_mwh = hours * curve.output_mw[~(curve.price_usd > period.price_usd)].iloc[-1]
        up, down = (hours * audit.total(way, "headroom")[row] for way in ("up", "down"))
        output_mwh = min(output_mwh, hours * keys["line_mw"] - up - period.generation_mwh)
        output_mwh = max(
            output_mwh,
            down - hours * powers_at_meter_mw(keys)[1],
            down - hours * keys["line_efficiency"] * keys["import_mw"] - period.generation_mwh,
        )
        low_mwh, high_mwh = self.safe_levels_mwh(time)
        wanted_mwh = output_mwh * (1 / audit.out if output_mwh > 0 else audit.into)
        return np.clip(wanted_mwh, period.level_mwh - high_mwh, period.level_mwh - low_mwh)

    def sendings(self):
        """The moment at which each hour's curve is sent."""
        hours = pd.date_range(self.first, self.end, freq="h", inclusive="left").tz_convert("UTC")
        sent = (hours - pd.Timedelta(minutes=self.keys["bid_minutes"])).floor(self.period)
        return pd.Series(sent, hours)[sent >= self.periods.index[0]]

    def assert_curve_agrees(self, hour, reports):
        now = self.sendings()[hour]
        curves = self.bid(now, self.files_at(now), **self.reported(now) if reports else {}).curves
        assert curves.time[0] == hour
        times = pd.date_range(hour, hour + HOUR, freq=self.period, inclusive="left")
        cleared_mwh = [self.cleared_mwh(curves[curves.time == hour], time) for time in times]
        assert_allclose(self.periods.discharge_mwh[times], cleared_mwh, atol=1e-6)
        whole = self.bid(now, self.history).curves
        pd.testing.assert_frame_equal(curves[curves.time == hour], whole[whole.time == hour])

    def assert_offers_agree(self, gate, reports):
        given = self.reported(gate) if reports else {}
        offers = self.bid(gate, self.files_at(gate), **given).offers.set_index("time")
        tomorrow = self.periods[self.clock(gate, 1) : self.clock(gate, 2) - self.period]
        assert list(offers.index[-len(tomorrow) :]) == list(tomorrow.index)
        offers = offers.loc[tomorrow.index]
        offers["committed_mwh"] -= offers.generation_mwh.where(tomorrow.day_ahead_usd < 0, 0)
        for name in ("committed_mwh", *(f"{name}_mw" for name in self.products)):
            rows = slice(-HOUR // self.period if name == "UP_mw" else None)  # sold a day later
            assert_allclose(offers[name][rows], tomorrow[name][rows], atol=1e-6)


trader = cache(Trader)
_CASES = [
    *(("new year", plant) for plant in PLANTS if plant != "ties"),
    ("forward", "dual"),
    ("back", "reserves"),
]


@pytest.mark.parametrize(("clock", "plant"), _CASES)
def test_the_first_curve_cleared_at_the_real_prices_is_the_dispatch(clock, plant):
    hours = trader(clock, plant).sendings().index
    random = np.random.default_rng(_CASES.index((clock, plant)))
    for reports in (False, True):
        trader(clock, plant).assert_curve_agrees(hours[random.integers(len(hours))], reports)


@pytest.mark.parametrize(
    ("clock", "plant", "day", "reports"),
    [
        ("new year", "all", 0, False),
        ("new year", "reserves", 0, True),
        ("new year", "ties", 3, True),
        ("forward", "dual", 0, True),
        ("new year", "all", 1, True),
        ("back", "reserves", 0, True),
    ],
)
def test_the_offers_at_the_gate_are_the_awards(clock, plant, day, reports):
    one = trader(clock, plant)
    one.assert_offers_agree(one.clock(one.first, day, GATE_HOUR), reports)
