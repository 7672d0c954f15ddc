"""The case worked by hand in docs/risk-and-sizing.md, and variations on it.

No wind and no losses. Energy is bought at $10 on Monday and sold at $50 on Tuesday, so two days
gain $40 · min(size, 24 h · power), and a year holds 182.5 of them.
"""

import io
import json
import math
import re

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.analysis import gains
from sweep.figures import plot_sizing
from sweep.model import instance_table

COSTS = {"usd_per_mwh": 4000, "usd_per_mw": 20_000, "upkeep_share": 0.05}
TERMS = {"life_years": 2, "discount_rate": 0.25}  # a dollar a year is worth 0.8 + 0.64
OPTIONS = [f"--{name.replace('_', '-')}={value}" for name, value in (COSTS | TERMS).items()]
GAINS_USD = {
    (storage_mwh, power_mw): 40 * min(storage_mwh, 24 * power_mw) * 182.5
    for storage_mwh in (100, 200, 400)
    for power_mw in (5, 10, 20)
}


@pytest.fixture(scope="module")
def study(two_prices):
    return {
        "scenario": two_prices,
        "setting": ["ID", "ID-NB"],
        "storage_mwh": [100, 200, 400],
        "power_mw": [5, 10, 20],
        "hours": 49,
        "step_mwh": 5,
        "line_mw": 20,
        **dict.fromkeys(("round_trip", "line_efficiency", "k_surplus", "k_shortfall"), 1),
        "turbines": 0,
    }


@pytest.fixture(scope="module")
def store(make_store, study):
    return make_store(study, keep="metrics")


def gains_of(table):
    return table.set_index(["storage_mwh", "power_mw"]).yearly_gain_usd.to_dict()


def test_the_case_worked_by_hand(store):
    sizing = sweep.size(store, **COSTS, **TERMS)
    assert gains_of(sizing.table) == pytest.approx(GAINS_USD)
    row = sizing.table.set_index(["storage_mwh", "power_mw"]).loc[200, 10]
    assert row.capital_usd == 1_000_000
    assert row.npv_usd == pytest.approx(1.44 * (1_460_000 - 50_000) - 1_000_000)
    assert row.payback_years == pytest.approx(1_000_000 / 1_410_000)
    assert row.break_even_usd_per_mwh == pytest.approx((1.44 * 1_460_000 / 1.072 - 200_000) / 200)
    assert sizing.table.npv_usd.is_monotonic_decreasing
    assert sizing.table["rank"].tolist() == list(range(1, 10))
    (best,) = sizing.best.itertuples()
    assert (best.storage_mwh, best.power_mw) == (400, 20)
    assert best.edge == "largest storage_mwh, largest power_mw"
    year, edge = sizing.notes
    assert re.search(r"\b48\b.* 182\.50", year)
    assert best.edge in edge


def test_at_the_break_even_cost_a_battery_is_worth_nothing(store):
    costs = COSTS | {"upkeep_usd_per_mw": 3000, "where": {"storage_mwh": 200, "power_mw": 5}}
    (price_usd,) = sweep.size(store, **costs).table.break_even_usd_per_mwh
    (npv_usd,) = sweep.size(store, **costs | {"usd_per_mwh": price_usd}).table.npv_usd
    assert npv_usd == pytest.approx(0, abs=1e-6)


def test_without_discounting_the_years_just_add_up(store):
    table = sweep.size(
        store, usd_per_mwh=0, usd_per_mw=0, upkeep_usd_per_mw=1e5, life_years=3, discount_rate=0
    ).table
    net_usd = table.yearly_gain_usd - 1e5 * table.power_mw
    np.testing.assert_allclose(table.npv_usd, 3 * net_usd)
    assert table.payback_years.tolist() == [0 if usd > 0 else math.inf for usd in net_usd]


def test_energy_at_either_end_of_the_horizon_is_not_income(make_store, study):
    ends = {"initial_mwh": [35, 100], "terminal_usd_per_mwh": 500, "setting": "ID"}
    sizing = sweep.size(make_store(study | ends, keep="metrics"), **COSTS)
    assert len(sizing.table) == 9
    assert gains_of(sizing.table) == pytest.approx(GAINS_USD)
    assert any(re.search("terminal_usd_per_mwh.* 9 ", note) for note in sizing.notes)


