"""Read the KEY=VALUE texts of --set and --where."""

import os
import re
from collections.abc import Iterable
from typing import Any

from sweep._util.messages import warn
from sweep._util.numbers import number_or_text
from sweep.errors import InputError
from sweep.model.values import lookup
from sweep.model.variables import Parameter


def parse_assignments(assignments: Iterable[str], option: str = "--set") -> dict[str, list[Any]]:
    """Read KEY=VALUE texts, in which commas make a list. Values are not yet checked."""
    find = lookup
    if option == "--where":
        from sweep.store.selecting import selectable as find
    values: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"{option} takes KEY=VALUE, such as line_mw=100, not {assignment!r}")
        try:
            parameter = find(key)
            items = _split(parameter, text)
        except InputError as error:
            raise InputError(f"{option}: {error}") from None
        if values.get(parameter.name, items) != items:
            warn(f"{option} gives {parameter.name} twice, and the last counts. Commas make a list.")
        values[parameter.name] = items
    return values


def _split(parameter: Parameter, text: str) -> list[Any]:
    if parameter.is_content and os.path.isfile(text):  # noqa: PTH113
        return [text]  # a file's name may hold a comma
    items = [item.strip().strip("\"'") for item in text.strip().strip("[]").split(",")]
    if not all(items):
        raise InputError(f"{parameter.name} has an empty value in {text!r}")
    if not parameter.range:
        return items
    if re.search(r"\d,0\d", text):  # as in 1,000 or 0,05, which nobody means as a list
        raise InputError(
            f"{parameter.name}={text} is not clear, because commas make a list. Write numbers "
            "such as 1000 or 0.05."
        )
    return [number_or_text(item) for item in items]
