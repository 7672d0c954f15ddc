"""Jobs need only their order and the store, whichever release wrote them."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.calibration.example import simulate_site
from sweep.engine.slurm.drafts import draft
from sweep.engine.slurm.folder import Folder
from sweep.engine.slurm.profile import load_profile
from sweep.engine.work import claim
from sweep.model.study import load_study
from tests.engine.slurm.harness import early, slurm, until

# What release 1.0.0 left in a new store when it submitted this grid both ways, on one core.
RELEASED = Path(__file__).parent / "release-1.0.0"
RELEASED_GRID = {
    "scenario": "albany-january",
    "hours": 6,
    "storage_mwh": 50,
    "power_mw": 10,
    "line_mw": 40,
}


def run_released_script(case, name):
    shutil.unpack_archive(RELEASED / "store.zip", case.store)
    folder = shutil.copytree(RELEASED / "slurm", case.store / "runs/slurm")
    for script in folder.glob("*/*.sh"):
        text = script.read_text().replace("@STORE@", str(case.store))
        script.write_text(text.replace("@PYTHON@", sys.executable))
    slurm("sbatch", folder / name)
    until(lambda: not case.jobs())
    table = sweep.open(case.store).table()
    # The default step for so small a plant is finer now, but these rows were promised at 25.
    expected = [
        sweep.solve(**RELEASED_GRID, setting=s, step_mwh=25).metrics["tcf_usd"]
        for s in ("ID", "UD")
    ]
    assert list(table["tcf_usd"]) == expected, case.log("*")


@pytest.mark.slurm
@early
def test_a_driver_and_a_worker_queued_by_release_1_0_0_still_run(case, undisturbed):
    run_released_script(case, "1/driver.sh")


@pytest.mark.slurm
@early
def test_an_array_task_queued_by_release_1_0_0_still_runs(case, undisturbed):
    run_released_script(case, "2/task.sh")


def write_own_study(folder):
    """Backtests, and a scenario made of arrays, in files of the user's."""
    folder.mkdir()
    times = pd.date_range("2023-01-01", periods=100 * 24, freq="h", tz="UTC", name="time")
    prices = simulate_site(times, seed=1)["price_usd"]
    prices.rename("price (EUR/MWh)").to_csv(folder / "prices.csv")
    (folder / "history.toml").write_text('[prices]\nfile = "prices.csv"\n')
    random = np.random.default_rng(0)
    chain = [[0.7, 0.3], [0.4, 0.6]]
    prices_usd = random.uniform(-10, 90, (5, 2))
    sweep.Scenario.from_arrays(
        prices_usd, chain, random.uniform(0, 150, (5, 2)), chain,
        surplus_prices_usd=prices_usd - 5, shortfall_prices_usd=prices_usd + 9,
    ).save(folder / "arrays.toml")  # fmt: skip
    (folder / "study.toml").write_text(
        '[[grid]]\nhistory = "history.toml"\nstorage_mwh = [100, 200]\n'
        '[[grid]]\nscenario = "arrays.toml"\nhours = 8\nsetting = ["ID", "UD"]\n'
    )
    return folder / "study.toml"


def test_an_order_gives_the_study_back_and_leaves_a_historys_series_in_the_store(
    tmp_path, without_slurm
):
    study = load_study(write_own_study(tmp_path / "own"))
    (history,), (scenario,) = study.grids[0]["history"], study.grids[1]["scenario"]
    scenario.about["currency"] = "EUR"
    with claim(study, tmp_path / "s.zarr", None, lambda _: None) as work:
        draft(work, load_profile({}), None, "driver").write()
    shutil.rmtree(tmp_path / "own")
    folder = Folder(tmp_path / "s.zarr/runs/slurm/1")
    grids = folder.order().study.grids
    assert grids == study.grids
    assert grids[0]["history"][0].currency == grids[1]["scenario"][0].currency == "EUR"
    np.testing.assert_equal(dict(grids[0]["history"][0].arrays), dict(history.arrays))
    written = json.loads((folder.path / "order.json").read_text())["study"]["grids"][0]
    assert len(json.dumps(written)) < 2400  # less than a character for each of its prices


@pytest.mark.slurm
@early
def test_backtests_and_arrays_give_the_same_bits_both_ways_after_their_files_are_gone(
    case, undisturbed
):
    study = write_own_study(case.folder / "own")
    expected = sweep.run(study, case.folder / "local.zarr", workers=0)
    case.set_profile(directives=["--hold"])
    stores = {case.folder / "driven.zarr": False, case.folder / "array.zarr": True}
    submissions = [
        sweep.submit(study, store, cluster=case.profile, array=array)
        for store, array in stores.items()
    ]
    shutil.rmtree(study.parent)
    slurm("scontrol", "release", *(submission.job_id for submission in submissions))
    slurm("scontrol", "release", *until(lambda: case.jobs("worker")))
    for store, submission in zip(stores, submissions, strict=True):
        submission.wait()
        found = sweep.open(store)
        pd.testing.assert_frame_equal(found.table(), expected.table(), check_exact=True)
        pd.testing.assert_frame_equal(found.cash_by_day(), expected.cash_by_day(), check_exact=True)
