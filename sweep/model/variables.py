"""The terms in which parameters and metrics are declared."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from sweep._util.numbers import Range

NONE = "none"  # in place of a name or a date that an instance does not have
UNSET = -1  # how an optional number that is "none" is stored, since a table's column has one type


@dataclass(frozen=True)
class Variable:
    """A named quantity."""

    name: str
    unit: str
    help: str

    @property
    def attributes(self) -> dict[str, str]:
        """As xarray expects them. It would read a unit of "hours" as a time span, but not "h"."""
        return {"long_name": self.help} | ({"units": self.unit} if self.unit else {})


@dataclass(frozen=True)
class Follows:
    """Something that comes from other parameters: `rule(*leaders)`."""

    text: str
    leaders: tuple[str, ...]
    rule: Callable[..., Any] = lambda leader: leader


@dataclass(frozen=True)
class Needs(Follows):
    """When a parameter applies. One that is set in vain is refused, or only warned of."""

    refused: bool = True


@dataclass(frozen=True)
class Parameter(Variable):
    """One key of a study, and so one possible axis of a sweep."""

    default: Any
    range: Range | None = None
    kind: Literal["number", "whole", "choice", "date", "scenario", "turbine", "history"] = "number"
    choices: Collection[Any] = ()
    without_battery: Any = None  # the value at which ID-NB and UD-NB are listed
    needs: Needs | None = None
    placeholder: Any = None  # the value at which it is listed where it does not apply
    shorthand: bool = False  # it only sets other parameters, so it is no part of an identity
    # It changes what a decision earns, but not the plant's description, caveats or solving time.
    money_only: bool = False
    optional: bool = False  # a number that may be "none", which is held as UNSET

    def shown(self, value: Any) -> Any:
        """A value as users see it and give it: a number, or a name."""
        if self.optional and value == UNSET:
            return NONE
        return value if isinstance(value, int | float) else str(value)

    @property
    def is_content(self) -> bool:
        """Whether its values are files or bundled names, identified by a hash of their data."""
        return self.kind in ("scenario", "turbine", "history")

    @property
    def constant_default(self) -> Any:
        """The default as a user would write it, or None if it follows other parameters."""
        if isinstance(self.default, Follows):
            return None
        return self.shown(self.default)

    @property
    def default_text(self) -> str:
        if isinstance(self.default, Follows):
            return self.default.text
        default = self.constant_default
        return default if isinstance(default, str) else f"{default:.4g}"

    @property
    def facts(self) -> dict[str, str]:
        """What a table of parameters says of it."""
        return {
            "meaning": self.help,
            "unit": self.unit,
            "default": self.default_text,
            "allowed": (", ".join(map(str, self.choices)) or str(self.range or ""))
            + (f", or {NONE}" if self.optional else ""),
            "applies_to": self.needs.text if self.needs else "",
        }

    def describe(self) -> str:
        """The same in a line."""
        unit = f" ({self.unit})" if self.unit else ""
        choices = f" One of {self.facts['allowed']}." if self.choices else ""
        return (
            f"{self.help[0].upper()}{self.help[1:]}{unit}.{choices} Default: {self.default_text}."
        )

    @cached_property
    def fallback(self) -> Follows:
        """What it is when left out: its default, or `placeholder` where it does not apply."""
        default, needs = self.default, self.needs
        if not isinstance(default, Follows):
            default = Follows(str(default), (), lambda: self.default)
        if needs is None:
            return default
        cut = len(needs.leaders)
        return Follows(
            default.text,
            needs.leaders + default.leaders,
            lambda *values: (
                default.rule(*values[cut:]) if needs.rule(*values[:cut]) else self.placeholder
            ),
        )
