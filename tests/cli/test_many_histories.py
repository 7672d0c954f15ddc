"""The command reads a long list of histories in several processes, where it has the cores."""

import subprocess
import sys

import numpy as np
import pandas as pd

import sweep

NAMES = [f"N{number:02}" for number in range(18)]


def run_nodes(folder, columns):
    times = pd.date_range("2024-03-01", periods=72, freq="h", tz="UTC", name="time")
    prices = np.random.default_rng(0).uniform(10, 90, (len(times), len(NAMES)))
    pd.DataFrame(prices, times, NAMES).round(2).to_csv(folder / "prices.csv")
    for name, column in zip(NAMES, columns, strict=True):
        (folder / f"{name}.toml").write_text(f'[prices]\nfile = "prices.csv"\ncolumn = "{column}"')
    (folder / "study.toml").write_text(f"[[grid]]\nhistory = {[f'{name}.toml' for name in NAMES]}")
    line = [sys.executable, "-m", "sweep", "run", "study.toml", "-o", "s.zarr", "--workers=0", "-q"]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True)


def test_each_keeps_its_own_prices_and_its_place(tmp_path):
    assert run_nodes(tmp_path, NAMES).returncode == 0
    table = sweep.open(tmp_path / "s.zarr").table()
    assert list(table["history"]) == [f"{name}.toml" for name in NAMES]
    means = pd.read_csv(tmp_path / "prices.csv")[NAMES].mean()
    np.testing.assert_allclose(table["mean_price_usd"], means)


def test_a_fault_in_a_late_one_gets_one_message(tmp_path):
    done = run_nodes(tmp_path, [*NAMES[:-1], "elsewhere"])
    assert done.returncode == 2
    assert done.stderr.count("Error:") == 1
    assert "N17.toml" in done.stderr
    assert "Traceback" not in done.stderr
