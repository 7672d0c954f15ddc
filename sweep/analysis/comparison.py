"""What each size of battery earns, among those that differ in nothing but size."""

import math
from functools import cached_property

import pandas as pd

from sweep._util.messages import option
from sweep.analysis import decision, years
from sweep.analysis.context import contexts_of_rows, joined
from sweep.analysis.gains import DESIGN, HOURS_PER_YEAR, gains_of
from sweep.analysis.given import beside_id
from sweep.analysis.income import SOURCES
from sweep.analysis.selection import is_backtest, varying
from sweep.errors import InputError
from sweep.model.settings import Setting
from sweep.store.reader import Store

POWERS = ["charge_mw", "discharge_mw"]
_SIZE = ["storage_mwh", *POWERS]
_SEASONAL = ("scenario", "start")
_EXPECTED = ["yearly_gain_usd", "cycles_per_day", *SOURCES]
_CASE = [name for name in DESIGN if name not in (*_SIZE, "year")]


def check_average(average: str | None) -> None:
    if average not in (None, *_SEASONAL):
        raise InputError(f"average must be {' or '.join(_SEASONAL)}, not {average!r}")


class Comparison:
    """What each size earns, whatever it costs. A case holds all but the size fixed.

    Attributes:
        batteries: A row per `battery`, with its `case` and its mean `yearly_gain_usd`.
        years: A row per backtest, by instance number, with its `battery`.
        all_batteries, all_years: The same, with the sizes that the given rows leave out, which
            are not `shown`. Fade is valued from these, so that a filter changes no result.
        days: Their `gain_usd` and `baseline_usd`, by day of the year.
        months: Their gain by instance and month, with a column for each source and product.
        given: As `Sizing.given`, and `given_caveats` go with it.
        axes: The parameters that tell cases apart.
        sizes: The columns that tell a case's batteries apart.
        length: "duration_h" if the sizes are more nearly a grid in that than in "storage_mwh".
        proportional: The cases in which the gain of each duration is in proportion to the power.
        contexts: The plant, currency and caveats of each case.
        currency: The one that all cases share.
        states_currency: Whether the prices said so, or it is only assumed.
        inferences: A warning, if a year is inferred from a shorter horizon.
        notes: How the gains were found.
    """

    def __init__(self, store: Store, rows: pd.DataFrame, average: str | None = None) -> None:
        ranked = rows[rows["setting"] != Setting.GIVEN]
        runs, self.days, self.months, self.notes = gains_of(store, _with_other_sizes(store, ranked))
        # A scenario brings its own first day, so seasons are averaged over both at once.
        merged = _SEASONAL if average == "scenario" else (average,)
        keys = [name for name in _CASE if name not in merged]
        self.axes = varying(runs, [name for name in store.axes if name in (*keys, "round_trip")])
        runs["case"] = runs.groupby(varying(runs, keys) or "setting", sort=False).ngroup()
        runs["battery"] = runs.groupby(["case", *_SIZE]).ngroup()
        runs["shown"] = runs["battery"].isin(runs["battery"][runs.index.isin(rows.index)])
        # The two powers share an inverter, so the larger is paid for.
        runs["power_mw"] = runs[POWERS].max(axis="columns")
        runs["duration_h"] = (runs["storage_mwh"] / runs["power_mw"]).round(9)
        runs = self._complete(runs)
        shown = runs[runs["shown"]]
        self.contexts = contexts_of_rows(store, shown).groupby(shown["case"]).agg(joined)
        context = joined(self.contexts)
        (self.currency, *others), self.states_currency = context.currencies, context.states_currency
        if others:
            raise InputError(
                f"the batteries earn {context.currency}, and costs can be in only "
                f"one currency. Choose one history or scenario with {option('where')}."
            )

        by_duration = runs["duration_h"].nunique() < runs["storage_mwh"].nunique()
        self.length = "duration_h" if by_duration else "storage_mwh"
        one_power = (shown["charge_mw"] == shown["discharge_mw"]).all()
        self.sizes = ["storage_mwh", "power_mw", *([] if one_power else POWERS)]

        backtested = is_backtest(runs)
        means = years.weighted_mean(runs[~backtested], _EXPECTED)
        self.all_years = runs[backtested]
        if backtested.any():
            self.all_years = years.mark(self.all_years)
            summary = years.summarise(self.all_years)
            means = pd.concat([summary, means]) if len(means) else summary
        self.measures = list(means.columns.drop("yearly_gain_usd"))
        batteries = runs.reset_index().drop_duplicates("battery").set_index("battery").sort_index()
        names = ["instance", "case", "shown", *DESIGN, *self.axes, "power_mw", "duration_h"]
        self.all_batteries = batteries[list(dict.fromkeys(names))].join(means)
        self.batteries = self.all_batteries[self.all_batteries["shown"]]
        self.years = self.all_years[self.all_years["shown"]].sort_values("year", kind="stable")
        self._rows_of_battery = self.years.groupby("battery").indices
        self.given, self.given_caveats = beside_id(store, rows)
        self.proportional = _proportional_cases(self.batteries)
        self.average, self.inferences = average, _inferences(shown[~is_backtest(shown)])

    def _complete(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The batteries that have every season, or every year, of their case."""
        period = runs.groupby([*_SEASONAL, "year"]).ngroup()
        runs = runs.assign(seasons=period.groupby(runs["case"]).transform("nunique"))
        whole = runs.groupby("battery")["case"].transform("size") == runs["seasons"]
        kind = "year" if is_backtest(runs).any() else "season"
        if not (whole & runs["shown"]).any():
            raise InputError(
                f"no battery is solved for every {kind}, so sizes cannot be compared. Finish the "
                f"sweep, or choose fewer {kind}s with {option('where')}."
            )
        if count := runs["battery"][~whole & runs["shown"]].nunique():
            self.notes.append(f"Batteries left out for lack of a {kind}: {count:,}.")
        return runs[whole & runs["case"].isin(runs["case"][whole & runs["shown"]])]

    @cached_property
    def _most_unbacked(self) -> pd.Series:
        return self.years.groupby("case")["unbacked_periods"].max()

    def years_of(self, battery: int) -> pd.DataFrame:
        """The backtests of one battery, in order. A scenario's battery has none."""
        if self.years.empty:
            return self.years
        return self.years.iloc[self._rows_of_battery.get(battery, [])]

    def caveats(self, case: int, battery: int) -> list[str]:
        """Those of a case, and of its years, which any one of its batteries shows."""
        backtests = self.years_of(battery)
        of_years = years.part_year_notes(backtests) if len(backtests) else []
        if len(backtests) and (most := self._most_unbacked[case]):
            of_years.append(
                f"In up to {most:,.0f} periods of a year, a battery could not back its reserve "
                "awards, so they were not paid. A real market may also charge a penalty."
            )
        of_sizes = [decision.PROPORTIONAL] if case in self.proportional else []
        sells_reserves = self.batteries["reserve_share"][battery] > 0
        scope = decision.WITH_RESERVES if sells_reserves else decision.ONLY_TRADING
        return [*self.contexts[case].caveats, *of_years, *of_sizes, scope]

    def doubt(self, battery: int, first_year: int | None = None) -> str:
        """What a verdict on this battery must add about the years that it rests on."""
        backtests = self.years_of(battery)
        trend = years.trend(backtests, self.currency) if first_year is None else ""
        return f"{years.short_record(backtests)} {trend}".strip()

    def check_first_year(self, first_year: int, life_years: float) -> None:
        """Refuse a project that would have a year with no gain to its name."""
        if self.years.empty:
            raise InputError(f"{option('first_year')} applies only to backtests")
        in_order = self.years[self.years["in_order"]]
        for held in in_order.groupby("case")["year"].unique():
            end = min(first_year + math.ceil(life_years), held.max())
            if lacking := sorted(set(range(first_year, end)) - set(held)):
                raise InputError(
                    f"with {option('first_year', first_year)}, the project needs a backtest of "
                    f"{years.list_years(lacking)}, but there are only {years.list_years(held)}. "
                    "Backtest the missing years, or start the project after them."
                )


def _with_other_sizes(store: Store, rows: pd.DataFrame) -> pd.DataFrame:
    """Some rows, and after them the store's other sizes of the same plants in the same years."""
    stored = store.table()
    keys = stored.filter([*DESIGN, "model_version"])
    plant = keys.groupby(list(keys.columns.drop(_SIZE)), sort=False).ngroup()
    related = keys[plant.isin(plant[rows.index])]
    battery = related.groupby(DESIGN, sort=False).ngroup()
    return pd.concat([rows, stored.loc[battery.index[~battery.isin(battery[rows.index])]]])


def _proportional_cases(batteries: pd.DataFrame) -> set[int]:
    """As for a battery alone behind a wide line."""
    gains_usd_per_mw = batteries["yearly_gain_usd"] / batteries["power_mw"]
    alike = gains_usd_per_mw.groupby([batteries["case"], batteries["duration_h"]])
    even = (alike.size() > 1) & (alike.max() - alike.min() < decision.SAME_SHARE * alike.max())
    cases = even.groupby("case").all()
    return set(cases.index[cases])


def _inferences(runs: pd.DataFrame) -> list[str]:
    hours = runs["hours"]
    short = hours * runs["seasons"] < HOURS_PER_YEAR
    if not short.any():
        return []
    paying, count = int(hours[short].min()) - 1, int(runs["seasons"].min())
    span = "one week" if paying in (167, 168) else f"{paying + 1:,} hours"
    span = span if hours.nunique() == 1 else f"as little as {span}"
    span = span if count == 1 else f"the mean of {count} seasons of {span}"
    return [
        f"A year is inferred from {span}: the gain of {paying:,} paying hours, times "
        f"{HOURS_PER_YEAR / paying:,.2f}. The rest of the year may differ."
    ]
