"""`sweep backtest` and `sweep.backtest`, as a user meets them."""

import json
import pickle

import pandas as pd
import pytest

import sweep
from sweep.model.grids import make_instance
from sweep.model.metrics import BACKTEST_METRICS, METRICS, PERIODS
from sweep.trading import needs
from sweep.trading.year import Year
from tests.trading.sites import PLANT, ZONE, history_of, run, site

SETTINGS = [f"--set={key}={value}" for key, value in (PLANT | {"year": 2022}).items()]


@pytest.fixture
def history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"prices": "real-time price (EUR/MWh)", "generation": "output (MW)"}
    site()[list(names)].rename(columns=names).to_csv("site.csv", index_label="time")
    tables = (f'[{table}]\nfile = "site.csv"\ncolumn = "{name}"\n' for table, name in names.items())
    (tmp_path / "site.toml").write_text(f'timezone = "{ZONE}"\n' + "".join(tables))
    return "site.toml"


def test_the_command_gives_the_figures_and_every_period(cli, history):
    output = cli("backtest", history, *SETTINGS, "--json", "--repeat", 2, "-o", "periods.csv")
    figures, periods = json.loads(output.stdout), pd.read_csv("periods.csv")
    assert figures.keys() >= {*METRICS, *BACKTEST_METRICS, "price_lag", "plant", "caveats"}
    assert figures["currency"] == "EUR"
    assert figures["seconds"] > 0
    assert list(periods) == ["time", *PERIODS]
    assert periods.time[0] == "2021-12-31T23:00:00Z"
    assert periods.payoff_usd.sum() == pytest.approx(figures["tcf_usd"])

    alone = sweep.backtest(history, year=2022, setting="ID-NB", **PLANT).metrics
    assert alone["battery_usd"] == alone["battery_foresight_usd"] == 0
    assert figures["battery_usd"] == figures["tcf_usd"] - alone["tcf_usd"] > 0
    assert figures["battery_foresight_usd"] == figures["foresight_usd"] - alone["foresight_usd"]


def test_the_printed_result_says_what_it_assumes(cli, history):
    text = " ".join(cli("backtest", history, *SETTINGS, "--set", "price_lag=1").stdout.split())
    for words in ("price_lag 1", "80 MW", "battery €", "faster market"):
        assert words in text


def test_averaged_prices_are_said_to_stand_for_a_faster_market():
    prices = site("2022-01-01")["prices"].resample("5min").interpolate()
    history = history_of({"prices": prices})
    assert "faster market" in repr(run(history, period_minutes=60))
    assert "faster market" not in repr(run(history))


@pytest.mark.parametrize(
    ("arguments", "facts"),
    [
        (["--set", "year=2019"], ("2019", "2021", "2022")),
        (["--set", "market=day-ahead"], ("day-ahead", "[day_ahead]")),
        (["--set", "setting=UD"], ("UD", "real-time")),
        (["--set", "hours=24"], ("hours",)),
        (["--set", "step_mwh=0.000001", "--set", "storage_mwh=1e6"], ("step_mwh",)),
        (["-o", "site.csv"], ("site.csv", "input")),
        (["-o", "periods.txt"], ("periods.txt", ".csv")),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(cli, history, arguments, facts):
    result = cli("--quiet", "backtest", history, *arguments)
    assert result.exit_code == 2
    assert all(fact in result.stderr for fact in facts)


def test_a_result_pickles():
    result = sweep.backtest({"prices": site("2022-01-01")["prices"]})
    copy = pickle.loads(pickle.dumps(result))
    assert copy.summary == result.summary
    assert copy.periods.equals(result.periods)


def test_instances_that_differ_in_size_share_their_fit():
    history = history_of(site())
    small, large, alone = (
        Year(make_instance({"history": history, **keys}))
        for keys in ({"storage_mwh": 10}, {"market": "day-ahead"}, {"generation_mw": 0})
    )
    assert small.price_fit is large.price_fit is alone.price_fit
    assert small.generation_fit is large.generation_fit is not alone.generation_fit


def test_estimates_need_no_series():
    history = history_of(site(end="2022-01-05"))
    history.load = None
    instance = make_instance({"history": history, "year": 2022, "period_minutes": 15})
    assert needs.period_count(instance) == 4 * 96
    assert needs.cpu_seconds(instance) > 0
    assert needs.memory_bytes(instance) < 5e8
