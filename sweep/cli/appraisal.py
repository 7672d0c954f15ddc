"""Commands that weigh risk and payback, and the one that writes a report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import sweep
from sweep.cli import options

_as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print CSV, at full precision.")
_output = click.option(
    "-o", "--output", type=options.PATH, help="Write to a .csv, .parquet or .xlsx file."
)
_average = click.option(
    "--average",
    type=click.Choice(["start", "scenario"]),
    help="Treat this axis of a scenario's study as the seasons of one year.",
)
_COSTS = {
    "--usd-per-mwh": "Capital cost of storage, in the prices' currency. [default: a published one]",
    "--usd-per-mw": "Capital cost of power. [default: a published one]",
    "--upkeep-share": "Yearly O&M as a share of the capital. [default: 0, or the published costs']",
    "--upkeep-usd-per-mw": "Yearly O&M for each MW. [default: 0]",
    "--life-years": "How long the battery earns. [default: 15]",
    "--discount-rate": "Per year, net of inflation. [default: 0.07]",
    "--fade-rate": "Degradation: the share of the capacity lost each year. [default: 0]",
    "--growth-rate": "Yearly growth of the gain. May be negative. [default: 0]",
    "--tax-credit-share": "Share of the capital that a tax credit pays. [default: 0]",
    "--income-usd-per-mw": "Fixed yearly income, as from a capacity contract. [default: 0]",
    "--uptime": "Share of the gain that is left after outages, such as 0.97. [default: 1]",
    "--first-year": "The calendar year that is project year 1. Backtested years then follow in "
    "order, and the last one repeats. [default: every year earns their mean]",
}


def _costs(command: Callable[..., None]) -> Callable[..., None]:
    for flag, text in reversed(_COSTS.items()):
        kind = int if flag == "--first-year" else float
        command = click.option(flag, type=kind, help=text)(command)
    return command


def _given(arguments: dict[str, Any]) -> dict[str, Any]:
    """Options that were left out take the defaults of the Python function."""
    return {name: value for name, value in arguments.items() if value not in (None, ())}


@click.command()
@options.store
@options.where
@click.option(
    "--instance", "instances", type=int, multiple=True, help="An instance's number. Repeatable."
)
@click.option("--against", type=int, help="The instance to compare with. [default: the first]")
@click.option("--paths", type=options.COUNT, metavar="N", help="Paths to draw. [default: 10000]")
@click.option("--seed", type=int, help="The random seed. [default: 0]")
@click.option("--tail", type=float, help="The share of worst paths in the CVaR. [default: 0.05]")
@click.option(
    "--quantile",
    "quantiles",
    type=float,
    multiple=True,
    help="A quantile to give. Repeatable. [default: 0.05, 0.25, 0.5, 0.75, 0.95]",
)
@click.option("--trace", type=int, metavar="N", help="Give path N, hour by hour, as the table.")
@_as_csv
@options.as_json
@_output
def simulate(
    store: Path,
    trace: int | None,
    as_csv: bool,
    as_json: bool,
    output: Path | None,
    **arguments: Any,
) -> None:
    """Give the spread of cash flow within a scenario.

    This is chance within the model, not the change from year to year: for that, backtest a history
    and use `size`. All instances meet the same random paths, so their differences are precise.

    \b
    Example:
      sweep simulate sizes.zarr --where storage_mwh=400 --paths 100000
    """
    from sweep.cli import printing

    form = printing.choose_form(as_csv, as_json, output)
    if trace is not None:
        arguments["paths"] = 1  # a trace draws its own path
    simulation = sweep.simulate(store, **_given(arguments))
    if trace is None:
        printing.emit(printing.of_simulation(simulation), form)
    else:
        printing.emit(printing.of_path(simulation, trace), form)


@click.command()
@options.store
@_costs
@options.where
@_average
@click.option("--by-year", is_flag=True, help="Give each backtested year of each battery.")
@click.option("--by-month", is_flag=True, help="Give each month's gain by source and product.")
@click.option("--cash-flow", is_flag=True, help="Give each battery's project, year by year.")
@click.option(
    "--map", "figure", type=options.PATH, help="Draw the map, to a .png, .svg or .pdf file."
)
@_as_csv
@options.as_json
@_output
def size(
    store: Path,
    by_year: bool,
    by_month: bool,
    cash_flow: bool,
    figure: Path | None,
    as_csv: bool,
    as_json: bool,
    output: Path | None,
    **arguments: Any,
) -> None:
    """Rank the swept batteries by net present value against no battery.

    Backtests are ranked on the mean of their years, unless you give --first-year. With -o FILE.xlsx
    you get a workbook of the verdict, the ranking and the cash flow, with live formulas.

    \b
    Example:
      sweep size site.zarr --usd-per-mwh 100000 --usd-per-mw 200000 --map map.png
    """
    from sweep.analysis.sizing import rank_sizes
    from sweep.cli import printing, verdicts

    form = printing.choose_form(as_csv, as_json, output)
    details = verdicts.choose_details(form, by_year=by_year, by_month=by_month, cash_flow=cash_flow)
    sizing = rank_sizes(store, **_given(arguments))
    if figure:
        from sweep.figures import plot_sizing, save

        save(plot_sizing(sizing), figure)
    verdicts.emit(sizing, details, form)


@click.command()
@options.store
@click.option(
    "-o", "--output", type=options.PATH, default="report.html", show_default=True, help="The page."
)
@options.where
@click.option("--title", help="The page's heading. [default: the store's name]")
@_costs
@_average
def report(store: Path, output: Path, **arguments: Any) -> None:
    """Write one page of results that opens offline.

    A sizing study opens with its verdict, at these costs. The reader can change them.

    \b
    Example:
      sweep report site.zarr -o report.html
    """
    click.echo(sweep.report(store, output, **_given(arguments)))
