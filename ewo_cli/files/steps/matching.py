"""Which column of a grid is which declared column."""

from __future__ import annotations

import re

from ewo_cli.files import dates, periods, rosters, time_units
from ewo_cli.files.cells import Cell, cell_text, folded, sheet_error
from ewo_cli.files.columns import ColumnSpec, totalled_in
from ewo_cli.files.grid import CellGrid
from ewo_cli.files.hints import misspelt, resembles
from ewo_cli.files.problems import did_you_mean, quoted
from ewo_cli.files.references import defined_names, loosely
from ewo_cli.files.schema import Kind, Trait
from ewo_cli.files.steps.reading import Match, Reading

_TOTAL = re.compile(
    r"(grand_|row_|year_|overall_)?(totals?|sum|summe|gesamt|totaal|totale|result)(_\d+)?|\d{4}(_total)?"
)
_STATISTIC = re.compile(r"min|max|minimum|maximum|avg|average|mean|count")
_SUBTOTAL = re.compile(r"(\d{4}_?)?[qh]\d.*|(.*_)?((sub_?)?total|sum)(_.*)?")
_MATRIX_CORNER = re.compile(r"|from[\W_]*(to)?[\W_]*")
_FOR_WEEK = ("date", "month", "period", "day", "calendar_week", "week")
_YEARS = ("year", "calendar_year", "jahr", "jaar")


