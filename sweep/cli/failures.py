"""Turn errors into one message and an exit status."""

import errno
import signal
import threading
from typing import Any

import click

from sweep.errors import SweepError

INTERRUPTED = 130


class ReportingGroup(click.Group):
    """A command group whose expected failures print no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        if threading.current_thread() is threading.main_thread():
            # SLURM and service managers stop us with SIGTERM. Tidy up as for Ctrl-C.
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, before))
        try:
            return super().invoke(ctx)
        except SweepError as error:
            message, status = f"Error: {error}", error.exit_code
        except KeyboardInterrupt:
            message, status = "Interrupted.", INTERRUPTED
        except MemoryError:
            message, status = "Error: out of memory. Raise step_mwh or lower hours.", 1
        except OSError as error:
            if error.errno == errno.EPIPE:  # Click ends quietly when a pager or `head` closes
                raise
            place = f"{error.filename}: " if error.filename else ""
            message, status = f"Error: {place}{error.strerror or error}", 1
        click.echo(message, err=True)
        raise click.exceptions.Exit(status)
