"""Fill the page's template. Users' text is escaped in the markup, and inert in the data."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from sweep.errors import require

_SCRIPTS = (
    "common",
    "address",
    "explore",
    "finance",
    "costs",
    "decision",
    "income",
    "weeks",
    "ranking",
    "sizing",
    "policy",
    "table",
    "main",
)


def check_libraries() -> None:
    for module in ("plotly", "jinja2"):
        require(module, "plot", "The report")


def render(text: Mapping[str, Any], data: Mapping[str, Any] | None) -> str:
    """`text` goes into the markup. `data` goes to the scripts; without it, nothing is drawn."""
    import jinja2
    from plotly.offline import get_plotlyjs

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html").render(
        **text,
        data=data,
        style=_asset("page.css"),
        plotly=get_plotlyjs(),
        script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    )


def _asset(name: str) -> str:
    return (files("sweep.figures.report") / "assets" / name).read_text(encoding="utf-8")
