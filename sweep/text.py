"""Read users' text files, however their editor saved them."""

import codecs
import difflib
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
_LARGEST_TOML_BYTES = 200_000_000


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a mark, or else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file, or say which file is wrong and where."""
    try:
        if path.stat().st_size > _LARGEST_TOML_BYTES:
            raise InputError(f"{path}: too large to be a TOML file")
        # Text copied from a web page brings no-break spaces, and DOS editors an end-of-file mark.
        return tomllib.loads(decode(path.read_bytes()).replace("\xa0", " ").rstrip("\x1a"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: not valid TOML: {error}") from error


def suggest(word: str, known: Iterable[str]) -> str:
    """The sentence that follows "unknown X": the nearest known word, or else all of them."""
    by_lowercase = {name.lower(): name for name in known}
    word = word.lower()
    near = [name for name in by_lowercase if word and name.startswith(word)]
    near = near or difflib.get_close_matches(word, by_lowercase, n=1)
    if near:
        return f"Did you mean {' or '.join(repr(by_lowercase[name]) for name in near)}?"
    return f"Choose from: {', '.join(by_lowercase.values())}."
