"""`--freeze-weeks`: the first weeks of an earlier plan, as fixed production."""

from __future__ import annotations

from collections import defaultdict

from ewo_cli.files.problems import Problems, quoted
from ewo_cli.files.schema import Table
from ewo_cli.files.wording import figure
from ewo_cli.planning.earlier.read import EarlierPlan
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.schema import FixedProduction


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
    own: dict[tuple[str, str, int], dict[str | None, float]] = defaultdict(dict)
    for at, row in enumerate(chain.fixed_production):
        key = row.sku, row.factory, row.week
        own[key][row.line] = row.quantity
        before = fixed.get(key, {row.line: row.quantity})
        if abs((was := before.get(row.line, sum(before.values()))) - row.quantity) > 1e-6 * row.quantity:
            problems.warn(chain.fixed_production.place(at, "quantity"), f"this replaces the frozen {figure(was)}.")
    for key, stated in own.items():
        before = fixed.get(key, {})
        fixed[key] = stated if None in stated or None in before else before | stated
    rows = [(*key, line, quantity) for key, lines in fixed.items() for line, quantity in lines.items()]
    names = ("sku", "factory", "week", "line", "quantity")
    table = Table(FixedProduction, {name: [row[at] for row in rows] for at, name in enumerate(names)})
    return chain.model_copy(update={"fixed_production": table}), problems.warnings
