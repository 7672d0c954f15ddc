"""The parameters that are a choice among names."""

from enum import StrEnum


class Setting(StrEnum):
    """How the plant is run, and whether it has a battery."""

    ID = "ID"  # intentional deviation: the plant may miss its commitment when that pays
    UD = "UD"  # unintentional deviation: the plant keeps its commitment whenever it can
    ID_NB = "ID-NB"
    UD_NB = "UD-NB"
    PLAN = "PLAN"  # the battery keeps to a deterministic plan; in backtests only
    GIVEN = "GIVEN"  # the battery does what a history's [dispatch] says

    @property
    def has_battery(self) -> bool:
        return self not in (Setting.ID_NB, Setting.UD_NB)

    @property
    def may_deviate(self) -> bool:
        return self not in (Setting.UD, Setting.UD_NB)

    @property
    def baseline(self) -> "Setting":
        """The same plant without a battery."""
        return Setting.ID_NB if self.may_deviate else Setting.UD_NB


PAPER_SETTINGS = ("ID", "UD", "ID-NB", "UD-NB")


class Market(StrEnum):
    """When the plant commits to a delivery."""

    HOUR_AHEAD = "hour-ahead"
    REAL_TIME = "real-time"
    DAY_AHEAD = "day-ahead"


class Imbalance(StrEnum):
    """How a deviation from a day-ahead schedule is priced."""

    SINGLE = "single"
    DUAL = "dual"


class Rating(StrEnum):
    """Where a battery's power and size are measured."""

    CELLS = "cells"
    METER = "meter"  # as vendors quote them


class Tracking(StrEnum):
    """How solar panels are mounted."""

    FIXED = "fixed"
    SINGLE_AXIS = "single-axis"
