"""What all commands share: their place in the help, their messages, and how they fail."""

import errno
import io
import logging
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from sweep._util.messages import speaking_to_shell
from sweep.errors import SweepError, SweepWarning

INTERRUPTED = 130
_log = logging.getLogger("sweep")
SECTIONS = {
    "Value a battery on real prices": ("init", "backtest", "size", "report"),
    "Trade": ("bid",),
    "Sweep a study": ("keys", "plan", "run", "submit", "status", "cancel", "table"),
    "Study the paper's model": ("solve", "simulate", "figures", "findings", "calibrate", "replay"),
    "Check data, stores and the install": ("series", "example", "verify", "compile"),
}


class _Messages(logging.Handler):
    """Notes as they are, and warnings marked as such, all on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            text = f"{click.style('Warning:', fg='yellow', bold=True)} {text}"
        click.echo(text, err=True)


@contextmanager
def _showing_messages() -> Iterator[None]:
    handler, level, propagate = _Messages(), _log.level, _log.propagate
    show_other, seen = warnings.showwarning, set()

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, SweepWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in seen:
            seen.add(str(message))
            _log.warning("%s", message)

    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    _log.propagate = False
    try:
        with speaking_to_shell(), warnings.catch_warnings():
            warnings.simplefilter("always", SweepWarning)
            warnings.showwarning = show
            yield
    finally:
        _log.removeHandler(handler)
        _log.setLevel(level)
        _log.propagate = propagate


def _volume_options() -> list[click.Option]:
    def option(flags: list[str], level: int, text: str) -> click.Option:
        def apply(context: click.Context, _: click.Parameter, given: bool) -> None:
            if given:
                _log.setLevel(level)

        return click.Option(
            flags, is_flag=True, is_eager=True, expose_value=False, callback=apply, help=text
        )

    return [
        option(["-q", "--quiet"], logging.WARNING, "Show only results, warnings and errors."),
        option(["-v", "--verbose"], logging.DEBUG, "Show each step as well."),
    ]


class Commands(click.Group):
    """A group whose help goes by job, and whose expected failures print no traceback."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.params += _volume_options()

    def add_command(self, cmd: click.Command, name: str | None = None) -> None:
        cmd.params += _volume_options()
        super().add_command(cmd, name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(len(name) for names in SECTIONS.values() for name in names)
        for title, names in SECTIONS.items():
            commands = [self.commands[name] for name in names if name in self.commands]
            with formatter.section(title):
                formatter.write_dl(
                    [(f"{c.name:<{width}}", c.get_short_help_str(limit=200)) for c in commands]
                )

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
                # Windows gives redirected output a code page that lacks our signs.
                encoding = "utf-8" if sys.platform == "win32" else None
                stream.reconfigure(encoding=encoding, errors="replace")
        with _showing_messages():
            return super().main(*arguments, **keywords)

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
            message, status = "Error: out of memory.", 1
        except OSError as error:
            if error.errno == errno.EPIPE:  # Click ends quietly when a pager or `head` closes
                raise
            place = f"{error.filename}: " if error.filename else ""
            message, status = f"Error: {place}{error.strerror or error}", 1
        click.echo(message, err=True)
        raise click.exceptions.Exit(status)
