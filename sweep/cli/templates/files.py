"""Files to start from."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from sweep._util.atomic import write_text
from sweep._util.bundled import bundled_folder
from sweep.errors import InputError
from sweep.model.instance import PARAMETERS
from sweep.model.variables import Parameter

_PROFILE_NAME = "cluster.toml"
_SWEPT = {"setting": ["ID", "UD", "ID-NB", "UD-NB"], "storage_mwh": [200, 400, 600, 800]}
_HEADER = """\
# A windsweep study. Every key takes one value or a list, and every combination is solved.
# Keys left out take the defaults shown. Add more [[grid]] tables for more combinations.
#
#   sweep plan study.toml
#   sweep run study.toml -o study.zarr

[[grid]]
"""


def study_template() -> str:
    """A small study that lists every key."""
    return _HEADER + "".join(map(_entry, PARAMETERS.values()))


def _entry(parameter: Parameter) -> str:
    name, value = parameter.name, _SWEPT.get(parameter.name, parameter.constant_default)
    note = parameter.help + (f" ({parameter.unit})" if parameter.unit else "")
    if value is None or parameter.needs:
        text, note = "", f"{note}; by default {parameter.default_text}"
    else:
        text = json.dumps(value).removesuffix(".0")
    return f"{'' if name in _SWEPT else '# '}{name} = {text}".ljust(41) + f" # {note}\n"


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse to write over any file."""
    for path in (folder / name for name in [*names, _PROFILE_NAME]):
        if os.path.lexists(path):
            raise InputError(f"{path} already exists. Move it, or name another folder.")
    if os.path.isfile(folder):  # noqa: PTH113
        raise InputError(f"{folder} is a file, not a folder")


def write_templates(folder: Path, by_name: Mapping[str, str]) -> list[Path]:
    """Write some files, and a cluster profile beside them: all, or none."""
    check_free(folder, by_name)
    profile = (bundled_folder("slurm") / _PROFILE_NAME).read_text(encoding="utf-8")
    texts = {folder / name: text for name, text in {**by_name, _PROFILE_NAME: profile}.items()}
    new_folders = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        with ExitStack() as undo:  # part of the files would block the next try
            for each in reversed(new_folders):
                each.mkdir(exist_ok=True)
                undo.callback(_remove_if_empty, each)
            for path, text in texts.items():
                write_text(path, text)
                undo.callback(path.unlink)
            undo.pop_all()
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from error
    return list(texts)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
