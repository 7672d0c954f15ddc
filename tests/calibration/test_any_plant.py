"""Scenarios of metered output, irradiance, hybrids and a battery alone."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep.calibration.example import simulate_site
from sweep.model.grids import make_instance
from sweep.model.plant import describe_plant, generation_label, plant_figures
from sweep.model.scenarios.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
YEAR = {"start": "2021-01-01", "hours": 8761}


@pytest.fixture(scope="module")
def site():
    return simulate_site(pd.date_range("2021", periods=8760, freq="h", tz="UTC"), seed=3)


@pytest.fixture(scope="module")
def prices(site):
    return site["price_usd"][:500]  # few, since they are not what is tested


@pytest.fixture(scope="module")
def metered(site, prices):
    return sweep.calibrate(prices, generation=site["generation_mw"], generation_rated_mw=100)


@pytest.fixture(scope="module")
def hybrid(site, prices):
    return sweep.calibrate(prices, site["speed_mps"], generation=site["generation_mw"])


def offer_of(fit, **keys):
    instance = make_instance({"scenario": fit.scenario, **YEAR, **keys})
    return fit.scenario.offer(instance).energy_mwh


def mean_mw(fit, **keys):
    return fit.scenario.mean_generation_mw(
        make_instance({"scenario": fit.scenario, **YEAR, **keys})
    )


def test_a_solar_farm_is_dark_at_night_within_its_rating_and_keeps_its_energy(metered, site):
    offer, output = offer_of(metered), site["generation_mw"]
    is_night = output.groupby([site.index.month, site.index.hour]).transform("max") == 0
    assert is_night.mean() > 0.4
    assert not offer[is_night].any()
    assert (offer.min(), offer.max()) == (0, 100)
    assert mean_mw(metered) == pytest.approx(output.mean(), rel=1e-4)
    assert_allclose(offer_of(metered, generation_mw=25), offer / 4)


def test_the_chain_keeps_the_spread_and_the_memory_of_the_data(hybrid):
    table = hybrid.comparison
    assert_allclose(*table.loc["generation_std"], rtol=0.03)
    assert_allclose(*table.loc["generation_autocorrelation_1h"], atol=0.05)


@pytest.mark.parametrize(("turbines", "generation_mw"), [(40, 0), (0, 70), (20, 150), (0, 0)])
def test_a_hybrid_is_fitted_for_each_mix(turbines, generation_mw, hybrid, site):
    wind_mw = turbines * 0.97 * make_instance({}).turbine.power_mw(site["speed_mps"])
    total_mw = wind_mw + generation_mw / 100 * site["generation_mw"]
    keys = {"turbines": turbines, "generation_mw": generation_mw}
    assert mean_mw(hybrid, **keys) == pytest.approx(total_mw.mean(), rel=1e-3)
    assert offer_of(hybrid, **keys).max() <= 1.5 * turbines + generation_mw + 1e-9


def test_mixes_sweep_and_solve_after_the_file_is_gone(hybrid, tmp_path):
    hybrid.scenario.save(tmp_path / "site.toml")
    assert Scenario.load(tmp_path / "site.toml") == hybrid.scenario
    (tmp_path / "study.toml").write_text(
        '[[grid]]\nscenario = "site.toml"\nhours = 24\nstorage_mwh = 200\nstep_mwh = 50\n'
        "turbines = [0, 50]\ngeneration_mw = [0, 80]\n"
    )
    store = sweep.run(tmp_path / "study.toml", tmp_path / "s.zarr", workers=0)
    (tmp_path / "site.toml").unlink()
    table = store.table().set_index(["turbines", "generation_mw"])["tcf_usd"]
    assert table[0, 0] < min(table[50, 0], table[0, 80]) < table[50, 80]
    assert store.solution(turbines=50, generation_mw=80).metrics["tcf_usd"] == table[50, 80]


def test_a_source_of_another_year_stands_in_on_the_same_dates(site, prices):
    solar = site["generation_mw"]
    wind = pd.concat([site["speed_mps"].shift(days, freq="D") for days in (-1096, -731)])
    fit = sweep.calibrate(prices, wind, generation=solar)
    assert mean_mw(fit, turbines=0) == pytest.approx(solar.mean(), rel=1e-4)
    assert any("different days" in note for note in fit.notes)
    with pytest.raises(sweep.InputError, match="share no day of the year"):
        sweep.calibrate(prices, wind[:1000], generation=solar["2021-06"])


def test_nights_that_the_meter_left_out_are_dark(site, prices):
    output = site["generation_mw"]
    fit = sweep.calibrate(prices, generation=output[(site.index.hour > 3) & (site.index.hour < 21)])
    assert mean_mw(fit) == pytest.approx(output.mean(), rel=1e-3)


def test_a_month_never_seen_is_like_the_nearest_and_is_named(site):
    march = site["2021-03":"2021-03"]
    fit = sweep.calibrate(march["price_usd"], generation=march["generation_mw"])
    assert_allclose(offer_of(fit, start="2021-08-01")[:24], offer_of(fit, start="2021-03-01")[:24])
    seen, unseen = (
        make_instance({"scenario": fit.scenario, "start": start}).caveats
        for start in ("2021-03-02", "2021-07-30")
    )
    assert "less than a week of July, August" in unseen[len(seen)]
    assert "too short to fit the seasons" in seen[0]


def test_prices_alone_are_a_battery_alone(prices):
    scenario = sweep.calibrate(prices).scenario
    instance = make_instance({"scenario": scenario})
    assert describe_plant(instance) == "a battery alone"
    assert not scenario.offer(instance).energy_mwh.any()
    assert sweep.solve(scenario=scenario, hours=24, step_mwh=50).metrics["tcf_usd"] > 0


def test_the_plant_is_described(hybrid, metered, site):
    instance = make_instance({"scenario": metered.scenario, **YEAR})
    share = site["generation_mw"].mean() / 100
    assert describe_plant(instance) == f"100 MW of generation, at a capacity factor of {share:.0%}"
    assert (generation_label(instance), generation_label(make_instance({}))) == (
        "generation",
        "wind",
    )
    both = make_instance({"scenario": hybrid.scenario, "turbines": 10, "generation_mw": 5})
    assert describe_plant(both).startswith("15 MW of wind (10 × ge-1.5-77) and 5 MW of generation")
    assert plant_figures(both)["wind_mw"] == 15


def test_the_turbine_and_the_currency_are_remembered(cli, site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columns = {"price_usd": "price (EUR/MWh)", "speed_mps": "wind speed (m/s)"}
    site[list(columns)][:300].rename(columns=columns).to_csv("site.csv", index_label="time")
    (tmp_path / "big.toml").write_text("hub_height_m=90\nspeed_mps=[3,11,25]\npower_kw=[0,4e3,4e3]")
    files = "--prices", "site.csv", "--wind", "site.csv"
    result = cli("calibrate", *files, "--turbine", "big.toml", "-o", "site.toml", "--json")
    (tmp_path / "big.toml").unlink()
    instance = make_instance({"scenario": "site.toml", "turbines": 30})
    assert (plant_figures(instance)["wind_mw"], instance.hub_height_m) == (120, 90)
    assert instance.scenario.currency == "EUR"
    assert instance.scenario.about["warnings"] == json.loads(result.stdout)["warnings"]
    assert (
        str(make_instance({"scenario": "site.toml", "turbine": "nrel-4-150"}).turbine) != "big.toml"
    )


def test_output_that_depresses_prices_is_warned_of(site):
    wind_mw = 100 * make_instance({}).turbine.power_mw(site["speed_mps"])[:2500]
    prices = site["price_usd"][:2500] * (1 - wind_mw / 200)
    fit = sweep.calibrate(prices, generation=pd.Series(wind_mw, prices.index))
    assert any("more than it did" in warning for warning in fit.warnings)


def test_spikes_that_the_model_moves_out_of_the_plants_hours_are_warned_of(site):
    prices = site["price_usd"][:2500].copy()
    by_day = (prices.index.hour >= 10) & (prices.index.hour < 16)
    prices[(prices.index.hour == 13) & (prices.index.day % 5 == 0)] = 3000
    # The output is the same on every day, so it is independent of the prices.
    fit = sweep.calibrate(prices, generation=pd.Series(100.0 * by_day, prices.index))
    assert any("less than it did" in warning for warning in fit.warnings)


def test_a_plant_metered_in_the_cheaper_of_two_years_is_no_doubt(site):
    cheap = site["price_usd"][:2500]
    prices = pd.concat([cheap, 2 * cheap.shift(364, freq="D")])
    fit = sweep.calibrate(prices, generation=site["generation_mw"][:2500])
    assert "than it did" not in "".join(fit.warnings)


def test_a_plant_that_grows_is_warned_of(site, prices):
    output = site["generation_mw"]
    fit = sweep.calibrate(prices, generation=pd.concat([output, 3 * output.shift(365, freq="D")]))
    assert any("100 MW in 2021 and at 300 MW in 2022" in warning for warning in fit.warnings)


def test_a_model_that_misses_the_datas_energy_is_warned_of(site, prices):
    usual, papers = (
        sweep.calibrate(prices, site["speed_mps"], method=m) for m in ("empirical", "paper")
    )
    data_mwh, model_mwh = papers.comparison.loc["turbine_mwh_per_year"]
    assert f"yields {model_mwh / data_mwh - 1:.0%} more energy" in papers.warnings[-1]
    assert "energy" not in "".join(usual.warnings)


def test_local_prices_beside_output_in_utc_are_warned_of(site, prices):
    local, output = prices.tz_localize(None), site["generation_mw"][:100]
    assert "give price_timezone" in sweep.calibrate(local, generation=output).warnings[-1]
    placed = sweep.calibrate(local, generation=output, price_timezone="Asia/Tokyo")
    assert "timezone" not in "".join(placed.warnings)
    assert placed.hours("generation")["data"].idxmax().hour >= 18


def test_a_worker_parses_the_records_once(hybrid):
    one, other = (pickle.loads(pickle.dumps(hybrid)).scenario for _ in range(2))
    assert one.generation is other.generation
    assert one == hybrid.scenario


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"turbine": "nrel-4-150"}, "turbine is given without wind"),
        ({"generation_column": "MW"}, "generation_column is given without generation"),
        ({"wind_height_m": 10}, "wind_height_m is given without wind"),
        ({"generation": np.ones(9)}, "must be files or a pandas Series"),
    ],
)
def test_an_option_without_its_source_is_refused(keywords, message, prices):
    with pytest.raises(sweep.InputError, match=message):
        sweep.calibrate(prices, **keywords)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"speed_mps": "1 2 3"}, "speed_mps must be text with 24 numbers"),
        ({"speed_mps": [1.0] * 24}, "speed_mps must be text"),
        ({"speed_mps": "inf " * 24}, "speed_mps must be text"),
        ({"speed_mps": "1 " * 24}, "speed_mps must have as many days as generation_mw"),
        ({"rated_mw": 0}, "rated_mw must be at least"),
        ({"first_day": "soon"}, "first_day must be a date"),
        ({"sun_up": "1 " * 24}, "ghi_w_m2 is missing"),
    ],
)
def test_a_wrong_record_is_named(change, message, hybrid):
    numbers = hybrid.scenario.numbers
    with pytest.raises(sweep.InputError, match=f"site.toml: generation.{message}"):
        Scenario("site.toml", numbers | {"generation": numbers["generation"] | change})


def test_a_full_disk_leaves_the_old_scenario_whole(metered, prices, tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    metered.scenario.save(path := tmp_path / "site.toml")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match="No space"):
        sweep.calibrate(prices, output=path)
    assert list(tmp_path.iterdir()) == [path]
    assert Scenario.load(path) == metered.scenario


def test_a_real_hybrid(shared):
    file = shared / "data/history/aemo-nsw-2020.csv.gz"
    columns = pd.read_csv(file, index_col="time", parse_dates=True).tz_convert("Etc/GMT-10")
    total = columns["gullen_range_wind_mw"] + columns["gullen_range_solar_mw"]
    table = sweep.calibrate(columns["price_aud_mwh"][:500], generation=total).comparison
    assert table.loc["generation_mean", "model"] == pytest.approx(total.mean(), rel=0.001)
    assert table.loc["generation_std", "model"] == pytest.approx(total.std(), rel=0.03)
