"""Units of time in headers and cells: `shelf_life_days` for `shelf_life_weeks`, `0:30` for half an hour."""

from __future__ import annotations

import re

from ewo_cli.files.problems import quoted

_HOURS = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1, "days": 24, "weeks": 168, "months": 730.5, "years": 8766}
_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "min mins minute minuten",
    "hours": "h hr hrs hour std stunden uur uren",
    "days": "d day tage tagen dagen jours",
    "weeks": "w wk wks week wochen weken",
    "months": "month mths monate maanden",
    "years": "year yrs jahre",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_IN_FULL = {*_HOURS, "minuten", "stunden", "tage", "tagen", "dagen", "jours", "wochen", "weken", "monate"}
_FILLERS = {"in", "time", "duration", "total"}
# How many hours a plant works in a day or a week is not the reader's to say.
_WORKING_TIME = ("hours", "overtime_hours", "setup_hours")
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_WITH_UNIT = re.compile(r"([\d.,]+) ?([a-z]+)\.?", re.I)
_PER = re.compile(r"(?:/|(?<![a-z])per[ _])\s*([a-z]+)")
_LONGEST_PLAIN_CLOCK = 10  # beyond this, 15:00 under `minutes` is as likely minutes and seconds


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", header[:200].casefold())


def _unit_words(header: str) -> list[str]:
    """A short form counts only at the end: not the `min` of `min_remaining_days`, nor the week of `hours per week`."""
    words = _words(_PER.sub("", header.casefold()))
    short = [word for word in words[-1:] if word in _UNITS and word not in ("week", "month", "year")]
    return [word for word in words if word in _IN_FULL] or short


def is_unit(text: str) -> bool:
    return text.casefold().strip("()[]. ") in _UNITS


def unit_of(column: str) -> str | None:
    """The unit that one of our columns has by its name. That of a rate is "per hours"."""
    words = column.split("_")
    return "per hours" if words[-1] == "rate" else next((word for word in words if word in _HOURS), None)


def stated_unit(header: str, column: str) -> str | None:
    """The unit in which a header gives one of our columns, if it says."""
    if not (own := unit_of(column)):
        return None
    if own == "per hours":
        per = _PER.search(header.casefold())
        return f"per {_UNITS[per[1]]}" if per and per[1] in _UNITS else None
    units = {_UNITS[word] for word in _unit_words(header)}
    # In `Shelf life min`, the last word is a minimum.
    return units.pop() if len(units) == 1 and (_HOURS[own] <= 1 or units.isdisjoint(("minutes", "seconds"))) else None


def is_convertible(unit: str, column: str) -> bool:
    return _HOURS[unit.removeprefix("per ")] <= 1 or not (column in _WORKING_TIME or unit.startswith("per "))


def names_in_another_unit(header: str, column: str) -> bool:
    """Whether the header is our column's name, apart from a unit of time that can be converted."""
    unit = stated_unit(header, column)
    if unit is None or unit.startswith("per ") or not is_convertible(unit, column):
        return False
    theirs, ours = ([w for w in _words(name) if w not in {*_unit_words(name), *_FILLERS}] for name in (header, column))
    if ours or theirs:
        return theirs == ours
    # For `minutes`: not the S of a matrix of sizes, nor a column MIN or `Total hours`.
    return _HOURS[unit] <= 1 and len(header) > len("min") and "total" not in _words(header)


def convert(value: float, unit: str, wanted: str) -> float:
    if unit.startswith("per ") != wanted.startswith("per "):
        raise ValueError("is a time, but this column holds a quantity per hour.")
    if unit.startswith("per "):
        unit, wanted = wanted.removeprefix("per "), unit.removeprefix("per ")
    return float(f"{value * _HOURS[unit] / _HOURS[wanted]:.14g}")


def clock_hours(text: str, unit: str) -> float | None:
    """Of `0:30` or `30:00:00`, in a column of that unit."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    if unit == "minutes" and not found[3] and int(found[1]) >= _LONGEST_PLAIN_CLOCK:
        raise ValueError(
            f"{quoted(text)} could be hours and minutes, or minutes and seconds. Give a number of minutes."
        )
    return int(found[1]) + int(found[2]) / 60 + float(found[3] or 0) / 3600


def is_beyond_a_day(text: str) -> bool:
    """Such as `30:00`, which no clock shows."""
    return ":" in text and (clock_hours(text, "hours") or 0) > 24


def with_unit(text: str) -> tuple[str, str] | None:
    """The number and unit of `14 days`."""
    found = _WITH_UNIT.fullmatch(text)
    return (found[1], _UNITS[found[2].lower()]) if found and found[2].lower() in _UNITS else None
