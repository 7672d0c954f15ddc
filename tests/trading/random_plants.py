"""Random plants, products and markets, each for a few days."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.trading.sites import history_of, reserve_prices, run, site

_SPANS = [
    ("2022-01-01", "2022-01-05"),
    ("2022-03-25", "2022-03-29"),  # the clock goes forward
    ("2022-10-28", "2022-11-01"),  # and back
    ("2022-06-01 17:00", "2022-06-05 03:00"),
    ("2022-12-28", "2023-01-01"),
]


class Case(NamedTuple):
    tables: pd.DataFrame
    products: dict
    hours: dict  # gate_hour and published_hour
    keys: dict

    def run(self, **keys):
        return run(history_of(self.tables, self.products, **self.hours), **self.keys | keys)


def random_case(seed, *, products=(1, 2, 3), gaps=False, cycles=(None,), span=None, minutes=None):
    """`products` and `cycles` hold the numbers of products, and the yearly limits, to draw from."""
    random = np.random.default_rng(seed)

    def pick(*values):
        return values[random.integers(len(values))]

    minutes, (gate_hour, published_hour) = (
        minutes or pick(60, 60, 30, 15, 15, 5),
        pick((12, 14), (10, 13.5), (1, 2), (8, 22)),
    )
    tables = site(*span or pick(*_SPANS))
    if minutes < 60 and pick(False, True):
        times = pd.date_range(
            tables.index[0], periods=len(tables) * 60 // minutes, freq=f"{minutes}min"
        )
        tables = tables.reindex(times, method="ffill")
        tables["prices"] += random.normal(0, 15, len(tables))
    tables[["prices", "day_ahead"]] -= pick(0, 0, 35)
    keys = _battery(pick) | _market(pick) | {"period_minutes": minutes}
    if pick(False, True):
        tables = tables[["prices", "day_ahead"]]
    else:
        keys["credit_usd_per_mwh"] = pick(0, 20)
    if keys["market"] == "real-time" and pick(False, False, True):
        tables = tables.drop(columns="day_ahead")
    if gaps:
        table, first = pick(*tables), random.integers(1, len(tables) * 2 // 3)
        tables.iloc[first : first + len(tables) // pick(8, 16), tables.columns.get_loc(table)] = (
            np.nan
        )

    terms = {f"P{n}": _product(pick, minutes, gate_hour) for n in range(pick(*products))}
    for name in terms:
        prices = reserve_prices(tables.index, random.integers(1000), pick(3, 12, 60)) - pick(
            0, 0, 5
        )
        tables[name] = prices.mask(random.random(len(tables)) < pick(0, 0, 3) / len(tables))
    if terms:
        keys["reserve_share"] = pick(1, 1, 0.3, 2)
    keys["cycles_per_year"] = pick(*cycles)
    return Case(tables, terms, {"gate_hour": gate_hour, "published_hour": published_hour}, keys)


def _battery(pick):
    storage_mwh, usable_share, line_mw = pick(20, 60, 200), pick(1, 0.8), pick(20, 60, 200)
    keys = {
        "storage_mwh": storage_mwh,
        "usable_share": usable_share,
        "initial_mwh": pick(0, 0.4, 1) * storage_mwh * usable_share,
        "step_mwh": None,
        "charge_mw": pick(30, 30, 12),
        "discharge_mw": pick(30, 30, 45),
        "line_mw": line_mw,
        "import_mw": pick(line_mw, line_mw, 4, 0),
        "line_efficiency": pick(1, 0.93),
        "wear_usd_per_mwh": pick(0, 6),
        "import_fee_usd_per_mwh": pick(0, 7),
        "auxiliary_share": pick(0, 0.02),
        "terminal_usd_per_mwh": pick(0, 0, 30),
    }
    return keys | pick(
        {"rated_at": "meter", "round_trip": 0.85},
        {"charge_efficiency": 0.95, "discharge_efficiency": 0.8},
        {"round_trip": 1},
    )


def _market(pick):
    market = pick(
        {"market": "real-time"},
        {"market": "real-time"},
        {"market": "day-ahead"},
        {"market": "day-ahead", "imbalance": "dual"},
        {"market": "day-ahead", "imbalance": "dual", "k_surplus": 0.8, "k_shortfall": 1.3},
    )
    return market | pick(
        {"setting": "ID"},
        {"setting": "ID", "price_lag": pick(1, 2, 12)},
        {"setting": "ID", "bid_minutes": pick(0, 20, 60, 75)},
        {"setting": "PLAN", "price_lag": pick(0, 1)},
    )


def _product(pick, minutes, gate_hour):
    block_h = max(pick(0.25, 0.5, 1, 1, 4, 6, 24), minutes / 60)
    start_hour = pick(0, 0, 23, 15)
    if 24 - (24 - start_hour) % block_h < gate_hour:  # a block would start before it is sold
        start_hour = 0
    return {
        "direction": pick("up", "down", "both"),
        "backing_h": pick(0, 0.25, 1, 4),
        "deployed_share": pick(0, 0.1, 0.5),
        "block_h": block_h,
        "block_start_hour": start_hour,
        "headroom": pick(1, 1, 1.25),
        "most_mw": pick(np.inf, np.inf, 8),
    }
