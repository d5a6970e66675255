"""A file's bytes, and the encoding in which they are text."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ewo_cli.files.limits import MB
from ewo_cli.files.problems import InputError, Problems, did_you_mean, quoted

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")
# Western words never have four accented letters in a row, or signs such as these inside them; other code pages do.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[A-Za-z][\x82-\x84\x86-\x89\xa1-\xa9\xb1\xb3\xb6\xb9\xbf][a-z]")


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


def _guess(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:1000]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return "utf-8" if _UTF8_LETTER.search(data) else "cp1252"
    return "utf-8"


def decode(data: bytes, path: Path, problems: Problems, encoding: str | None = None) -> str:
    remedy = "Save it as UTF-8, or give a table as {file: ..., encoding: ...}."
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: is a workbook or an archive, not text. Give a workbook its ending, such as .xlsx.")
    chosen = encoding or _guess(data)
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: is not {chosen} text like the rest. {remedy}") from None
    except (LookupError, ValueError):
        raise InputError(f"{path}: {quoted(chosen)} is not a known encoding. Try utf-8, utf-16 or cp1252.") from None
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. {remedy}")
    if encoding is None and chosen == "cp1252" and _NOT_WESTERN.search(data):
        problems.warn(str(path), f"was read as Windows-1252, but its letters suggest another encoding. {remedy}")
    # Old programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a")
