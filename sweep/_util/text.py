"""Read users' text files, however their editor saved them."""

import codecs
import difflib
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sweep.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
LARGEST_TOML_BYTES = 50_000_000
MOST_TOML_ENTRIES = 250_000
MOST_KEY_PARTS = 8
# The parser's memory grows with the square of the number of parts in a dotted key.
_KEY_PART = r"""(?:(?<![\w-])[\w-]++|(?<!\\)"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(
    rf"(?m)(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{MOST_KEY_PARTS}}}"
)
_UNITS = {"mw", "mwh", "kw", "kwh", "usd", "eur", "per", "h", "m", "deg"}
_LEAST_LIKENESS = 0.75  # two of four letters swapped
# Usual slips, each known by the line that TOML rejects.
_SLIPS = (
    (r"[“”‘’]", 'Use straight quotes: "text".'),
    (r'"[^"]*\\', "Put a path with backslashes in single quotes."),
    (r"^[^=]*:", "Write key = value."),
    (r"=\s*($|#)", "Give a value, or leave the key out."),
    (r"=[^\[]*,", "Write a list as [1, 2], and numbers as 1000 or 0.5."),
    (r"[=,\[]\s*-?\.\d", "Write a 0 before the point."),
    (r"=\s*\[?\s*[A-Za-z]", "Put text in quotes."),
)


def user_path(name: str | os.PathLike[str]) -> Path:
    """A path with ~ expanded. Unlike `Path.expanduser`, it accepts a name such as ~old.toml."""
    return Path(os.path.expanduser(name))  # noqa: PTH111


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a mark, or else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(errors="replace")
        # A stray byte must not garble a file that is otherwise UTF-8.
        if 2 * text.count("\ufffd") >= len(text) - len(text.encode("ascii", "ignore")):
            text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file, or say which file is wrong and where."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_TOML_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(data) > LARGEST_TOML_BYTES:
        raise InputError(
            f"{path}: larger than the limit of {LARGEST_TOML_BYTES / 1e6:g} MB for TOML"
        )
    # Text copied from a web page brings no-break spaces, and DOS editors an end-of-file mark.
    text = decode(data).replace("\xa0", " ").rstrip("\x1a")
    if sum(map(text.count, "=[{")) > MOST_TOML_ENTRIES:
        raise InputError(f"{path}: has more than the limit of {MOST_TOML_ENTRIES:,} keys and lists")
    if long_key := _LONG_KEY.search(text):
        line = text.count("\n", 0, long_key.start()) + 1
        raise InputError(
            f"{path}, line {line}: a key has more than the limit of {MOST_KEY_PARTS} parts"
        )
    try:
        return tomllib.loads(text + "\n")  # so that a fault in the last line has its number too
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_explain(str(error), text)}") from error


def _explain(complaint: str, text: str) -> str:
    """The line that TOML complains of, and its likely cure."""
    place = re.search(r"at line (\d+)", complaint)
    line = f"{text}\n".split("\n")[int(place[1]) - 1].strip() if place else ""
    if not line.replace("\t", " ").isprintable() or not 0 < len(line) <= 200:
        return ""
    if complaint.startswith("Cannot overwrite"):
        return f" in `{line}`. The key is given twice."
    cure = next((cure for slip, cure in _SLIPS if re.search(slip, line)), "")
    return f" in `{line}`. {cure}".rstrip()


def suggest(word: str, known: Iterable[str]) -> str:
    """The sentence that follows "unknown X": the known words that are close, or else all."""
    by_lowercase = {name.lower(): name for name in known}
    if near := _close_names(word.lower(), list(by_lowercase)):
        return f"Did you mean {' or '.join(repr(by_lowercase[name]) for name in near)}?"
    return f"Choose from: {', '.join(by_lowercase.values())}."


def _close_names(word: str, names: list[str]) -> list[str]:
    """Those that begin with the word, or else one that it misspells, or those that contain it."""
    if longer := [name for name in names if word and name.startswith(word)]:
        return longer
    stem, stems = _without_units(word), {name: _without_units(name) for name in names}
    spelt = difflib.get_close_matches(stem, set(stems.values()), n=1, cutoff=_LEAST_LIKENESS)
    parts = set(stem.split("_"))
    return [name for name in names if stems[name] in spelt] or [
        name for name in names if parts <= set(stems[name].split("_"))
    ]


def _without_units(name: str) -> str:
    """A unit in common does not make two names alike."""
    return "_".join(part for part in re.split(r"[_ -]", name) if part not in _UNITS) or name
