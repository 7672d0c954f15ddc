"""`sweep submit` and `sweep cancel`."""

import shutil
import signal

import pytest
import tomli_w
import xarray as xr

import sweep
from sweep.model.scenarios.published import SCENARIOS
from tests.engine.slurm.harness import GRID, INSTANCES, NEVER, UNHELD, Case, results, slurm, until
from tests.store.test_reserves import make_history, study_of

pytestmark = pytest.mark.slurm


def test_jobs_use_the_study_as_submitted_and_paths_stay_text(case, cli, undisturbed, monkeypatch):
    case.store = case.folder / "a b'c\"$(touch x)`touch y`%j;#é.zarr"
    scenario = case.folder / "site.toml"
    scenario.write_text(tomli_w.dumps(SCENARIOS["albany-august"]))
    grid = GRID | {"scenario": "site.toml", "storage_mwh": 800}
    case.study.write_text(tomli_w.dumps({"grid": [grid]}))
    monkeypatch.chdir(case.folder)
    monkeypatch.setenv("SBATCH_OUTPUT", "elsewhere.log")
    monkeypatch.setenv("SQUEUE_STATES", "SUSPENDED")
    case.fault("hold")
    result = cli("submit", *case.arguments, "--set", "storage_mwh=100")
    for file in (case.study, scenario, case.profile):
        file.write_text("no longer TOML")
    (log,) = (line[7:] for line in result.stdout.splitlines() if line.startswith("log"))
    assert result.stdout.split()[1] in case.jobs("driver")
    assert "sweep status" in result.stdout
    case.release()
    until(lambda: "Solved 8" in case.log("driver"))
    until(lambda: not case.jobs())
    assert log == str(case.store / "runs/slurm/1/driver.log")
    assert results(case.store) == undisturbed
    assert not {"x", "y", "elsewhere.log"} & {path.name for path in case.folder.iterdir()}


@pytest.mark.parametrize("array", [False, True])
def test_jobs_give_the_bits_of_local_backtests_with_reserves(case, array):
    study = study_of(make_history())
    local = sweep.run(study, case.folder / "local.zarr", workers=0)
    sweep.submit(study, case.store, cluster=case.profile, array=array).wait()
    store = sweep.open(case.store)
    assert store.table().equals(local.table())
    assert all(store.backtest(row).periods.equals(local.backtest(row).periods) for row in range(6))


def test_scancel_of_the_driver_job_ends_its_successor_and_workers(case):
    case.set_profile(directives=["--hold"])
    submission = case.submit()
    slurm("scontrol", "release", submission.job_id)
    until(lambda: case.jobs("worker"))
    assert len(case.jobs()) == 3
    slurm("scancel", submission.job_id)
    with pytest.raises(sweep.SweepError, match=r"(?s)lacks 8 of 8.*CANCELLED"):
        submission.wait()
    assert not case.key_files()


def test_a_chain_of_drivers_that_gets_nowhere_ends(case, cli):
    case.set_profile(directives=["--hold"])
    submission = case.submit()
    (submission.log.parent / "attempts").write_text(f"{INSTANCES}\n" * 3)
    slurm("scontrol", "release", submission.job_id)
    with pytest.raises(sweep.SweepError, match="3 driver jobs in a row ended without a new result"):
        submission.wait()
    assert "gave up: 3 driver jobs in a row" in cli("status", case.store).stderr


def test_submitting_an_array_again_queues_only_what_no_task_will_solve(case, cli, undisturbed):
    case.set_profile(jobs=2)
    case.fault("hold")
    first = case.submit(array=True)
    job, _ = case.held()
    until(lambda: case.done() == UNHELD and len(case.jobs()) == 1)
    assert case.submit(array=True).job_id == first.job_id
    slurm("scancel", *case.jobs())
    with pytest.raises(sweep.SweepError, match=rf"(?s)lacks 2 of 8.*JOB {job} ON node. CANCELLED"):
        first.wait()

    case.release()
    assert "--array=0-0%" in cli("submit", *case.arguments, "--array", "--dry-run").stdout
    assert cli("submit", *case.arguments, "--array", "--wait").exit_code == 0
    assert results(case.store) == undisturbed
    assert len(list(case.store.glob("parts/*/zarr.json"))) == 4  # no batch was solved twice
    assert xr.open_zarr(case.store)["done"].values.sum() == INSTANCES
    result = cli("submit", *case.arguments, "--array", "--wait")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "Nothing to submit" in result.stderr


