"""What a sizing says about its costs, and when it says it."""

import json

import pytest

import sweep


def mentioning(sentences, *facts):
    return [sentence for sentence in sentences if all(fact in sentence for fact in facts)]


def caveats(cli, store, *options):
    return json.loads(cli("size", store, "--json", *options).stdout)["caveats"]


def test_default_costs_on_prices_of_no_currency_are_a_warning(cli, rising):
    assert mentioning(cli("size", rising.path).stderr.splitlines(), "Warning", "no currency")
    own = cli("size", rising.path, "--usd-per-mwh=1e5", "--usd-per-mw=1e5")
    assert "currency" not in own.stderr


def test_default_costs_are_refused_in_a_currency_with_no_rate(cli, refusal, rising, tmp_path):
    curve = rising.path.with_name("curve.csv")
    history = tmp_path / "shekels.toml"
    history.write_text(f"timezone = 'UTC'\n[day_ahead]\nfile = '{curve}'\ncurrency = 'ILS'\n")
    study = {"history": history, "market": "real-time", "storage_mwh": 100, "step_mwh": 50}
    store = sweep.run(study, tmp_path / "s.zarr", workers=0, keep="metrics").path
    assert mentioning([refusal("size", store)], "ILS", "--usd-per-mwh")
    text = cli("size", store, "--usd-per-mwh=5e9", "--usd-per-mw=1e6").stdout
    assert "ILS" in text
    assert "$" not in text


def test_typing_both_capital_costs_drops_the_upkeep_with_a_warning(cli, rising):
    typed = "size", rising.path, "--json", "--usd-per-mwh=310000", "--usd-per-mw=311000"
    result = cli(*typed)
    assert json.loads(result.stdout)["costs"]["upkeep_share"] == 0
    assert mentioning(result.stderr.splitlines(), "Warning", "O&M", "--upkeep-share 0.025")
    assert "O&M" not in cli(*typed, "--upkeep-share=0").stderr


def test_the_basis_of_the_defaults_and_hard_cycling_are_named(cli, rising):
    found = caveats(cli, rising.path)
    assert mentioning(found, "2022 dollars", "usable", "AC", "one cycle a day", "real")
    assert mentioning(found, "2.0 times a day")
    assert not mentioning(caveats(cli, rising.path, "--where=duration_h=8"), "times a day")


def test_the_defaults_are_for_usable_energy_at_the_meter(cli, make_store):
    study = {"hours": 3, "round_trip": 0.64, "rated_at": ["cells", "meter"]}
    path = make_store(study | {"usable_share": [0.5, 1]}, keep="metrics")

    def difference(rated_at, usable_share, *options):
        where = f"--where=rated_at={rated_at}", f"--where=usable_share={usable_share}"
        return "".join(mentioning(caveats(cli, path, *where, *options), "rated_at"))

    assert mentioning(
        [difference("cells", 0.5)], "40.0% of its rated energy", "150.0%", "80.0%", "25.0%"
    )
    assert mentioning([difference("meter", 0.5)], "50.0%", "100.0%")
    assert "rated power" not in difference("meter", 0.5)
    assert "rated energy" not in difference("cells", 1, "--usd-per-mwh=1e5")
    assert difference("meter", 1) == ""


def test_a_battery_alone_has_a_row_for_each_duration(cli, alone):
    lines = cli("size", alone.path).stdout.split("\n\n")[2].splitlines()
    assert "NPV/kW" in lines[0]
    assert sorted(line.split()[0] for line in lines[1:]) == ["2", "4"]
    table = sweep.size(alone, usd_per_mwh=0, usd_per_mw=0).table.set_index("duration_h")
    for hours, gain, *_ in map(str.split, lines[1:]):
        per_kw_usd = table.gain_usd_per_kw_year[float(hours)].mean()
        assert float(gain) == pytest.approx(per_kw_usd, abs=0.05)


def test_every_result_names_the_batterys_efficiency_and_limits(cli, backtests):
    for command in ("size", "table"):
        assert "85% round-trip" in " ".join(cli(command, backtests.path).output.split())
