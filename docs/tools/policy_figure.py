"""Draw docs/images/thresholds.png. Run `python -m docs.tools.policy_figure` from the top folder."""

from pathlib import Path

import sweep
from sweep.figures import canvas
from sweep.figures.style import label

PATH = Path(__file__).parents[1] / "images" / "thresholds.png"
HOUR, STATE = 84, {"wind_state": 5, "price_state": 2, "spike_usd": 0}
MARGINS = {"shortfall": "#D55E00", "surplus": "#0072B2"}


@canvas.styled
def draw():
    solution = sweep.solve()
    optimum, rule = solution.at(HOUR), solution.thresholds(HOUR).sel(STATE)
    levels_mwh, efficiency = rule.level_mwh.data, solution.parameters["charge_efficiency"]
    figure, ((slope, dispatch, commitment),) = canvas.panels(1, 3, row_inches=2.1)

    slope.stairs(rule.marginal_value_usd_per_mwh[:-1], levels_mwh, baseline=None, color="black")
    for margin, colour in MARGINS.items():
        targets = rule.sel(margin=margin)
        for name, factor, marker in (
            ("charge", 1 / efficiency, "^"),
            ("discharge", efficiency, "v"),
        ):
            price_usd, level_mwh = factor * targets.margin_usd_per_mwh, targets[f"{name}_to_mwh"]
            slope.hlines(price_usd, 0, level_mwh, colour, "dotted", lw=0.8)
            slope.plot(level_mwh, price_usd, marker, color=colour, ms=5, label=f"{name}, {margin}")
    slope.set(title="Targets on the slope of G", ylabel="USD/MWh")

    for committed_mwh in (0, 100, 150, rule.committed_mwh.data[-1]):
        moves_mwh = rule.discharge_mwh.sel(committed_mwh=committed_mwh)
        dispatch.plot(levels_mwh, moves_mwh, "o-", label=f"{committed_mwh:g} due")
    dispatch.set(
        title=f"Dispatch, with {rule.wind_mwh:.0f} MWh of wind", ylabel=label("discharge_mwh")
    )

    for state in (10, 5, 3, 0):
        chosen = optimum.sel(STATE | {"wind_state": state})
        commitment.plot(
            levels_mwh, chosen.commitment_mwh, "o-", label=f"wind {chosen.wind_mwh:.0f}"
        )
    commitment.set(title="Next commitment", ylabel="MWh")
    for panel in figure.axes:
        panel.set_xlabel("State of charge (MWh)")
        panel.legend(fontsize=6, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.25))
    canvas.letter(figure.axes)
    return figure


if __name__ == "__main__":
    draw().savefig(PATH, dpi=170)
