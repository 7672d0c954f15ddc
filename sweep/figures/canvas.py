"""The look that all figures share: a journal's page width, small type, and embedded fonts."""

import functools
import io
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator
from numpy.typing import NDArray

from sweep.analysis.context import Context
from sweep.figures.style import SETTING_COLOURS, in_words
from sweep.figures.style import number as number
from sweep.model.settings import Setting

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

PAGE_INCHES = 7.2  # two columns
GREY = "#555555"
_MARKERS = {"ID": "o", "UD": "s", "ID-NB": "^", "UD-NB": "D", "PLAN": "v", "GIVEN": "P"}
_FOOTNOTE_POINTS, _FOOTNOTE_LETTERS = 6, 158
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "figure.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "legend.frameon": False,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "windsweep",  # the same ids every time
}


def styled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Use our style within a function, and leave the user's own settings alone."""

    @functools.wraps(function)
    def draw(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with matplotlib.style.context(_STYLE):
            return function(*arguments, **options)

    return draw


class _JournalFigure(Figure):
    """Needs no pyplot, and so no display. It keeps its style when saved or shown in a notebook."""

    @styled
    def savefig(self, *arguments: Any, **options: Any) -> None:
        super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def panels(
    rows: int, columns: int, *, row_inches: float = 1.8, **options: Any
) -> tuple[Figure, NDArray[Any]]:
    """A figure as wide as a page, and its (rows, columns) axes. Options go to `subplots`."""
    figure = _JournalFigure(figsize=(PAGE_INCHES, rows * row_inches + 0.6), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def line_style(setting: str) -> dict[str, Any]:
    """Dashes and markers tell the settings apart in black and white too."""
    dashes = "-" if Setting(setting).has_battery else "--"
    style = {"color": SETTING_COLOURS[setting], "linestyle": dashes, "marker": _MARKERS[setting]}
    return style | {"clip_on": False, "zorder": 3}  # a curve at zero lies on the axis, not under it


def plain(text: str) -> str:
    """A user's text, short enough for a label, and never read as mathematics."""
    return (text if len(text) <= 24 else f"…{text[-23:]}").replace("$", r"\$")


def group_thousands(axis: Any) -> None:
    """Write 12,000, with a real minus sign and no exponent in the corner."""
    axis.set_major_formatter(FuncFormatter(lambda x, _: number(x)))


def caption(name: str, value: Any, context: Context | None = None) -> str:
    """A parameter's value in words, safe for Matplotlib."""
    return in_words(name, plain(value) if isinstance(value, str) else value, context)


def footnote(figure: Figure, sentences: Iterable[str]) -> None:
    """Make a figure taller by some small print, so that it cannot travel without its caveats."""
    lines = textwrap.wrap(" ".join(sentences), _FOOTNOTE_LETTERS)
    figure.set_figheight(figure.get_figheight() + len(lines) * 1.25 * _FOOTNOTE_POINTS / 72)
    style = {"fontsize": _FOOTNOTE_POINTS, "color": GREY, "parse_math": False}
    figure.supxlabel("\n".join(lines), x=0.01, ha="left", **style)


def state_context(figure: Figure, context: Context) -> None:
    battery = [f"Battery: {context.battery}."] if context.batteries else []
    footnote(figure, [f"Plant: {context.plant}.", *battery, *context.caveats])


def letter(axes: Iterable[Axes]) -> None:
    """Put (a), (b), … before the titles, for a text to refer to."""
    for index, panel in enumerate(axes):
        panel.set_title(f"({chr(ord('a') + index)}) {panel.get_title('left')}")


def legend_above(figure: Figure, extra: Iterable[Any] = ()) -> None:
    """One legend for all panels, with each label once."""
    lines = [line for panel in figure.axes for line in panel.get_legend_handles_labels()[0]]
    by_label = {line.get_label(): line for line in (*lines, *extra)}
    figure.legend(handles=by_label.values(), loc="outside upper center", ncols=len(by_label))


def mark_days(panel: Axes) -> None:
    """Label an axis of hours, with a tick every midnight if that suits its length."""
    panel.set_xlabel("Hour")
    if 48 <= panel.dataLim.width <= 14 * 24:
        panel.xaxis.set_major_locator(MultipleLocator(24))
