"""A random table in a random combination of forms gives the clean table's values, or a message that names the cause."""

import os
import random
from collections import Counter
from datetime import date, timedelta
from itertools import pairwise, product

import pytest

from ewo_cli import InputError
from tests.files.trade import CHAIN, export, of_reading

# The two columns of names, and a few names for each.
TABLES = {
    "demand": ("sku", ["A", "B", "004711"], "retailer", ["S", "K"]),
    "receipts": ("item", ["A", "B", "004711"], "site", ["D"]),
    "safety_stock": ("sku", ["A", "B", "004711"], "site", ["D"]),
    "fixed_production": ("sku", ["A", "B", "004711"], "factory", ["F"]),
}
WEEKS = [
    "{y}-W{w:02}",
    "{w:02}.{y}",
    "{y}{w:02}",
    "{w}/{y}",
    "{y}-{w:02}",
    "W {w}/{y}",
    "W{w}",
    "{n}",
    "{d:%Y%m%d}",
    "{d:%d.%m.%Y}",
    "{d:%d %b %Y}",
    "{sunday}",
]
MONTHS = ["{d:%Y-%m}", "{d:%b %Y}", "{d:%b-%y}", "{d}", "{d:%m.%Y}", "{d:%B %Y}"]


class Export:
    """`causes` are the words of which a message must hold one, if the values are not the clean table's."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.table = self.random.choice(list(TABLES))
        self.first, firsts, self.second, seconds = TABLES[self.table]
        self.monday = date(2026, 1, 5) + timedelta(weeks=self.random.randrange(52))
        self.keys, self.causes, self.clean = {}, [], Counter()
        self.periods = self.months() if self.table == "demand" and self.chance(0.3) else self.weeks()
        self.rows = {
            names: [self.random.choice([0, 5, 40, 120, 1500]) for _ in self.periods]
            for names in product(firsts, seconds)
        }
        for names, amounts in self.rows.items():
            for (_, shares), amount in zip(self.periods, amounts, strict=True):
                self.clean.update({(*names, week): amount * share for week, share in shares.items()})

    def chance(self, share=0.5):
        return self.random.random() < share

    def state(self, key, value):
        """Mostly. Without it, a message must name the key."""
        if self.chance(0.7):
            self.keys[key] = value
        else:
            self.causes.append(key)

    def weeks(self):
        form, start, periods = self.random.choice(WEEKS), self.random.randint(1, 2), []
        for n in range(start, start + self.random.randint(2, 6)):
            day = self.monday + timedelta(weeks=n - 1)
            year, week, _ = day.isocalendar()
            periods.append((form.format(y=year, w=week, n=n, d=day, sunday=day - timedelta(1)), {n: 1}))
        if form == "W{w}":
            self.state("week_numbers", "calendar")
        elif form == "{sunday}":
            self.state("week_starts", "sunday")
        elif form == "{y}-{w:02}" and week <= 12:
            self.keys["period"] = "week"  # or else they are months
        elif form in WEEKS[1:5]:
            self.state("period", "week")
        return periods

    def months(self):
        form, day, periods = self.random.choice(MONTHS), self.monday, []
        for _ in range(self.random.randint(2, 3)):
            day = (day.replace(day=28) + timedelta(4)).replace(day=1)
            days = [other for other in (day + timedelta(n) for n in range(31)) if other.month == day.month]
            weeks = Counter((other - self.monday).days // 7 + 1 for other in days)
            periods.append((form.format(d=day), {week: count / len(days) for week, count in weeks.items()}))
        if form == "{d}" and len(periods) < 3:
            self.keys["period"] = "month"  # or else they are days
        elif form in ("{d}", "{d:%Y-%m}", "{d:%m.%Y}"):
            self.state("period", "month")
        return periods

    def lay_out(self):
        """The header, the number of its columns that are names, and the rows."""
        tops = [top for top, _ in self.periods]
        if self.chance():
            return [self.first, self.second, *tops], 2, [[*names, *amounts] for names, amounts in self.rows.items()]
        rows = [[*names, *pair] for names, amounts in self.rows.items() for pair in zip(tops, amounts, strict=True)]
        return [self.first, self.second, "week", "quantity"], 3, rows

    def with_statuses(self, header, names, rows):
        self.state("where", {"Status": ["open"]})
        self.causes += ["is also in"] * ("where" in self.causes)
        both = [
            [*row[:names], status, *(amount + extra for amount in row[names:])]
            for row in rows
            for status, extra in (("Open", 0), ("Cancelled", 7))
        ]
        return [*header[:names], "Status", *header[names:]], names + 1, both

    def with_units(self, header, names, rows):
        self.state("units", {"column": "UoM", "factors": {"KG": 1, "BAG": 5}})
        units = [("KG", 1), ("BAG", 5)] * len(rows)
        rows = [
            [*row[:names], unit, *(round(amount / size, 1) for amount in row[names:])]
            for row, (unit, size) in zip(rows, units, strict=False)
        ]
        return [*header[:names], "UoM", *header[names:]], names + 1, rows

    def with_subtotals(self, names, rows):
        def total(label, parts):
            return [
                *label,
                *[""] * (names - len(label)),
                *(round(sum(column), 1) for column in list(zip(*parts, strict=True))[names:]),
            ]

        label = self.random.choice(
            [lambda name: [f"{name} Total"], lambda name: [name, "Total"], lambda name: [name, "*"]]
        )
        groups = [[row for row in rows if row[0] == name] for name in dict.fromkeys(row[0] for row in rows)]
        return [
            *(row for group in groups for row in (*group, total(label(group[0][0]), group))),
            total(["Grand Total"], rows),
        ]

    def content(self):
        header, names, rows = self.lay_out()
        if self.chance(0.3):
            header, names, rows = self.with_statuses(header, names, rows)
        if self.chance(0.3):
            header, names, rows = self.with_units(header, names, rows)
        if self.chance(0.3):
            rows = [[row[0].lstrip("0"), *row[1:]] for row in rows]
        if self.chance():
            rows = self.with_subtotals(names, rows)
        if self.chance():
            rows = [
                rows[0],
                *(["" if row[0] == above[0] else row[0], *row[1:]] for above, row in pairwise(rows)),
            ]
        if self.chance():
            rows = [["-" if cell == 0 else cell for cell in row] for row in rows]
        top = [header]
        if header[-1] != "quantity" and self.chance(0.3):
            top = [[*header[:names], "Forecast"], [*[""] * names, *header[names:]]]
        rule = [["-" * 20]] * self.chance(0.3)
        lines = [*[["Weekly report"]] * self.chance(), *rule, *top, *rule, *rows, *rule]
        if self.chance(0.2):
            return lines
        separator = self.random.choice(",;\t|")
        mark = "," if separator == ";" else "."
        return "\n".join(
            separator.join(str(cell).replace(".", mark) if isinstance(cell, float) else str(cell) for cell in line)
            for line in lines
        )


@pytest.mark.parametrize("batch", range(int(os.environ.get("EWO_FUZZ_EXAMPLES", "120")) // 30))
def test_random_exports(tmp_path, batch):
    for seed in range(100 * batch, 100 * batch + 100):
        made = Export(seed)
        content, found = made.content(), Counter()
        try:
            chain = export(tmp_path, CHAIN, made.table, content, {"first_week": str(made.monday)}, **made.keys)
            said = [warning for warning in of_reading(chain) if "export." in warning]
            for row in getattr(chain, made.table):
                found[getattr(row, made.first), getattr(row, made.second), row.week] += row.quantity
        except InputError as error:
            said = error.messages
            made.causes += ["week_numbers"] * (made.periods[0][0] in ("1", "2"))
        story = f"seed {seed}, {made.monday}, {made.keys}:\n{content}\n{said}"
        if +found != pytest.approx(+made.clean):
            assert any(cause in message for cause in made.causes for message in said), story
        elif not made.causes:
            assert all("week_numbers" in message for message in said), story
