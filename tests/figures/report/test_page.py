"""The report, in a real browser."""

import io

import numpy as np
import pandas as pd
import pytest
import tomli_w

import sweep
from sweep.figures.report import rows
from sweep.figures.style import SETTING_COLOURS
from sweep.model.scenarios.published import SCENARIOS
from tests.figures.report.browsing import choose, enter, field, mapped, traces

SETTINGS = ["ID", "UD", "ID-NB", "UD-NB"]
SIZES = {"storage_mwh": [50, 100, 200], "power_mw": [25, 50], "line_mw": [100, 200]}
STUDY = [
    {"setting": SETTINGS, "hours": 7, "step_mwh": 25, **SIZES},
    {"setting": SETTINGS, "hours": 7, "step_mwh": 25, "storage_mwh": 100, "k_surplus": 0.6},
]
MIDDLE = {"k_surplus": 0.9, "line_mw": 200, "power_mw": 50}
HOSTILE = '=1+1,"a" <b>b</b></script><img src=x onerror=alert(1)> %{y} {{ 7 }}.toml'


@pytest.fixture(scope="module")
def store(make_store):
    return sweep.open(make_store(STUDY))


def download(page):
    with page.expect_download() as pending:
        page.click("#download")
    return read(pending.value.path().read_text(encoding="utf-8"))


def read(text):
    return pd.read_csv(io.StringIO(text))


def test_every_chart_draws_and_the_explorer_shows_the_store(open_report, store):
    page = open_report(store)
    for chart in page.locator("[id$=-chart]").all():
        assert chart.locator(".trace, .hm image").count() > 0
    assert page.locator("#swing-chart .ytick").count() == len(store.axes)
    lines = {line["name"]: line for line in traces(page, "explore")}
    assert {name: line["line"]["color"] for name, line in lines.items()} == {
        name: SETTING_COLOURS[name] for name in SETTINGS
    }
    assert lines["UD"]["y"] == store.table(setting="UD", **MIDDLE).tcf_usd.tolist()
    baseline_usd = store.table(setting="ID-NB", k_surplus=0.9, line_mw=200).tcf_usd.item()
    assert lines["ID-NB"]["y"] == [baseline_usd] * 2

    choose(page, "explore", metric="Negative imbalance (MWh)", along="Transmission line (MW)")
    choose(page, "explore", storage_mwh=200, power_mw=25)
    expected = store.table(setting="ID", storage_mwh=200, power_mw=25)
    line = traces(page, "explore")[0]
    assert (line["x"], line["y"]) == ([100, 200], expected.ni_mwh.tolist())

    # This value exists for one battery only, so the other controls follow.
    choose(page, "explore", k_surplus=0.6, along="Setting", by="Nothing")
    (bars,) = traces(page, "explore")
    assert bars["y"] == store.table(k_surplus=0.6).ni_mwh.tolist()
    assert page.locator("#explore [name=storage_mwh] option:checked").inner_text() == "100"

    choose(page, "overview", metric="Wind energy curtailed (MWh)")
    assert "MWh" in page.locator("#swing-chart .xtitle").text_content()

    # Whichever two axes are chosen, the slice moves to where there is something to compare.
    points = page.evaluate(
        """(axes) => axes.flatMap((along) => ["", ...axes].map((by) => {
          for (const [name, value] of Object.entries({ by, along })) {
            const select = document.querySelector(`#explore [name=${name}]`);
            select.value = value;
            select.onchange();
          }
          return new Set(document.getElementById("explore-chart").data.flatMap((t) => t.x)).size;
        }))""",
        ["setting", "storage_mwh", "k_surplus"],
    )
    assert min(points) >= 2

    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    paper = page.locator("body").bounding_box()
    for part in page.locator(".legend, .colorbar").all():
        box = part.bounding_box()
        assert box["x"] + box["width"] <= paper["x"] + paper["width"]


def test_the_table_sorts_pages_and_downloads(open_report, store, cli):
    page = open_report(store)
    printed = read(cli("table", store.path, "--csv").stdout)
    pd.testing.assert_frame_equal(download(page), printed, check_dtype=False, check_exact=True)
    for _ in range(2):
        page.click("#table button[name=tcf_usd]")
    order = printed.sort_values("tcf_usd", ascending=False, kind="stable").instance.tolist()
    page.click("#table-pages >> text=Next")
    assert page.locator("#table td:first-child").all_inner_texts() == list(map(str, order[20:]))
    page.check("#table [name=slice]")
    choose(page, "explore", line_mw=100)
    chosen = download(page)
    assert (len(chosen), set(chosen.line_mw)) == (8, {100})


