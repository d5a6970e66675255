"""Dates, times and weeks as people spell them, and their place in an instance's own count of hours and weeks."""

from __future__ import annotations

import re
import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import tzlocal

from ewo_cli.files.problems import did_you_mean, quoted

# In English, German, Dutch and French. Any start of three letters or more names the month.
_MONTHS = (
    "january januar januari janvier",
    "february februar februari février",
    "march märz mrz maart mrt mars",
    "april avril",
    "may mai mei",
    "june juni juin",
    "july juli juillet",
    "august augustus août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
)
_MONTH_NUMBERS = {
    name[:end]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for end in range(3, len(name) + 1)
    if name[:end] != "jui"
}
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTH_NAME = r"(?P<month>[^\W\d_]{3,9})\.?"
NEVER_YEAR = 9999
_CLOCK = re.compile(
    r"(?:,?\s+|T)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|[-+]\d\d(?::?\d\d)?)?$", re.I
)
_TIME_OF_DAY = re.compile(r"(?:([a-z]{3,9})\.?,? +)?(\d\d?):([0-5]\d)(?::([0-5]\d))?\s*(?:([ap])\.?m\.?)?", re.I)
WEEK_OF = re.compile(r"(?:w/?c|week (?:of|commencing))\s+", re.I)
_WEEKDAY = re.compile(rf"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|{WEEK_OF.pattern})", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)")
_COMPACT = re.compile(r"((?:19|20|99)\d\d)()(\d\d)(\d\d)(?:\.0)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_NAMED_MONTHS = (
    re.compile(rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?{MONTH_NAME}[- /,]*(?P<year>\d{{4}}|\d\d)", re.I),
    re.compile(rf"{MONTH_NAME} (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})", re.I),
)


def month_number(name: str) -> int | None:
    return _MONTH_NUMBERS.get(name.lower().removesuffix("."))


def full_year(text: str) -> int:
    return int(text) + (2000 if len(text) == 2 else 0)


def _split_clock(text: str) -> tuple[str, re.Match[str] | None]:
    clock = _CLOCK.search(text[:100])
    return _WEEKDAY.sub("", text[: clock.start()] if clock else text), clock


def without_clock(text: str) -> str:
    return _split_clock(text)[0]


def has_clock(text: str) -> bool:
    return _split_clock(text)[1] is not None


def is_date(text: str) -> bool:
    """Whether it has a date's shape, be it a sound one or not."""
    try:
        return _year_month_day(without_clock(text), "day") is not None
    except ValueError:
        return True


def time_of_day(text: str) -> tuple[int | None, float] | None:
    """For a time with no date, such as `22:00` or `Sat 6:00`: its weekday, if any, and the hours since midnight."""
    if not (found := _TIME_OF_DAY.fullmatch(text)):
        return None
    weekday = next((day for day, name in enumerate(WEEKDAYS) if found[1] and name.startswith(found[1].lower())), None)
    hour = int(found[2]) % 12 + 12 * (found[5].lower() == "p") if found[5] else int(found[2])
    hours = hour + int(found[3]) / 60 + int(found[4] or 0) / 3600
    return None if hours > 24 or (found[1] and weekday is None) else (weekday, hours)


def day_orders(cells: Iterable[object]) -> set[str]:
    """Which of "day" and "month" these cells prove to come first in a date."""
    orders = set()
    for cell in cells:
        if isinstance(cell, str) and (found := _YEAR_LAST.fullmatch(_split_clock(cell.strip())[0])):
            orders |= {"day"} if int(found[1]) > 12 else {"month"} if int(found[3]) > 12 else set()
    return orders


def _year_month_day(text: str, first: str | None) -> tuple[int, int, int] | None:
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return int(found[1]), int(found[3]), int(found[4])
    if found := _YEAR_LAST.fullmatch(text):
        one, two, year = int(found[1]), int(found[3]), full_year(found[4])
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
        if (found := form.fullmatch(text)) and (month := month_number(found["month"])):
            return full_year(found["year"]), month, int(found["day"])
    return None


def _offset(text: str) -> tzinfo:
    if text[0] not in "+-":
        return UTC
    digits = text[1:].replace(":", "")
    return timezone(int(f"{text[0]}1") * timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0)))


