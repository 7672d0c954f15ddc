"""The sizing map: net present value over a battery's size and power."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sweep._util.messages import option
from sweep._util.money import in_currency
from sweep.analysis.finance import describe_costs
from sweep.analysis.selection import show
from sweep.analysis.sizing import Sizing, length_of, main_cases
from sweep.errors import InputError
from sweep.figures import canvas
from sweep.figures.style import label

_MOST_PANELS = 12
_MOST_TICKS = 8
_LOSS_TO_GAIN = LinearSegmentedColormap.from_list("npv", ["#e08a4c", "#f7f7f7", "#4c9cc9"])


@canvas.styled
def plot_sizing(sizing: Sizing) -> Figure:
    """Net present value over a battery's size and power.

    Args:
        sizing: A result of `sweep.size`.

    Returns:
        A map for each case, with the best battery outlined if it pays.

    Example:
        >>> from sweep import figures
        >>> store = sweep.run({"storage_mwh": [200, 400], "hours": 24}, "map.zarr", workers=0)
        >>> figure = figures.plot_sizing(sweep.size(store, usd_per_mwh=100_000, usd_per_mw=200_000))
    """
    cases = main_cases(sizing)
    count, table = len(cases), sizing.table[sizing.table["case"].isin(cases)]
    if count > _MOST_PANELS:
        raise InputError(
            f"the map would have {count:,} panels, and the limit is {_MOST_PANELS}. "
            f"With {option('where')}, fix some of: {', '.join(sizing.axes)}."
        )
    columns = min(count, 2)
    figure, axes = canvas.panels(math.ceil(count / columns), columns, row_inches=2.2)
    largest_usd = table["npv_usd"].abs().max()
    unit_usd, unit = (1e6, "million") if largest_usd >= 1e6 else (1e3, "thousand")
    colours = ScalarMappable(CenteredNorm(halfrange=largest_usd / unit_usd or 1), _LOSS_TO_GAIN)
    for panel, (_, ranking) in zip(axes.flat, table.groupby("case"), strict=False):
        _draw_map(
            panel, ranking.assign(npv=ranking["npv_usd"] / unit_usd), length_of(sizing), colours
        )
        first = ranking.iloc[0]
        words = [
            in_currency(canvas.caption(axis, first[axis]), sizing.currency) for axis in sizing.axes
        ]
        if first["npv_usd"] <= 0:
            words.append("No battery pays")
        panel.set_title(textwrap.fill(". ".join(words), 46, max_lines=4))
    if count > 1:
        canvas.letter(axes.flat[:count])
    figure.colorbar(
        colours,
        ax=axes,
        label=f"Net present value ({unit} {sizing.currency})",
        aspect=15 * len(axes),
    )
    for panel in axes.flat[count:]:
        panel.set_visible(False)
    costs = textwrap.fill(describe_costs(sizing.costs, sizing.currency), 100)
    figure.suptitle(f"Each battery against none\n{costs}", parse_math=False)
    plants = "; ".join(sizing.cases["plant"][cases].unique())
    batteries = "; or ".join(sizing.cases["battery"][cases].unique())
    canvas.footnote(figure, [f"Plant: {plants}. Battery: {batteries}.", *sizing.caveats])
    return figure


def _draw_map(panel: Axes, ranking: pd.DataFrame, length: str, colours: ScalarMappable) -> None:
    """Batteries that share a cell, with unlike charging and discharging power, show their best."""
    cells = ranking.pivot_table("npv", "power_mw", length, aggfunc="max")
    panel.imshow(
        colours.to_rgba(cells.to_numpy()), origin="lower", aspect="auto", interpolation="none"
    )
    for axis, sizes in ((panel.xaxis, cells.columns), (panel.yaxis, cells.index)):
        ticks = range(0, len(sizes), math.ceil(len(sizes) / _MOST_TICKS))
        axis.set_ticks(ticks, [show(sizes[tick]) for tick in ticks])
        axis.set_label_text(label(str(sizes.name)))
    if max(cells.shape) <= _MOST_TICKS:
        for (y, x), npv in np.ndenumerate(cells):
            if not np.isnan(npv):
                panel.text(x, y, f"{npv:,.1f}".replace("-", "−"), ha="center", va="center", size=7)
    best = ranking.iloc[0]
    if best["npv_usd"] > 0:
        corner = (
            cells.columns.get_loc(best[length]) - 0.5,
            cells.index.get_loc(best["power_mw"]) - 0.5,
        )
        panel.add_patch(Rectangle(corner, 1, 1, fill=False, linewidth=1.4, clip_on=False))
    panel.spines[:].set_visible(False)
