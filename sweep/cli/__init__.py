"""The `sweep` command. Its modules import nothing heavy until a command runs."""

import atexit
import gc
import pkgutil
from importlib import import_module

import click

import sweep
from sweep.cli.group import Commands

# These are slow to import, and hold no command.
_HELPERS = ("assignments", "printing", "templates", "verdicts")


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(sweep.__version__, prog_name="windsweep")
def main() -> None:
    """Value a battery beside wind or solar or on its own, make its bids, and sweep its model.

    \b
    Example:
      # find which battery pays on your own prices
      sweep init --prices prices.csv
      sweep run study.toml -o site.zarr
      sweep report site.zarr -o report.html
      # solve the published model of a wind farm's hour-ahead commitments
      sweep run tables -o tables.zarr
      sweep table tables.zarr
    """
    gc.set_threshold(50_000)  # at Python's 700, looking for garbage is a fifth of the imports' time
    atexit.register(gc.freeze)  # or Python spends a third of a second on garbage as it leaves


for module in pkgutil.iter_modules(__path__):
    if module.name not in _HELPERS:
        for command in vars(import_module(f"{__name__}.{module.name}")).values():
            if isinstance(command, click.Command):
                main.add_command(command)
