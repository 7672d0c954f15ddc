"""Commands that say and draw what a store shows."""

from pathlib import Path
from typing import Any

import click

import sweep
from sweep.cli import options
from sweep.errors import require


@click.command()
@options.store
@click.option("--claim", metavar="NAME", help="List the counter-examples to one claim.")
@options.overrides
@click.option("--csv", "as_csv", is_flag=True, help="Print the claims or counter-examples as CSV.")
def findings(store: Path, claim: str | None, overrides: dict[str, Any], as_csv: bool) -> None:
    """Try the paper's claims on a store.

    The `figures` study has the paper's slices, and `paper` the full grid. If it was run with --set,
    give the same here. A claim that fails is a result, so the command still exits with 0.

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
    help="Made if missing.",
)
@click.option(
    "--format",
    "endings",
    type=click.Choice(["png", "svg", "pdf"], case_sensitive=False),
    multiple=True,
    default=["png"],
    help="Repeatable. [default: png]",
)
@options.where
def figures(store: Path, folder: Path, endings: tuple[str, ...], where: dict[str, Any]) -> None:
    """Save a store's figures, and print their paths.

    These are the metrics against each swept parameter, the policies if they were kept, and the
    paper's Figures 5 to 9 if their instances are there. --where does not change the last.

    \b
    Example:
      sweep figures tables.zarr -o figures --format pdf --where line_mw=100
    """
    require("matplotlib", "plot", "Drawing figures")
    from sweep.figures.saving import save_all

    for path in save_all(sweep.open(store), folder, endings, where):
        click.echo(path)
