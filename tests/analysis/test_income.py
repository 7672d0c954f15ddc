"""Income by source, and the user's own dispatch, against sums of the stored periods."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import tomli_w

import sweep
from sweep.analysis.income import SOURCES

COSTS = {"usd_per_mwh": 10_000, "usd_per_mw": 20_000}
PLANT = {"line_mw": 6, "generation_mw": 8, "power_mw": 2, "initial_mwh": 0, "step_mwh": 1}
METERED = slice("2023-01-10 06:00", "2023-01-20 17:00")


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """December and January. Reserves pay a tenth as much in the second, and the meter has a gap."""
    folder = tmp_path_factory.mktemp("income")
    times = pd.date_range("2022-12-01", "2023-02-01", freq="h", tz="UTC", inclusive="left")
    random = np.random.default_rng(0)
    evening = times.hour // 12
    data = pd.DataFrame(
        {
            "price (USD/MWh)": 20 + 30 * evening + random.normal(0, 15, len(times)),
            "output (MW)": random.uniform(0, 8, len(times)),
            "spin": np.where(times.year == 2022, 40, 4) + random.uniform(0, 1, len(times)),
        },
        times.rename("time"),
    ).round(2)
    data.to_csv(folder / "site.csv")
    battery_mw = pd.Series(0.3 * evening - 0.15, data.index, name="battery (MW)")[METERED]
    battery_mw.drop(battery_mw["2023-01-15 03:00":"2023-01-15 20:00"].index).to_csv(
        folder / "m.csv"
    )
    tables = {
        "timezone": "UTC",
        "prices": {"file": "site.csv", "column": "price (USD/MWh)"},
        "generation": {"file": "site.csv", "column": "output (MW)", "rated_mw": 8},
        "dispatch": {"file": "m.csv"},
        "reserves": {
            "SPIN": {"file": "site.csv", "column": "spin", "direction": "up", "backing_h": 1}
        },
    }
    (folder / "history.toml").write_text(tomli_w.dumps(tables))
    return folder / "history.toml"


@pytest.fixture(scope="module")
def store(history):
    charges = {"wear_usd_per_mwh": 2, "credit_usd_per_mwh": 9, "import_fee_usd_per_mwh": 1}
    study = PLANT | charges | {"history": history, "year": [2022, 2023], "storage_mwh": 4}
    return sweep.run(study | {"auxiliary_share": 0.01}, history.with_name("a.zarr"), workers=0)


@pytest.fixture(scope="module")
def own_dispatch(history):
    study = PLANT | {"history": history, "year": 2023, "storage_mwh": [2, 4], "reserve_share": 0}
    study |= {"setting": ["ID", "GIVEN", "ID-NB"], "line_mw": 12, "line_efficiency": 1}
    return sweep.run(study, history.with_name("given.zarr"), workers=0)


def read(result):
    return pd.read_csv(io.StringIO(result.stdout))


def test_each_source_is_the_plants_less_that_without_the_battery(cli, store, history):
    fixed = {"line_mw": 6, "generation_mw": 8, "credit_usd_per_mwh": 9, "import_fee_usd_per_mwh": 1}
    baseline = sweep.backtest(history, setting="ID-NB", year=2023, **fixed)
    gain_usd = store.backtest(year=2023).cash_by_source.sub(baseline.cash_by_source, fill_value=0)
    expected = gain_usd[["energy", "SPIN", "credit", "wear", "fees", "auxiliary"]]
    assert expected.all()
    year = sweep.size(store, **COSTS).years.set_index("year").loc[2023]
    np.testing.assert_allclose(year[list(SOURCES)].astype(float), expected * 365 / 31)
    month = read(cli("size", store.path, "--by-month", "--csv")).set_index("month").loc["2023-01"]
    np.testing.assert_allclose([month[f"from {name}"] for name in expected.index], expected)
    assert month.gain_usd == pytest.approx(year.gain_usd)


def test_table_splits_the_cash_by_year_and_by_month(cli, refusal, store, own_store):
    rows = store.table()
    for flag in ("--by-source", "--by-month"):
        table = read(cli("table", store.path, flag, "--csv"))
        np.testing.assert_allclose(table.filter(like="from ").sum(axis=1), rows.tcf_usd)
        np.testing.assert_allclose(table["from SPIN"], rows.reserve_usd)
        assert f"{rows.reserve_usd[0]:,.0f}" in cli("table", store.path, flag).stdout
        assert flag in refusal("table", own_store.path, flag)
    assert table.month.tolist() == ["2022-12", "2023-01"]


def test_a_fall_in_reserves_and_a_second_income_for_them_are_named(cli, store):
    result = cli("size", store.path, "--json", "--income-usd-per-mw=1000")
    document = json.loads(result.stdout)
    first, last = (year["reserve_usd"] / 2000 for year in document["years"])
    for fact in (f"${first:,.1f} per kW in 2022", f"${last:,.1f} per kW in 2023"):
        assert fact in document["cases"][0]["verdict"]
    assert "twice" in result.stderr
    assert "twice" not in cli("size", store.path).output
    assert not any("Only energy" in caveat for caveat in document["caveats"])


def test_a_battery_that_pays_only_on_past_prices_says_so(store):
    first_usd, last_usd = sweep.size(store, **COSTS).years.yearly_gain_usd
    capital_usd = 0.25 * first_usd + 0.75 * last_usd
    terms = {"usd_per_mwh": capital_usd / 4, "usd_per_mw": 0, "life_years": 1, "discount_rate": 0}
    sizing = sweep.size(store, **terms)
    assert sizing.best.pays[0]
    assert f"lose ${capital_usd - last_usd:,.0f}" in sizing.cases.verdict[0]


def test_awards_that_could_not_be_backed_are_a_caveat(store, history, tmp_path):
    study = PLANT | {"history": history, "year": 2023, "storage_mwh": 4}
    study |= {"generation_mw": 0.2, "import_mw": 0}  # which leaves the recharging to chance
    short = sweep.run(study, tmp_path / "s.zarr", workers=0, keep="metrics")
    count = short.table().unbacked_periods.item()
    assert count > 0
    assert f" {count:,.0f} periods" in " ".join(sweep.size(short, **COSTS).caveats)
    assert "periods of a year" not in " ".join(sweep.size(store, **COSTS).caveats)


def test_given_is_never_ranked_but_stands_beside_id_on_its_own_periods(cli, own_dispatch, history):
    sizing = sweep.size(own_dispatch, **COSTS)
    assert (len(sizing.table), len(sizing.best)) == (2, 1)
    battery_mw = pd.read_csv(history.with_name("m.csv"), index_col=0, parse_dates=True).iloc[:, 0]
    baseline = own_dispatch.backtest(setting="ID-NB").periods.loc[battery_mw.index]
    for row in sizing.given.itertuples():
        ours = own_dispatch.backtest(setting="ID", storage_mwh=row.storage_mwh).periods
        assert row.days == pytest.approx(len(battery_mw) / 24)
        assert row.gain_usd == pytest.approx(battery_mw @ baseline.price_usd)
        assert row.id_gain_usd == pytest.approx(
            (ours.payoff_usd - baseline.payoff_usd).dropna().sum()
        )
        assert 0 < row.foresight_share < row.id_foresight_share < 1.05
    assert sizing.given.storage_mwh.tolist() == [2, 4]
    assert f"{row.id_gain_usd:,.0f}" in cli("size", own_dispatch.path).stdout


def test_given_alone_is_not_a_sizing(refusal, own_dispatch):
    assert "beside ID" in refusal("size", own_dispatch.path, "--where=setting=GIVEN")
