"""Commands that fit a scenario to history and replay a policy over it."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import sweep
from sweep.cli import options
from sweep.cli.reading import Command, reading_options, take_reading_options

_log = logging.getLogger(__name__)
# Each kind of series, with the prefix of its reading options, and its help.
_FILES = {
    "prices": ("price", "Prices."),
    "wind": ("wind", "Wind speeds."),
    "generation": ("generation", "Metered or modelled output."),
    "solar": ("solar", "Irradiance."),
}
_WIND_HEIGHT = click.option(
    "--wind-height",
    "wind_height_m",
    type=float,
    metavar="M",
    help="The height of the speeds, if their file does not state it.",
)


def _file_options(*, required: list[str], optional: list[str]) -> Callable[[Command], Command]:
    """Add --prices, --wind and the like, each with its own reading options."""
    kinds = required + optional
    files = [
        click.option(
            f"--{kind}",
            type=options.PATH,
            multiple=True,
            required=kind in required,
            metavar="FILE",
            help=f"{_FILES[kind][1]} Repeatable.",
        )
        for kind in kinds
    ]
    reading = [reading_options(_FILES[kind][0], kind, hidden=True) for kind in kinds]

    def decorate(command: Command) -> Command:
        for option in reversed([*files, _WIND_HEIGHT, *reading]):
            command = option(command)
        return command

    return decorate


def _keywords(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a command with `_file_options`, as its function takes them."""
    reading = {
        f"{prefix}_{keyword}": value
        for kind, (prefix, _) in _FILES.items()
        if kind in arguments
        for keyword, value in take_reading_options(arguments, prefix).items()
    }
    return {name: value for name, value in (arguments | reading).items() if value != ()}


def _print(result: Any, as_json: bool) -> None:
    if as_json:
        options.echo_json(result.summary)
    else:
        click.echo(result)


@click.command()
@click.option("-o", "--output", type=options.PATH, metavar="SCENARIO", help="The file to write.")
@click.option(
    "--method",
    default="empirical",
    metavar="NAME",
    help="empirical (the default), or paper for the published one.",
)
@click.option("--turbine", metavar="NAME|FILE", help="The scenario's default turbine.")
@options.as_json
@_file_options(required=["prices"], optional=["wind", "generation", "solar"])
def calibrate(as_json: bool, **arguments: Any) -> None:
    """Fit a scenario of your data for `solve`; backtests do not need one.

    A scenario is a Markov model of prices and generation, on which `solve` finds the optimal
    policy. To value a battery on real prices, use `init` instead.

    The plant is the sum of --wind, --generation and --solar, and with none it is a battery alone.
    The files need not cover the same years. The data are printed beside the model.

    Each file takes the options of `sweep series` with a prefix: --price-column,
    --wind-select, --generation-rated-mw and so on.

    \b
    Example:
      sweep calibrate --prices prices.csv --wind wind.csv -o site.toml
      sweep calibrate --prices prices.csv --generation meter.csv -o site.toml
    """
    _print(sweep.calibrate(**_keywords(arguments)), as_json)


@click.command()
@options.overrides
@click.option("-o", "--output", type=options.PATH, metavar="HOURS.csv", help="Write every hour.")
@options.threads
@options.as_json
@_file_options(required=["prices", "wind"], optional=[])
def replay(overrides: dict[str, Any], as_json: bool, **arguments: Any) -> None:
    """Test a scenario: run its optimal policy on a wind farm's real hours.

    The cash is shown beside the model's expectation and the perfect-foresight bound, which has
    no imbalances and may charge and discharge within one hour. To value a battery on real
    prices, use `backtest`, which takes any plant and market.

    Each file takes the options of `sweep series` with a prefix: --price-column,
    --wind-select and so on.

    \b
    Example:
      sweep replay --prices prices.csv --wind wind.csv --set scenario=site.toml -o hours.csv
    """
    result = sweep.replay(**_keywords(arguments), **overrides)
    for note in result.notes:
        _log.info(note)
    _print(result, as_json)


@click.command()
@click.argument("folder", type=options.PATH, default=".")
def example(folder: Path) -> None:
    """Write simulated prices, wind and solar output to try things on.

    \b
    Example:
      sweep example my-site
    """
    from sweep.calibration.example import example as write_example

    for path in write_example(folder):
        click.echo(path)
