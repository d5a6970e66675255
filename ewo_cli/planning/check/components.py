"""The rules of components: each set-up takes what its recipe asks, at the ages that it allows."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import compared
from ewo_cli.planning.check.report import Report, differs
from ewo_cli.planning.check.rows import Rows
from ewo_cli.planning.columns import Ints, distinct, row_of, totals
from ewo_cli.planning.instance.recipes import ANY_AGE


def _keys(rows: Rows) -> tuple[Ints, Ints, Ints]:
    """Which of `rows.needs` are components; and a key by rate, week and component for each, and for each row used."""
    facts, needs, used = rows.facts, rows.needs, rows.consumed
    at = np.flatnonzero(needs.item < len(facts.skus))

    def key(rate: Ints, week: Ints, sku: Ints) -> Ints:
        return (rate * facts.weeks + week - 1) * len(facts.skus) + sku

    rate = facts.rate_of(used.into, used.factory, used.line)
    return at, key(needs.rate[at], needs.week[at], needs.item[at]), key(rate, used.week, used.sku)


def _use(rows: Rows, key: int) -> tuple[str, str]:
    """The component, and what it goes into."""
    facts = rows.facts
    rate, week, sku = map(int, np.unravel_index(key, (len(facts.chain.rates), facts.weeks, len(facts.skus))))
    row, line = facts.chain.rates[rate], f" on {facts.chain.rate_lines[rate]}" if facts.chain.rates.has("line") else ""
    return facts.skus[sku], f"{row.sku}{line} at {row.factory} in week {facts.week_name(week + 1)}"


def components_follow_the_recipes(report: Report, rows: Rows) -> None:
    at, needed_keys, used_keys = _keys(rows)
    keys, group = distinct(np.concatenate([needed_keys, used_keys]))
    needed = totals(group[: len(at)], rows.needs.amount[at], len(keys))
    used = totals(group[len(at) :], rows.consumed.quantity, len(keys))

    def say(at: int) -> str:
        return compared(used[at], "of {} goes into {}, but the recipe takes".format(*_use(rows, keys[at])), needed[at])

    report.flag("components", differs(used, needed, report.facts.unit), say)
    report.consumption = rows.consumed


def components_are_of_age(report: Report, rows: Rows) -> None:
    facts, used = report.facts, rows.consumed
    if not (is_aged := rows.aged[used.sku]).any():
        return
    at, needed_keys, used_keys = _keys(rows)
    need = np.append(at, -1)[row_of(needed_keys, used_keys)]
    least, most = np.append(rows.needs.min_age, 0)[need], np.append(rows.needs.max_age, ANY_AGE)[need]
    age = used.week - used.made

    def use(at: int) -> str:
        component, parent = _use(rows, used_keys[at])
        return f"{component} made in week {facts.week_name(used.made[at])} goes into {parent}"

    is_young, is_old = is_aged & (least > 0) & (age < least), is_aged & (age > most) & rows.has_upper_limits
    report.flag("minimum age", is_young, lambda at: f"{use(at)}, but must be {least[at]} weeks old")
    report.flag("maximum age", is_old, lambda at: f"{use(at)}, but may be at most {most[at]} weeks old")
    report.flag("rule 9", is_aged & (age >= rows.life[used.sku]), lambda at: f"{use(at)}, when it has expired")
