"""Views of a solved instance's policy and value function."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray
from sweep_kernels.problem import transitions_after

from sweep.analysis.context import Context, context_of
from sweep.errors import InputError
from sweep.figures import canvas
from sweep.figures.style import label, worded
from sweep.model.settings import Market, Setting
from sweep.model.solution import Solution, decisions_at, instance_of, policy_of

_DIVERGING = "PuOr"  # safe for colour-blind readers
_MOST_TICKS = 12


def context_of_solutions(*solutions: Solution) -> Context:
    for solution in solutions:
        if not isinstance(solution, Solution):
            raise InputError(
                f"expected a solution, not a {type(solution).__name__}. A backtest keeps no "
                "policy, and the report shows its weeks."
            )
    return context_of(*map(instance_of, solutions))


def _hour(solution: Solution, hour: int | None) -> xr.Dataset:
    """Where prices depend on generation, those of the middle state label the price states."""
    at = decisions_at(solution, solution.parameters["hours"] // 2 if hour is None else hour)
    if "wind_state" not in at["price_usd"].dims:
        return at
    wind_state = _middle(solution)["wind_state"]
    prices_usd = at["price_usd"].isel(wind_state=wind_state).variable
    note = f", with prices as at {at['wind_mwh'].data[wind_state]:,.0f} MWh of generation"
    return at.assign_coords(price_usd=prices_usd).assign_attrs(price_note=note)


def _middle(solution: Solution) -> dict[str, int]:
    """The states from which the scenario starts, which are its medians."""
    problem = policy_of(solution)[0]
    return {"wind_state": problem.first_wind_state, "price_state": problem.first_price_state}


def _calm(at: xr.Dataset) -> int:
    """The position of the least spike, which in most scenarios is 0."""
    return int(np.abs(at["spike_usd"].data).argmin())


def _calm_prices(at: xr.Dataset) -> xr.DataArray:
    return at["price_usd"].isel(spike_usd=_calm(at))


def _price_states(solution: Solution, at: xr.Dataset) -> list[int]:
    """In order of price. Of many with like prices, the likeliest to follow the middle state."""
    _, transition = transitions_after(policy_of(solution)[0], int(at["hour"]) - 1)
    chances = transition[_middle(solution)["price_state"]]
    ordered = np.argsort(_calm_prices(at).data, kind="stable")
    # The lowest price stands alone, because it may be the only negative one.
    groups = np.array_split(ordered[1:], _MOST_TICKS - 3)
    return [int(g[chances[g].argmax()]) for g in (ordered[:1], *groups) if len(g)]


def _by_price(solution: Solution, at: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Price states in order, between a spike down and a spike up from the middle one."""
    plain, middle = _price_states(solution, at), _middle(solution)["price_state"]
    plain_usd = _calm_prices(at).data[plain]
    spiked_usd = at["price_usd"].data[middle]
    by_price = np.argsort(spiked_usd)
    below = by_price[spiked_usd[by_price] < min(0, plain_usd.min())][-1:]
    above = by_price[spiked_usd[by_price] > plain_usd.max()][:1]
    states = np.r_[np.full_like(below, middle), plain, np.full_like(above, middle)]
    spikes = np.r_[below, np.full(len(plain), _calm(at)), above]
    rows = at.isel(price_state=xr.Variable("row", states), spike_usd=xr.Variable("row", spikes))
    names = [
        ("" if spike == _calm(at) else "spike to ") + canvas.number(round(price_usd))
        for price_usd, spike in zip(rows["price_usd"].data, spikes, strict=True)
    ]
    return rows, names


def _paint(panel: Axes, x: Any, y: Any, values: Any, **options: Any) -> Any:
    """A cell around each point. An axis with a single point gets a cell one unit wide."""
    edges = []
    for points in (np.asarray(x, float), np.asarray(y, float)):
        halves = np.diff(points) / 2 if len(points) > 1 else np.array([0.5])
        inner = points[:-1] + halves[: len(points) - 1]
        edges.append(np.r_[points[0] - halves[0], inner, points[-1] + halves[-1]])
    panel.spines[:].set_visible(True)
    if len(x) == 1:
        panel.set_xticks(x)
    return panel.pcolormesh(*edges, values, rasterized=True, **options)


