"""The findings of real stores, against counts made plainly from their tables."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import sweep
from sweep.model.scenarios.published import SCENARIOS

SITE = ["scenario", "negative_spike_factor", "line_mw", "k_surplus", "k_shortfall"]


@pytest.fixture(scope="module")
def findings(paper_store):
    return sweep.findings(paper_store)


@pytest.fixture(scope="module")
def rows(paper_store):
    return paper_store.table()


def counts(findings, claim, scope="grid"):
    return tuple(findings.claims.loc[claim, [f"{scope}_held", f"{scope}_cases"]])


def test_the_figures_study_decides_every_claim(findings):
    assert set(findings.claims["verdict"]) == {"holds", "fails"}
    assert set(findings.claims["section"]) == {"5.1", "5.2", "5.3", "5.4"}
    for name, claim in findings.claims.iterrows():
        failed = findings.counter_examples(name)
        assert len(failed) == claim["grid_cases"] - claim["grid_held"]
        assert failed["on_slice"].any() == (claim["verdict"] == "fails")


@pytest.mark.parametrize("claim", ["id-beats-ud", "no-surplus-in-ud", "newsvendor-symmetry"])
def test_what_can_be_proved_has_no_counter_example(findings, claim):
    assert findings.claims.loc[claim, "grid_share"] == 1


def test_a_claim_about_instances(findings, rows):
    free = rows[rows["setting"] == "ID"]
    assert counts(findings, "ni-above-pi") == ((free["ni_mwh"] > free["pi_mwh"]).sum(), len(free))
    assert counts(findings, "ni-above-pi", "slice") == (24, 24)


def test_a_claim_about_pairs_and_its_counter_examples(findings, rows):
    pairs = rows.query("setting == 'ID'").merge(rows.query("setting == 'ID-NB'"), on=SITE)
    failed = pairs[pairs["ed_mwh_x"] <= pairs["ed_mwh_y"]]
    assert 0 < len(failed) < len(pairs)
    assert counts(findings, "battery-unsettles-id") == (len(pairs) - len(failed), len(pairs))
    listed = findings.counter_examples("battery-unsettles-id")
    assert sorted(listed[[*SITE, "numbers"]].to_numpy().tolist()) == sorted(
        [*site, (with_battery, without)]
        for *site, with_battery, without in failed[[*SITE, "ed_mwh_x", "ed_mwh_y"]].to_numpy()
    )


def test_a_claim_about_curves(findings, rows):
    curves = rows.sort_values("storage_mwh").groupby([*SITE, "setting", "power_mw"])["tcf_usd"]
    bends = [np.diff(cash, 2) for _, cash in curves if len(cash) == 4]
    held = sum(bend.max() < 0.5 and bend.sum() < -0.5 for bend in bends)
    assert 0 < held < len(bends)
    assert counts(findings, "diminishing-returns") == (held, len(bends))


def test_only_what_holds_in_august_is_asked_of_january(findings):
    section = findings.claims.query("section == '5.2'")
    assert section["slice_held"].sum() < section["slice_cases"].sum()
    assert counts(findings, "january-penalties", "slice")[1] == section["slice_held"].sum()
    assert set(findings.counter_examples("january-penalties")["scenario"]) == {"albany-january"}


def test_average_gains_agree_with_a_separate_implementation(findings):
    cash = findings.gains.query("source == 'section 6' and metric == 'tcf_usd'")
    sections = cash.query("over == '5.2-5.3'")
    assert sections["mean_percent"].round(1).tolist() == [9.7, 20.3, 24.2, 13.4]
    assert set(sections["pairs"]) == {16 + 5}
    assert cash.query("over == 'grid'")[["mean_percent", "pooled_percent"]].isna().all(axis=None)


def test_a_mean_of_ratios_is_not_given_where_ud_has_no_imbalance(findings):
    gain = findings.gains.query("source == 'abstract' and metric == 'ed_mwh' and over == '5.1-5.4'")
    assert gain["mean_percent"].isna().all()
    assert gain["pooled_percent"].notna().all()


def test_overrides_and_a_renamed_scenario_find_their_instances(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(tomli_w.dumps(SCENARIOS["albany-august"]))
    study = {"scenario": tmp_path / "mine.toml", "setting": ["ID", "UD"], "hours": [6, 8]}
    store = sweep.run(study, tmp_path / "short.zarr", keep="metrics", workers=1)
    claims = pd.read_csv(
        io.StringIO(cli("findings", store.path, "--set", "hours=6", "--csv").stdout)
    )
    claim = claims.set_index("claim").loc["id-beats-ud"]
    assert (claim["verdict"], claim["grid_held"], claim["grid_cases"]) == ("unknown", 1, 1)


def test_the_text_has_every_claim_and_a_counter_example(findings):
    text = " ".join(str(findings).split())
    assert "384 of the grid's 12,480 instances" in text
    assert all(claim in text for claim in findings.claims["text"])
    assert re.search(r"tables\D*1 of 16", text)
    assert re.search(r"ED of ID exceeds ED of ID-NB\D*3,721.1\D*3,775.0 MWh", text)


def test_the_manual_counts_the_claims_and_explains_each_that_fails(findings):
    page = (Path(__file__).parents[3] / "docs" / "findings.md").read_text(encoding="utf-8")
    verdicts = findings.claims["verdict"]
    assert f"{(verdicts == 'holds').sum()} of {len(verdicts)}" in page
    explained = re.findall(r"^\| `([a-z-]+)` \|", page, re.MULTILINE)
    assert explained == list(verdicts.index[verdicts == "fails"])


def test_an_unknown_claim_gets_the_nearest_names(findings):
    with pytest.raises(sweep.InputError, match="Did you mean 'newsvendor-symmetry'"):
        findings.counter_examples("newsvendor")


def test_the_command_lists_counter_examples(cli, paper_store, findings):
    result = cli("findings", paper_store.path, "--claim", "battery-unsettles-id")
    assert result.exit_code == 0
    assert result.stdout.count("-august") + result.stdout.count("-january") == len(
        findings.counter_examples("battery-unsettles-id")
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "sweep run figures -o"),
        (["--set", "hours=12"], "--set hours=12"),
        (["--set", "line_mw=80"], "line_mw cannot be set"),
        (["--set", "hours=6,12"], "hours takes one value"),
    ],
)
def test_bad_input_gets_one_message(cli, own_store, options, message):
    result = cli("findings", own_store.path, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
