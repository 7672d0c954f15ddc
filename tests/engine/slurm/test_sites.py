"""Sites with limits, pre-emption, whole nodes or a busy controller, all on real SLURM."""

import shlex
import shutil

import psutil
import pytest

import sweep
from tests.engine.slurm.harness import NEVER, early, results, slurm, until

pytestmark = pytest.mark.slurm

# Of each request, the first is lost, and the second gets in although its answer is lost.
FLAKY_SBATCH = """#!/bin/bash
[[ $1 == --test-only ]] && exec {sbatch} "$@"
echo "$*" >> {folder}/asked
tries=$(grep -cxF -e "$*" {folder}/asked)
((tries > 2)) && exec {sbatch} "$@"
((tries == 2)) && {sbatch} "$@" > /dev/null
echo "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation" >&2
exit 1
"""


def add_qos(name, *limits):
    if "slurmdbd" not in slurm("scontrol", "show", "config"):
        pytest.skip("needs Debian's slurmdbd and mariadb-server-core, for SLURM to set limits")
    slurm("sacctmgr", "-i", "add", "qos", name, *limits)
    slurm("sacctmgr", "-i", "add", "account", name, f"qos={name}", f"defaultqos={name}")
    slurm("sacctmgr", "-i", "add", "user", "root", f"account={name}")
    until(lambda: f"Account={name} UserName=root" in slurm("scontrol", "show", "assoc_mgr"))
    return {"account": name, "qos": name}


@early
def test_sbatch_is_tried_again_after_a_timeout_and_no_job_is_queued_twice(case, undisturbed):
    sbatch = case.folder / "sbatch"
    words = {"sbatch": shutil.which("sbatch"), "folder": shlex.quote(str(case.folder))}
    sbatch.write_text(FLAKY_SBATCH.format(**words))
    sbatch.chmod(0o755)
    case.environment["PATH"] = f"{case.folder}:{case.environment['PATH']}"
    notes = case.finish(case.start("submit", "--wait"))
    assert "does not answer" in notes
    assert "profile" not in notes + case.log("driver")
    asked = [line.split("/")[-1] for line in (case.folder / "asked").read_text().splitlines()]
    assert asked == ["driver.sh"] * 4 + ["worker.sh"] * 2  # the driver, its successor, a worker
    assert results(case.store) == undisturbed


@early
def test_a_driver_makes_way_on_the_only_node_which_takes_no_request_for_memory(case, undisturbed):
    case.set_profile(partition="alone", cores=2)
    with pytest.raises(sweep.SweepError, match="set memory = false"):
        case.submit()
    case.set_profile(partition="alone", cores=2, memory=False, driver_solves=False)
    with pytest.raises(sweep.SweepError, match=r"(?s)only node that can.*driver_solves = true"):
        case.submit().wait()
    case.set_profile(partition="alone", cores=2, memory=False)
    case.submit(threads=2).wait()
    assert "The next driver job will solve too" in case.log("driver")
    assert results(case.store) == undisturbed


@early
def test_a_driver_makes_way_where_a_user_may_run_one_job(case, undisturbed):
    case.set_profile(jobs=2, **add_qos("one-running", "MaxJobsPerUser=1"))
    case.submit().wait()
    assert "QOSMaxJobsPerUserLimit" in case.log("driver")
    assert results(case.store) == undisturbed


@early
def test_a_driver_makes_way_where_a_user_may_queue_two_jobs(case, undisturbed):
    case.set_profile(jobs=2, **add_qos("two-queued", "MaxSubmitJobsPerUser=2"))
    case.submit().wait()
    assert "Going on with fewer jobs" in case.log("driver")
    assert results(case.store) == undisturbed


@early
def test_where_a_user_may_queue_one_job_the_sweep_stops_with_advice_that_works(case, undisturbed):
    limit = add_qos("one-queued", "MaxSubmitJobsPerUser=1")
    case.set_profile(**limit)
    with pytest.raises(sweep.SweepError, match=r"(?s)MaxSubmitJob.*driver_solves = true"):
        case.submit().wait()
    case.set_profile(driver_solves=True, **limit)
    case.submit().wait()
    assert results(case.store) == undisturbed


@early
def test_a_driver_solves_on_a_whole_node_and_raises_the_limit_of_open_files(case, undisturbed):
    case.set_profile("ulimit -Sn 40", partition="whole", cores=4)
    case.fault("hold")
    submission = case.submit(threads=4)
    job, worker = case.held()
    assert job == submission.job_id
    driver = int((case.store / "runs/run.lock").read_text().split()[1])
    for pid in (driver, worker):
        assert psutil.Process(pid).rlimit(psutil.RLIMIT_NOFILE)[0] > 100
    assert not case.jobs("worker")
    case.release()
    submission.wait()
    assert case.log("driver").count("Driver job") == 1
    assert results(case.store) == undisturbed


