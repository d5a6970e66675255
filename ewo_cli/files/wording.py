"""Phrases that messages and reports share."""

from __future__ import annotations

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 3) -> str:
    """As in "a, b, c and 2 more". A name that repeats counts once."""
    distinct = list(dict.fromkeys(names))
    shown = [*distinct[:most], f"{len(distinct) - most:,} more"] if len(distinct) > most else distinct
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
