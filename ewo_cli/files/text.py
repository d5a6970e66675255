"""A file's bytes, and the encoding in which they are text."""

from __future__ import annotations

import math
from pathlib import Path

from charset_normalizer import from_bytes

from ewo_cli.files.limits import MB
from ewo_cli.files.problems import InputError, did_you_mean, quoted

# Without its mark, UTF-16 is a choice only for bytes that start with its zeros: almost any others would pass for it.
_USUAL, _UNMARKED = ["utf_8", "utf_16", "cp1252"], ["utf_16", "utf_16_le", "utf_16_be"]


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file. Save the data to one first.")
        if path.stat().st_size > limit:
            raise InputError(f"{path}: is larger than the limit of {limit // MB} MB for such a file.")
        return path.read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        neighbours = [other.name for other in path.parent.glob("*")]
        raise InputError(f"{path}: no such file.{did_you_mean(path.name, neighbours, 0.8)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', None) or error}).") from None


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    remedy = "Save it as UTF-8, or give a table as {file: ..., encoding: ...}."
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: is a workbook or an archive, not text. Give a workbook its ending, such as .xlsx.")
    choices = _UNMARKED if data[:10].count(0) > 1 else _USUAL
    matches = from_bytes(b"" if encoding else data, cp_isolation=choices, threshold=math.inf)
    chosen = encoding or min((match.encoding for match in matches), key=lambda name: name != "utf_8", default="utf-8")
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: is not {chosen} text like the rest. {remedy}") from None
    except (LookupError, ValueError):
        raise InputError(f"{path}: {quoted(chosen)} is not a known encoding. Try utf-8, utf-16 or cp1252.") from None
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. {remedy}")
    # Old programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a")
