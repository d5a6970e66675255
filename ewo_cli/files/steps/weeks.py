"""What a column of weeks means as a whole: weeks or months, and by the calendar or by the horizon."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

from ewo_cli.files import dates, periods
from ewo_cli.files.cells import Cell, Converted, cell_text, folded
from ewo_cli.files.dates import Horizon
from ewo_cli.files.periods import Period
from ewo_cli.files.problems import Place, quoted
from ewo_cli.files.schema import Kind
from ewo_cli.files.spelling import Spelling
from ewo_cli.files.steps.reading import Layout, Reading

_LAST_WEEKS = (52, 53)
_RECENT_WEEKS = 4  # of the past, which an export may still hold
_NEAR_WEEKS = 8


def period_of(cell: Cell, spelling: Spelling) -> Period | None:
    with suppress(ValueError, OverflowError):  # told when the cell is parsed
        return period if isinstance(period := spelling.period(cell), Period) else None
    return None


def _with_years(layout: Layout, reading: Reading) -> None:
    """Joins a column of years to the numbers of weeks or months."""
    header = layout.origin.headers.get(reading.when)
    is_monthly = reading.form.period == "month" or (isinstance(header, str) and "month" in folded(header))

    def joined(year: Cell, cell: Cell) -> Cell:
        text = cell_text(cell)
        number, month = periods.week_number(text), dates.month_number(text)
        is_a_day = reading.calendar.in_days and text.isdecimal() and not (is_monthly or isinstance(cell, Converted))
        if not periods.is_year(cell_text(year)) or not (number or month) or is_a_day:
            return cell
        return f"{cell_text(year)[:4]}-{'M' if month or is_monthly else 'W'}{number or month:02}"

    if layout.years is not None and reading.form.week_numbers != "horizon":
        pairs = list(zip(layout.years, layout.cells[reading.when], strict=True))
        layout.cells[reading.when] = list(map({pair: joined(*pair) for pair in set(pairs)}.__getitem__, pairs))


def year_part_of(texts: Collection[str], reading: Reading) -> str | None:
    """Whether the 02 of `2027-02` or `02.2027` is a week or a month. None if the column allows both."""
    given = {text: pair for text in texts if (pair := periods.year_and_part(text))}
    parts = set(given.values())
    if reading.form.period in ("week", "month"):
        return reading.form.period
    if any(part > 12 for _, part in parts):
        return "week"
    if any(part == 12 and (year + 1, 1) in parts for year, part in parts):
        return "month"

    def fitting(unit: str) -> int:
        meant = (Period.of(unit, *pair) for pair in parts if pair[1] and reading.calendar.first_week)
        return sum(not reading.calendar.weeks_outside(period.first, period.last) for period in meant)

    as_weeks, as_months = fitting("week"), fitting("month")
    if all(text[4:5] == "-" for text in given):  # ISO's way to write a month
        return "month" if as_weeks <= as_months else None
    return None if bool(as_weeks) == bool(as_months) else "week" if as_weeks else "month"


def _may_be_the_calendars(weeks: dict[int, int], has_letter: bool, calendar: Horizon) -> bool:
    """`weeks` gives each number's week of the horizon, were it a calendar week."""
    assert calendar.first_week
    first = min(weeks.values())
    if 1 in weeks:
        crosses = len(weeks) < 52 and not weeks.keys().isdisjoint(_LAST_WEEKS)
        return (crosses and -_RECENT_WEEKS < first <= 2) or (has_letter and first == 2)
    starts_alike = len(weeks) > 1 and -_RECENT_WEEKS < first <= 2
    fits_only_so = max(weeks) > calendar.weeks and any(1 <= week <= calendar.weeks for week in weeks.values())
    # A W before a number is how calendars write it.
    is_near = min(weeks) >= calendar.first_week.isocalendar().week or 0 < first <= _NEAR_WEEKS
    return starts_alike or fits_only_so or (has_letter and is_near and first <= calendar.weeks)


