"""The command that reads market and wind files, and the reading options that others share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

# The keyword of `sweep.series`, then the option's name and settings.
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "select": ("select", {"metavar": "NAME", "help": "The zone, node or height to read."}),
    "column": ("column", {"metavar": "NAME", "help": "The column of values."}),
    "timezone": ("timezone", {"metavar": "ZONE", "help": "The local clock, as Europe/Berlin."}),
    "year": ("year", {"type": int, "metavar": "Y", "help": "The year of a file without stamps."}),
    "start": ("from", {"metavar": "DATE", "help": "The first day to keep."}),
    "end": ("to", {"metavar": "DATE", "help": "The last day to keep."}),
}


def _flag_start(prefix: str) -> str:
    return f"--{prefix}-" if prefix else "--"


def reading_options(prefix: str = "") -> Callable[[Command], Command]:
    """Add every reading option to a command: --select, or --price-select for prefix "price"."""

    def decorate(command: Command) -> Command:
        for keyword, (name, settings) in reversed(_OPTIONS.items()):
            flag = _flag_start(prefix) + name
            command = click.option(flag, f"{prefix}_{keyword}", **settings)(command)
        return command

    return decorate


def take_reading_options(arguments: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Pop the reading options from a command's arguments, as keywords for `sweep.series`."""
    keywords = {keyword: arguments.pop(f"{prefix}_{keyword}") for keyword in _OPTIONS}
    return keywords | {"option_prefix": _flag_start(prefix)}
