"""The days and times of day of a roster, from the ways in which people spell them to the one in which they are kept."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

from ewo_cli.files import dates
from ewo_cli.files.problems import quoted

_DAY_SECONDS = 86_400
DAY_NAMES = [name[:3].title() for name in dates.WEEKDAYS]
_EVERY_DAY = ("*", "all", "daily", "every day")
_THROUGH = re.compile(r"\s*(?:[-\u2010-\u2015]|\.\.+|\b(?:to|through|thru|until|till)\b)\s*")
_BESIDE = re.compile(r"(?:[\s,/+&]|\band\b)+")
_WHOLE_HOUR = re.compile(r"(\d\d?)(?:[.,]00?|\s*h)?\s*([ap]\.?m\.?)?", re.I)
# A spreadsheet's time is a moment on the day from which it counts, and a data frame's is a duration.
_ZERO_DAY = re.compile(r"(?:1899-12-3[01]|190[04]-01-01)[ T]")
_SECONDS = re.compile(r"(\d{1,5}) seconds")


def _weekday(name: str) -> int | None:
    name = name.lower().strip(".,")
    return next((day for day, full in enumerate(dates.WEEKDAYS) if name[1:] and f"{full}s".startswith(name)), None)


def _date(text: str, moment: datetime) -> str:
    if moment.hour or moment.minute or "24:00" in text:
        raise ValueError(f"{quoted(text)} has a time of day. Give the date alone, and the time under start.")
    if _weekday(text.split()[0]) not in (None, moment.weekday()):
        raise ValueError(f"{quoted(text)} is a {dates.WEEKDAYS[moment.weekday()].title()}. Mend the day or the date.")
    return moment.date().isoformat()


def _days(text: str, date_first: str | None) -> Iterator[str]:
    if moment := dates.parse_moment(text, date_first):
        yield _date(text, moment)
        return
    plain = "mon-sun" if text.lower() in _EVERY_DAY else _THROUGH.sub("-", text[:200].lower())
    for part in _BESIDE.split(plain.strip(" ,")):
        ends = [_weekday(name) for name in part.split("-")]
        names = [DAY_NAMES[day] for day in ends if day is not None]
        if len(set(names)) < len(ends) or len(ends) > 2:
            raise ValueError(
                f"{quoted(text)} is neither days of the week nor one date. "
                "Write it like Mon-Fri, Mon;Wed or 2027-03-01;2027-03-02."
            )
        yield "-".join(names)


def parse_days(texts: Iterable[str], date_first: str | None = None) -> tuple[str, ...]:
    """Each becomes `Mon`, `Mon-Fri` or `2027-03-01`. `date_first` is "day" or "month", where that is known."""
    if days := tuple(dict.fromkeys(day for text in texts if text for day in _days(text, date_first))):
        return days
    raise ValueError("names no day. Write it like Mon-Fri, Mon;Wed or 2027-03-01.")


def weekdays_in(text: str) -> list[str]:
    """Gives each day of `Sat`, `Mon-Fri` or `Mon;Wed`, and none for any other text."""
    try:
        spans = [[DAY_NAMES.index(end) for end in span.split("-")] for span in parse_days(text.split(";"))]
    except ValueError:
        return []
    days = ((ends[0] + later) % 7 for ends in spans for later in range((ends[-1] - ends[0]) % 7 + 1))
    return [] if text.lower() in _EVERY_DAY else [DAY_NAMES[day] for day in dict.fromkeys(days)]


def parse_clock(text: str) -> str:
    """A time of day becomes `06:00`, or `06:00:30`. The end of the day stays `24:00`."""
    plain = _ZERO_DAY.sub("", text)
    if hour := _WHOLE_HOUR.fullmatch(plain):
        plain = f"{hour[1]}:00{hour[2] or ''}"
    weekday, hours = dates.time_of_day(plain) or (None, None)
    seconds = int(found[1]) if (found := _SECONDS.fullmatch(plain)) else None if hours is None else round(3600 * hours)
    if seconds is None or seconds > _DAY_SECONDS or weekday is not None:
        raise ValueError(
            f"{quoted(text)} is not a time of day. Write it like 06:30, with no day; "
            "in a spreadsheet, format the cell as a time."
        )
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")
