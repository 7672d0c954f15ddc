"""`bid`: from a history and the battery's state to its next curves and offers."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from sweep._util.export import check_destination
from sweep._util.messages import option, warn
from sweep._util.notes import Note, kind_of
from sweep._util.numbers import Range, check_number
from sweep.errors import InputError
from sweep.model.instance import Instance
from sweep.model.keywords import Keywords, lists_parameters
from sweep.model.settings import Market, Setting
from sweep.model.variables import UNSET
from sweep.trading.bidding.desk import Desk
from sweep.trading.bidding.held import Source
from sweep.trading.bidding.moment import check_within_files, moment_of
from sweep.trading.bidding.result import Bid, offers_path
from sweep.trading.compiling import compile_bid_kernels
from sweep.trading.inputs import NOT_FOR_HISTORIES, check_output, instance_of
from sweep.trading.needs import check_fits

_log = logging.getLogger(__name__)
_OF_BACKTESTS = ("part-year", "gaps", "sees-price", "bids", "hourly", "reserves", "in-sample")


@lists_parameters(*NOT_FOR_HISTORIES)
def bid(
    history: str | os.PathLike[str] | Mapping[str, Any],
    *,
    level_mwh: float,
    at: str | datetime | None = None,
    awards: Source | Sequence[Source] | None = None,
    cycles_used: float | None = None,
    output: str | os.PathLike[str] | None = None,
    **parameters: Unpack[Keywords],
) -> Bid:
    """Give the next bid curves and tomorrow's offers, as a backtest would make them.

    This is an aid to a trader. It sends nothing to any market.

    Args:
        history: A history file, or its keys and tables as a dict.
        level_mwh: The state of charge at that moment, counted from the bottom of the usable window.
        at: The moment, with its time zone. By default it is the end of the last real-time price.
            Nothing that was unpublished then is used.
        awards: The schedule and reserve awards that are held, in the layout of `Bid.offers`: a
            file, a DataFrame, or a list of them, oldest first. By default the
            backtest's own are assumed, with a warning.
        cycles_used: Under `cycles_per_year`, the cycles used so far this year. By default the
            backtest's own are assumed, with a warning.
        output: A .json file for all of it, or a .csv or .parquet file for the curves. Any offers
            then go to a second file, whose name ends in "-offers".
        **parameters: Any key of a study, with one value.

    Returns:
        The curves, the offers, and the caveats to show beside them.

    Example:
        >>> import pandas as pd
        >>> hours = pd.date_range("2022", "2024", freq="h", inclusive="left", tz="UTC")
        >>> prices = pd.Series(20.0 + 60 * (hours.hour >= 18), hours)
        >>> bid = sweep.bid({"prices": prices}, level_mwh=200, at="2023-06-01T09:00Z")
        >>> bid.curves["time"].nunique()
        15
    """
    instance = instance_of(history, parameters)
    _check_can_bid(instance)
    level_mwh = _checked_level_mwh(level_mwh, instance)
    if cycles_used is not None:
        cycles_used = check_number(option("cycles_used"), cycles_used, Range(0))
    held = list(awards) if isinstance(awards, list | tuple) else [awards] * (awards is not None)
    path = None if output is None else _checked_destination(output, instance, held)
    at_s, doubts = moment_of(instance.history, at)
    check_within_files(instance.history, at_s)
    check_fits(instance)
    compile_bid_kernels()

    desk = Desk(instance, at_s)
    if parameters.get("year") is not None and instance.year != desk.instance.year:
        raise InputError(f"the first hour to bid is in {desk.instance.year}. Leave year out.")
    desk.report(level_mwh, held, cycles_used)
    offers = desk.offers()
    curves = desk.curves()
    doubts += [*desk.doubts, *_doubts_about_keys(instance, cycles_used)]
    for doubt in doubts:
        warn(doubt)
    caveats = [*doubts, *_assumptions(desk.instance)]
    result = Bid(desk.instance, pd.Timestamp(at_s, unit="s", tz="UTC"), curves, offers, caveats)
    if path is not None:
        _log.info("Wrote %s.", " and ".join(map(str, result._write(path))))
    return result


def _check_can_bid(instance: Instance) -> None:
    if instance.market == Market.HOUR_AHEAD:
        raise InputError("bids are for market real-time or day-ahead, not hour-ahead")
    if instance.setting not in (Setting.ID, Setting.PLAN, Setting.ID_NB):
        raise InputError(f"bids need setting ID or PLAN, not {instance.setting}")


def _checked_level_mwh(level_mwh: Any, instance: Instance) -> float:
    level_mwh, top_mwh = check_number(option("level_mwh"), level_mwh, Range()), instance.usable_mwh
    if not -1e-9 * top_mwh <= level_mwh <= (1 + 1e-9) * top_mwh:
        raise InputError(
            f"{option('level_mwh')} is {level_mwh:g}, which is outside the battery: its level runs "
            f"from 0 to {top_mwh:g} MWh, which is usable_share × storage_mwh."
        )
    return min(max(level_mwh, 0.0), top_mwh)


def _checked_destination(
    output: str | os.PathLike[str], instance: Instance, awards: Sequence[Any]
) -> Path:
    path = check_destination(output)
    inputs = [each for each in awards if isinstance(each, str | os.PathLike)]
    if path.suffix.lower() == ".json":
        return check_output(path, instance, *inputs, is_table=False)
    check_output(offers_path(check_output(path, instance, *inputs)), instance, *inputs)
    return path


def _doubts_about_keys(instance: Instance, cycles_used: float | None) -> Iterator[Note]:
    if cycles_used is not None and instance.cycles_per_year == UNSET:
        yield Note("unused", f"{option('cycles_used')} has no effect without cycles_per_year.")
    elif cycles_used is not None and cycles_used >= instance.cycles_per_year:
        yield Note("no-cycles", "The year's cycles are used up, so no discharge is offered.")
    if instance.terminal_usd_per_mwh:
        yield Note("unused", "terminal_usd_per_mwh has no effect on a bid, since trading goes on.")


def _assumptions(instance: Instance) -> Iterator[str]:
    yield Note(
        "expected-level",
        "Only the first curve rests on the real state of charge. Later ones assume the expected "
        "level, so make them again before you send them.",
    )
    if instance.history.untrained_tables(instance):
        yield Note(
            "in-sample",
            f"The years before {instance.year} have under 90 days of data, so the model is fitted "
            "in sample, on all that is known so far. A backtest's bids will differ.",
        )
    yield from (each for each in instance.caveats if kind_of(each) not in _OF_BACKTESTS)
