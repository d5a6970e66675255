"""Days, weeks and months as exports spell them."""

from __future__ import annotations

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo

from ewo_cli.files import dates
from ewo_cli.files.dates import MONTH_NAME, Horizon
from ewo_cli.files.problems import quoted

_WEEK_WORD = r"(?:w|wk|week|cw|kw)\.?"
_WEEK_NUMBER = re.compile(rf"{_WEEK_WORD}[ _-]?(\d{{1,6}})|(\d{{1,5}})(?:\.0+)?", re.I | re.A)
_DAY_NUMBER = re.compile(r"(?:d|day)\.?[ _-]?(\d{1,4})", re.I | re.A)
_ISO_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}}|\d\d)[-/ _.]?{_WEEK_WORD} ?(?P<week>\d\d?)(?:-[1-7])?", re.I),
    re.compile(rf"{_WEEK_WORD} ?(?P<week>\d\d?)(?:[-/ .,]+(?=\d{{4}})|/| ?')(?P<year>\d{{4}}|\d\d)", re.I),
    re.compile(rf"{_WEEK_WORD} ?(?P<year>20\d\d)[-/ .]?(?P<week>\d\d)", re.I),
)
_MONTHS = (
    re.compile(rf"{MONTH_NAME}[-/ ,'_]*(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"(?P<year>\d{{4}})[-/ _]*{MONTH_NAME}"),
    re.compile(r"(?P<year>\d{4})[-/ _]?M(?P<month>\d\d?)", re.I),
    re.compile(r"M ?(?P<month>\d\d?)[-/ .](?P<year>\d{4})", re.I),
)
_YEARS_AND_PARTS = (
    re.compile(r"(?P<year>20\d\d|9999)(?:[-/. ]?(?=\d\d)|[-/])(?P<part>\d\d?)(?:\.0)?"),
    re.compile(r"(?P<part>\d\d?)[-/.](?P<year>20\d\d)"),
)
_PAST = re.compile(r"past[ _-]?due|overdue|backlog|arrears|past|rückstand", re.I)
# Further from the horizon, the 12 of Oct-12 is a day rather than a year.
_NEAR_YEARS = 5


@dataclass(frozen=True)
class Period:
    """From one day to another. A date that stands for its week keeps its one day, as weeks may start on any."""

    first: date
    last: date
    unit: str  # "day", "week" or "month"

    @staticmethod
    def week(year: int, number: int) -> Period:
        try:
            return Period(date.fromisocalendar(year, number, 1), date.fromisocalendar(year, number, 7), "week")
        except ValueError:
            raise ValueError(f"{year} has no week {number}.") from None

    @staticmethod
    def month(year: int, number: int) -> Period:
        if not 1 <= number <= 12:
            raise ValueError(f"{year} has no month {number}.")
        return Period(date(year, number, 1), date(year, number, monthrange(year, number)[1]), "month")

    @staticmethod
    def of(unit: str, year: int, number: int) -> Period:
        return Period.week(year, number) if unit == "week" else Period.month(year, number)

    def widened(self, unit: str) -> Period:
        """What a date means in a table whose dates stand for weeks or months."""
        if self.unit != "day" or unit == "day":
            return self
        return (
            Period.month(self.first.year, self.first.month) if unit == "month" else Period(self.first, self.last, unit)
        )

    def days(self) -> list[date]:
        return [self.first + timedelta(day) for day in range((self.last - self.first).days + 1)]

    def __str__(self) -> str:
        return f"{self.first:%b %Y}" if self.unit == "month" else str(self.first)


def week_number(text: str) -> int | None:
    """Of `W7` or `7`."""
    found = _WEEK_NUMBER.fullmatch(text)
    return int(found[1] or found[2]) if found else None


def day_number(text: str) -> int | None:
    """Gives the 7 of `D7` or `Day 7`."""
    return int(found[1]) if (found := _DAY_NUMBER.fullmatch(text)) else None


def is_year(text: str) -> bool:
    return re.fullmatch(r"20\d\d(\.0)?", text) is not None


def is_past(text: str) -> bool:
    return _PAST.fullmatch(text) is not None


def year_and_part(text: str) -> tuple[int, int] | None:
    """Of `2027-02`, `202702` or `02.2027`, whose part may be a week or a month."""
    found = next(filter(None, (form.fullmatch(text) for form in _YEARS_AND_PARTS)), None)
    return (int(found["year"]), int(found["part"])) if found else None


def _named_month(text: str, calendar: Horizon) -> Period | None:
    for found in filter(None, (form.fullmatch(text) for form in _MONTHS)):
        if number := int(found["month"]) if found["month"].isdecimal() else dates.month_number(found["month"]):
            year = dates.full_year(found["year"])
            if len(found["year"]) == 2 and calendar.first_week and abs(year - calendar.first_week.year) > _NEAR_YEARS:
                raise ValueError(f"{quoted(text)} could be a day, or a month of {year}. Write its year in full.")
            return Period.month(year, number)
    return None


def parse_period(
    text: str, calendar: Horizon, date_first: str | None = None, year_part: str | None = None
) -> Period | None:
    """None if the text names no stretch of the calendar, year and all."""
    for found in filter(None, (form.fullmatch(text) for form in _ISO_WEEKS)):
        return Period.week(dates.full_year(found["year"]), int(found["week"]))
    if parts := year_and_part(text):
        if year_part is None and 1 <= parts[1] <= 12:
            raise ValueError(
                f"{quoted(text)} could be a week or a month. Give the table as {{file: ..., period: week}} (or month)."
            )
        return Period.of(year_part or "week", *parts)
    if moment := dates.parse_moment(text, date_first, calendar.zone):
        return Period(moment.date(), moment.date(), "day")
    return _named_month(text, calendar)


def is_period(text: str) -> bool:
    """Whether a header has the shape of a week, a date or a month. Any fault is told when it is read."""
    if week_number(text) is not None:
        return not is_year(text)
    try:
        return bool(is_past(text) or dates.month_number(text) or parse_period(text, Horizon()))
    except ValueError:
        return True


def parse_monday(text: str, zone: tzinfo | None = None) -> date | None:
    """The Monday of an ISO week, or of the week in which a date lies. None if the text is neither."""
    period = parse_period(
        text, Horizon(zone=zone), year_part="week" if (year_and_part(text) or (0, 0))[1] > 12 else "month"
    )
    return period.first - timedelta(period.first.weekday()) if period and period.unit != "month" else None


def nearest_to_horizon(unit: str, number: int, calendar: Horizon) -> Period:
    """The week or month with this number: the first within the horizon, or else the nearest."""
    if calendar.first_week is None:
        own = calendar.unit
        raise ValueError(f"a calendar {unit} needs the setting first_{own}. Add it, or give a {own} number.")
    choices = []
    for year in range(calendar.first_week.year - 1, calendar.first_week.year + 2):
        try:
            choices.append(Period.of(unit, year, number))
        except ValueError:
            continue
    if not choices:
        raise ValueError(f"the calendar has no {unit} {number} near the horizon.")
    return min(choices, key=lambda period: calendar.weeks_outside(period.first, period.last))