def test_the_map_agrees_with_size_at_the_readers_costs(open_report, store):
    page = open_report(store, usd_per_mwh=9000, usd_per_mw=5e4, life_years=12)
    enter(page, {"upkeep_share": 0.02, "upkeep_usd_per_mw": 900, "discount_rate": 0.04})
    choose(page, "sizing", line_mw=100)
    sizing = sweep.size(
        store, usd_per_mwh=9000, usd_per_mw=5e4, life_years=12, upkeep_share=0.02,
        upkeep_usd_per_mw=900, discount_rate=0.04, where={"setting": "ID", "line_mw": 100},
    )  # fmt: skip
    measures = {
        "Payback": "payback_years",
        "Break-even storage cost per kWh": "break_even_usd_per_mwh",
        "Net present value": "npv_usd",
    }
    for label, column in measures.items():
        choose(page, "sizing", measure=label)
        expected = sizing.table.pivot(index="power_mw", columns="storage_mwh", values=column)
        np.testing.assert_allclose(mapped(page), expected, rtol=1e-6)
    (best,) = sizing.best.itertuples()
    verdict = page.inner_text("#sizing-verdict")
    assert f"Best: {best.storage_mwh:g} MWh, {best.power_mw:g} MW" in verdict
    assert "edge" in verdict
    field(page, "life_years").clear()
    assert not page.locator("#sizing-map").is_visible()


def test_the_policy_view_shows_the_stored_policy(open_report, store):
    page = open_report(store)
    name = "UD · Transmission line: 200 MW · Battery power: 50 MW · Battery size: 100 MWh"
    name += " · Surplus multiplier: 0.9"
    choose(page, "policy", instance=name)
    solution = store.solution(setting="UD", storage_mwh=100, **MIDDLE)
    path = sweep.simulate(solution, paths=1).path()
    np.testing.assert_allclose(traces(page, "path")[3]["y"], path.delivered_mwh, atol=0.006)

    choose(page, "policy", instance=name.replace("UD", "ID"), hour=2, due=0)
    solution = store.solution(setting="ID", storage_mwh=100, **MIDDLE)
    tables = solution.at(2)
    shown = traces(page, "commitment")[0]["z"]
    np.testing.assert_allclose(shown, tables.commitment_mwh.sel(price_state=2).T, atol=0.006)
    shown = np.array(traces(page, "dispatch")[0]["z"])
    discharge_mwh = tables.discharge_mwh.sel(committed_mwh=0, wind_state=5, price_state=2)
    expected = discharge_mwh.sel(spike_usd=[-350, 0, 600])
    np.testing.assert_allclose(shown[:, [0, 6, -1]], expected, atol=0.006)
    slopes = np.diff(solution.at(1).continuation_usd.sel(wind_state=5, price_state=2)) / 25
    np.testing.assert_allclose(np.array(traces(page, "marginal")[0]["z"])[:, 0], slopes, atol=0.006)

    choose(page, "policy", instance="ID-NB · Transmission line: 200 MW · Surplus multiplier: 0.9")
    assert not page.locator("#dispatch-chart").is_visible()


def test_a_name_like_markup_or_a_formula_stays_text(open_report, make_store, tmp_path):
    (tmp_path / HOSTILE).parent.mkdir(parents=True)
    (tmp_path / HOSTILE).write_text(tomli_w.dumps(SCENARIOS["buffalo-august"]))
    study = tmp_path / "<i>study.toml"
    study.write_text(
        tomli_w.dumps({"grid": [{"scenario": [HOSTILE, "albany-august"], "hours": 3}]})
    )
    page = open_report(make_store(study), title="<u>title</u>")
    assert page.inner_text("h1") == "<u>title</u>"
    assert page.locator("#swept .value").first.text_content() == HOSTILE
    assert page.locator("#explore-chart .xtick").first.text_content() == HOSTILE
    assert page.locator("#table td.text").first.text_content() == HOSTILE
    assert not page.locator("img, b, i, u").count()
    assert download(page).scenario.tolist() == [f"'{HOSTILE}", "albany-august"]


def test_one_instance_without_a_battery_or_a_stored_policy(open_report, make_store):
    page = open_report(make_store({"setting": "UD-NB", "hours": 2}, keep="metrics"))
    cash_usd = sweep.solve(setting="UD-NB", hours=2).metrics["tcf_usd"]
    assert page.locator(".figure").first.inner_text() == f"{cash_usd:,.0f}"
    assert "No finished instance has a battery" in page.inner_text("#sizing")
    assert "solved again" in page.inner_text("#policy")
    assert page.locator("#path-chart .trace").count() == 4
    assert page.inner_text("#table-count") == "1 to 1 of 1"


def test_an_unfinished_store_says_so_and_shows_what_it_has(open_report, make_store):
    done = [{"hours": 2, "storage_mwh": [200, 400]}, {"hours": 2, "initial_mwh": 0}]
    page = open_report(make_store(done, pending={"hours": 2, "line_mw": [50, 100]}))
    assert traces(page, "explore")[0]["x"] == [200, 400]  # each from its own default level
    assert "3 of 5 instances are done" in page.inner_text("#unfinished")
    assert page.locator("#swept td").first.inner_text().split() == ["50", "100", "200"]
    assert page.locator("#path-chart .trace").count() == 5
    assert len(download(page)) == 3


def test_a_store_too_large_for_a_page_is_thinned_to_whole_slices(open_report, store, monkeypatch):
    monkeypatch.setattr(rows, "MOST_ROWS", 20)
    page = open_report(store, where={"k_surplus": 0.9})
    carried = download(page)
    assert f"all 28 instances. The rest of this page holds a coarser grid of {len(carried)}" in (
        page.inner_text("#thinned")
    )
    batteries = carried[carried.storage_mwh > 0][["setting", *SIZES]]
    assert len(carried) <= 20
    assert len(batteries) == batteries.nunique().prod()