@early
def test_a_sweep_outlives_a_driver_that_is_preempted_and_one_that_is_requeued(case, undisturbed):
    case.set_profile(driver_partition="low", directives=["--hold"], driver_directives=[])
    submission = case.submit()
    (worker,) = until(lambda: case.jobs("worker"))
    (second,) = case.jobs("driver", "PENDING")
    slurm("sbatch", "--partition=high", "--output=/dev/null", "--wrap=true")
    until(lambda: "Waiting for" in case.log("driver").partition(f"job {second} began")[2])
    assert "DUE TO PREEMPTION" in case.log("driver")
    slurm("scontrol", "requeue", second)
    until(lambda: case.log("driver").count(f"job {second} began") == 2)
    # A driver that starts cancels the running workers, and their replacements would be held.
    until(lambda: "Waiting for" in case.log("driver").rpartition(f"job {second} began")[2])
    slurm("scontrol", "release", worker)
    submission.wait()
    assert results(case.store) == undisturbed


def test_an_array_shrinks_to_the_jobs_that_a_user_may_queue(case):
    limit = add_qos("array", "MaxSubmitJobsPerUser=2")
    case.set_profile(jobs=3, directives=[NEVER], **limit)
    submission = case.submit(array=True)
    assert case.jobs() == [f"{submission.job_id}_{task}" for task in range(2)]
    with pytest.raises(sweep.SweepError, match=r"(?s)no more jobs.*QOSMaxSubmitJobPerUserLimit"):
        sweep.submit(case.study, case.folder / "other.zarr", cluster=case.profile, array=True)


def test_a_job_whose_qos_is_withdrawn_while_it_waits_is_taken_back(case):
    case.set_profile(directives=["--hold"], **add_qos("withdrawn"))
    submission = case.submit()
    slurm(
        "sacctmgr", "-i", "modify", "account", "withdrawn", "set", "qos=normal", "defaultqos=normal"
    )
    until(lambda: "withdrawn" not in slurm("sacctmgr", "-n", "show", "assoc", "format=qos%50"))
    slurm("scontrol", "release", submission.job_id)
    with pytest.raises(sweep.SweepError, match=r"never start the job\. squeue said: InvalidQOS"):
        submission.wait()
    assert not case.jobs()


@pytest.mark.parametrize(
    ("command", "limit", "reason"),
    [
        ("run", "MaxTime=5", "Partition"),
        ("submit", "MaxTime=5", "Partition"),
        ("submit", "MaxMemPerNode=100", "MaxMemPerLimit"),
    ],
)
def test_a_job_that_slurm_accepts_and_would_never_start_is_taken_back(
    case, cli, command, limit, reason
):
    name = f"{command}-{reason}"
    slurm("scontrol", "create", f"PartitionName={name}", "Nodes=node1", limit)
    case.set_profile(partition=name, walltime="1h")
    result = cli(command, *case.arguments)
    assert result.exit_code == 1
    assert f"would never start the job. squeue said: {reason}" in result.stderr
    assert not case.jobs()


def test_cores_that_a_whole_node_would_waste_are_pointed_out(case):
    case.set_profile(partition="whole", directives=[NEVER])
    with pytest.warns(sweep.SweepWarning, match=r"gives each job 4 CPUs, but .* has cores = 1"):
        case.submit(array=True)


def test_every_command_goes_to_the_cluster_that_sbatch_is_told_of(case):
    add_qos("clusters")
    case.set_profile(directives=[NEVER])
    case.environment["SBATCH_CLUSTERS"] = "elsewhere"
    assert "squeue said" in case.finish(case.start("submit"), status=1)
    case.environment["SBATCH_CLUSTERS"] = "local,elsewhere"
    assert "SBATCH_CLUSTERS is" in case.finish(case.start("submit"), status=2)
    case.environment["SBATCH_CLUSTERS"] = "local"
    case.finish(case.start("submit"))
    assert "in the queue already" in case.finish(case.start("submit"))
    assert len(case.jobs()) == 1


def test_a_hard_limit_of_open_files_is_named(case):
    case.study.write_text("[[grid]]\nline_mw = " + str(list(range(100, 300))))
    case.set_profile(jobs=100, directives=[NEVER])
    case.prefix = ["prlimit", "--nofile=256"]
    assert "ulimit -Hn" in case.finish(case.start("run"), status=2)
    assert not case.jobs()
