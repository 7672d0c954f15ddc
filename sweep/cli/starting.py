"""Commands that get a new user started."""

from pathlib import Path
from typing import Any

import click

from sweep.cli import options
from sweep.cli.reading import reading_options, take_reading_options
from sweep.errors import InputError

# Each table of a history: the flag for its files, the start of its other flags, its kind and help.
_TABLES = {
    "prices": ("--prices", "price", "prices", "Real-time or imbalance prices."),
    "day_ahead": ("--day-ahead", "day_ahead", "prices", "Day-ahead prices."),
    "generation": ("--generation", "generation", "generation", "The plant's output."),
    "generation_forecast": (
        "--forecast",
        "forecast",
        "generation",
        "A day-ahead forecast of the plant's output.",
    ),
    "wind": ("--wind", "wind", "wind", "Wind speeds."),
    "solar": ("--solar", "solar", "solar", "Irradiance."),
    "price_forecast": (
        "--price-forecast",
        "price_forecast",
        "prices",
        "Your day-ahead forecast of the real-time price.",
    ),
    "dispatch": (
        "--dispatch",
        "dispatch",
        "generation",
        "Your battery's own output in MW, negative to charge.",
    ),
    "reserves": (
        "--reserves",
        "reserves",
        "prices",
        "Prices of ancillary services, a column for each product.",
    ),
}


def _file_options(command: click.Command) -> click.Command:
    shown = []
    for table, (flag, prefix, kind, text) in _TABLES.items():
        reading_options(prefix, kind, hidden=True)(command)
        files: dict[str, Any] = {"type": options.PATH, "multiple": True, "metavar": "FILE"}
        shown.append(click.Option([flag, table], help=f"{text} Repeatable.", **files))
    command.params[1:1] = shown
    return command


def _history_from(arguments: dict[str, Any]) -> dict[str, Any]:
    """The history that the options describe."""
    document = {}
    for table, (flag, prefix, _, _) in _TABLES.items():
        reading = take_reading_options(arguments, prefix)
        if table == "wind" and arguments["wind_height_m"] is not None:
            reading["height_m"] = arguments["wind_height_m"]
        if arguments[table]:
            document[table] = {"file": arguments[table], **reading}
        elif len(reading) > 1:
            flag_start = reading["option_prefix"]
            raise InputError(f"options such as {flag_start}column need {flag} FILE")
    if document and not document.keys() & {"prices", "day_ahead"}:
        raise InputError("a backtest needs prices. Give --prices FILE, --day-ahead FILE or both.")
    return document


@_file_options
@click.command()
@click.argument("folder", type=options.PATH, default=".")
@click.option("--timezone", metavar="ZONE", help="The local clock, as America/Chicago or +10:00.")
@click.option(
    "--wind-height",
    "wind_height_m",
    type=float,
    metavar="M",
    help="The height at which the wind was measured.",
)
@click.option(
    "--price-lag",
    type=click.IntRange(0, 12),
    metavar="N",
    help="1 if a price is published only after its period, as in most of Europe, and more if it "
    "comes later still.",
)
@options.overrides
def init(
    folder: Path,
    timezone: str | None,
    price_lag: int | None,
    overrides: dict[str, Any],
    **arguments: Any,
) -> None:
    """Start here: write a study of batteries for your own price and plant files.

    It reads every file, says what it understood, and writes history.toml and a study.toml that
    backtests batteries to fit the plant. With prices only, that is a battery alone. Without
    files, the study is of the paper's model. It also writes cluster.toml, for SLURM.

    Each file takes the options of `sweep series` with a prefix:

    \b
      --price-column, --day-ahead-select, --generation-rated-mw and so on.

    \b
    Example:
      sweep init --prices rt.csv --day-ahead da.csv --generation farm.csv
      sweep init --prices rt.csv --day-ahead da.csv --reserves ancillary.csv
      sweep init my-sweep
    """
    from sweep.cli.templates.files import check_free, study_template, write_templates

    if price_lag is not None:
        overrides = overrides | {"price_lag": price_lag}
    if document := _history_from(arguments):
        from sweep.cli.templates.site import HISTORY_NAME, site_templates

        check_free(folder, [HISTORY_NAME, "study.toml"])
        texts = site_templates({"timezone": timezone} | document, overrides, folder)
    elif overrides or timezone:
        raise InputError("--set, --price-lag and --timezone need --prices or --day-ahead")
    else:
        texts = {"study.toml": study_template()}
    for path in write_templates(folder, texts):
        click.echo(path)


@click.command()
@options.as_json
def keys(as_json: bool) -> None:
    """List the keys of a study, which --set and --where also take.

    \b
    Example:
      sweep keys
    """
    from sweep.model.instance import PARAMETERS

    if as_json:
        options.echo_json({name: parameter.facts for name, parameter in PARAMETERS.items()})
        return
    formatter = click.HelpFormatter(max_width=100)
    formatter.write_dl([(name, parameter.describe()) for name, parameter in PARAMETERS.items()])
    click.echo(formatter.getvalue(), nl=False)