class _Matcher:
    def __init__(self, grid: CellGrid, reading: Reading) -> None:
        self.grid, self.reading, self.form, self.problems = grid, reading, reading.form, reading.problems
        self.declared = reading.declared
        self.match = Match()
        self.names = [folded(header) for header in grid.header]
        silent = {folded(header) for header in (*self.form.ignore, *reading.row_type.ignored_columns)}
        filled = [index for index, name in enumerate(self.names) if name or any(map(cell_text, grid.distinct(index)))]
        self.ignored = [index for index in filled if self.names[index] in silent]
        self.free = [index for index in filled if self.names[index] not in silent]

    def index(self, header: str) -> int | None:
        if self.names.count(folded(header)) > 1:
            second = self.names.index(folded(header), self.names.index(folded(header)) + 1)
            self.problems.error(self.grid.place, f"has two columns {quoted(self.grid.header[second])}. Keep one.")
        return self.names.index(folded(header)) if folded(header) in self.names else None

    def first_free(self, *headers: str) -> int | None:
        return next((index for header in headers for index in self.free if self.names[index] == header), None)

    def use(self, index: int) -> int:
        self.free = [
            other
            for other in self.free
            if other != index and (not self.names[index] or self.names[other] != self.names[index])
        ]
        self.ignored = [other for other in self.ignored if other != index]
        return index

    def take(self, ours: str, index: int | None) -> None:
        if index is not None:
            self.match.found[ours] = self.use(index)

    def absent(self) -> dict[str, ColumnSpec]:
        taken = {*self.match.found, *self.form.constants, self.match.across, self.match.value}
        return {header: column for header, column in self.declared.items() if header not in taken}

    def joined(self, first: int, second: int) -> int:
        """A new column, from a date and a time, or from a year and its week."""
        texts = zip(self.grid.texts(self.use(first)), self.grid.texts(self.use(second)), strict=True)
        cells: list[Cell] = [
            f"{one}-{two}" if periods.is_year(one) else f"{dates.without_clock(one)} {two}".strip() if two else one
            for one, two in texts
        ]
        self.names.append("")
        return self.grid.append(self.grid.header[first], cells)

    def by_name(self) -> None:
        mapped = {folded(header) for headers in self.form.columns.values() for header in headers}
        for ours in self.declared:
            indices = [self.index(header) for header in self.form.columns.get(ours, [ours] * (ours not in mapped))]
            if len(found := [index for index in indices if index is not None]) == len(indices) > 0:
                self.take(ours, found[0] if len(found) == 1 else self.joined(*found))
        for other, ours in self.reading.row_type.other_headers.items():
            if ours in self.absent() and ours not in self.form.columns:
                self.take(ours, self.first_free(other))

    def by_date_beside_day(self) -> None:
        """An export may give the weekday beside the date, and a calendar may give one or the other."""
        if self.reading.when != "day" or (day := self.match.found.get("day")) is None:
            return
        if (dated := self.first_free("date")) is not None:
            texts = zip(self.grid.texts(self.use(dated)), self.grid.texts(day), strict=True)
            self.names.append("")
            self.take("day", self.grid.append(self.grid.header[dated], [date or other for date, other in texts]))
        if (longer := self.first_free(*_FOR_WEEK)) is not None:
            pairs = set(zip(self.grid.texts(longer), self.grid.texts(self.match.found["day"]), strict=True))
            if any(period and not dates.is_date(text) for period, text in pairs):
                remedy = f"Give dates, or the table with ignore: [{self.grid.header[longer]}]."
                self.problems.error(self.grid.place_of(None, longer), f"may say which day is meant. {remedy}")

    def names_a_period(self, header: str) -> bool:
        is_day = self.reading.when == "day" and (periods.day_number(header) or rosters.weekdays_in(header))
        return bool(is_day) or periods.is_period(header)

    def named_in_long_form(self, header: str, key: str) -> int | None:
        index = self.index(header)
        if index is None and (index := self.match.found.get(folded(header))) is None:
            hint = did_you_mean(header, self.grid.header) or f" Its header reads {quoted(', '.join(self.grid.header))}."
            self.problems.error(self.grid.place, f"has no column {quoted(header)}, which `{key}` names.{hint}")
        return None if index is None else self.use(index)

    def by_long_form(self) -> None:
        where = {header: self.named_in_long_form(header, "where") for header in self.form.where}
        self.match.where = {header: index for header, index in where.items() if index is not None}
        if self.form.unit_column:
            self.match.units = self.named_in_long_form(self.form.unit_column, "units")

    def by_unit_of_time(self) -> None:
        for ours in [ours for ours in self.absent() if ours not in self.form.columns]:
            same = (index for index in self.free if time_units.names_in_another_unit(self.grid.header[index], ours))
            self.take(ours, next(same, None))

    def holds_clocks(self, index: int | None) -> bool:
        texts = set() if index is None else {cell_text(cell) for cell in self.grid.distinct(index)} - {""}
        return bool(texts) and all(map(dates.time_of_day, texts))

    def by_date_and_time(self) -> None:
        """`due_date` for `due`, with or without a `due_time`; or one `date` for a `start` and an `end`."""
        shared = self.first_free("date", "day", "datum")
        for ours, column in self.declared.items():
            if column.kind not in (Kind.TIME, Kind.WEEK) or ours in self.form.constants:
                continue
            own = self.match.found.get(ours)
            if own is None and ours in self.form.columns:
                continue
            day, clock = self.first_free(f"{ours}_date", f"{ours}_day"), self.first_free(f"{ours}_time")
            if self.holds_clocks(own):
                clock = own
            elif own is not None:
                day = own if any(dates.is_date(cell_text(cell)) for cell in self.grid.distinct(own)) else None
            is_whole_day = own is None and clock is None and column.required and Trait.SPAN_END in column.traits
            if day is None and (own is None or own == clock) and (Trait.SPAN_START in column.traits or is_whole_day):
                day = shared
            if (
                day is not None
                and clock is None
                and day + 1 in self.free
                and self.names[day + 1] in ("time", "uhrzeit")
            ):
                clock = day + 1
            if day is not None and clock is not None and column.kind is Kind.TIME and self.holds_clocks(clock):
                self.take(ours, self.joined(day, clock))
            elif own is None:
                self.take(ours, clock if day is None else day)

    def across(self) -> tuple[str, list[int]] | None:
        """In a wide layout: the column whose values stand across the top, and the grid's columns under them."""
        absent, header, stated = self.absent(), self.grid.header, self.form.across
        if stated and stated not in absent:
            self.problems.error(self.grid.place, f"has a column {stated}, which `across` gives too. Keep one.")
            return None
        if (when := self.reading.when) in absent and absent[when].kind is Kind.WEEK and stated in (None, when):
            weeks = [index for index in self.free if self.names_a_period(header[index])]
            return (when, weeks) if weeks else None
        has_numbers = any(self.declared[name].kind is Kind.NUMBER for name in self.match.found)
        usual = self.reading.column(Trait.ACROSS)
        if not stated and "from" in self.declared and (self.form.values or not has_numbers):
            if "from" in absent and "to" in self.match.found and self.naming(self.declared["to"]):
                self.free = sorted([*self.free, self.match.found.pop("to")])  # it is a matrix's corner
            stated = "to" if "to" in self.absent() else None
        elif not stated and usual and usual.header in absent and self.value_choices(usual.header):
            stated = usual.header
        if stated is None:
            return None
        self.corner(stated)
        if stated == "to" and "from" in self.absent():
            return None
        first = self.match.found.get("from", -1) if stated == "to" else -1
        tops = [index for index in self.free if index > first and header[index]]
        return (stated, tops) if tops else None

    def naming(self, column: ColumnSpec) -> list[int]:
        """The free columns whose headers are names that this column may hold."""
        names = set(map(loosely, defined_names(column, self.reading.tables)))
        return [index for index in self.free if loosely(self.grid.header[index]) in names]

    def corner(self, across: str) -> None:
        """The rows of a from-to matrix are `from`, whatever its corner says. Another's has no name, or both."""
        down = [c.header for c in self.absent().values() if c.required and not c.is_number and c.header != across]
        if across == "to" and "from" in down:
            tops = self.naming(self.declared["to"])
            corners = [i for i in self.free if _MATRIX_CORNER.fullmatch(self.names[i])]
            self.take("from", next(iter(corners or [i for i in reversed(self.free) if tops and i < tops[0]]), None))
        elif len(down) == 1 and self.free and re.fullmatch(rf"|{down[0]}[\W_]+{across}", self.names[self.free[0]]):
            self.take(down[0], self.free[0])
        elif down == [self.reading.when]:
            self.take(down[0], self.first_free(*_FOR_WEEK))

    def value_choices(self, across: str) -> list[str]:
        """The columns that the cells of a wide layout could be."""
        absent = self.absent()
        if (stated := self.form.values or self.reading.row_type.wide_column) in absent:
            return [str(stated)]
        numbers = [c for c in self.declared.values() if c.kind is Kind.NUMBER and not c.key and c.header != across]
        numbers = numbers or [column for column in self.declared.values() if not column.key]
        numbers = [column for column in numbers if column.required] or numbers
        return [column.header for column in numbers if column.header in absent and not self.form.values]

    def wide(self, across: str, indices: list[int]) -> bool:
        grid, match = self.grid, self.match
        noun = "destination" if across == "to" else across
        if len(choices := self.value_choices(across)) != 1:
            what = "have no meaning here, since every number has a column of its own. Keep one layout."
            if choices:
                what = f"could be any of {', '.join(choices)}. Say which: {{file: ..., values: {choices[0]}}}."
            self.problems.error(grid.place, f"has a column for each {noun}, whose cells {what}")
            return False
        if totalled_in(self.reading.row_type):
            sums = _TOTAL if across == self.reading.when else re.compile(rf"(?!\d+$)(?:{_TOTAL.pattern})")
            names = self.naming(self.declared[across])
            self.free = [index for index in self.free if index in names or not sums.fullmatch(self.names[index])]
        match.across, match.value, match.wide = across, choices[0], [index for index in indices if index in self.free]
        self.free = [index for index in self.free if index not in match.wide]
        for index in self.free:
            if match.wide and match.wide[0] < index < match.wide[-1] and not _SUBTOTAL.fullmatch(self.names[index]):
                text = f"stands among the columns for each {across}, but names none. Mend its header."
                self.problems.error(grid.place_of(None, index), text)
        return True

    def refuse_misspelt(self) -> None:
        absent = [header for header in self.absent() if header not in self.form.columns]
        for index in self.free:
            header, place = self.grid.header[index], self.grid.place_of(None, index)
            if fault := sheet_error(header):
                self.problems.error(place, fault)
            elif _STATISTIC.fullmatch(self.names[index]) or not resembles(header, absent):
                continue
            elif not (meant := misspelt(header, absent)):
                text = "is not a known column, but resembles one. Look up the one that has its meaning, if any"
                self.problems.error(place, f"{text}, or give the table with ignore: [{header}].")
            else:
                absent.remove(meant)
                unit = time_units.stated_unit(header, meant)
                mapping = f"{{file: ..., columns: {{{meant}: {header}}}}}"
                if unit in (None, time_units.unit_of(meant)):
                    remedy = f"Rename it, or give the table as {mapping}"
                elif unit and time_units.is_convertible(unit, meant):
                    remedy = f"To have it converted, give the table as {mapping}"
                else:
                    remedy = "Convert its numbers to hours and rename it, or give the table"
                text = f"is not a known column. Did you mean {quoted(meant)}? {remedy}, or with ignore: [{header}]."
                self.problems.error(place, text.replace("table, or with", "table with"))

    def remedy_for(self, column: ColumnSpec) -> str:
        if not self.match.across and column.header != "from" and self.naming(column):
            return f"Since each {column.header} has a column, give the table as {{file: ..., across: {column.header}}}."
        remedy = f"Add the column, or give the table as {{file: ..., columns: {{{column.header}: YOUR_HEADER}}}}"
        is_shared = self.match.across and not column.is_number
        return remedy + (f", or with constants: {{{column.header}: ONE_FOR_ALL_ROWS}}." if is_shared else ".")

    def is_complete(self) -> bool:
        lacking = [c for header, c in self.absent().items() if c.required or header in self.form.columns]
        remedies = {column.header: self.remedy_for(column) for column in lacking}
        for header, remedy in remedies.items():
            # The cells of a matrix are the column of numbers that seems to be missing.
            if "across:" in remedy or not any("across:" in other for other in remedies.values()):
                theirs = " and ".join(map(quoted, self.form.columns.get(header, [header])))
                text = f"has no column {theirs}. Its header reads {quoted(', '.join(self.grid.header))}. {remedy}"
                self.problems.error(self.grid.place, text)
        return not any(column.required for column in lacking)


def match_columns(grid: CellGrid, reading: Reading) -> Match | None:
    matcher = _Matcher(grid, reading)
    match, form, when = matcher.match, reading.form, reading.when
    matcher.by_name()
    matcher.by_long_form()
    matcher.by_date_beside_day()
    matcher.by_unit_of_time()
    matcher.by_date_and_time()
    if wide := matcher.across():
        if not matcher.wide(*wide):
            return None
    elif form.values or form.across:
        key = "values" if form.values else "across"
        reading.problems.error(grid.place, f"`{key}` is given, but no {when}s or destinations stand across the top.")
    if when in matcher.absent() and (reading.declared[when].required or when == "day") and when not in form.columns:
        matcher.take(when, matcher.first_free(*_FOR_WEEK))
    years = matcher.first_free(*_YEARS)
    if years is not None and reading.calendar.first_week and (when in match.found or match.across == when):
        match.years = matcher.use(years)
    matcher.refuse_misspelt()
    match.unread = sorted([*matcher.free, *matcher.ignored])
    return match if matcher.is_complete() else None
