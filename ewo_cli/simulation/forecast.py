"""A chain with all of its forecast, and the part of it that one week's plan sees."""

from __future__ import annotations

from typing import Any, Self

from ewo_cli.files.problems import Problems
from ewo_cli.files.weekdays import stated_tables, weekday_rows, with_weekdays_dated
from ewo_cli.planning.instance import Chain, DailyChain
from ewo_cli.planning.instance.schema import MAX_WEEKS
from ewo_cli.planning.rolling.next_chain import next_chain
from ewo_cli.planning.rolling.state import State


class WholeChain(Chain):
    """It keeps its rows beyond the horizon, which later plans reach."""

    @classmethod
    def daily_kind(cls) -> Any:
        return WholeDailyChain

    def resolve(self, problems: Problems) -> Self:
        open_ended = Chain.resolve(self.model_copy(update={"weeks": MAX_WEEKS}), problems)
        return open_ended.model_copy(update={"weeks": self.weeks})


class WholeDailyChain(DailyChain, WholeChain):
    """The same, in days."""


def last_week_of(chain: Chain) -> int:
    """Gives the last week that can be planned: that of the forecast, or of the horizon if that is later."""
    return min(MAX_WEEKS, max([chain.weeks, *chain.demand.column("week")]))


def lengthened(chain: Chain, weeks: int) -> Chain:
    """Gives the chain with the horizon that all plans together span, when so many weeks are lived through."""
    ends = [chain.weeks if last is None else last for last in chain.contracts.column("last")]
    longer = chain.model_copy(update={"weeks": min(last_week_of(chain), chain.weeks + weeks - 1)})
    stated = {name: table for name, table in stated_tables(chain).items() if name in chain.weekdays}
    tables = {
        name: with_weekdays_dated(table, weekday_rows(table), longer.calendar).declared_as(
            getattr(chain, name).row_type
        )
        for name, table in stated.items()
    }
    return longer.model_copy(update={**tables, "contracts": chain.contracts.replacing(last=ends)})


def window(chain: Chain, horizon: int) -> Chain:
    """Gives the chain as `ewo plan` would read it, with at most this horizon."""
    return Chain.resolve(chain.model_copy(update={"weeks": min(horizon, chain.weeks)}), Problems())


def next_window(state: State, horizon: int) -> Chain:
    """The accounts charge a backorder for all its weeks once it is delivered, and for none if it is missed.

    A plan counts only the weeks to come. So that it chooses as the accounts would, the others come off a missed sale.
    """
    chain = next_chain(state)
    costs = [
        max(0.0, order.missed_sale_cost - order.backorder_cost * (state.week + 1 - order.week))
        for order in state.backorders
    ]
    return window(chain.model_copy(update={"backorders": chain.backorders.replacing(missed_sale_cost=costs)}), horizon)


def with_room_for_what_is_there(chain: Chain, everywhere: bool = False) -> Chain:
    """Lets a site overflow if its stock and receipts might not fit, as happens when sales are low.

    The price keeps a plan from using the extra room by choice, and is too low for it to write the goods off instead.
    """
    space, taken = {row.sku: row.space for row in chain.skus}, dict.fromkeys(chain.sites.column("site"), 0.0)
    for row in (*chain.initial_stock, *chain.receipts):
        taken[row.site] += row.quantity * space.get(row.item, 1.0)
    losses = [((row.write_off_cost or row.missed_sale_cost or 0) + row.disposal_cost, row.space) for row in chain.skus]
    price = min((loss / size for loss, size in losses if loss and size), default=1.0) / (chain.weeks + 1)
    costs = [
        price
        if site.overflow_cost is None and site.capacity is not None and (everywhere or taken[site.site] > site.capacity)
        else site.overflow_cost
        for site in chain.sites
    ]
    return chain.model_copy(update={"sites": chain.sites.replacing(overflow_cost=costs)})
