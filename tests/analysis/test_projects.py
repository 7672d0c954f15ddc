"""Years in order, fade, outages and the cash flow, against a plain loop over the years.

In the `rising` store, a battery of 1 MW moves up to 6 MWh twice a day, and wear costs 1 per MWh.
"""

import io
import json

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.analysis.cash_flows import ITEMS
from sweep.analysis.income import SOURCES

pytestmark = pytest.mark.filterwarnings("ignore:The prices for .* future")

SPREADS = {2101: 10, 2102: 20, 2103: 60}
COSTS = {"usd_per_mwh": 40_000, "usd_per_mw": 20_000}
OPTIONS = ["--usd-per-mwh=40000", "--usd-per-mw=20000"]
EVERY_TERM = COSTS | {
    "upkeep_share": 0.02,
    "upkeep_usd_per_mw": 500,
    "tax_credit_share": 0.3,
    "income_usd_per_mw": 2000,
    "fade_rate": 0.15,
    "growth_rate": 0.04,
    "uptime": 0.9,
    "discount_rate": 0.1,
    "life_years": 6,
}


def gain_usd(storage_mwh, year):
    """Linear between the sizes that were swept."""
    return np.interp(storage_mwh, [0, 4, 8], [0, 4, 6]) * 730 * (SPREADS[year] - 1)


def plain_flows(storage_mwh, first_year):
    """What EVERY_TERM makes of each year, from year 0."""
    capital_usd = 40_000 * storage_mwh + 20_000
    flows = [-0.7 * capital_usd]
    for age in range(6):
        left_mwh = storage_mwh * 0.85**age
        if first_year is None:
            earned_usd = np.mean([gain_usd(left_mwh, year) for year in SPREADS]) * 1.04**age
        elif first_year + age <= 2103:
            earned_usd = gain_usd(left_mwh, first_year + age)
        else:
            earned_usd = gain_usd(left_mwh, 2103) * 1.04 ** (first_year + age - 2103)
        flows.append(0.9 * earned_usd + 2000 - 500 - 0.02 * capital_usd)
    return np.array(flows)


@pytest.mark.parametrize("first_year", [None, 2101, 2102, 2105])
def test_every_term_together_matches_a_plain_loop(rising, first_year):
    sizing = sweep.size(rising, **EVERY_TERM, first_year=first_year)
    for row in sizing.table.itertuples():
        expected_usd = plain_flows(row.storage_mwh, first_year)
        flows = sizing.cash_flows[sizing.cash_flows.storage_mwh == row.storage_mwh]
        assert flows.project_year.tolist() == list(range(7))
        np.testing.assert_allclose(flows.net_usd, expected_usd)
        np.testing.assert_allclose(flows[list(ITEMS)].sum(axis=1), expected_usd)
        np.testing.assert_allclose(flows.cumulative_usd, expected_usd.cumsum())
        assert row.npv_usd == pytest.approx(expected_usd @ 1.1 ** -np.arange(7))
        assert flows.cumulative_discounted_usd.iloc[-1] == pytest.approx(row.npv_usd)
        assert expected_usd @ (1 + row.irr) ** -np.arange(7) == pytest.approx(0, abs=1e-3)
    assert sizing.cash_flows.storage_mwh.unique().tolist() == sizing.table.storage_mwh.tolist()


def test_a_year_of_the_cash_flow_worked_by_hand(rising):
    flows = sweep.size(rising, **EVERY_TERM, first_year=2101).cash_flows
    year = flows.set_index(["storage_mwh", "year"]).loc[4, 2102]
    new_usd = 4 * 730 * 19
    expected = {
        "project_year": 2,
        "energy_usd": 4 * 730 * 20,
        "wear_usd": -4 * 730,
        "fade_usd": -0.15 * new_usd,
        "outage_usd": -0.1 * 0.85 * new_usd,
        "fixed_income_usd": 2000,
        "upkeep_usd": -500 - 3600,
        "discount_factor": 1 / 1.21,
    }
    assert year[list(expected)].to_dict() == pytest.approx(expected)


def test_part_of_a_last_year_adds_up_to_the_same_value(rising):
    sizing = sweep.size(rising, **EVERY_TERM | {"life_years": 2.25}, first_year=2101)
    last = sizing.cash_flows.groupby("rank").last()
    np.testing.assert_allclose(last.cumulative_discounted_usd, sizing.table.npv_usd)
    assert last.fixed_income_usd.tolist() == [500, 500]


