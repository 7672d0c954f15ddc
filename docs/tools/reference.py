"""Write docs/reference/ from the declarations. A test notices when it is stale."""

import inspect
import re
import textwrap
from pathlib import Path

import click

import sweep
import sweep.figures
from sweep.cli import main
from sweep.cli.group import SECTIONS
from sweep.model import metrics
from sweep.model.instance import PARAMETERS

FOLDER = Path(__file__).parents[1] / "reference"
_GENERATED = "<!-- Generated from the source by `make reference`. -->"
_SECTION = re.compile(r"^(Args|Keyword Args|Attributes|Returns|Raises|Examples?):\n", re.MULTILINE)
_ENTRY = re.compile(r"^([*\w, ]+): ", re.MULTILINE)
# Only windsweep's own code uses these. They are left out, and so not promised.
INTERNAL = {
    f"Scenario.{name}"
    for name in (
        *("caveats", "check_grid", "defaults", "generation", "has_real_time_prices", "kind"),
        *("mean_generation_mw", "offer", "price_minutes", "sources", "unscaled_mw"),
    )
} | {"Sizing.assumed", "Sizing.warnings"}


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', ' or ') for c in line)} |" for line in lines)


def parameters_page():
    header = ["key", "meaning", "unit", "default", "allowed", "applies only to"]
    rows = [[f"`{name}`", *p.facts.values()] for name, p in PARAMETERS.items()]
    return [
        "# Parameters",
        "Each is a key of a [study](../studies.md), of `--set` and of `--where`, and a keyword in "
        "Python. Any can be swept. `sweep keys` prints the same list.",
        _table(header, rows),
    ]


def metrics_page():
    blocks = ["# Metrics", "Names keep `_usd` in any currency."]
    for title, text, variables in (
        (
            "Every instance",
            "Expected totals, or in a backtest real ones.",
            metrics.METRICS,
        ),
        ("Backtests", "A [backtest](../backtests.md) has these too.", metrics.BACKTEST_METRICS),
        ("A backtest's periods", "The columns of `Backtest.periods`.", metrics.PERIODS),
        ("A solution's arrays", "What `Solution.at` and `Solution.policy` hold.", metrics.ARRAYS),
    ):
        rows = [[f"`{v.name}`", v.help, v.unit] for v in variables.values()]
        blocks += [f"## {title}", text, _table(["name", "meaning", "unit"], rows)]
    return blocks


def commands_page():
    blocks = [
        "# Commands",
        "Results go to standard output. Progress, notes and warnings go to standard error. Every "
        "command takes `--quiet`, `--verbose` and `--help`.",
    ]
    for title, names in SECTIONS.items():
        blocks.append(f"## {title}")
        for name in names:
            blocks += _command(name, main.commands[name])
    return blocks


def _command(name, command):
    context = click.Context(command, info_name=name)
    text, _, example = inspect.cleandoc(command.help).replace("\b\n", "").partition("Example:\n")
    own = [p for p in command.params if p.expose_value]
    records = filter(None, (p.get_help_record(context) for p in own if isinstance(p, click.Option)))
    rows = [[f"`{flags}`", meaning] for flags, meaning in records]
    return [
        f"### sweep {name}",
        f"`sweep {name} {' '.join(command.collect_usage_pieces(context))}`",
        text.strip(),
        *([_table(["option", "meaning"], rows)] if rows else []),
        f"```console\n{textwrap.dedent(example).strip()}\n```",
    ]


def python_page():
    blocks = ["# Python", "These names are the whole public interface. Submodules may change."]
    for module in (sweep, sweep.figures):
        blocks.append(f"## {module.__name__}")
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            blocks += _object(f"{module.__name__}.{name}", getattr(module, name), "###")
    return blocks


def _object(name, found, heading):
    blocks = [f"{heading} {name}"]
    if inspect.isfunction(found) or inspect.ismethod(found):
        blocks.append(f"```text\n{_signature(name, found)}\n```")
    blocks += _docstring(inspect.getdoc(found))
    if inspect.isclass(found):
        for member, value in vars(found).items():
            is_code = hasattr(value, "__get__") and getattr(value, "__doc__", None)
            name = f"{found.__name__}.{member}"
            if is_code and not member.startswith("_") and name not in INTERNAL:
                blocks += _object(name, getattr(found, member), "####")
    return blocks


def _signature(name, function):
    """Without annotations, and with the keys of a study left to their own page."""
    signature = inspect.signature(function)
    own = set(inspect.unwrap(function).__code__.co_varnames) - {"self", "cls"}
    kept = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name in own]
    text = f"{name}{inspect.Signature(kept)}"
    return textwrap.fill(text, 96, subsequent_indent="    ", break_on_hyphens=False)


def _docstring(text):
    summary, *sections = _SECTION.split(text)
    blocks = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(body).strip()
        if title == "Keyword Args" and "storage_mwh" in body:
            blocks.append("[Parameters](parameters.md) lists the keys.")
        elif title.startswith("Example"):
            blocks.append(f"```pycon\n{body}\n```")
        elif title == "Returns":
            blocks.append(f"**Returns.** {' '.join(body.split())}")
        else:
            blocks += [f"**{title}**", _ENTRY.sub(r"- `\1`: ", body)]
    return blocks


def pages():
    """The text of each page, by its path."""
    makers = {
        "parameters": parameters_page,
        "metrics": metrics_page,
        "commands": commands_page,
        "python": python_page,
    }
    return {FOLDER / f"{n}.md": "\n\n".join([_GENERATED, *f()]) + "\n" for n, f in makers.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