def test_an_array_respects_the_site_limit_and_is_topped_up_while_it_waits(case):
    case.set_profile(jobs=50, directives=[NEVER])
    first = case.submit(array=True).job_id
    assert case.jobs() == [f"{first}_{task}" for task in range(3)]
    slurm("scancel", f"{first}_0")
    second = case.submit(array=True).job_id
    assert set(case.jobs()) == {f"{first}_1", f"{first}_2", f"{second}_0"}
    assert sweep.cancel(case.store) == [first, second]


def test_an_array_records_instances_that_fail_or_die_and_solves_the_rest(case, cli):
    case.study.write_text(tomli_w.dumps({"grid": [{"hours": [6, 7, 8]}]}))
    case.set_profile(cores=2)
    case.fault("die", 8)
    case.fault("fail", 7)
    result = cli("submit", *case.arguments, "--array", "--wait")
    assert result.exit_code == 1
    assert "2 of 3 instances failed" in result.stderr
    status = sweep.open(case.store).status()
    assert status["done"] == 1
    assert "made to fail" in status["errors"][1]
    assert "died" in status["errors"][2]


def test_cancel_ends_this_stores_jobs_and_no_others(case, cli):
    case.set_profile(directives=[NEVER])
    own = case.submit().job_id
    neighbour = Case(case.folder, "s.zarr2", directives=[NEVER]).submit().job_id
    namesake = slurm("sbatch", "--parsable", "--hold", "-J", "sweep-driver", "--wrap", "true")
    shutil.copytree(case.store, case.folder / "copy.zarr")
    assert "no jobs" in cli("cancel", case.folder / "copy.zarr").stdout
    assert cli("cancel", case.store).stdout == f"Cancelled job {own}.\n"
    assert case.jobs() == [neighbour]
    assert slurm("squeue", "-h", "-j", namesake, "-o", "%T") == "PENDING"
    assert cli("cancel", case.folder / "typo.zarr").exit_code == 2


def test_a_store_with_a_queued_sweep_takes_no_other(case, cli):
    case.set_profile(directives=[NEVER])
    job = case.submit().job_id
    assert case.submit().job_id == job
    for command in (["run"], ["submit", "--set", "line_mw=100"], ["submit", "--keep", "full"]):
        result = cli(*command, *case.arguments)
        assert result.exit_code == 2
        assert f"in use by SLURM job {job}" in result.stderr
    assert case.jobs() == [job]
    assert sweep.open(case.store).status()["total"] == INSTANCES


def test_ctrl_c_while_waiting_cancels_the_sweep(case):
    case.set_profile(directives=[NEVER])
    submit = case.start("submit", "--wait")
    assert "PENDING (BeginTime)" in submit.stderr.readline()
    submit.send_signal(signal.SIGINT)
    assert (submit.wait(), case.jobs()) == (130, [])


@pytest.mark.parametrize(
    ("command", "keys", "words"),
    [
        (["run"], {"partition": "no such"}, "invalid partition specified: no such"),
        (["submit"], {"memory": "900TB"}, "Memory specification can not be satisfied"),
        (["submit"], {"cores": 999}, "PartitionConfig"),
        (
            ["submit", "--array"],
            {"directives": ["--no-such-option"]},
            "unrecognized option '--no-such-option'",
        ),
    ],
)
def test_a_refusal_is_quoted_before_anything_is_made(case, cli, command, keys, words):
    case.set_profile(**keys)
    result = cli(*command, *case.arguments)
    assert result.exit_code == 1
    assert words in result.stderr
    assert "sinfo" in result.stderr
    assert not case.store.exists()
