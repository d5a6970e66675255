"""The words for an instance in days. The program calls every period a week, and this is the one translation."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

_DATE = r"\d{4}-\d\d-\d\d"
_WHICH = r"(?:an?y?|the|that|this|those|these|each|every|one|other|some|which|all|its|same|last|next|\d[\d,]*)"
# In the order in which they apply. A date needs no noun, and things happen on a day, not in it.
_PHRASES = {
    r"\b(?:iso_|ISO )week": "date",
    rf"\bin weeks (?={_DATE} to )": "from ",
    rf"\bin (?=(?:{_WHICH} )*weeks?\b)": "on ",
    rf"\b[Ww]eeks? (?=(?:\w\w\w )?{_DATE})": "",
    r"\b([Ww]eeks?) in which": r"\1 on which",
    r"\bweekly\b": "daily",
    r"\bWeekly\b": "Daily",
    r"(?<![^\W_])week(?=s?(?![^\W_]))": "day",
    r"(?<![^\W_])Week(?=s?(?![^\W_]))": "Day",
}
# What is quoted, a flag, and a path are as the user gave them.
_GIVEN = r'"[^"\n]*"|--[\w-]+|(?<!\S)\S*[/\\]\S*'
_AT_RISK = re.compile(rf"(?i:week)|on {_DATE}")
_GAP = "\0"  # No name holds a control character.


def day_name(name: str) -> str:
    """Gives a column's, setting's or key's name in days: `lead_days` for `lead_weeks`, and `date` for `iso_week`."""
    return "date" if name == "iso_week" else re.sub(r"(?<![^_])week(?=s?(_|$))", "day", name)


def with_weekday(name: str) -> str:
    """Gives `Mon 2027-04-12` for that date, and a period's other names as they are."""
    with suppress(ValueError):
        return f"{date.fromisoformat(name):%a} {name}" if re.fullmatch(_DATE, name) else name
    return name


class DayWording:
    """Rewrites the product's sentences for days, and leaves the user's own `names` in them as they are."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.names = at_risk = sorted({name for name in names if _AT_RISK.search(name)}, key=len, reverse=True)
        self._kept = re.compile("|".join([*(rf"(?<!\w){re.escape(name)}(?!\w)" for name in at_risk), _GIVEN]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DayWording) and self._kept == other._kept

    def __call__(self, text: str) -> str:
        if "eek" not in text or _GAP in text:
            return text
        kept, ours = iter(self._kept.findall(text)), self._kept.sub(_GAP, text)
        for phrase, words in _PHRASES.items():
            ours = re.sub(phrase, words, ours)
        ours = re.sub(rf"(?<=\bon ){_DATE}", lambda found: with_weekday(found[0]), ours)
        return re.sub(_GAP, lambda _: next(kept), ours)