def test_rising_prices_pay_on_their_mean_but_not_in_order(rising):
    terms = {"usd_per_mwh": 45_000, "usd_per_mw": 0, "life_years": 3, "discount_rate": 0.17}
    with pytest.warns(sweep.SweepWarning, match="2101 to 2103.*first_year=2101"):
        mean = sweep.size(rising, **terms)
    in_order = sweep.size(rising, **terms, first_year=2101)
    assert (mean.best.pays[0], in_order.best.pays[0]) == (True, False)
    assert "rose from $26.3 per kW in 2101 to $172.3 per kW in 2103" in mean.cases.verdict[0]
    assert "mean" not in in_order.cases.verdict[0]
    assert not any("future" in caveat for caveat in in_order.caveats)


def test_a_year_that_was_not_backtested_is_refused(refusal, rising):
    assert "2099 and 2100" in refusal("size", rising.path, "--first-year=2099")
    gap = "--where=year=2101,2103", "--first-year=2101"
    assert "backtest of 2102" in refusal("size", rising.path, *gap)
    assert "first_year" in refusal("size", rising.path, "--first-year=27")
    assert "0.97 for 97%" in refusal("size", rising.path, "--uptime=97")


def test_a_short_last_year_is_not_repeated_for_the_rest_of_a_life(backtests):
    terms = {"usd_per_mwh": 0, "usd_per_mw": 0, "life_years": 3, "discount_rate": 0}
    sizing = sweep.size(backtests, **terms, first_year=2021, where={"setting": "ID"})
    gains_usd = sizing.years.query("storage_mwh == 80").set_index("year").gain_usd
    assert sizing.best.npv_usd[0] == pytest.approx(gains_usd[2021] + 2 * gains_usd[2022])
    assert any("Too short to use: 2023" in caveat for caveat in sizing.caveats)


@pytest.mark.parametrize("where", [{"duration_h": 4}, {"storage_mwh": 40}, {"power_mw": 10}])
def test_a_filter_changes_no_row(backtests, where):
    terms = {"usd_per_mwh": 10_000, "usd_per_mw": 20_000, "fade_rate": 0.05, "first_year": 2021}
    whole, part = (sweep.size(backtests, **terms, where=each) for each in (None, where))
    for name, more in (("table", []), ("years", ["year"]), ("cash_flows", ["project_year"])):
        rows, some = (getattr(sizing, name) for sizing in (whole, part))
        keys = ["setting", "storage_mwh", "power_mw", *more]
        some = some if "setting" in some else some.assign(setting="ID")
        some = some.drop(columns=["case", "rank"], errors="ignore").set_index(keys)
        assert 0 < len(some) < len(rows)
        pd.testing.assert_frame_equal(some, rows.set_index(keys).loc[some.index, some.columns])


def test_the_command_gives_the_cash_flow_in_each_form(cli, refusal, rising):
    command = "size", rising.path, *OPTIONS, "--first-year=2101", "--cash-flow"
    expected = sweep.size(rising, **COSTS, first_year=2101).cash_flows
    table = pd.read_csv(io.StringIO(cli(*command, "--csv").stdout))
    np.testing.assert_allclose(table.net_usd, expected.net_usd)
    assert json.loads(cli(*command, "--json").stdout)["cash_flows"] == expected.to_dict("records")
    assert f"{expected.cumulative_usd.iloc[-1]:,.0f}" in cli(*command).stdout
    assert "--by-year and --cash-flow" in refusal(*command, "--by-year", "--csv")


def test_the_sources_of_a_scenarios_gain_add_up(make_store):
    study = {"hours": 24, "wear_usd_per_mwh": 3, "credit_usd_per_mwh": 20, "line_mw": 50}
    path = make_store(study, keep="metrics")
    sizing = sweep.size(path, **COSTS)
    (row,) = sizing.table.itertuples()
    assert sizing.table[list(SOURCES)].sum(axis=1).item() == pytest.approx(row.yearly_gain_usd)
    assert row.wear_usd == pytest.approx(-3 * row.cycles_per_day * 365 * 400)
    assert row.credit_usd > 0
    with pytest.raises(sweep.InputError, match="first_year applies only to backtests"):
        sweep.size(path, **COSTS, first_year=2030)


def test_cases_are_ranked_against_each_other(cli, make_store):
    path = make_store({"hours": 24, "wear_usd_per_mwh": [10, 0, 5]}, keep="metrics")
    sizing = sweep.size(path, **COSTS)
    ranks = dict(zip(sizing.best.wear_usd_per_mwh, sizing.cases["rank"], strict=True))
    assert ranks == {0: 1, 5: 2, 10: 3}
    lines = [line for line in cli("size", path).stdout.splitlines() if line.startswith("Case:")]
    assert [line.split("=")[-1] for line in lines] == ["0.", "5.", "10."]
