"""Workbooks, read back as they were written and as LibreOffice calculates them."""

import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sweep
from sweep._util.export import write_table

TERMS = {
    "usd_per_mwh": 40_000,
    "usd_per_mw": 20_000,
    "fade_rate": 0.1,
    "growth_rate": 0.03,
    "first_year": 2101,
}
CHANGES = {
    "usd_per_mwh": 90_000,
    "usd_per_mw": 5000,
    "tax_credit_share": 0.3,
    "upkeep_share": 0.02,
    "upkeep_usd_per_mw": 700,
    "income_usd_per_mw": 3000,
    "uptime": 0.9,
    "discount_rate": 0.11,
}
SUMS = {
    "net (USD)": "net_usd",
    "discounted (USD)": "discounted_usd",
    "cumulative (USD)": "cumulative_usd",
    "cumulative discounted (USD)": "cumulative_discounted_usd",
}


def write(cli, store, path, terms):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in terms.items()]
    assert cli("size", store.path, *flags, "-o", path).exit_code == 0
    return path


def assert_matches(path, sizing):
    sheets = pd.read_excel(path, None)
    ranking = sheets["Ranking"].set_index("storage (MWh)").sort_index()
    table = sizing.table.set_index("storage_mwh").sort_index()
    np.testing.assert_allclose(ranking["NPV (USD)"], table.npv_usd)
    np.testing.assert_allclose(ranking["capital (USD)"], table.capital_usd)
    in_life = table.payback_years.where(table.payback_years <= sizing.costs.life_years)
    paybacks = pd.to_numeric(ranking["payback (years)"], errors="coerce")
    np.testing.assert_allclose(paybacks, in_life)
    if sizing.costs.life_years % 1 == 0:
        np.testing.assert_allclose(ranking["IRR"], table.irr, atol=1e-6)
    flows = sheets["Cash flow"].sort_values(["storage (MWh)", "project year"])
    expected = sizing.cash_flows.sort_values(["storage_mwh", "project_year"])
    np.testing.assert_allclose(flows[list(SUMS)], expected[list(SUMS.values())], atol=1e-6)
    return sheets


def test_a_workbook_holds_its_results_for_readers_that_do_not_calculate(cli, rising, tmp_path):
    sizing = sweep.size(rising, **TERMS)
    sheets = assert_matches(write(cli, rising, tmp_path / "a.xlsx", TERMS), sizing)
    assert list(sheets) == ["Verdict", "Assumptions", "Ranking", "Years", "Cash flow"]
    assert {sizing.cases.verdict[0], *sizing.caveats} <= set(sheets["Verdict"].iloc[:, 1])
    np.testing.assert_allclose(sheets["Years"]["gain (USD)"], sizing.years.gain_usd)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice, to calculate formulas")
def test_libreoffice_gets_our_figures_also_from_changed_assumptions(cli, rising, tmp_path):
    cases = {
        "same": (TERMS, {}),
        "changed": (TERMS, CHANGES),
        "part-year": (TERMS | {"life_years": 4.5}, CHANGES),
        "undiscounted": (TERMS | {"life_years": 2.5}, {"discount_rate": 0}),
    }
    for name, (terms, changes) in cases.items():
        path = write(cli, rising, tmp_path / f"{name}.xlsx", terms)
        book = openpyxl.load_workbook(path)  # which saves formulas without their results
        for cost, value in changes.items():
            ((sheet, cell),) = book.defined_names[cost].destinations
            book[sheet][cell] = value
        book.save(path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "calculated"]
    files = [f"{name}.xlsx" for name in cases]
    subprocess.run([*command, *files], cwd=tmp_path, check=True, capture_output=True, timeout=300)
    for name, (terms, changes) in cases.items():
        sizing = sweep.size(rising, **terms | changes)
        sheets = assert_matches(tmp_path / "calculated" / f"{name}.xlsx", sizing)
        verdict = sheets["Verdict"].iloc[:, 1].astype(str)
        assert verdict.str.contains("were changed").any() == bool(changes)


def test_users_text_stays_text_in_a_sizing(cli, own_store, awkward_names, tmp_path):
    book = openpyxl.load_workbook(write(cli, own_store, tmp_path / "a.xlsx", {}))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    named = [cell for cell in cells if cell.value in awkward_names]
    assert {(cell.value, cell.data_type) for cell in named} == {(x, "s") for x in awkward_names}


def test_table_writes_a_workbook_with_its_notes(cli, backtests, tmp_path):
    assert cli("table", backtests.path, "-o", tmp_path / "a.xlsx").exit_code == 0
    sheets = pd.read_excel(tmp_path / "a.xlsx", None, header=None)
    assert sheets["Notes"][0].str.contains("2021 is in sample").any()
    table = pd.read_excel(tmp_path / "a.xlsx", index_col="instance")
    np.testing.assert_allclose(table.tcf_usd, backtests.table().tcf_usd)
    assert set(table.cycles_per_year) == {"none"}


def test_any_cell_can_be_written(tmp_path):
    texts = ["=A1", "{=A1}", "https://example.org", "007", "<r><t>a</t></r>"]
    times = pd.date_range("2024-03-31", periods=5, freq="h", tz="Europe/Berlin")
    frame = pd.DataFrame({"=B1": texts, "time": times, "x": [1.5, np.nan, np.inf, -2, 0]})
    write_table(frame, tmp_path / "a.xlsx")
    names, stamps, numbers = openpyxl.load_workbook(tmp_path / "a.xlsx").active.iter_cols()
    assert [(c.value.strip(), c.data_type) for c in names] == [(x, "s") for x in ["=B1", *texts]]
    assert [pd.Timestamp(cell.value) for cell in stamps[1:]] == list(times)
    assert [cell.value for cell in numbers[1:]] == [1.5, None, "inf", -2, 0]
