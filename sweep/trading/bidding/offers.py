"""The layout of a bid's offers: from the simulator's to a table, and from a table back."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats, Integers

from sweep.trading.days import Days
from sweep.trading.markets import Awards, Offers, Schedule, duties_of, duty_per_mw
from sweep.trading.terms import Terms, moves_for

SCHEDULE_COLUMNS = ["committed_mwh", "generation_mwh", "planned_level_mwh"]


def award_columns(terms: Terms) -> list[str]:
    return [f"{product.name}_mw" for product in terms.products]


def offers_table(terms: Terms, offers: Offers, awards: Awards, periods: Integers) -> pd.DataFrame:
    """What would be held in some periods, by their numbers, if all the offers were accepted."""
    names, (schedule, reserves) = award_columns(terms), offers
    table = pd.DataFrame({"committed_mwh": awards.scheduled_mwh, "generation_mwh": 0.0})
    table["planned_level_mwh"] = np.nan
    table[names] = awards.reserve_mw.T
    if reserves:
        table.loc[np.r_[reserves.span], names] += reserves.offered_mw.T
        table.loc[np.r_[reserves.span], "planned_level_mwh"] = reserves.planned_level_mwh
    if schedule:
        generation_mwh = schedule.committed_mwh - schedule.firm_mwh
        figures = schedule.committed_mwh, generation_mwh, schedule.planned_level_mwh
        table.loc[np.r_[schedule.span], SCHEDULE_COLUMNS] = np.column_stack(figures)
    return table.loc[periods]


def schedules_in(
    terms: Terms, days: Days, rows: pd.DataFrame, reserve_mw: Floats
) -> Iterator[Schedule]:
    """Each day's schedule in rows of that layout, and the plan behind it.

    `reserve_mw` is (products, rows): the awards whose calls the schedule includes.
    """
    plant, line, periods = terms.plant, terms.plant.line_efficiency, rows.index.to_numpy()
    committed_mwh = rows["committed_mwh"].to_numpy()
    firm_mwh = committed_mwh - rows["generation_mwh"].to_numpy()
    duties = duties_of(duty_per_mw(plant, terms.products), reserve_mw)
    net_mwh = np.where(firm_mwh > 0, firm_mwh / line, firm_mwh * line)
    planned_mwh = moves_for(plant, net_mwh - duties["called_up_mwh"] + duties["called_down_mwh"])
    levels_mwh = rows["planned_level_mwh"].to_numpy().clip(0, plant.storage_mwh)
    for day in np.unique(days.day[periods]):
        own = days.day[periods] == day
        figures = (each[own] for each in (committed_mwh, firm_mwh, planned_mwh, levels_mwh))
        yield Schedule(int(periods[own][0]), *figures)