def test_a_week_of_the_paper_counts_from_empty_against_its_own_setting(make_store):
    path = make_store({"setting": ["ID", "UD"], "storage_mwh": [200, 600, 800]}, keep="metrics")
    sizing = sweep.size(path, usd_per_mwh=5e4, usd_per_mw=0)
    table = sizing.table.set_index(["setting", "storage_mwh"])
    for (setting, storage_mwh), gain_usd in table.yearly_gain_usd.items():
        with_usd = sweep.solve(setting=setting, storage_mwh=storage_mwh, initial_mwh=0).metrics
        without_usd = sweep.solve(setting=f"{setting}-NB").metrics
        assert gain_usd == pytest.approx(
            (with_usd["tcf_usd"] - without_usd["tcf_usd"]) * 8760 / 167
        )
    assert sizing.axes == ["setting"]
    assert re.search(r"without a battery.* 2 ", sizing.notes[0])
    assert "one week" in sizing.notes[1]


def test_a_larger_starting_charge_is_no_part_of_a_larger_batterys_lead(make_store):
    store = sweep.open(make_store({"setting": "UD", "storage_mwh": [600, 800]}, keep="metrics"))
    cash_usd = store.table().set_index("storage_mwh").tcf_usd
    gain_usd = sweep.size(store, **COSTS).table.set_index("storage_mwh").yearly_gain_usd
    assert round(cash_usd[800] - cash_usd[600]) == 5792
    assert round((gain_usd[800] - gain_usd[600]) * 167 / 8760) == 1190


def test_other_axes_make_separate_cases_and_an_inner_best_is_on_no_edge(make_store, study):
    wider = {"wear_usd_per_mwh": [0, 10], "storage_mwh": [0, 100, 240, 800], "line_mw": 10}
    path = make_store(study | wider | {"setting": "ID"}, keep="metrics")
    sizing = sweep.size(path, **COSTS, **TERMS)
    assert sizing.axes == ["wear_usd_per_mwh"]
    best = sizing.best[["storage_mwh", "power_mw", "edge"]].to_numpy().tolist()
    assert best == [[240, 10, ""]] * 2
    np.testing.assert_allclose(sizing.best.yearly_gain_usd, [40 * 240 * 182.5, 30 * 240 * 182.5])
    assert len(sizing.notes) == 1  # a battery of no size served as the plant without one
    maps = plot_sizing(sizing).axes[:2]
    titles = [panel.get_title("left").split(":")[1].split() for panel in maps]
    assert titles == [["0", "USD/MWh"], ["10", "USD/MWh"]]
    assert f"{sizing.best.npv_usd[1] / 1e6:.1f}" in [text.get_text() for text in maps[1].texts]


def test_power_is_paid_for_at_the_larger_of_the_two_ratings(make_store, study):
    path = make_store(study | {"charge_mw": 10, "storage_mwh": 400}, keep="metrics")
    table = sweep.size(path, usd_per_mwh=0, usd_per_mw=1e4).table.sort_values("discharge_mw")
    assert table.capital_usd.tolist() == [1e5, 1e5, 2e5]
    np.testing.assert_allclose(table.yearly_gain_usd, [40 * 182.5 * n for n in (120, 240, 240)])


def test_seasons_are_averaged_and_unfinished_batteries_left_out(make_store, study):
    monday, sunday = study | {"power_mw": 20}, {"start": "2011-08-07", "storage_mwh": [100, 200]}
    path = make_store([monday, monday | sunday], pending=monday | {"storage_mwh": 600})
    sizing = sweep.size(path, **COSTS, average="start")  # from Sunday, prices only fall
    assert gains_of(sizing.table) == pytest.approx({(100, 20): 365_000, (200, 20): 730_000})
    notes = " ".join(sizing.notes)
    for fact in ("7 of 8", "season: 1", "2 seasons"):
        assert fact in notes


def test_a_whole_year_needs_no_inference(make_store, study):
    year = {"hours": 8761, "storage_mwh": 5, "power_mw": 5, "line_mw": 5}
    sizing = sweep.size(make_store(study | year, keep="metrics"), **COSTS)
    assert sizing.table.yearly_gain_usd.item() == pytest.approx(52 * 5 * 40)
    assert not any("inferred" in note for note in sizing.notes)


def test_too_much_missing_work_is_left_to_a_sweep(make_store, study, monkeypatch):
    monkeypatch.setattr(gains, "_MOST_SOLVING_SECONDS", 0)
    with pytest.raises(sweep.InputError, match=r"setting=\['ID-NB'\] step_mwh=\[5.0\]"):
        sweep.size(make_store(study | {"setting": "ID", "power_mw": 5}, keep="metrics"), **COSTS)


