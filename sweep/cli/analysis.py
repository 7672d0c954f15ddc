"""Commands that say and draw what a store shows."""

import logging
from pathlib import Path
from typing import Any

import click

import sweep
from sweep.cli import options
from sweep.errors import require

_log = logging.getLogger(__name__)


@click.command()
@options.store
@options.where
@click.option("--columns", metavar="A,B", help="The parameters and metrics to show, in order.")
@click.option("--by-source", is_flag=True, help="Split each backtest's cash by source and product.")
@click.option("--by-month", is_flag=True, help="Split each month's cash by source and product.")
@click.option("--paper", is_flag=True, help="Show the paper's Tables 2 to 4 beside the results.")
@click.option("--csv", "as_csv", is_flag=True, help="Print every column, at full precision.")
@options.as_json
@click.option("-o", "--output", type=options.PATH, help="Write to a .csv, .parquet or .xlsx file.")
def table(
    store: Path,
    where: dict[str, Any],
    columns: str | None,
    by_source: bool,
    by_month: bool,
    paper: bool,
    as_csv: bool,
    as_json: bool,
    output: Path | None,
) -> None:
    """Print the metrics of the finished instances.

    The plant, the battery, the currency and any caveats go to standard error.

    \b
    Example:
      sweep table tables.zarr --where setting=ID --columns storage_mwh,tcf_usd
    """
    from sweep._util.export import to_csv, write_table
    from sweep.analysis.selection import as_given
    from sweep.analysis.tables import describe_rows, select, select_income, to_records, to_text

    if as_json and (as_csv or output):
        raise sweep.InputError("give only one of --csv, --json and --output")
    if (by_source or by_month) and (paper or columns):
        raise sweep.InputError("--by-source and --by-month go with neither --paper nor --columns")
    opened, to_read = sweep.open(store), not (as_csv or as_json or output)
    if by_source or by_month:
        frame = select_income(opened, where, by_month=by_month)
    else:
        frame = select(opened, where, columns, paper=paper, to_read=to_read)
    plants, caveats = describe_rows(opened, where)
    if output:
        frame = as_given(frame) if output.suffix.lower() == ".xlsx" else frame
        write_table(frame, output, notes=[plants, *caveats])
    elif as_json:
        options.echo_json(to_records(frame))
    else:
        click.echo(to_csv(frame) if as_csv else to_text(frame), nl=not as_csv)
    _log.info(plants)
    for caveat in caveats:  # also with --quiet, since the numbers mislead without them
        click.echo(f"Note: {caveat}", err=True)
    found = opened.status()
    if found["done"] < found["total"]:
        _log.warning(f"Only {found['done']:,} of {found['total']:,} instances are done.")


@click.command()
@options.store
@click.option("--claim", metavar="NAME", help="List the counter-examples to one claim.")
@options.overrides
@click.option("--csv", "as_csv", is_flag=True, help="Print the claims or counter-examples as CSV.")
def findings(store: Path, claim: str | None, overrides: dict[str, Any], as_csv: bool) -> None:
    """Test the paper's claims on a store.

    The `figures` study has the instances that the paper shows, and `paper` the full grid. If the
    study was run with --set, give the same here. The command exits with 0 even if a claim fails.

    \b
    Example:
      sweep findings paper.zarr --claim ni-above-pi
    """
    from sweep._util.export import to_csv
    from sweep.analysis.paper.wording import format_counter_examples

    found = sweep.findings(store, overrides=overrides)
    frame = found.claims.reset_index() if claim is None else found.counter_examples(claim)
    if as_csv:
        click.echo(to_csv(frame), nl=False)
    elif claim is None:
        click.echo(found)
    else:
        click.echo(format_counter_examples(claim, found.claims.loc[claim], frame))


@click.command()
@options.store
@click.option(
    "-o",
    "--output",
    "folder",
    type=options.PATH,
    metavar="FOLDER",
    required=True,
    help="The folder, made if missing.",
)
@click.option(
    "--format",
    "endings",
    type=click.Choice(["png", "svg", "pdf"], case_sensitive=False),
    multiple=True,
    default=["png"],
    help="The file format. Repeatable. [default: png]",
)
@options.where
def figures(store: Path, folder: Path, endings: tuple[str, ...], where: dict[str, Any]) -> None:
    """Save a store's figures, and print their paths.

    These are the metrics against each swept parameter, the policies if they were kept, and the
    paper's Figures 5 to 9 if their instances are there. --where does not apply to those five.

    \b
    Example:
      sweep figures tables.zarr -o figures --format pdf --where line_mw=100
    """
    require("matplotlib", "plot", "Drawing figures")
    from sweep.figures.saving import save_all

    for path in save_all(sweep.open(store), folder, endings, where):
        click.echo(path)
