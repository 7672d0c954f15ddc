"""Files to start from."""

import json
import os
from pathlib import Path

from sweep.bundled import bundled_folder
from sweep.errors import InputError
from sweep.variables import PARAMETERS, Follows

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
    lines = []
    for name, parameter in PARAMETERS.items():
        default = parameter.default
        note = ", ".join(filter(None, [parameter.help, parameter.unit]))
        if isinstance(default, Follows):
            lines.append(f"# {name} =".ljust(42) + f"# {note}; by default {default.text}")
        else:
            value = _SWEPT.get(name, default)
            text = (
                f"{value:g}"
                if isinstance(value, float) and value.is_integer()
                else json.dumps(value)
            )
            lines.append(
                f"{'' if name in _SWEPT else '# '}{name} = {text}".ljust(41) + f" # {note}"
            )
    return _HEADER + "\n".join(lines) + "\n"


def write_templates(folder: str | os.PathLike[str]) -> list[Path]:
    """Write study.toml and cluster.toml, and never over a file that is there."""
    folder = Path(folder)
    profile = (bundled_folder("slurm") / "cluster.toml").read_text(encoding="utf-8")
    texts = {folder / "study.toml": study_template(), folder / "cluster.toml": profile}
    for path in texts:
        if os.path.lexists(path):
            raise InputError(f"{path} already exists. Move it, or name another folder.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8")
    return list(texts)
