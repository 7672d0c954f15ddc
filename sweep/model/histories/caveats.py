"""What a backtest assumes, in sentences to show beside its result.

A sentence is the same for every size and setting, so that a report can show each once.
"""

from collections.abc import Iterator

from sweep._util.formatting import format_list
from sweep._util.notes import Note
from sweep.model.histories.outline import Outline
from sweep.model.histories.tables import RESERVES, kind_of, product_name
from sweep.model.histories.timeline import DAY_S, HOUR_S, year_bounds_s
from sweep.model.plant import Generators
from sweep.model.settings import Market, Setting
from sweep.model.site_keys import SiteKeys
from sweep.model.variables import UNSET


def caveats_of(history: Outline, instance: SiteKeys) -> list[str]:
    """About what was known when, then about reserves, the year, and the series in use."""
    parts = _about_knowledge, _about_intervals, _about_reserves, _about_year, _about_gaps
    return [caveat for part in (*parts, _about_data) for caveat in part(history, instance)]


def _about_knowledge(history: Outline, instance: SiteKeys) -> Iterator[Note]:
    if instance.setting == Setting.GIVEN:
        yield Note(
            "given",
            "GIVEN settles the history's dispatch as it stands, at the energy price alone. Its "
            "state of charge is an estimate, and any income from reserves is not included.",
        )
        return
    lag, bid_minutes = instance.price_lag, instance.bid_minutes
    if not history.has_real_time_prices:
        yield Note(
            "day-ahead-only",
            "There are no real-time prices, so day-ahead prices stand for them. Those are known "
            "in advance, so a price lag changes nothing.",
        )
        if instance.setting == Setting.ID and instance.market == Market.DAY_AHEAD:
            yield Note(
                "deviations",
                "Deviations from the schedule are settled at day-ahead prices, which no market "
                "offers. That flatters ID.",
                "PLAN keeps to its schedule, and so could be traded.",
            )
    elif bid_minutes != UNSET:
        yield Note(
            "bids",
            f"The battery sends a bid curve {bid_minutes:g} minutes before each hour, and is "
            "dispatched on that curve at the real price. Its bids are assumed not to move prices.",
            minutes=bid_minutes,
        )
    elif lag:
        later = f", and {lag - 1} more after it" if lag > 1 else ""
        yield Note(
            "price-lag",
            f"A price is taken as known only once its own interval is over{later}.",
            f"That is price_lag {lag}.",
            lag=lag,
        )
    else:
        example = ", as most European imbalance prices are," if history.seems_european else ""
        yield Note(
            "sees-price",
            "Each period's price is taken as known before the plant acts in it. Where prices are "
            f"published afterwards{example} or bids are due earlier, that overstates the result.",
            "To test it, set price_lag or bid_minutes.",
        )
    if "price_forecast" in history.tables:
        yield Note(
            "price-forecast",
            "The history's price forecast is taken as known from "
            f"{history.numbers['published_hour']:g}:00 on the day before. If it was made or "
            "revised later, that overstates the result.",
        )


def _about_intervals(history: Outline, instance: SiteKeys) -> Iterator[Note]:
    minutes, price_minutes = instance.period_minutes, history.price_minutes(instance.year)
    if minutes > price_minutes:
        means = "Hourly means" if minutes == 60 else f"Means over {minutes} minutes"
        yield Note(
            "means",
            f"{means} stand for a faster market, whose prices change every {price_minutes} "
            "minutes. They hide short spikes, and no trader knows them in advance.",
        )
    elif price_minutes == 60 and history.has_real_time_prices:
        yield Note(
            "hourly",
            "Prices are hourly. If they are means that stand for a faster market, they hide short "
            "spikes, and no trader knows them in advance.",
        )


def _about_reserves(history: Outline, instance: SiteKeys) -> Iterator[Note]:
    if not history.products_sold(instance):
        unable = instance.setting == Setting.UD or instance.market == Market.HOUR_AHEAD
        if history.products and instance.setting.has_battery and unable:
            yield Note(
                "no-reserves",
                "The history has reserve prices, but this battery trades energy only.",
                "Reserves are sold under ID and PLAN, in the real-time and day-ahead markets.",
            )
        return
    yield Note(
        "reserves",
        "The battery sells all the reserves that it offers, at the published price. Reserve "
        "markets are small, so a real battery sells less and new ones lower the price.",
        "Limit its sales with reserve_share, or with most_mw for each product.",
    )
    if instance.import_mw < instance.charge_mw and any(Generators.of(instance).rated_mw.values()):
        yield Note(
            "unbacked",
            "The battery needs the plant's own generation to recharge, so it may be unable to "
            "back some reserve awards. Those earn nothing here, but a market would fine them.",
            "unbacked_periods counts them.",
        )


def _about_year(history: Outline, instance: SiteKeys) -> Iterator[Note]:
    year = instance.year
    if untrained := history.untrained_tables(instance):
        series = format_list(kind_of(table).noun for table in untrained)
        yield Note(
            "in-sample",
            f"{year} is in sample: the training years have under 90 days of {series}, "
            "so the model was fitted on that year itself. That flatters the result.",
            year=year,
        )
    periods, (start_s, end_s) = history.periods_of(instance), year_bounds_s(history.timezone, year)
    days, year_days = (periods.end_s - periods.start_s) / DAY_S, (end_s - start_s) / DAY_S
    if days <= year_days - 1:
        yield Note(
            "part-year",
            f"{year} is a part year: the data cover {days:.3g} of its {year_days:.0f} days.",
            year=year,
            days=days,
        )


def _about_gaps(history: Outline, instance: SiteKeys) -> Iterator[Note]:
    year, periods = instance.year, history.periods_of(instance)
    settled = history.settled_tables(instance)
    unsold: dict[float, list[str]] = {}  # products mostly share a file, and so their gaps
    for table in history.tables_used(instance):
        kind, own = kind_of(table), history.timeline_of(table)
        missing_s = history.about["missing_s"][table].get(str(year), 0)
        if table in settled:
            holding = "The last value holds for three hours, and then the" if kind.holds else "The"
            effect = f"{holding} plant stands still."
        else:  # it may also begin late or end early
            within = periods.covering(own.start_s, own.end_s)
            missing_s += (periods.count - (within.stop - within.start)) * periods.period_s
            effect = "The built-in forecast stands in there."
        hours = round(missing_s / HOUR_S, 2)
        if hours and (name := product_name(table)):
            unsold.setdefault(hours, []).append(name)
        elif hours:
            yield _gaps(year, table, kind.noun, hours, effect)
    for hours, names in unsold.items():
        noun, table = f"prices of {format_list(names)}", f"{RESERVES}.{','.join(names)}"
        yield _gaps(year, table, noun, hours, "A product is not sold where it has no price.")


def _gaps(year: int, table: str, noun: str, hours: float, effect: str) -> Note:
    statement = f"In {year}, the {noun} have gaps of {hours:,g} h. {effect}"
    return Note("gaps", statement, year=year, table=table, hours=hours)


def _about_data(history: Outline, instance: SiteKeys) -> Iterator[Note]:
    """The doubts about the series in use, but not those about years that play no part."""
    used_years = set(range(instance.year - instance.training_years, instance.year + 1))
    for table in history.tables_used(instance):
        for doubt in history.about["doubts"].get(table, []):
            if used_years.intersection(history.about.get("doubt_years", {}).get(doubt, used_years)):
                yield Note("data", doubt, table=table)
