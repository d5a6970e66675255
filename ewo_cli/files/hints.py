"""Which of our names an unknown header or key was meant to be. A hint never offers another meaning."""

from __future__ import annotations

import re
from collections.abc import Collection
from difflib import SequenceMatcher

from ewo_cli.files.cells import folded
from ewo_cli.files.problems import nearest

_BRACKETS = re.compile(r"\s*[(\[].*")
_UNIT = re.compile(r"_(hours?|hrs|h|minutes|days|weeks|eur|usd|gbp|kg|qty)$")


def _is_slip(one: str, other: str) -> bool:
    """One letter too many, too few, wrong or out of place. Not `max` for `mix`, nor `date` for `rate`."""
    longest, shared = max(len(one), len(other)), SequenceMatcher(None, one, other).get_matching_blocks()
    return one == other or (longest > 3 and one[0] == other[0] and sum(size for *_, size in shared) >= longest - 1)


def _is_respelling(one: str, other: str) -> bool:
    ones, others = (re.findall(r"[^\W_]+", name) for name in (one, other))
    return "".join(ones) == "".join(others) or (len(ones) == len(others) and all(map(_is_slip, ones, others)))


def misspelt(header: str, names: Collection[str]) -> str | None:
    """The name with the same words, but for a slip or a unit: `rtae`, `rate (kg/h)`, or `ageing` without `_hours`."""
    bare = folded(_BRACKETS.sub("", header[:200]))
    same = (n for n in names if _is_respelling(bare, n) or _is_respelling(_UNIT.sub("", bare), _UNIT.sub("", n)))
    return nearest(bare, same, 0)


def resembles(header: str, names: Collection[str]) -> bool:
    """Whether it is too near a name to be ignored unasked, as `price_per_pallet` is."""
    bare = folded(_BRACKETS.sub("", header[:200]))
    is_part = any(name.startswith(f"{bare}_") or bare.startswith(f"{name}_") for name in names)
    return bool(is_part or nearest(bare, names, 0.75) or misspelt(header, names))


def hint_for(header: str, names: Collection[str]) -> str:
    """A sentence to append to a message, or nothing."""
    return f' Did you mean "{meant}"?' if (meant := misspelt(header, names)) else ""
