"""The text of job scripts, and how work is fitted to jobs. No SLURM is needed."""

import json
import pickle
import re
import shlex
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import sweep
from sweep.engine.slurm import commands, job_start, network, worker_jobs
from sweep.engine.slurm.drafts import draft
from sweep.engine.slurm.folder import Folder
from sweep.engine.slurm.profile import load_profile
from sweep.engine.work import Work
from sweep.model.study import load_study

pytestmark = pytest.mark.usefixtures("without_slurm")
AWKWARD = "a b'c\"$(touch x)`touch y`%j;#é.zarr"


def scripts(study="tables", store="s.zarr", *, array=False, threads=None, **profile):
    found = sweep.submit(study, store, cluster=profile, array=array, threads=threads, dry_run=True)
    return {path.stem: text for path, text in found.scripts.items()}


def directives(script):
    return re.findall(r"(?m)^#SBATCH (.*)", script)


@pytest.mark.parametrize("array", [[], ["--array"]])
def test_a_dry_run_prints_the_scripts_and_touches_nothing(cli, array):
    Path("p.toml").write_text("")
    result = cli("submit", "tables", "-o", "s.zarr", "--cluster", "p.toml", "--dry-run", *array)
    assert result.exit_code == 0
    assert result.stdout.count("#!/usr/bin/env bash") == (1 if array else 2)
    assert list(Path().iterdir()) == [Path("p.toml")]


@pytest.mark.parametrize("array", [False, True])
def test_every_key_reaches_every_script(array):
    keys = {"partition": "a,b", "account": "x y", "qos": "long", "walltime": "1-12"}
    more = {"prologue": ["module load $X"], "directives": ["--constraint=ib"], "cores": 6}
    for role, script in scripts(array=array, **keys, **more).items():
        assert {
            *("--partition=a,b", '--account="x y"', "--qos=long", "--time=36:00:00"),
            *("--constraint=ib", f"--cpus-per-task={1 if role == 'driver' else 6}"),
        } <= set(directives(script))
        assert script.rindex("#SBATCH") < script.index("\nmodule load $X\n") < script.index("exec")
        assert "OPENBLAS_NUM_THREADS=1" in script


@pytest.mark.parametrize(
    ("written", "mebibytes"),
    [("16GiB", 16384), ("16G", 16384), ("16 GB", 15259), ("1.5gib", 1536), ("2000MB", 1908)],
)
def test_the_memory_line_tells_gb_from_gib(written, mebibytes):
    assert f"--mem={mebibytes}M" in directives(scripts(memory=written)["worker"])


def test_memory_per_cpu_replaces_the_memory_line():
    assert "--mem=" not in scripts(directives=["--mem-per-cpu=1G"])["worker"]


@pytest.mark.parametrize("array", [False, True])
def test_memory_can_be_left_out(array):
    assert not any("--mem=" in script for script in scripts(array=array, memory=False).values())


def test_the_driver_job_has_its_own_partition_and_directives():
    keys = {"partition": "nodes", "directives": ["--exclusive"], "driver_partition": "shared"}
    found = scripts(**keys, driver_directives=["--qos=small"])
    own, workers = {"--partition=shared", "--qos=small"}, {"--partition=nodes", "--exclusive"}
    assert (own | workers) & set(directives(found["driver"])) == own
    assert (own | workers) & set(directives(found["worker"])) == workers


def test_a_driver_job_that_solves_is_as_large_as_a_worker_job():
    found = scripts(cores=16, memory="30GiB", driver_solves=True)
    assert {"--cpus-per-task=16", "--mem=30720M"} <= set(directives(found["driver"]))


def test_a_submission_keeps_the_attributes_of_release_1_0_0():
    submission = sweep.submit("tables", "s.zarr", cluster={}, dry_run=True)
    folder = Path("s.zarr/runs/slurm/1").resolve()
    assert (submission.job_id, submission.log) == (None, folder / "driver.log")
    assert list(submission.scripts) == [folder / "driver.sh", folder / "worker.sh"]
    assert submission.wait() is None
    assert pickle.loads(pickle.dumps(submission)).scripts == submission.scripts


