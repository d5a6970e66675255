"""`--freeze-weeks`: the first weeks of an earlier plan, as fixed production."""

from __future__ import annotations

from ewo_cli.files.problems import Problems, quoted
from ewo_cli.files.schema import Table
from ewo_cli.files.wording import figure
from ewo_cli.planning.earlier.read import EarlierPlan
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.schema import FixedProduction

_ROUNDING = 1e-6


def frozen(chain: Chain, earlier: EarlierPlan, weeks: int) -> tuple[Chain, list[str]]:
    """The chain with all production of the first weeks fixed as it was, and warnings. Its own fixed rows win."""
    problems, first = Problems(), range(1, min(weeks, chain.weeks) + 1)
    if uncovered := [week for week in first if week not in earlier.weeks]:
        text = f"{earlier.folder} does not cover week {chain.week_name(uncovered[0])}."
        problems.error(None, f"--freeze-{chain.calendar.unit}s {weeks}: {text}")
    possible = chain.lines_by_sku_and_factory
    for sku, factory, _, week in earlier.production:
        if week in first and (sku, factory) not in possible:
            text = f"{quoted(sku)} was planned at {quoted(factory)} in week {chain.week_name(week)}"
            remedy = "Add one, or freeze fewer weeks."
            problems.error(chain.rates.place(), f"{text}, but now has no row in rates there. {remedy}")
    problems.raise_errors()
    # By SKU, factory and week, and then by line. A line of None is the factory's total.
    fixed: dict[tuple[str, str, int], dict[str | None, float]] = {}
    for (sku, factory), lines in possible.items():
        for week in first:
            made = {line: earlier.production.get((sku, factory, line, week), 0.0) for line in (*lines, None)}
            by_line = len(lines) > 1 and not made[None]
            fixed[sku, factory, week] = {line: made[line] for line in lines} if by_line else {None: sum(made.values())}
    table, rows = chain.fixed_production, []
    stated = table.rows_by(("sku", "factory", "week"))
    for key in fixed | stated:
        before, own = fixed.get(key), stated.get(key, [])
        if before is None:
            rows += [(*key, table[at].line, table[at].quantity, table[at].at_least) for at in own]
        else:
            rows += [(*key, *row) for row in _with_own_rows(before, table, own, len(possible[key[:2]]), problems)]
    names = ("sku", "factory", "week", "line", "quantity", "at_least")
    table = Table(FixedProduction, {name: [row[at] for row in rows] for at, name in enumerate(names)})
    return chain.model_copy(update={"fixed_production": table}), problems.warnings


def _with_own_rows(
    before: dict[str | None, float], table: Table[FixedProduction], own: list[int], lines: int, problems: Problems
) -> list[tuple[str | None, float, bool]]:
    """The line, quantity and `at_least` of each row for one SKU, factory and week. A firm order that is met yields."""
    exact = {table[at].line: table[at].quantity for at in own if not table[at].at_least}
    firm = {table[at].line: table[at].quantity for at in own if table[at].at_least}
    for at in own:
        row = table[at]
        lacking = row.quantity - (was := before.get(row.line, sum(before.values())))
        if (lacking if row.at_least else abs(lacking)) > _ROUNDING * row.quantity:
            problems.warn(table.place(at, "quantity"), f"this replaces the frozen {figure(was)}.")
    merged = exact if exact and (None in exact or None in before) else before | exact
    for line, quantity in firm.items():
        if quantity - merged.get(line, sum(merged.values())) > _ROUNDING * quantity:
            # Where it is clear which line must make more, it makes no more than that.
            merged = merged | {line: quantity} if line and line in merged else {None: quantity} if lines == 1 else exact
    open_orders = [(line, quantity, True) for line, quantity in firm.items() if line not in merged]
    return [(line, quantity, False) for line, quantity in merged.items()] + open_orders
