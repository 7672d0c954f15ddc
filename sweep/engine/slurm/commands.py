"""SLURM's commands. When one fails, the message quotes it."""

import logging
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from sweep._util.messages import option
from sweep.errors import InputError, SweepError

T = TypeVar("T")

_log = logging.getLogger(__name__)
_PATIENCE_SECONDS = 120
_BACK_OFF_SECONDS = (1, 2, 4, 8, 15, 30, 60)
_SETTLE_SECONDS = 5
# What the commands say when the controller is overloaded, restarting or out of reach.
_NO_ANSWER = re.compile(
    r"Socket timed out|Unable to contact slurm|temporarily un|Zero Bytes were|standby mode"
    r"|Connection (refused|reset|timed out)|Communication \w+ failure|Transport endpoint"
)
_RATE_LIMIT = re.compile(r"rate limit|retry later|try again later", re.IGNORECASE)
# A site's wrapper may ignore --parsable. Its words are surer than a bare number in a greeting.
_JOB_IDS = re.compile(r"Submitted batch job (\d+)"), re.compile(r"(?m)^\s*(\d+)(?:;.*)?\s*$")
_SUBMIT_LIMIT = re.compile(r"(Max|Grp)SubmitJob")
# Reasons for waiting that no amount of waiting cures.
_HOPELESS = re.compile(
    r"Partition(Config|TimeLimit|NodeLimit)|\w+Per(Job|Node)\w*|\w+NotAllowed|QOSMin\w+"
    r"|Invalid(QOS|Account)|MaxMemPerLimit|BadConstraints|DependencyNeverSatisfied"
    r"|ReservationDeleted|Job's (account|QOS) not .*"
)
# Variables that would overrule the line of a script that sets the same option.
_OVERRULING = {
    "--array": ("SBATCH_ARRAY_INX",),
    "--job-name": ("SBATCH_JOB_NAME",),
    "--mem": ("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU"),
    "--output": ("SBATCH_OUTPUT", "SBATCH_ERROR"),
    "--time": ("SBATCH_TIMELIMIT",),
    **{f"--{key}": (f"SBATCH_{key.upper()}",) for key in ("partition", "account", "qos")},
}


class SlurmError(SweepError):
    """A command of SLURM's failed."""


class NoAnswerError(SlurmError):
    """The controller did not answer. It may have carried out the request all the same."""


class RateLimitError(NoAnswerError):
    """The controller takes no more requests from this user for a moment."""


class NoJobIdError(SlurmError):
    """sbatch succeeded, but did not say which job it queued."""


class SubmitLimitError(SlurmError):
    """The user has as many jobs in the queue as the site allows."""


@dataclass(frozen=True)
class Job:
    """A job that is waiting, running or ending. Each task of an array is one."""

    id: str
    state: str
    reason: str
    script: Path

    @property
    def pending(self) -> bool:
        return self.state == "PENDING"

    @property
    def ending(self) -> bool:
        return self.state == "COMPLETING"

    @property
    def seems_hopeless(self) -> bool:
        """Whether to ask `confirm` about it."""
        return self.pending and bool(_HOPELESS.fullmatch(self.reason))

    @property
    def failed_to_launch(self) -> bool:
        """SLURM holds such a job until somebody releases it."""
        return self.pending and bool(re.search("requeued.held|JobHoldMaxRequeue", self.reason))

    @property
    def waits_for_quota(self) -> bool:
        """Whether it waits for jobs of the same user or account to end."""
        return self.pending and bool(re.match("(QOS|Assoc)(Max|Grp)|Max.*PerAcc", self.reason))

    @property
    def waits_for_node(self) -> bool:
        return self.pending and self.reason.startswith(("Resources", "Priority", "Nodes required"))

    @property
    def condition(self) -> str:
        return self.state if self.reason == "None" else f"{self.state} ({self.reason})"


def submitted_ids(jobs: Iterable[Job]) -> list[str]:
    """The ids as sbatch gave them: one for a whole array."""
    return sorted({job.id.partition("_")[0] for job in jobs}, key=int)


def pauses() -> Iterator[float]:
    """Seconds to wait between calls of squeue, which burden a busy controller."""
    pause = 1.0
    while True:
        yield pause
        pause = min(1.2 * pause, 30)


def patiently(ask: Callable[[], T], passing: type[NoAnswerError] = NoAnswerError) -> T:
    """Ask again, after ever longer pauses, while the controller does not answer."""
    for pause in _BACK_OFF_SECONDS:
        try:
            return ask()
        except passing as error:
            _log.info("%s\nTrying again in %d s.", error, pause)
            time.sleep(pause)
    return ask()


