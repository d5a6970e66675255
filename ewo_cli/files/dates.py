"""Dates, times and weeks as people spell them, and their place in an instance's own count of hours and weeks."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from ewo_cli.files.problems import quoted

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEK_WORD = r"(?:w|wk|week|cw|kw)\.?"
_WEEK_NUMBER = re.compile(rf"{_WEEK_WORD}[ _-]?(\d{{1,6}})", re.I)
_ISO_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}})[-/ _]?{_WEEK_WORD} ?(?P<week>\d\d?)(?:-[1-7])?", re.I),
    re.compile(rf"{_WEEK_WORD} ?(?P<week>\d\d?)[-/ .,]+(?P<year>\d{{4}})", re.I),
)
_CLOCK = re.compile(
    r"(?:,?\s+|T)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|[-+]\d\d:?\d\d)?$", re.I
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_NAMED_MONTHS = (
    re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?P<month>[a-z]{3,9})\.?[- /,]*(?P<year>\d{4}|\d\d)", re.I),
    re.compile(r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})", re.I),
)


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) == 2 else 0)


def _split_clock(text: str) -> tuple[str, re.Match[str] | None]:
    clock = _CLOCK.search(text[:100])
    return _WEEKDAY.sub("", text[: clock.start()] if clock else text), clock


def day_orders(cells: Iterable[object]) -> set[str]:
    """Which of "day" and "month" these cells prove to come first in a date."""
    orders = set()
    for cell in cells:
        if isinstance(cell, str) and (found := _YEAR_LAST.fullmatch(_split_clock(cell.strip())[0])):
            orders |= {"day"} if int(found[1]) > 12 else {"month"} if int(found[3]) > 12 else set()
    return orders


def _year_month_day(text: str, first: str | None) -> tuple[int, int, int] | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[3]), int(found[4])
    if found := _YEAR_LAST.fullmatch(text):
        one, two, year = int(found[1]), int(found[3]), _year(found[4])
        if len(found[4]) == 2 and found[2] == "-":
            raise ValueError(f"{quoted(text)} does not show which part is the year. Write it as YYYY-MM-DD.")
        if one > 12 or two > 12 or one == two:
            first = "day" if one > 12 else "month"
        elif found[2] == ".":
            first = first or "day"
        if first is None:
            raise ValueError(
                f"{quoted(text)} could be {year}-{two:02}-{one:02} or {year}-{one:02}-{two:02}. Write one of these."
            )
        return (year, two, one) if first == "day" else (year, one, two)
    for form in _NAMED_MONTHS:
        if found := form.fullmatch(text):
            for month, name in enumerate(_MONTHS, 1):
                if name.startswith(found["month"].lower()):
                    return _year(found["year"]), month, int(found["day"])
    return None


def parse_moment(text: str, first: str | None = None) -> datetime | None:
    """None if the text has no date's shape. `first` is "day" or "month", where the file's other dates show it."""
    day, clock = _split_clock(text)
    parts = _year_month_day(day, first)
    if parts is None:
        return None
    hour, minute, second = (int(clock[1]), int(clock[2]), float(clock[3] or 0)) if clock else (0, 0, 0.0)
    if clock and clock[5]:
        raise ValueError(f"{quoted(text)} has a time zone. Give the local time without one.")
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0) or (clock and clock[4] and hour > 12):
        raise ValueError(f"{quoted(text)} is not a time of day.")
    if clock and clock[4]:
        hour = hour % 12 + (12 if clock[4].lower() == "p" else 0)
    try:
        return datetime(*parts) + timedelta(hours=hour, minutes=minute, seconds=second)
    except (ValueError, OverflowError):
        raise ValueError(f"{quoted(text)} is not a day of the calendar.") from None


def parse_monday(text: str, first: str | None = None) -> date | None:
    """The Monday of an ISO week, or of the week in which a date lies. None if the text is neither."""
    for form in _ISO_WEEKS:
        if found := form.fullmatch(text):
            try:
                return date.fromisocalendar(int(found["year"]), int(found["week"]), 1)
            except ValueError:
                raise ValueError(f"{found['year']} has no week {found['week']}.") from None
    moment = parse_moment(text, first)
    return moment.date() - timedelta(days=moment.weekday()) if moment else None


def parse_week_number(text: str) -> int | None:
    found = _WEEK_NUMBER.fullmatch(text)
    return int(found[1]) if found else None


def iso_week(first_week: date, week: int = 1) -> str:
    """The ISO name of an instance's week, such as 2026-W42."""
    year, number, _ = (first_week + timedelta(weeks=week - 1)).isocalendar()
    return f"{year}-W{number:02}"


@dataclass(frozen=True)
class Calendar:
    """What ties an instance's hours and weeks to dates."""

    start: datetime | None = None
    first_week: date | None = None

    def hours(self, moment: datetime) -> float:
        if self.start is None:
            raise ValueError("a date needs the setting start, the date and time of hour 0. Add it, or give hours.")
        return (moment - self.start) / timedelta(hours=1)

    def week(self, monday: date) -> int:
        if self.first_week is None:
            raise ValueError("a date or ISO week needs the setting first_week. Add it, or give a week number.")
        return (monday - self.first_week).days // 7 + 1