def pretend_slurm(monkeypatch, **bodies):
    """Commands that queue nothing. Gives the pauses that are taken between attempts."""
    for name in ("sbatch", "squeue", "scancel"):
        Path(name).write_text(f"#!/bin/sh\n{bodies.get(name, '')}\n")
        Path(name).chmod(0o755)
    Path("job.sh").touch()
    monkeypatch.setenv("PATH", str(Path.cwd()))
    pauses = []
    clock = SimpleNamespace(sleep=pauses.append, monotonic=lambda: 0)
    monkeypatch.setattr(commands, "time", clock)
    return pauses


@pytest.mark.parametrize(
    "sbatch",
    [
        "echo 4242",
        "echo Welcome; echo '4242;cluster'",
        "echo Submitted batch job 4242",
        "echo 'sbatch: Submitted batch job 4242 on cluster west'; echo Hours left:; echo 900",
        "echo Submitted batch job 4242 >&2",
        "echo Thank you",
    ],
)
def test_the_job_is_found_however_a_wrapper_of_sbatch_answers(monkeypatch, sbatch):
    script = Path("job.sh").absolute()
    listed = f"echo '4242_0|PENDING|None|{script}'" if "4242" not in sbatch else ""
    pretend_slurm(monkeypatch, sbatch=sbatch, squeue=listed)
    assert commands.submit(script) == "4242"


def test_a_rate_limit_is_waited_out(monkeypatch):
    refusal = "echo error: Rate limit exceeded, please retry later >&2; exit 1"
    once = f'[ -e "$0.tried" ] || {{ : > "$0.tried"; {refusal}; }}'
    pauses = pretend_slurm(
        monkeypatch, sbatch=f"{once}; echo 7", scancel=f'{once}; echo "$2" > cancelled'
    )
    commands.cancel([commands.submit(Path("job.sh").absolute())])
    assert Path("cancelled").read_text() == "7\n"
    assert len(pauses) == 2


def test_a_controller_that_never_answers_is_named_after_growing_pauses(monkeypatch):
    silent = "echo Unable to contact slurm controller >&2; exit 1"
    pauses = pretend_slurm(monkeypatch, sbatch=silent, squeue=silent, scancel=silent)
    with pytest.raises(sweep.SweepError, match="controller does not answer") as caught:
        sweep.submit("tables", "s.zarr", cluster={})
    assert "profile" not in str(caught.value)
    assert pauses == sorted(set(pauses))
    assert sum(pauses) > 60


def test_bash_hands_on_paths_as_text_and_the_lifetime_allows_for_the_prologue():
    prologue = ["SECONDS=1000", f"function {sys.executable} {{ :; }}"]
    script = scripts(store=AWKWARD, prologue=prologue, walltime="1h")["worker"]
    shown = script.replace("\nexec ", "\nprintf '%s\\n' ")
    words = subprocess.check_output(["/bin/bash", "-c", shown], text=True).splitlines()
    folder = Path(AWKWARD).resolve() / "runs/slurm/1"
    assert words[words.index("--tls-key") + 1] == str(folder / "private/key.pem")
    assert not list(Path().iterdir())
    lifetime, stagger = map(int, re.findall(r"--lifetime\S*=(\d+)s", " ".join(words)))
    assert 2000 < lifetime - stagger < lifetime + stagger < 3600 - 1000
    (output,) = (line for line in directives(script) if line.startswith("--output"))
    assert shlex.split(output) == [f"--output={str(folder).replace('%', '%%')}/worker-%j.log"]


def test_a_store_named_like_nobodys_home_is_a_plain_path():
    assert (
        str(Path("~nobody at all.zarr").resolve()) in scripts(store="~nobody at all.zarr")["worker"]
    )