def parse_moment(text: str, first: str | None = None, zone: tzinfo | None = None) -> datetime | None:
    """None if the text has no date's shape. `first` is "day" or "month", where the file's other dates show it."""
    day, clock = _split_clock(text)
    parts = _year_month_day(day, first)
    if parts is None:
        return None
    hour, minute, second = (int(clock[1]), int(clock[2]), float(clock[3] or 0)) if clock else (0, 0, 0.0)
    if clock and clock[5] and zone is None:
        raise ValueError(f"{quoted(text)} has a time zone. Add the setting time_zone, such as Europe/Amsterdam.")
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0) or (clock and clock[4] and hour > 12):
        raise ValueError(f"{quoted(text)} is not a time of day.")
    if clock and clock[4]:
        hour = hour % 12 + (12 if clock[4].lower() == "p" else 0)
    try:
        moment = datetime(*parts, tzinfo=zone) + timedelta(hours=hour, minutes=minute, seconds=second)
        is_foreign = clock and clock[5] and moment.year < NEVER_YEAR
        return moment.replace(tzinfo=_offset(clock[5])).astimezone(zone) if clock and is_foreign else moment
    except (ValueError, OverflowError):
        raise ValueError(f"{quoted(text)} is not a day of the calendar.") from None


def parse_zone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(text, sorted(available_timezones())) or " Give one such as Europe/Amsterdam."
        raise ValueError(f"{quoted(text)} is not a known time zone.{hint}") from None


def machine_zone() -> str | None:
    """None if it has no name that a result could record."""
    try:
        with warnings.catch_warnings(action="ignore"):  # a container with no zone is on UTC, and tzlocal warns of it
            return ZoneInfo(str(tzlocal.reload_localzone())).key
    except (KeyError, ValueError, OSError):
        return None if time.timezone or time.altzone else "UTC"


def hours_between(start: datetime, end: datetime) -> float:
    """Real hours: Python would subtract two times of one zone by their clocks."""
    shift = (end.utcoffset() or timedelta()) - (start.utcoffset() or timedelta())
    return (end.replace(tzinfo=None) - start.replace(tzinfo=None) - shift) / timedelta(hours=1)


def moment_after(start: datetime, elapsed: timedelta) -> datetime:
    """In `start`'s zone, if it has one."""
    return (start.astimezone(UTC) + elapsed).astimezone(start.tzinfo) if start.tzinfo else start + elapsed


def iso_week(first_week: date, week: int = 1) -> str:
    """The ISO name of an instance's week, such as 2026-W42."""
    year, number, _ = (first_week + timedelta(weeks=week - 1)).isocalendar()
    return f"{year}-W{number:02}"


@dataclass(frozen=True)
class Horizon:
    """What ties an instance's hours and weeks to dates."""

    start: datetime | None = None
    first_week: date | None = None
    weeks: int = 52
    zone: tzinfo | None = None
    in_days: bool = False  # Each of its "weeks" is then one day, and `first_week` is the first of them.

    def __post_init__(self) -> None:
        if self.zone is None and self.start:
            object.__setattr__(self, "zone", self.start.tzinfo)

    def hours(self, moment: datetime) -> float:
        if self.start is None:
            raise ValueError("a date needs the setting start, the date and time of hour 0. Add it, or give hours.")
        return hours_between(self.start, moment)

    @property
    def unit(self) -> str:
        return "day" if self.in_days else "week"

    @property
    def by_week(self) -> Horizon:
        """The calendar's whole weeks that this horizon touches."""
        if not (self.in_days and self.first_week):
            return self
        before = self.first_week.weekday()
        return Horizon(self.start, self.first_week - timedelta(before), (before + self.weeks + 6) // 7, self.zone)

    def first_day_of(self, week: int) -> date:
        if self.first_week is None:
            what = "a date, week or weekday" if self.in_days else "a date or ISO week"
            raise ValueError(f"{what} needs the setting first_{self.unit}. Add it, or give a {self.unit} number.")
        return self.first_week + timedelta((week - 1) * (1 if self.in_days else 7))

    def week(self, day: date) -> int:
        return (day - self.first_day_of(1)).days // (1 if self.in_days else 7) + 1

    def name(self, week: int) -> str:
        """Gives a week's ISO name or a day's date, or else its number."""
        if self.first_week is None:
            return str(week)
        return self.first_day_of(week).isoformat() if self.in_days else iso_week(self.first_week, week)

    def weeks_outside(self, first: date, last: date) -> int:
        """How far these days lie before or after the horizon."""
        return max(0, 1 - self.week(last), self.week(first) - self.weeks)
