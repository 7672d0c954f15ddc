"""`foresight_usd` with reserves or a cycle limit: never below the plain programme, and near it."""

import pytest

from tests.trading.plain_bound import plain_bound_usd
from tests.trading.random_plants import random_case

SPANS = [  # long enough to be bounded in several pieces, and each with a clock change
    {"span": ("2022-10-27", "2022-11-02"), "minutes": 15},
    {"span": ("2022-03-15", "2022-04-03"), "minutes": 60},
]


@pytest.mark.parametrize("seed", [0, 1, 3, 9, 14, 42, 53, 57, 77])
def test_the_bound_is_within_half_a_percent_above_the_optimum(seed):
    limits = {"products": (0, 1, 2, 3), "cycles": (None, None, 0, 100, 400)}
    case = random_case(seed, gaps=seed % 3 == 0, **limits, **SPANS[seed % 2])
    # Where losing energy pays, programmes differ in how far they let a shared period do so.
    if case.keys["line_efficiency"] < 1 or not case.products:
        prices = case.tables.columns.intersection(["prices", "day_ahead"])
        case.tables[prices] = case.tables[prices].abs()
    if not case.products:
        case.keys.pop("credit_usd_per_mwh", None)
    result = case.run()
    best_usd = plain_bound_usd(result, case.products, case.tables)
    assert -1e-7 <= (result.metrics["foresight_usd"] - best_usd) / (abs(best_usd) + 1) <= 0.005
