"""The arguments that `backtest` and `bid` share."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep._util.export import check_destination, check_table_destination
from sweep.errors import InputError
from sweep.model.grids import make_instance
from sweep.model.instance import Instance

NOT_FOR_HISTORIES = ("history", "scenario", "hours", "start", "negative_spike_factor")


def instance_of(history: Any, parameters: Mapping[str, Any]) -> Instance:
    instance = make_instance({"history": history, **parameters})
    if not instance.history:
        raise InputError(f"history must be a history file, not {history!r}")
    return instance


def check_output(
    output: str | os.PathLike[str], instance: Instance, *inputs: Any, is_table: bool = True
) -> Path:
    """Refuse a file that could not be written, or that would replace an input."""
    path = check_table_destination(output) if is_table else check_destination(output)
    existing = filter(os.path.exists, [*instance.history.about.get("files", []), *inputs])
    if path.exists() and any(map(path.samefile, existing)):
        raise InputError(f"{output} is also an input. Give the output another name.")
    return path
