"""Sizing on backtests, against sums made here from the store's own rows and periods."""

import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import figures
from sweep.analysis.decision import PROPORTIONAL
from sweep.analysis.years import list_years

COSTS = {"usd_per_mwh": 10_000, "usd_per_mw": 20_000}
LARGEST = {"storage_mwh": 80, "power_mw": 20}


def lead(store, metric="tcf_usd", over="ID-NB", battery=LARGEST):
    """By year, of one battery under ID."""
    own = store.table(setting="ID", **battery).set_index("year")
    return own[metric] - store.table(setting=over).set_index("year")[metric]


def largest(store, **options):
    table = sweep.size(store, **COSTS, **options).table
    return table[table.storage_mwh == 80].iloc[0]


def test_sizes_are_ranked_on_the_mean_of_their_whole_years(backtests):
    sizing = sweep.size(backtests, **COSTS)
    assert (sizing.axes, sizing.best.setting.tolist()) == (["setting"], ["ID", "PLAN"])
    assert sizing.table.case.tolist() == [0, 0, 0, 0, 1]
    row, gain_usd = largest(backtests), lead(backtests)[[2021, 2022]]
    assert row.yearly_gain_usd == pytest.approx(gain_usd.mean())
    assert (row.worst_year, row.worst_year_gain_usd) == (gain_usd.idxmin(), gain_usd.min())
    assert (row.best_year, row.best_year_gain_usd) == (gain_usd.idxmax(), gain_usd.max())
    assert (row.years, row.in_sample_years, row.part_years) == (2, 1, 0)
    marks = sizing.years.drop_duplicates("year")[["in_sample", "part_year", "counted"]]
    assert marks.to_numpy(int).tolist() == [[1, 0, 1], [0, 0, 1], [0, 1, 0]]
    assert any(re.search("left out.* 2023", caveat) for caveat in sizing.caveats)
    assert pickle.loads(pickle.dumps(sizing)).table.equals(sizing.table)


def test_with_too_few_whole_years_a_part_year_counts_by_its_length(backtests):
    row, gain_usd = largest(backtests, where={"year": [2022, 2023]}), lead(backtests)
    share = (120 * 24 - 1) / 8760  # to the end of April, less the hour that the clocks skip
    assert row.yearly_gain_usd == pytest.approx(gain_usd[[2022, 2023]].sum() / (1 + share))
    ends = [row.worst_year_gain_usd, row.best_year_gain_usd]
    assert ends == pytest.approx(sorted([gain_usd[2022], gain_usd[2023] / share]))
    assert row.part_years == 1


def test_a_verdict_on_less_than_a_year_says_so(backtests):
    verdicts = [
        sweep.size(backtests, **COSTS, where={"year": y}).cases.verdict[0] for y in (2022, 2023)
    ]
    assert ["120 days" in verdict for verdict in verdicts] == [False, True]


def test_a_battery_alone_has_a_best_duration_and_no_best_power(backtests, alone):
    sizing = sweep.size(alone, usd_per_mwh=1e6, usd_per_mw=1e6)
    assert re.search(
        r"The nearest is \d+ MWh, 3 MW", sizing.cases.verdict[0]
    )  # of equals, the least
    assert PROPORTIONAL in sizing.caveats
    assert "power" not in sweep.size(alone, usd_per_mwh=0, usd_per_mw=0).best.edge[0]
    assert PROPORTIONAL not in sweep.size(backtests, **COSTS).caveats


def test_the_advice_to_sweep_further_does_not_count_plan(backtests):
    (note,) = sweep.size(backtests, usd_per_mwh=0, usd_per_mw=0).notes
    assert "(largest duration_h, largest power_mw)" in note


