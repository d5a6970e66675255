"""`ewo roll` of a plan."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from ewo_cli.files.problems import InputError, Problems
from ewo_cli.files.wording import counted, figure, largest_items
from ewo_cli.jobs.actuals import read_actuals, within
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.rolling.alignment import in_terms_of
from ewo_cli.planning.rolling.layout import Layout
from ewo_cli.planning.rolling.next_chain import next_chain, without_default_closing_stock
from ewo_cli.planning.rolling.orders import Actuals
from ewo_cli.planning.rolling.serving import live_through_week
from ewo_cli.planning.rolling.state import State
from ewo_cli.planning.rolling.stock import NOISE
from ewo_cli.planning.solution import Plan


def rolled_plan(chain: Chain, plan: Plan, weeks: int, ordered: Any = None) -> tuple[Chain, list[str], str]:
    """Gives the next chain, warnings, and what is carried in words. `ordered` is the value of `--actuals`."""
    if weeks >= chain.weeks:
        text = f"--{chain.named('weeks')} {weeks}: the plan has {counted(chain.weeks, 'week')}, and one must be left."
        raise InputError(chain.worded(f"{text} Roll by fewer, or plan a longer horizon."))
    problems, actuals = Problems(), None
    problems.worded = chain.worded
    if ordered is not None:
        actuals = Actuals(within(read_actuals(ordered, chain, problems), chain, weeks, weeks, problems), weeks)
    state = State(Layout(chain, ages=plan.shelf_life != "none"), actuals)
    state.follow(in_terms_of(chain, plan, chain, 0))
    for _ in range(weeks):
        live_through_week(state)
    if unmade := _unmade(state):
        problems.warn(None, f"Components or ingredients ran short, so {largest_items(unmade)} could not be made.")
    for site, excess in state.overfill().items():
        if chain.sites[site].overflow_cost is None:
            text = f"{figure(excess)} of space is taken beyond this, and the next plan must make room or fail."
            problems.warn(chain.sites.place(site, "capacity"), f"{text} An overflow_cost lets the goods stay.")
    if chain.first_week is None:
        text = "Without a first_week, --from cannot line the next plan's weeks up with this one's. Add that setting."
        problems.warn(None, text)
    rolled = without_default_closing_stock(next_chain(state))
    return rolled, list(problems.warnings), chain.worded(_carried(state, rolled))


def _unmade(state: State) -> list[tuple[str, float]]:
    planned, made = defaultdict[int, float](float), defaultdict[int, float](float)
    for week, done in enumerate(state.done, 1):
        for totals, rows in ((planned, state.planned[week]), (made, done)):
            for sku, *_, quantity in rows["production"]:
                totals[sku] += quantity
    names = state.layout.chain.skus.column("sku")
    return [(names[sku], total - made[sku]) for sku, total in planned.items() if made[sku] < total * (1 - NOISE)]


def _carried(state: State, rolled: Chain) -> str:
    past = [order for order in state.book if order.week <= state.week]
    skus, lines = set(rolled.skus.column("sku")), []
    for name, rows in (("in stock", rolled.initial_stock), ("under way", rolled.receipts)):
        goods, ingredients = (sum(row.quantity for row in rows if (row.item in skus) == side) for side in (True, False))
        lines.append(f"  {name:<12}{figure(goods)} of SKUs and {figure(ingredients)} of ingredients")
    missed = sum(order.open for order in past if order.last <= state.week)
    return "\n".join(
        [
            f"In {counted(state.week, 'week')}, {figure(sum(order.quantity for order in past))} was ordered and "
            f"{figure(missed)} of it missed. Week {rolled.week_name(1)} starts with",
            *lines,
            f"  {'backorders':<12}{figure(sum(rolled.backorders.column('quantity')))}",
        ]
    )
