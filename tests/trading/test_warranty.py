"""`cycles_per_year` is never exceeded, and one that is far from binding changes nothing."""

import pytest

import sweep
from tests.trading.audit import audit
from tests.trading.random_plants import random_case
from tests.trading.sites import CASES, PRODUCTS, history_of, run, site, with_reserves

WITHOUT_LAG = {name: keys for name, keys in CASES.items() if "lag 0" in name and "NB" not in name}
SETTINGS = WITHOUT_LAG | {"bids": {"bid_minutes": 60}, "lag": {"price_lag": 2}}


@pytest.fixture(scope="module")
def history():
    """Four days of a leap year."""
    return history_of(site("2024-02-27", "2024-03-02"))


def allowed_mwh(result, year_days=365):
    keys = result.parameters
    days = len(result.periods) * keys["period_minutes"] / 1440
    return keys["cycles_per_year"] * keys["storage_mwh"] * days / year_days


@pytest.mark.parametrize("cycles", [0, 100])
@pytest.mark.parametrize("keys", SETTINGS.values(), ids=SETTINGS)
def test_a_part_year_keeps_to_its_share(history, keys, cycles):
    result = run(history, cycles_per_year=cycles, **keys)
    audit(result)
    assert (
        0.5 * allowed_mwh(result, 366)
        <= result.metrics["discharged_mwh"]
        <= allowed_mwh(result, 366)
    )


@pytest.mark.parametrize("seed", [200, 202, 206, 207, 215, 223, 227, 228])
def test_so_do_the_calls_on_reserves_and_every_award_is_backed(seed):
    case = random_case(seed, cycles=(0, 0, 30, 200, 600))
    result = case.run()
    audit(result, case.products, case.tables)
    assert result.metrics["discharged_mwh"] <= allowed_mwh(result)
    if case.keys["import_mw"]:
        assert result.metrics["unbacked_periods"] == 0


def assert_same_with_a_far_limit(history, **keys):
    free, limited = (run(history, cycles_per_year=cycles, **keys) for cycles in (None, 20_000))
    assert limited.metrics == pytest.approx(free.metrics, rel=1e-9)
    assert limited.periods.to_numpy() == pytest.approx(free.periods.to_numpy(), abs=1e-6)


@pytest.mark.parametrize("keys", SETTINGS.values(), ids=SETTINGS)
def test_a_limit_that_never_binds_changes_nothing(history, keys):
    assert_same_with_a_far_limit(history, **keys)


@pytest.mark.parametrize("market", ["real-time", "day-ahead"])
def test_nor_with_reserves(market):
    frame = with_reserves(site("2022-01-01", "2022-01-05"), PRODUCTS)
    assert_same_with_a_far_limit(history_of(frame, PRODUCTS), market=market)


def test_a_users_strategy_is_cut_to_the_limit(history):
    def churn(known):
        return 30 if known.level_mwh > 45 else -30

    result = sweep.backtest(
        history, strategy=churn, power_mw=30, storage_mwh=90, cycles_per_year=100
    )
    assert result.metrics["discharged_mwh"] == pytest.approx(allowed_mwh(result, 366))
    assert result.metrics["discharged_mwh"] <= allowed_mwh(result, 366)
