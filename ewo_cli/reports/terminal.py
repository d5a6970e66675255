"""Users' names in the columns of a terminal."""

from __future__ import annotations

import unicodedata

WIDTH = 80


def width_of(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def fitted(name: str, width: int) -> str:
    """Cut in the middle if need be: like names mostly differ at their ends."""
    text = " ".join(name.split())
    head, tail = text[: len(text) // 2], text[len(text) // 2 :]
    while width_of(text) > width:
        head, tail = (head[:-1], tail) if len(head) > len(tail) else (head, tail[1:])
        text = f"{head}~{tail}"
    return text + " " * (width - width_of(text))