def test_cores_become_processes_or_threads():
    assert "--nworkers 8 " in scripts("paper", cores=8)["worker"]
    assert "--nworkers 2 " in scripts("paper", cores=8, threads=4)["worker"]
    assert "--nworkers 2 " in scripts("paper", cores=8, memory="1GB")["worker"]
    assert "--nworkers 1 " in scripts({"hours": 24}, cores=8)["worker"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory": "100MB"}, "memory is 100 MB, and a job of tables needs"),
        ({"threads": 8}, "threads is 8, but cluster has cores = 4"),
        ({"study": {"hours": 8760, "step_mwh": 2}, "walltime": 1, "cores": 1}, "walltime is"),
        ({"store": "back\\slash.zarr"}, "backslash"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(sweep.InputError, match=message):
        scripts(**options)


@pytest.mark.parametrize("command", ["run", "submit"])
def test_a_missing_sbatch_is_explained(cli, command):
    Path("p.toml").write_text("")
    result = cli(command, "tables", "-o", "s.zarr", "--cluster", "p.toml")
    assert (result.exit_code, Path("s.zarr").exists()) == (1, False)
    assert "sbatch was not found" in result.stderr


@pytest.mark.parametrize(
    ("profile", "options", "message"),
    [
        ("", ["--workers", "2"], "Set jobs and cores"),
        ("", ["--scheduler", "tcp://127.0.0.1:1"], "not both"),
        ('interface = "nowhere0"', [], "p.toml: interface 'nowhere0' has no IPv4 address"),
    ],
)
def test_run_refuses_what_does_not_go_with_a_cluster(cli, profile, options, message):
    Path("p.toml").write_text(profile)
    result = cli("run", "tables", "-o", "s.zarr", "--cluster", "p.toml", *options)
    assert result.exit_code == 2
    assert message in result.stderr


def test_array_tasks_are_evenly_loaded_and_cover_each_instance_once():
    work = Work(load_study("paper"), Path("s.zarr"), "metrics")
    tasks, _, rows = draft(work, load_profile({"jobs": 7}), None, "task").shares.T
    assert sorted(rows) == list(range(12_480))
    loads = np.bincount(tasks, work.seconds[rows])
    assert len(loads) == 7
    assert loads.max() < 1.05 * loads.min()


def test_an_array_grows_until_its_tasks_fit_the_walltime():
    work = Work(load_study("paper", {"hours": 2000}), Path("s.zarr"), "metrics")
    array = draft(work, load_profile({"jobs": 2, "cores": 1, "walltime": 2}), None, "task")
    tasks, _, rows = array.shares.T
    assert np.bincount(tasks, work.seconds[rows]).max() < 120
    assert f"--array=0-{tasks.max()}%2" in directives(array.scripts["task"])


def test_importing_dask_jobqueue_leaves_ctrl_c_alone():
    code = (
        "import signal; from sweep.engine.slurm import dask_cluster, profile;"
        "before = signal.getsignal(signal.SIGINT);"
        "dask_cluster.require_libraries(profile.Profile(''));"
        "assert signal.getsignal(signal.SIGINT) is before"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_jobs_take_turns_to_compile_for_a_few_instances_of_each_kind(monkeypatch, tmp_path):
    turns = []

    def compile_for(instances):
        turns.append(sorted(instances.labels("credit_usd_per_mwh")))
        subprocess.run(["/bin/sleep", "0.05"], check=True)
        turns.append("done")

    monkeypatch.setattr(job_start, "CACHE", tmp_path)
    monkeypatch.setattr(job_start, "compile_for", compile_for)
    study = load_study({"credit_usd_per_mwh": range(1000), "setting": ["ID", "UD"]})
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(job_start.compile_once, [study] * 4))
    assert turns == [[0, 0, 999, 999], "done"] * 4


def test_a_worker_job_without_a_driver_ends_and_says_why(monkeypatch, tmp_path):
    monkeypatch.setattr(network, "_DRIVER_PATIENCE_SECONDS", 0)
    folder = Folder(tmp_path)
    with pytest.raises(sweep.SweepError, match="the driver has ended"):
        network.await_driver(folder)
    folder.private.mkdir()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        folder.address.write_text(json.dumps({"address": f"tls://{address}"}))
        with pytest.raises(sweep.SweepError, match=f"cannot reach the driver at {address}"):
            network.await_driver(folder)


def test_jobs_are_not_replaced_for_ever_if_no_batch_fits_their_walltime(monkeypatch, tmp_path):
    now = [0.0]
    monkeypatch.setattr(worker_jobs, "monotonic", lambda: now[0])
    watch = worker_jobs.FailureCount(Folder(tmp_path), load_profile({"walltime": "1h"}))

    def live(job, batches_left):
        watch.observe({job}, batches_left[0])
        now[0] += 3300
        watch.observe({job}, batches_left[1])
        watch.ended({job})

    for job in range(5):
        live(str(job), (9 - job, 8 - job))
    live("5", (4, 4))
    live("6", (4, 4))
    with pytest.raises(sweep.SweepError, match="Raise walltime"):
        live("7", (4, 4))
