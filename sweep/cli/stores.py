"""Commands that read a store."""

import logging
from pathlib import Path

import click

import sweep
from sweep.cli import options

_log = logging.getLogger(__name__)
_MOST_ERRORS_SHOWN = 20


@click.command()
@options.store
@options.as_json
def status(store: Path, as_json: bool) -> None:
    """Show a sweep's progress, also while it runs.

    \b
    Example:
      sweep status tables.zarr
    """
    from sweep.engine.slurm.folder import last_failure

    opened = sweep.open(store)
    found = opened.status()
    if found["done"] + found["failed"] < found["total"] and (why := last_failure(opened.path)):
        _log.warning(f"The last SLURM submission gave up: {why}")
    if as_json:
        options.echo_json(found)
        return
    click.echo(
        f"{found['done']:,} of {found['total']:,} instances done, {found['failed']:,} failed"
    )
    if len(kept := [f"{count:,} {keep}" for keep, count in found["kept"].items() if count]) > 1:
        click.echo(f"kept: {', '.join(kept)}")
    for instance, error in list(found["errors"].items())[:_MOST_ERRORS_SHOWN]:
        click.echo(f"instance {instance}: {error}")
    if found["failed"] > _MOST_ERRORS_SHOWN:
        click.echo("--json lists the rest.")


@click.command()
@options.store
@click.option("--repair", is_flag=True, help="Drop what is damaged, for the next run to solve.")
def verify(store: Path, repair: bool) -> None:
    """Check a store by its checksums, and by solving again.

    Exits with 1 if anything is damaged and not repaired. It takes about as long as solving.

    \b
    Example:
      sweep verify tables.zarr --repair
    """
    from sweep._util.progress import Progress
    from sweep.store.verification import examine

    verdict = examine(store, repair, Progress)
    click.echo(verdict)
    if verdict.sound:
        return
    only_histories = not verdict.damaged and verdict.files == verdict.beyond_repair
    if verdict.beyond_repair and (repair or only_histories):
        raise sweep.DamagedStoreError(
            f"{store} has lost the data of a history, which no repair can bring back. Its results "
            "are kept. To restore it, run the study into this store again with the same history "
            "files, or copy its folder in `histories` from a backup."
        )
    if not repair:
        raise sweep.DamagedStoreError(f"{store} is damaged. Run: sweep verify --repair {store}")
    _log.info("Repaired. Run the study again to restore what is now missing.")