def test_what_analysts_compare(backtests):
    row = largest(backtests, where={"year": 2022})
    own = backtests.backtest(setting="ID", year=2022, **LARGEST).periods
    plain = backtests.backtest(setting="ID-NB", year=2022).periods
    gain_usd = own.payoff_usd - plain.payoff_usd
    days_usd = gain_usd.tz_convert("Europe/Berlin").resample("D").sum()
    expected = {
        "gain_usd_per_kw_year": gain_usd.sum() / 20_000,
        "best_ten_days_usd": days_usd.nlargest(10).sum(),
        "best_ten_days_share": days_usd.nlargest(10).sum() / gain_usd.sum(),
        "cycles_per_day": own.discharge_mwh.clip(lower=0).sum() / 80 / 365,
        "foresight_share": gain_usd.sum() / lead(backtests, "foresight_usd")[2022],
        "lead_over_plan_usd": lead(backtests, over="PLAN")[2022],
        "captured_usd_per_mwh": own.price_usd @ own.delivered_mwh / own.generation_mwh.sum(),
        "baseline_captured_usd_per_mwh": plain.payoff_usd.sum() / plain.generation_mwh.sum(),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_a_years_best_size_is_the_one_that_would_pay_most_if_any_does(backtests):
    where, terms = {"setting": "ID", "power_mw": 20}, {"life_years": 1, "discount_rate": 0}
    large, small = (lead(backtests, battery=LARGEST | {"storage_mwh": n})[:2] for n in (80, 40))
    # At this price the extra 40 MWh pay in the one year and not in the other.
    price_usd = (large - small).mean() / 40
    table = sweep.size(backtests, usd_per_mwh=price_usd, usd_per_mw=0, where=where, **terms).table
    assert table.years_best.tolist() == [1, 1]
    table = sweep.size(backtests, usd_per_mwh=1e6, usd_per_mw=0, where=where, **terms).table
    assert table.years_best.tolist() == [0, 0]


def test_a_missing_baseline_is_backtested_and_a_missing_year_leaves_a_size_out(backtests, tmp_path):
    plant = {"history": backtests.table().history[0], "line_mw": 80, "power_mw": 20}
    study = [plant | {"year": [2022, 2023], "storage_mwh": 80}, plant | {"year": 2023}]
    store = sweep.run(study, tmp_path / "s.zarr", keep="metrics", workers=0)
    sizing = sweep.size(store, **COSTS)
    expected = largest(backtests, where={"year": [2022, 2023]})
    names = ["yearly_gain_usd", "best_ten_days_usd", "foresight_share"]
    assert sizing.table[names].squeeze().to_dict() == pytest.approx(expected[names].to_dict())
    assert np.isnan(sizing.table.lead_over_plan_usd.item())
    assert re.search(r"without a battery.* 2 ", sizing.notes[0])
    assert "year: 1" in sizing.notes[1]


def test_the_command_names_the_plant_the_years_and_the_currency(cli, backtests, tmp_path):
    text = cli("size", backtests.path, "--by-year", "--map", tmp_path / "map.svg").stdout
    assert "$" not in text
    for words in ("€275,000/MWh", "100 MW of generation", "2021 (in sample)", "2023 (part)"):
        assert words in text
    assert "0.887 EUR" in " ".join(text.split())
    document = json.loads(cli("size", backtests.path, "--json").stdout)
    price = document["best"][0]["baseline_captured_usd_per_mwh"]
    assert f"{price:.2f} per MWh" in text
    assert (document["currency"], len(document["years"])) == ("EUR", 15)
    result = cli("size", backtests.path, "--by-year", "--csv")
    assert set(pd.read_csv(io.StringIO(result.stdout)).currency) == {"EUR"}
    assert "2021 is in sample" in result.stderr


def test_figures_of_backtests_have_their_currency_and_caveats(backtests):
    figure = figures.plot_metrics(backtests, "year", **LARGEST)
    cash, curtailed = figure.axes[:2]
    assert [line.get_label() for line in cash.lines] == ["ID", "ID-NB", "PLAN"]
    assert "million EUR" in cash.get_ylabel()
    assert "Generation curtailed" in curtailed.get_ylabel()
    assert "2021 is in sample" in " ".join(figure.get_supxlabel().split())


def test_what_needs_a_scenario_refuses_backtests(refusal, backtests):
    assert "are backtests" in refusal("simulate", backtests.path)
    assert "none of the paper's instances" in refusal("findings", backtests.path)
    with pytest.raises(sweep.InputError, match="keeps no policy"):
        figures.plot_policy(backtests.backtest(0))


def test_one_set_of_costs_cannot_serve_two_currencies(backtests, tmp_path):
    study = [{"history": backtests.table().history[0], "year": 2023}, {"hours": 2}]
    store = sweep.run(study, tmp_path / "s.zarr", workers=0)
    with pytest.raises(sweep.InputError, match="earn EUR or USD"):
        sweep.size(store, **COSTS)
    assert "None is converted" in sweep.report(store, tmp_path / "a.html").read_text("utf-8")
    assert "1 are left out" in sweep.simulate(store, paths=1000).notes[0]


def test_years_are_listed_in_runs():
    assert list_years([2024, 2019, 2020, 2021, 2017]) == "2017, 2019 to 2021 and 2024"
    assert [list_years([2020]), list_years([2020, 2021])] == ["2020", "2020 and 2021"]
