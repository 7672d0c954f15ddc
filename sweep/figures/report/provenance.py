"""How a store was made, in words and as study files."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import pandas as pd
import tomli_w

import sweep
from sweep.analysis.selection import show
from sweep.store.reader import Store

_MOST_GRIDS = 20
_MOST_VALUES = 200
_MOST_ERRORS = 10


def provenance(store: Store, instances: pd.DataFrame) -> dict[str, Any]:
    attrs, status = store.attrs, store.status()
    kinds = [kind for kind in ("histories", "scenarios", "turbines") if attrs.get(kind)]
    names = {key: entry["name"] for kind in kinds for key, entry in attrs[kind].items()}
    return {
        "facts": {
            "Store": f"{store.path.absolute().name}, format {attrs['windsweep_format']}",
            "Created": attrs["created"],
            "Kept": ", ".join(f"{keep} for {n:,}" for keep, n in status["kept"].items() if n)
            or "nothing",
            "Solved with": "; ".join(
                ", ".join(f"{name} {version}" for name, version in used.items())
                for used in attrs["versions"]
            ),
            "Reported with": f"windsweep {sweep.__version__}",
            **{
                kind.capitalize(): ", ".join(f"{names[key]} ({key})" for key in attrs[kind])
                for kind in kinds
                if kind != "turbines" or instances["turbines"].any()
            },
        },
        "studies": [(study["name"], _study_text(study, names)) for study in attrs["studies"]],
        "readings": [
            (entry["name"], notes)
            for entry in attrs.get("histories", {}).values()
            if (notes := entry.get("about", {}).get("notes"))
        ],
        "errors": list(islice(status["errors"].items(), _MOST_ERRORS)),
    }


def _study_text(study: Mapping[str, Any], names: Mapping[str, str]) -> str:
    lines = [f"# model version {study['model_version']}"]
    for grid in study["grids"][:_MOST_GRIDS]:
        lines.append("\n[[grid]]")
        for key, values in grid.items():
            texts = ", ".join(_toml(names.get(value, value)) for value in values[:_MOST_VALUES])
            left_out = len(values) - _MOST_VALUES
            more = f"  # and {left_out:,} more" if left_out > 0 else ""
            lines.append(f"{key} = {texts if len(values) == 1 else f'[{texts}]'}{more}")
    if len(study["grids"]) > _MOST_GRIDS:
        lines.append(f"\n# and {len(study['grids']) - _MOST_GRIDS:,} more grids")
    return "\n".join(lines)


def _toml(value: Any) -> str:
    if not isinstance(value, str):
        return show(value)
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip()
