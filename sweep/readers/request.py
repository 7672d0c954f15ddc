"""What the user asked to read, and the way back to them: notes and the names of options."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sweep.errors import InputError

_MOST_LISTED = 20
_FLAGS = {"start": "from", "end": "to", "time_column": "time-column"}


class NoSeriesError(InputError):
    """A file holds no series at all. Inside an archive or a workbook, it can be passed over."""


@dataclass(frozen=True)
class Request:
    kind: str
    select: tuple[str, ...] = ()
    column: str | None = None
    time_column: str | None = None
    timezone: str | None = None
    year: int | None = None
    dates: str | None = None
    stamps: str | None = None
    decimal: str | None = None
    unit: str | None = None
    encoding: str | None = None
    option_prefix: str = ""
    notes: list[str] = field(default_factory=list)

    def option(self, name: str, value: object = None) -> str:
        """An option as this user would type it: --price-select WEST, or select='WEST'."""
        if not self.option_prefix.startswith("--"):
            return f"{self.option_prefix}{name}={'' if value is None else repr(value)}"
        flag = self.option_prefix + _FLAGS.get(name, name)
        if value is None:
            return flag
        return f"{flag} {value!r}" if " " in str(value) else f"{flag} {value}"

    def either(self, name: str, *values: str) -> str:
        return " or ".join(self.option(name, value) for value in values)

    def note(self, sentence: str, *, first: bool = False) -> None:
        if sentence not in self.notes:
            self.notes.insert(0 if first else len(self.notes), sentence)


def listing(names: Iterable[object]) -> str:
    """Quoted names for a message, cut short if there are many."""
    quoted = [repr(name) for name in names]
    rest = len(quoted) - _MOST_LISTED
    return ", ".join(quoted[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