def test_results_of_an_older_model_are_not_set_against_the_present_one(store, monkeypatch):
    for module in (gains, instance_table):
        monkeypatch.setattr(module, "MODEL_VERSION", module.MODEL_VERSION + 1)
    with pytest.raises(sweep.InputError, match="another version of the model"):
        sweep.size(store, **COSTS)


def test_the_command_ranks_warns_and_draws(cli, store, tmp_path):
    result = cli("size", store, *OPTIONS, "--map", tmp_path / "map.png")
    assert re.search(r"400 MWh, 20 MW.* \$2,060,800", result.stdout)
    assert "edge" in result.stderr
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv(io.StringIO(cli("size", store, *OPTIONS, "--csv").stdout))
    assert gains_of(table) == pytest.approx(GAINS_USD)
    costly = "--usd-per-mwh=1e6", "--usd-per-mw=200", "--upkeep-share=0.1"
    assert "per kWh" in cli("size", store, *costly).stderr
    (best,) = json.loads(cli("size", store, *costly, "--json").stdout)["best"]
    assert (best["pays"], best["payback_years"], best["irr"]) == (False, None, None)


def test_where_nothing_pays_the_nearest_is_named_with_what_it_lacks(cli, store):
    costs = {"usd_per_mwh": 20_000, "usd_per_mw": 20_000, "where": {"power_mw": 10}}
    sizing = sweep.size(store, **costs, **TERMS)
    assert sizing.best[["storage_mwh", "pays"]].to_numpy().tolist() == [[100, False]]
    # 200 MWh costs 4.2M and earns 1.44 · 1.46M, just over half. 100 MWh earns under half of 2.2M.
    for fact in ("200 MWh, 10 MW", "$2,097,600", "50%", "$11 ", "$21", "$145,667"):
        assert fact in sizing.cases.verdict[0]
    result = cli("size", store, *OPTIONS, "--usd-per-mwh=20000")
    assert "No battery pays" in result.stdout
    assert not {"Best", "best", "further.", "edge"} & set(result.output.replace(":", " ").split())


def test_without_costs_the_command_names_its_defaults(cli, store):
    document = json.loads(cli("size", store, "--json").stdout)
    assert document["costs"]["usd_per_mwh"] == 310_000
    assert "Annual Technology Baseline" in " ".join(document["caveats"])


def test_a_small_battery_meets_a_baseline_on_its_own_grid_and_the_finer_grid_counts(make_store):
    plant = {"turbines": 6, "line_mw": 10, "hours": 25}
    sizes = {"setting": ["ID", "ID-NB"], "power_mw": 5, "storage_mwh": [5, 10]}
    store = sweep.open(make_store([plant | sizes | {"step_mwh": 25}, plant | sizes]))
    sizing = sweep.size(store, **COSTS)
    assert (sizing.axes, len(sizing.table)) == ([], 2)
    assert "finest" in sizing.notes[0]
    assert not any("coarse" in caveat for caveat in sizing.caveats)
    plant["step_mwh"] = store.table(storage_mwh=10).step_mwh.min()
    with_usd = sweep.solve(**plant, power_mw=5, storage_mwh=10, initial_mwh=0).metrics["tcf_usd"]
    without_usd = sweep.solve(**plant, setting="ID-NB").metrics["tcf_usd"]
    assert gains_of(sizing.table)[10, 5] == pytest.approx((with_usd - without_usd) * 365)


def test_powers_by_durations_have_their_edges_in_hours(make_store, study):
    grid = {name: value for name, value in study.items() if name != "storage_mwh"}
    path = make_store(grid | {"duration_h": [12, 24, 48], "line_mw": 10}, keep="metrics")
    sizing = sweep.size(path, **COSTS, **TERMS)
    assert sizing.best[["duration_h", "power_mw", "edge"]].to_numpy().tolist() == [[24, 10, ""]]
    assert plot_sizing(sizing).axes[0].get_xlabel() == "Duration (h)"


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("--discount-rate=7", "write 0.07 for 7%"),
        ("--usd-per-mw=-1", "usd_per_mw must be at least 0"),
        ("--usd-per-mwh=nan", "finite"),
        ("--tax-credit-share=30", "write 0.3 for 30%"),
        ("--growth-rate=-2", "write -0.02 for -2%"),
        ("--by-year", "only to backtests"),
        ("--life-years=0", "life_years must be above 0"),
        ("--where=setting=ID-NB", "no finished instance with a battery"),
    ],
)
def test_bad_input_gets_one_clear_message(cli, store, argument, message):
    result = cli("size", store, *OPTIONS, argument)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
