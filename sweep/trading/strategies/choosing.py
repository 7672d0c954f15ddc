"""The strategy of an instance's setting and market."""

from sweep.model.instance import Instance
from sweep.model.settings import Market, Setting
from sweep.trading.days import Days
from sweep.trading.strategies.optimal import ByCommitments, BySlopes
from sweep.trading.strategies.own import ByRecord
from sweep.trading.strategies.planned import ByDailyPlan, BySchedule
from sweep.trading.strategies.strategy import Strategy


def strategy_for(instance: Instance, days: Days, threads: int = 1) -> Strategy:
    given = instance, days
    if instance.setting == Setting.GIVEN:
        return ByRecord(*given)
    if instance.market == Market.HOUR_AHEAD or not instance.setting.may_deviate:
        return ByCommitments(*given, threads)
    if not instance.usable_mwh:
        return BySchedule(*given)
    if instance.setting == Setting.PLAN:
        return BySchedule(*given) if instance.market == Market.DAY_AHEAD else ByDailyPlan(*given)
    return BySlopes(*given)