def _week_numbers(texts: Collection[str], place: Place, reading: Reading) -> str | None:
    """Numbers count from the horizon's first week, unless they wrap over New Year."""
    calendar = reading.calendar.by_week
    given = {number: text for text in texts if (number := periods.week_number(text)) is not None}
    if reading.form.week_numbers or not calendar.first_week or not given:
        return reading.form.week_numbers
    try:
        weeks = {n: calendar.week(periods.nearest_to_horizon("week", n, calendar).first) for n in given}
    except ValueError:
        return None
    if all(number == week for number, week in weeks.items()):
        return None
    number, last = min(weeks, key=weeks.__getitem__), max(weeks.values())
    crosses = 1 in given and not given.keys().isdisjoint(_LAST_WEEKS) and max(given) > calendar.weeks
    if crosses and last - weeks[number] <= len(given) < 51 and weeks[number] <= calendar.weeks:
        return "calendar"
    if _may_be_the_calendars(weeks, not given[number][0].isdigit(), calendar):
        read, meant = (dates.iso_week(calendar.first_week, week) for week in (number, weeks[number]))
        text = (
            f"{quoted(given[number])} could be week {number} of the horizon, {read}, or the calendar's {meant}. "
            "Give the table as {file: ..., week_numbers: horizon} (or calendar)."
        )
        if reading.source == "in place":
            reading.problems.warn(place, f"{text} It is read as the first.", quantities=True)
        else:
            reading.problems.error(place, text)
    return None


def _refuse_doubtful_days(days: list[date], is_header: bool, place: Place, reading: Reading) -> None:
    """A date is a day, but a series of them may stand for months, or for weeks that start on Sunday."""
    gaps = [(after - day).days for day, after in pairwise(days)]
    are_bounds = any(all((day + timedelta(shift)).day == 1 for day in days) for shift in (0, 1))
    follow_weeks = is_header and 7 in gaps and gaps[-1] > 7 and days[-2].day == days[-1].day == 1
    if not reading.form.period and (follow_weeks or (are_bounds and any(max(two) <= 31 for two in pairwise(gaps)))):
        months = "write them like 2027-02" if follow_weeks else "give the table as {file: ..., period: month}"
        text = f"has a date for each month. If those stand for months, {months}; if for days, give it period: day."
        reading.problems.error(place, text)
    if reading.calendar.in_days and is_header and not reading.form.period and set(gaps) == {7} and gaps[1:]:
        text = "has a date for each week. If those stand for weeks, give the table as {file: ..., period: week}"
        reading.problems.error(place, f"{text}; if for days, with period: day.")
    is_settled = reading.form.week_starts or reading.form.period in ("day", "month") or reading.calendar.in_days
    if not is_settled and 7 in gaps and all(day.weekday() == 6 for day in days):
        text = "all its dates are Sundays. If weeks start on them, give the table as {file: ..., week_starts: sunday}"
        reading.problems.error(place, f"{text}; if they end on them, with week_starts: monday.")


def settle_weeks(layout: Layout, usual: Spelling, reading: Reading) -> dict[str, Spelling]:
    """The spelling of each column of weeks. The layout's origin gains the periods that its rows name."""
    _with_years(layout, reading)
    spellings, named = {}, {}
    for header in [header for header in layout.cells if reading.declared[header].kind is Kind.WEEK]:
        distinct = set(layout.cells[header])
        texts = {cell_text(cell) for cell in distinct if not isinstance(cell, Period)}
        place = layout.origin.place if layout.across == header else layout.origin.of(None, header)
        theirs = layout.origin.headers.get(header)
        says_month = isinstance(theirs, str) and folded(theirs) == "month" and not reading.form.period
        year_part = "month" if says_month else year_part_of(texts, reading)
        spelling = replace(usual, year_part=year_part)
        if header == reading.when:
            spelling = replace(spelling, dates_are="month" if says_month else reading.form.period or "day")
        of_weeks = texts & {cell_text(cell) for cell in distinct if spelling.counts_weeks(cell)}
        spelling = replace(spelling, week_numbers=_week_numbers(of_weeks, place, reading))
        meant = {cell: period_of(cell, spelling) for cell in distinct}
        if header == reading.when:
            days = sorted(
                {p.first for p in meant.values() if p and p.first == p.last and p.first.year < dates.NEVER_YEAR}
            )
            _refuse_doubtful_days(days, layout.across == header, place, reading)
        spellings[header] = spelling
        if any(meant.values()):
            named[reading.declared[header].field] = list(map(meant.__getitem__, layout.cells[header]))
    layout.origin = replace(layout.origin, periods=named)
    return spellings
