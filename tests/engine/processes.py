"""Run the real command as a process, and watch it from outside."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import tomli_w

from tests.store.helpers import part_folders

# A few seconds of work. Each size of battery is a batch of its own.
LONG = {
    "hours": 12,
    "step_mwh": 5,
    "storage_mwh": list(range(200, 440, 20)),
    "k_surplus": [0.6, 0.7, 0.8, 0.9],
}
LONGER = [LONG, LONG | {"k_surplus": [0.4, 0.5]}]
PATIENCE_SECONDS = 180


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return found


def sweep_run(study, store, *options):
    """The command that runs a grid, or a list of them."""
    path = store.parent / f"{store.name}.toml"
    path.write_text(tomli_w.dumps({"grid": study if isinstance(study, list) else [study]}))
    return [sys.executable, "-m", "sweep", "run", path, "-o", store, *options]


class Command(subprocess.Popen):
    """A process in a session of its own, as a shell would start it."""

    def __init__(self, arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        super().__init__(list(map(str, arguments)), start_new_session=True, **options)

    def __exit__(self, *details):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        super().__exit__(*details)

    def family(self):
        """The living processes of its session, orphans included."""
        members = []
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if os.getsid(pid) == self.pid and psutil.Process(pid).status() != "zombie":
                    members.append(psutil.Process(pid))
        return members

    def workers(self):
        """The fork server's copies of itself. Its imports start other programs too."""
        try:
            servers = psutil.Process(self.pid).children()
            return [w for s in servers for w in s.children() if w.cmdline() == s.cmdline()]
        except psutil.Error:
            return []

    def wait_for_parts(self, store, count=1):
        wait_until(lambda: len(part_folders(store)) >= count or self.poll() is not None)
        assert self.poll() is None, self.stderr.read()

    def finish(self):
        """Its exit status and standard error, once nothing that it started is left."""
        output, errors = self.communicate(timeout=PATIENCE_SECONDS)
        wait_until(lambda: not self.family())
        assert not output
        assert "Traceback" not in (errors or ""), errors
        return self.returncode, errors


def run_to_end(arguments, **options):
    with Command(arguments, **options) as command:
        return command.finish()


def notes(errors):
    """The lines of standard error other than progress."""
    return [line for line in errors.splitlines() if not line[:1].isdigit()]
