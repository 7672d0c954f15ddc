"""The command that reads market and weather files, and the reading options that others share."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

import sweep
from sweep.cli import options
from sweep.readers.options import KINDS, OPTIONS

Command = TypeVar("Command", bound=Callable[..., Any])
logger = logging.getLogger(__name__)


def _flag_start(prefix: str) -> str:
    return f"--{prefix.replace('_', '-')}-" if prefix else "--"


def reading_options(
    prefix: str = "", kind: str | None = None, *, hidden: bool = False
) -> Callable[[Command], Command]:
    """Add the reading options to a command: --select, or --price-select for prefix "price".

    With a `kind` of series, only the options that apply to it are added. A command with several
    files leaves them `hidden`, since they would fill a hundred lines of its help.
    """

    def decorate(command: Command) -> Command:
        for keyword, option in reversed(OPTIONS.items()):
            if kind is None or kind in option.kinds:
                command = click.option(
                    _flag_start(prefix) + option.flag,
                    f"{prefix}_{keyword}",
                    type=option.type,
                    is_flag=option.type is bool,
                    default=None,
                    hidden=hidden,
                    multiple=option.repeatable,
                    metavar=option.placeholder or None,
                    help=option.help + (" Repeatable." if option.repeatable else ""),
                )(command)
        return command

    return decorate


def take_reading_options(arguments: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Pop the reading options from a command's arguments, as keywords for `sweep.series`."""
    given = {keyword: arguments.pop(f"{prefix}_{keyword}", None) for keyword in OPTIONS}
    keywords = {keyword: value for keyword, value in given.items() if value not in (None, ())}
    return keywords | {"option_prefix": _flag_start(prefix)}


@click.command()
@click.argument("kind", type=click.Choice(list(KINDS), case_sensitive=False))
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--minutes",
    default="60",
    metavar="N",
    help="The period: 5, 10, 15, 30 or 60 (the default), or 'file' for the file's own.",
)
@options.overrides
@reading_options()
def series(kind: str, files: tuple[Path, ...], overrides: dict[str, Any], **arguments: Any) -> None:
    """Check how a price, wind, solar or meter file is read.

    The kind solar reads irradiance, and prints the output of the solar plant that --set describes.

    Takes CSV, gzip, zip, xlsx and Parquet as downloaded, in any order. Prints CSV: the start of
    each period in UTC, and the price per MWh, the speed in m/s or the generation in MW. Notes go
    to standard error. Most files need no options; where one is needed, the message names it.

    \b
    Example:
      sweep series prices 2024*realtime_zone.csv --select CAPITL --timezone America/New_York
      sweep series wind site.srw --select 100 --year 2019
      sweep series generation meter.xlsx --unit kWh --minutes 15
      sweep series solar weather.epw --set solar_mw=50 --set tracking=single-axis
    """
    from sweep.readers.periods import to_text

    keywords = take_reading_options(arguments) | arguments | overrides
    result = sweep.series(kind, files, **keywords)
    logger.info("\n".join(result.attrs["notes"]))
    click.echo(to_text(result), nl=False)