def check_installed() -> None:
    for command in ("sbatch", "squeue", "scancel"):
        if not shutil.which(command):
            raise SweepError(
                f"{command} was not found on PATH. Log in to the cluster, or load its SLURM "
                f"module. To solve on this machine, use `run` without {option('cluster')}."
            )


def _environment(script: str = "") -> dict[str, str]:
    """Ours, changed so that squeue and scancel see every job that sbatch queues."""
    dropped = ["SQUEUE_", "SCANCEL_", "SINFO_", "SBATCH_WAIT", "SBATCH_CLUSTERS"]
    for flag, names in _OVERRULING.items():
        if f"#SBATCH {flag}" in script:
            dropped += names
    kept = {key: value for key, value in os.environ.items() if not key.startswith(tuple(dropped))}
    for name in ("SLURM_CLUSTERS", "SBATCH_CLUSTERS"):  # only sbatch reads the second
        if cluster := os.environ.get(name):
            if "," in cluster or cluster == "all":
                raise InputError(
                    f"{name} is {cluster!r}, but a sweep's jobs must all be on one cluster. Set "
                    "it to one name, or unset it."
                )
            return kept | {"SLURM_CLUSTERS": cluster}
    return kept


def _run(*command: str, script: str = "") -> subprocess.CompletedProcess[bytes]:
    try:
        done = subprocess.run(
            command,
            input=os.fsencode(script),
            capture_output=True,
            env=_environment(script),
            timeout=_PATIENCE_SECONDS,
            start_new_session=True,  # out of reach of a second Ctrl-C
        )
    except OSError as error:
        raise SlurmError(f"{command[0]} could not be run: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise NoAnswerError(f"{command[0]} gave no answer in {_PATIENCE_SECONDS} s.") from None
    if not done.returncode:
        return done
    words = (done.stderr or done.stdout).decode(errors="replace").strip()
    said = f"{command[0]} said:\n{quoted(words.splitlines())}"
    if _RATE_LIMIT.search(words):
        raise RateLimitError(f"SLURM's controller is busy. {said}")
    if _NO_ANSWER.search(words):
        raise NoAnswerError(f"SLURM's controller does not answer. {said}")
    if _SUBMIT_LIMIT.search(words):
        raise SubmitLimitError(f"your site allows you no more jobs in the queue. {said}")
    raise SlurmError(said)


def _lines(*command: str, script: str = "") -> list[str]:
    """What a command prints, without the heading that naming a cluster adds."""
    lines = os.fsdecode(_run(*command, script=script).stdout).split("\n")
    return [line for line in lines if line and not line.startswith("CLUSTER: ")]


def quoted(lines: Iterable[str]) -> str:
    """Somebody else's words, set off within a message."""
    return "\n".join(f"  {line}" for line in lines)


def _with_advice(trouble: str) -> SlurmError:
    advice = (
        "Compare the profile's partition, account, qos, jobs, cores, memory and walltime with what "
        f"`sinfo` and your site allow. `submit` with {option('dry_run', True)} shows the scripts."
    )
    if re.search(r"--mem|\bmemory\b", trouble, re.IGNORECASE):
        advice += " If your site takes no requests for memory, set memory = false."
    return SlurmError(f"{trouble}\n{advice}")


def submit_once(script: Path, *options: str) -> str:
    """Queue a script, and return the job's id."""
    text = os.fsdecode(script.read_bytes())
    try:
        done = _run("sbatch", "--parsable", *options, str(script), script=text)
    except (NoAnswerError, SubmitLimitError):
        raise
    except SlurmError as error:
        raise _with_advice(f"SLURM refused the job. {error}") from None
    answer, remarks = os.fsdecode(done.stdout), os.fsdecode(done.stderr)
    in_words, bare = _JOB_IDS
    if found := in_words.findall(answer) or bare.findall(answer) or in_words.findall(remarks):
        return found[-1]
    said = quoted((answer + remarks).splitlines())
    raise NoJobIdError(f"sbatch gave no job id, so look for the job with squeue. It said:\n{said}")


def submit(script: Path, *options: str, known: Collection[str] = ()) -> str:
    """The same, trying again if need be. A job of this script that is not `known` did get in."""
    has_tried = False

    def queued() -> str | None:
        return next((job for job in submitted_ids(jobs_under(script)) if job not in known), None)

    def attempt() -> str:
        nonlocal has_tried
        if has_tried and (job := queued()):
            return job
        has_tried = True
        return submit_once(script, *options)

    try:
        return patiently(attempt)
    except NoJobIdError:
        if job := patiently(queued):
            return job
        raise


def confirm(job: str) -> None:
    """Many sites accept a job that is beyond their limits, to wait for ever. Take it back."""
    deadline = time.monotonic() + _SETTLE_SECONDS
    while True:
        try:
            reason = _lines("squeue", "--noheader", f"--jobs={job}", "--format=%r")[0].strip()
        except (SlurmError, IndexError):
            return
        if reason != "PartitionConfig" or time.monotonic() > deadline:
            break
        time.sleep(1)  # that is SLURM's first word for any trouble with a partition
    if reason == "InvalidAccount" and "accounting_storage/slurmdbd" not in _configuration():
        return  # without accounts, some releases say this of jobs that then start
    if _HOPELESS.fullmatch(reason):
        cancel([job])
        raise _with_advice(f"SLURM would never start the job. squeue said: {reason}")


def test_only(script: str, *options: str) -> int:
    """The CPUs that a script's job would get, or 0 if sbatch does not say. Raises if none."""
    done = patiently(lambda: _run("sbatch", "--test-only", *options, script=script))
    found = re.search(rb"using (\d+) processors", done.stderr)
    return int(found[1]) if found else 0


def probe(script: str) -> None:
    """Raise if SLURM would refuse a script or never start it, as an empty job of its size shows."""
    header = [line for line in script.split("\n") if line.startswith(("#!", "#SBATCH"))]
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, "probe.sh")
        empty.write_bytes(os.fsencode("\n".join([*header, ""])))
        job = submit(empty, "--output=/dev/null")
    confirm(job)
    cancel([job])