def _paint_by_price(
    axes: Sequence[Axes],
    maps: Sequence[xr.DataArray],
    x: str,
    prices: Sequence[str],
    context: Context,
) -> Any:
    limit = max(1.0, *(float(abs(values).max()) for values in maps))
    colours = {"cmap": _DIVERGING, "norm": Normalize(-limit, limit)}
    rows = np.arange(len(prices))
    for panel, values in zip(axes, maps, strict=True):
        mesh = _paint(panel, values[x], rows, values.transpose("row", x), **colours)
        panel.set_yticks(rows, prices)
        panel.set_xlabel(label(x))
    axes[0].set_ylabel(label("price_usd", context))
    return mesh


def _paint_commitments(
    top: NDArray[Any], solution: Solution, at: xr.Dataset, context: Context
) -> None:
    commitment = at["commitment_mwh"]
    colours = {"cmap": "viridis", "norm": Normalize(commitment.data.min(), commitment.data.max())}
    states = _price_states(solution, at)
    for panel, state in zip(
        top, (states[0], _middle(solution)["price_state"], states[-1]), strict=True
    ):
        values = commitment.isel(price_state=state)
        mesh = _paint(panel, at["level_mwh"], at["wind_state"], values, **colours)
        price_usd = round(float(_calm_prices(at)[state]))
        panel.set_title(f"Price {canvas.number(price_usd)} {context.currency}/MWh")
        panel.set_xlabel(label("level_mwh"))
    winds = at["wind_state"].data[:: -(-at.sizes["wind_state"] // _MOST_TICKS)]
    top[0].set_yticks(winds, [f"{mwh:,.0f}" for mwh in at["wind_mwh"].data[winds]])
    top[0].set_ylabel(worded("Wind state, by the\nenergy on offer (MWh)", context))
    top[0].figure.colorbar(mesh, ax=top, label="Next commitment\n(MWh)", pad=0.02)


@canvas.styled
def plot_policy(solution: Solution, *, hour: int | None = None) -> Figure:
    """Commitment and dispatch over stored energy, price and generation.

    Args:
        solution: A solved instance, with its policy.
        hour: By default, the middle of the horizon.

    Returns:
        Maps of the commitment, and of the dispatch when that same commitment is due. The
        real-time market has no commitment.

    Example:
        >>> from sweep import figures
        >>> figure = figures.plot_policy(sweep.solve(hours=24), hour=18)
    """
    context = context_of_solutions(solution)
    at, middle = _hour(solution, hour), _middle(solution)
    commits = instance_of(solution).market != Market.REAL_TIME
    figure, axes = canvas.panels(2 if commits else 1, 3, row_inches=2.0, sharey="row")
    bottom = axes[-1]
    if commits:
        _paint_commitments(axes[0], solution, at, context)

    rows, prices = _by_price(solution, at)
    discharge = rows["discharge_mwh"].sel(committed_mwh=rows["commitment_mwh"])
    maps = [discharge.isel(wind_state=state) for state in (0, middle["wind_state"], -1)]
    mesh = _paint_by_price(bottom, maps, "level_mwh", prices, context)
    for panel, values in zip(bottom, maps, strict=True):
        panel.set_title(worded(f"Wind {float(values['wind_mwh']):,.0f} MWh", context))
    figure.colorbar(mesh, ax=bottom, label="Discharge (MWh),\nnegative to charge", pad=0.02)
    canvas.letter(axes.flat)
    title = f"The policy of {solution.parameters['setting']} in hour {int(at['hour'])}"
    figure.suptitle(title + at.attrs.get("price_note", ""))
    canvas.state_context(figure, context)
    return figure


@canvas.styled
def plot_deviations(free: Solution, bound: Solution, *, hour: int | None = None) -> Figure:
    """Where ID deviates on purpose: what it delivers, less what UD would in the same state.

    Args:
        free: An instance of ID or ID-NB.
        bound: The same instance as UD or UD-NB.
        hour: By default, the middle of the horizon.

    Returns:
        Maps over the commitment due and the price, for an empty, a half-full and a full battery.

    Example:
        >>> from sweep import figures
        >>> free, bound = (sweep.solve(setting=s, hours=24) for s in ("ID", "UD"))
        >>> figure = figures.plot_deviations(free, bound)
    """
    context, setting = context_of_solutions(free, bound), instance_of(free).setting
    other = Setting.UD if setting.has_battery else Setting.UD_NB
    if not setting.may_deviate or bound.parameters != free.parameters | {"setting": other}:
        raise InputError("deviations need an instance of ID, and then the same instance as UD")
    (ours, prices), (theirs, _) = (_by_price(s, _hour(s, hour)) for s in (free, bound))
    chosen_mwh = (ours["delivered_mwh"] - theirs["delivered_mwh"].data).isel(
        wind_state=_middle(free)["wind_state"]
    )
    top = ours.sizes["level_mwh"] - 1
    levels = sorted({0, top // 2, top})
    maps = [chosen_mwh.isel(level_mwh=level) for level in levels]
    figure, (axes,) = canvas.panels(1, len(maps), row_inches=2.1, sharey=True)
    mesh = _paint_by_price(axes, maps, "committed_mwh", prices, context)
    for panel, values in zip(axes, maps, strict=True):
        panel.set_title(f"{float(values['level_mwh']):,g} MWh stored")
    versus = f"{setting} less {other}"
    figure.colorbar(mesh, ax=axes, label=f"Energy delivered,\n{versus} (MWh)", pad=0.02)
    canvas.letter(axes)
    figure.suptitle(
        f"Deviations on purpose in hour {int(ours['hour'])}, "
        f"with {float(chosen_mwh['wind_mwh']):,.0f} MWh of {context.sources[0]} on offer"
    )
    canvas.state_context(figure, context)
    return figure


@canvas.styled
def plot_marginal_value(solution: Solution, *others: Solution) -> Figure:
    """What one more stored MWh is worth through the horizon, in the scenario's first states.

    Args:
        solution: A solved instance with a battery.
        *others: More, each for a panel of its own.

    Returns:
        The slope of the continuation value G between neighbouring levels, hour by hour.

    Example:
        >>> from sweep import figures
        >>> figure = figures.plot_marginal_value(sweep.solve(hours=24))
    """
    solutions = solution, *others
    context = context_of_solutions(*solutions)
    figure, (axes,) = canvas.panels(1, len(solutions), row_inches=2.4, sharey=True)
    for panel, each in zip(axes, solutions, strict=True):
        slopes, levels_mwh = _marginal_value(each), each.policy["level_mwh"].data
        shown = np.unique(np.linspace(0, len(levels_mwh) - 2, 5).round().astype(int))
        colours = colormaps["viridis"](np.linspace(0.85, 0, len(shown)))
        for step, colour in zip(shown, colours, strict=True):
            span = " to ".join(map(canvas.number, levels_mwh[step : step + 2]))
            panel.plot(slopes["hour"], slopes.isel(level_mwh=step), color=colour, label=span)
        panel.legend(title=label("level_mwh"), fontsize=7, ncols=2, alignment="left")
        panel.set(title=each.parameters["setting"], xlim=(0, each.parameters["hours"]))
        canvas.mark_days(panel)
    axes[0].set_ylabel(f"Marginal value of stored energy\n({context.currency}/MWh)")
    canvas.state_context(figure, context)
    canvas.letter(axes)
    return figure


def _marginal_value(solution: Solution) -> xr.DataArray:
    value_usd = solution.policy["continuation_usd"]
    if value_usd.sizes["level_mwh"] == 1:
        raise InputError(f"this {solution.parameters['setting']} has no storage to value")
    steps_usd = value_usd.isel(_middle(solution)).diff("level_mwh")
    return steps_usd / value_usd["level_mwh"].diff("level_mwh")
