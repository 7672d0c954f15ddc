"""Results, and simulations in particular, as text to read, as tables and as JSON."""

import logging
import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click
import pandas as pd

from sweep._util.export import check_table_destination, to_csv, write_table
from sweep._util.messages import warn
from sweep.analysis.risk import Simulation
from sweep.analysis.selection import show
from sweep.cli.options import echo_json
from sweep.errors import InputError
from sweep.model.instance import PARAMETERS

_HEADLINE = ("mean", "std", "p90", "cvar")
WIDTH = 100
_log = logging.getLogger(__name__)


class Printout(NamedTuple):
    """One result in each of its forms."""

    table: pd.DataFrame
    text: Callable[[], str]
    document: Callable[[], Any]
    caveats: Sequence[str]
    notes: Sequence[str]


def choose_form(as_csv: bool, as_json: bool, output: Path | None) -> str | Path:
    """One of "text", "csv" and "json", or a file, checked before any work is done."""
    if as_csv + as_json + bool(output) > 1:
        raise InputError("give only one of --csv, --json and --output")
    if output:
        return check_table_destination(output)
    return "csv" if as_csv else "json" if as_json else "text"


def emit(printout: Printout, form: str | Path) -> None:
    """Text and JSON hold the caveats. A table has no room for them, so they are warnings."""
    if form == "json":
        echo_json(printout.document())
    elif form == "text":
        click.echo(printout.text())
        if printout.caveats:
            click.echo("\nBear in mind:")
        for caveat in printout.caveats:
            click.echo(textwrap.fill(caveat, WIDTH, initial_indent="- ", subsequent_indent="  "))
    else:
        if isinstance(form, Path):
            write_table(printout.table, form, notes=[*printout.caveats, *printout.notes])
        else:
            click.echo(to_csv(printout.table), nl=False)
    warn_and_note([] if form in ("json", "text") else printout.caveats, printout.notes)


def warn_and_note(warnings: Sequence[str], notes: Sequence[str]) -> None:
    for warning in warnings:
        warn(warning)
    for note in notes:
        _log.info("Note: %s", note)


def of_simulation(simulation: Simulation) -> Printout:
    text, document = partial(_simulation_text, simulation), partial(_simulation_json, simulation)
    table = _simulation_table(simulation)
    return Printout(table, text, document, simulation.caveats, simulation.notes)


def of_path(simulation: Simulation, number: int) -> Printout:
    table = simulation.path(number).reset_index()
    text = partial(table.to_string, index=False, float_format="{:.2f}".format)
    return Printout(table, text, partial(records, table), simulation.caveats[1:], [])


def whole(amount: float) -> str:
    return f"{round(amount):,}" if math.isfinite(amount) else "?"


def _text(frame: pd.DataFrame) -> str:
    forms: dict[str, Any] = {name: whole for name in frame if "usd" in name}
    forms |= {name: show for name in frame if name in PARAMETERS}
    return str(frame.to_string(index=False, formatters=forms))


def _with_errors(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    columns = {}
    for name in names:
        errors = frame[f"{name}_se_usd"].map(whole)
        errors = errors.str.rjust(errors.str.len().max())
        columns[name] = frame[f"{name}_usd"].map(whole) + " ± " + errors
    return pd.DataFrame(columns)


def _headline(frame: pd.DataFrame) -> pd.DataFrame:
    labels = frame.loc[:, :"exact_usd"]
    labels = labels.assign(exact=labels["exact_usd"].map(whole)).drop(columns="exact_usd")
    return labels.join(_with_errors(frame, _HEADLINE))


def _simulation_text(simulation: Simulation) -> str:
    """The main statistics, the quantiles, the gains from batteries, and the differences."""
    summary = simulation.summary
    blocks = [
        f"Plant: {simulation.plant}.\nBattery: {simulation.battery}.\n"
        f"Cash flow over the horizon in {simulation.currency}, ± one "
        f"standard error, from {len(simulation.cash_usd):,} paths with "
        f"seed {simulation.seed}.\n90% of paths exceed p90. cvar is the mean of the worst "
        f"{100 * simulation.tail:g}%.",
        _text(_headline(summary).reset_index()),
    ]
    statistics = [name.removesuffix("_se_usd") for name in summary if name.endswith("_se_usd")]
    if quantiles := statistics[len(_HEADLINE) :]:
        blocks.append(f"Quantiles:\n{_text(_with_errors(summary, quantiles).reset_index())}")
    leads = {
        "Each battery's gain over the same plant without one": simulation.gains,
        f"Less instance {simulation.against}": simulation.differences,
    }
    for heading, lead in leads.items():
        if len(lead):
            table = _headline(lead).assign(wins=lead["win_share"].map("{:.1%}".format))
            blocks.append(f"{heading}, path by path:\n{_text(table.reset_index())}")
    return "\n\n".join(blocks)


def _simulation_table(simulation: Simulation) -> pd.DataFrame:
    """The summary, with the differences and the gains beside it."""
    gaps = simulation.differences.loc[:, "exact_usd":]
    gaps = gaps.rename(columns=lambda name: name if name == "win_share" else f"diff_{name}")
    gains = simulation.gains.loc[:, "exact_usd":].add_prefix("gain_")
    return (
        simulation.summary.join(gaps).join(gains).assign(currency=simulation.currency).reset_index()
    )


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has neither NaN nor infinity."""
    valid = frame.notna() & ~frame.isin([math.inf, -math.inf])
    return list(frame.astype(object).where(valid, None).to_dict("records"))


def _simulation_json(simulation: Simulation) -> dict[str, Any]:
    return {
        "paths": len(simulation.cash_usd),
        "seed": simulation.seed,
        "tail": simulation.tail,
        "against": simulation.against,
        "summary": records(simulation.summary.reset_index()),
        "differences": records(simulation.differences.reset_index()),
        "gains": records(simulation.gains.reset_index()),
        "plant": simulation.plant,
        "battery": simulation.battery,
        "currency": simulation.currency,
        "caveats": simulation.caveats,
        "notes": simulation.notes,
    }
