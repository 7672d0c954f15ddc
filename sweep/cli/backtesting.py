"""The commands that trade on a history: through a past year, or for the next hours."""

from typing import Any

import click

import sweep
from sweep.cli import options


@click.command()
@click.argument("history")
@options.overrides
@click.option(
    "-o", "--output", type=options.PATH, metavar="PERIODS.csv", help="Write every period."
)
@options.threads
@click.option("--repeat", type=options.COUNT, default=1, metavar="N", help="Time the best of N.")
@options.as_json
def backtest(history: str, overrides: dict[str, Any], as_json: bool, **arguments: Any) -> None:
    """Show what one battery would have earned in a real year, knowing only the past.

    HISTORY is a TOML file that names your price and generation files, as `sweep init` writes it.
    No study is read, so describe the battery with --set. The income is shown by source, and beside
    what perfect foresight would have earned.

    \b
    Example:
      sweep backtest history.toml --set year=2023 --set power_mw=50 --set duration_h=4
    """
    _show(sweep.backtest(history, **arguments, **_keys(overrides)), as_json)


@click.command()
@click.argument("history")
@click.option(
    "--level-mwh", type=float, required=True, metavar="X", help="The state of charge now."
)
@click.option(
    "--at",
    metavar="TIME",
    help="The moment, such as 2025-07-01T09:00-05:00. [default: the end of the last price]",
)
@click.option(
    "--awards",
    type=options.PATH,
    metavar="FILE",
    multiple=True,
    help="The schedule and awards that you hold, laid out as the offers. Repeatable, oldest first.",
)
@click.option("--cycles-used", type=float, metavar="N", help="The cycles used so far this year.")
@options.overrides
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="FILE",
    help="Write all to FILE.json, or the curves to FILE.csv and any offers to FILE-offers.csv.",
)
@options.as_json
def bid(history: str, overrides: dict[str, Any], as_json: bool, **arguments: Any) -> None:
    """Give the next bid curves and tomorrow's offers, from today's state of charge.

    These are the decisions that a backtest with the same keys would make. The command is an aid to
    a trader, and sends nothing to any market.

    \b
    Example:
      sweep bid history.toml --level-mwh 120 --set duration_h=4 --set bid_minutes=60
    """
    _show(sweep.bid(history, **arguments, **_keys(overrides)), as_json)


def _keys(overrides: dict[str, Any]) -> dict[str, Any]:
    if "history" in overrides:
        raise click.UsageError("give the history once, as HISTORY, and not with --set")
    return overrides


def _show(result: "sweep.Backtest | sweep.Bid", as_json: bool) -> None:
    if as_json:
        options.echo_json(result.summary)
    else:
        click.echo(result)
