import pytest

import sweep


@pytest.fixture(scope="module")
def prices(shared):
    return sweep.series("prices", shared / "data/prices/nyiso-capitl-hourly-2016-2021.csv.gz")


@pytest.fixture(scope="module")
def wind(shared):
    return sweep.series("wind", shared / "data/wind/new-york-2012-100m.srw", year=2019)


def test_the_papers_method_agrees_with_a_separate_implementation(prices, wind):
    summary = sweep.calibrate(prices[:"2019"], wind, method="paper").summary
    assert round(summary["price_kappa"], 4) == 0.3624
    assert round(summary["price_sigma"], 3) == 7.613
    assert round(summary["price_constant"], 3) == 35.703


def test_a_held_out_year_earns_88_per_cent_of_the_bound(prices, wind):
    result = sweep.replay(prices, wind, scenario=sweep.calibrate(prices[:"2018"], wind).scenario)
    assert 0.88 < result.cash_usd / result.foresight_usd < 1


def test_a_fitted_year_earns_what_the_model_expects(prices, wind):
    fit = sweep.calibrate(prices["2019"], wind)
    data_mwh, model_mwh = fit.comparison.loc["turbine_mwh_per_year"]
    assert model_mwh == pytest.approx(data_mwh, rel=0.03)
    result = sweep.replay(prices, wind, scenario=fit.scenario, hub_height_m=100)
    assert result.expected_usd == pytest.approx(result.cash_usd, rel=0.03)
    assert round(result.foresight_usd / 1e6, 2) == 9.64  # from a separate implementation