def jobs_under(path: Path) -> list[Job]:
    """This user's jobs whose script is at or below a path.

    Unlike a list of ids, this holds if the submitter was killed, a store copied or an id reused.
    """
    listing = _lines(
        "squeue", f"--user={os.getuid()}", "--all", "--array", "--noheader", "--format=%i|%T|%r|%o"
    )
    rows = (line.split("|", 3) for line in listing)
    jobs = (Job(row[0], row[1], row[2], Path(row[3])) for row in rows if len(row) == 4)
    return [job for job in jobs if job.script.is_relative_to(path)]


def was_cancelled(job: str, restarts: int) -> bool:
    """Whether `scancel` is why a job got SIGTERM. It has been requeued `restarts` times before.

    The signal and the state are the same for a time limit, pre-emption and requeueing.
    """
    fields = "--Format=State:30,PreemptTime:30,RestartCnt:10,Reason:30"
    try:
        (line,) = _lines("squeue", "--noheader", "--states=all", f"--jobs={job}", fields)
        state, preempted_at, restarts_now, reason = line.split()[:4]
    except (SlurmError, ValueError):
        return False
    return (
        state in ("COMPLETING", "CANCELLED")
        and preempted_at in ("N/A", "None", "Unknown")
        and restarts_now == str(restarts)
        and reason not in ("TimeLimit", "NodeDown", "OutOfMemory", "DeadLine")
    )


def cancel(ids: Iterable[str]) -> None:
    """End jobs. Those that have just ended by themselves are no error."""
    if ids := list(ids):
        with suppress(SlurmError):
            patiently(lambda: _run("scancel", "--quiet", *ids), RateLimitError)


def await_exit(path: Path, seconds: float) -> None:
    """Give cancelled jobs a moment to leave the queue."""
    deadline = time.monotonic() + seconds
    with suppress(SlurmError):
        while jobs_under(path) and time.monotonic() < deadline:
            time.sleep(0.5)


def _configuration() -> str:
    with suppress(SlurmError):
        return "\n".join(_lines("scontrol", "show", "config"))
    return ""


def array_limit() -> int | None:
    """The most tasks that the site allows in an array, if it says."""
    limits = re.findall(r"(?m)(?:^MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", _configuration())
    return min(map(int, limits), default=None)


def node_addresses() -> list[str]:
    """The names or addresses at which SLURM reaches its nodes, if it says."""
    with suppress(SlurmError):
        return list(dict.fromkeys(_lines("sinfo", "--noheader", "--Node", "--format=%o")))
    return []


@contextmanager
def cancelling_at_exit() -> Iterator[Callable[[str], None]]:
    """A function to register job ids with. They are cancelled when the block or the process ends.

    A shell waits for the pipe to close, which the system sees to even after `kill -9`.
    """
    with subprocess.Popen(
        ["/bin/sh", "-c", 'ids=$(cat) && [ -n "$ids" ] && exec scancel --quiet $ids'],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=_environment(),
        start_new_session=True,
    ) as shell:

        def register(job: str) -> None:
            assert shell.stdin is not None
            with suppress(BrokenPipeError):
                os.write(shell.stdin.fileno(), f"{job}\n".encode())

        yield register
