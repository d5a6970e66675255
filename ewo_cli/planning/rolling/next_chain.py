"""The chain as it stands after some weeks, renumbered from the week that follows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from ewo_cli.files.schema import Table
from ewo_cli.planning.columns import Flags
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.backorders import stand_ins
from ewo_cli.planning.instance.defaults import with_closing_stock
from ewo_cli.planning.instance.recipes import component_needs_of, components_held
from ewo_cli.planning.instance.schema import Backorder, ClosingStock, Contract, Demand, InitialStock, Receipt
from ewo_cli.planning.rolling.orders import DUST, Order, RetailerLot
from ewo_cli.planning.rolling.state import State
from ewo_cli.planning.solution import NO_AGE

_DATED = ("hours", "supply", "recipes", "outlets", "safety_stock", "fixed_production", "demand")
# A line, an offer or a recipe whose only rows have passed keeps a row of 0, since other tables may name it.
_KEPT_AT_ZERO = {
    "hours": (("factory", "stage", "family"), "hours"),
    "supply": (("ingredient", "supplier"), "available"),
    "recipes": (("sku", "ingredient"), "amount"),
}
_TERMS = {
    "missed_sale_cost": "missed_sale_cost",
    "min_remaining_weeks": "freshness",
    "min_age_weeks": "min_age",
    "backorder_cost": "backorder_cost",
}


def next_chain(state: State) -> Chain:
    """Gives the chain as a user would state it, with the horizon's end unmoved."""
    chain, passed = state.layout.chain, state.week
    gone = stand_ins(chain)
    tables: dict[str, Any] = {name: _later_rows(name, getattr(chain, name), passed) for name in _DATED}
    for name, column in (("sites", "site"), ("lanes", "destination")):
        table = getattr(chain, name)
        tables[name] = table.keeping([at for at, site in enumerate(table.column(column)) if site not in gone])
    receipts, met = _receipts(state)
    tables |= {
        "demand": _as_known(state, tables["demand"], met),
        "backorders": Table.of(Backorder, (_order_row(state, order, order.open) for order in state.backorders)),
        "initial_stock": _initial_stock(state),
        "receipts": Table.of(Receipt, receipts),
        "contracts": Table.of(Contract, _contracts(state)),
        "shifts": _shifts(state),
    }
    first_week = chain.first_week and chain.first_week + timedelta(passed * (1 if chain.in_days else 7))
    rolled = chain.model_copy(update={**tables, "weeks": chain.weeks - passed, "first_week": first_week})
    return _with_the_same_places(rolled, state.layout.holds[:, [state.layout.site[row.site] for row in rolled.sites]])


def _with_the_same_places(chain: Chain, held: Flags) -> Chain:
    """A factory whose last recipe for a component has passed can go on holding it, through a row of opening stock."""
    lost = held & ~components_held(chain, component_needs_of(chain)) & [site.kind == "factory" for site in chain.sites]
    places = [(chain.skus[sku].sku, chain.sites[site].site) for sku, site in np.argwhere(lost).tolist()]
    rows = Table.of(InitialStock, ({"item": item, "site": site, "quantity": 0.0} for item, site in places))
    return chain.model_copy(update={"initial_stock": chain.initial_stock.followed_by(rows)}) if places else chain


def without_default_closing_stock(chain: Chain) -> Chain:
    """Leaves out the rows that reading would add again, so that they follow a horizon that is lengthened."""
    if max(chain.demand.column("week"), default=0) <= chain.weeks:
        return chain
    implied = with_closing_stock(chain.model_copy(update={"closing_stock": Table.empty(ClosingStock)})).closing_stock
    usual = {row.sku: row.quantity or 0.0 for row in implied}
    stated = [
        at
        for at, row in enumerate(chain.closing_stock)
        if (row.cover_weeks, row.shortfall_cost) != (None, None)
        or abs((row.quantity or 0.0) - usual.get(row.sku, -1.0)) > DUST * (row.quantity or 0.0)
    ]
    return chain.model_copy(update={"closing_stock": chain.closing_stock.keeping(stated)})


def _later_rows(name: str, table: Table[Any], passed: int) -> Table[Any]:
    weeks = [week if week is None else week - passed for week in table.column("week")]
    rows = [at for at, week in enumerate(weeks) if week is None or week >= 1]
    later = Table(table.row_type, {key: table.column(key) for key in table.row_type.model_fields} | {"week": weeks})
    later = later.keeping(rows)
    if name not in _KEPT_AT_ZERO:
        return later
    key, limit = _KEPT_AT_ZERO[name]
    left = later.rows_by(key)
    lost = [dict(zip(key, cells, strict=True)) | {limit: 0.0} for cells in table.rows_by(key) if cells not in left]
    return later.followed_by(Table.of(table.row_type, lost)) if lost else later


def _order_row(state: State, order: Order, quantity: float) -> dict[str, Any]:
    """Gives the order as a row, with those of its terms that are not its SKU's."""
    sku, chain = state.layout.chain.skus[order.sku], state.layout.chain
    terms = {column: getattr(order, name) for column, name in _TERMS.items()}
    terms["max_late_weeks"] = order.last - order.week
    row = {"sku": sku.sku, "retailer": chain.sites[order.retailer].site, "week": order.week - state.week}
    return row | {"quantity": quantity} | {key: term for key, term in terms.items() if term != getattr(sku, key)}


def _as_known(state: State, demand: Table[Demand], met: dict[Order, float]) -> Table[Demand]:
    """Gives the demand with the actual quantity of each order that is known already, less what is `met` of it."""
    known = (order for week in range(1, state.week + 1) for order in state.to_come[week] if order.week > state.week)
    changed = {order: order.quantity for order in known if order.quantity != order.forecast}
    changed |= {order: max(0.0, changed.get(order, order.forecast) - quantity) for order, quantity in met.items()}
    if not changed:
        return demand
    rows = [_order_row(state, order, quantity) for order, quantity in changed.items()]
    stated, quantities, new = demand.rows_by(("sku", "retailer", "week")), list(demand.column("quantity")), []
    for row in rows:
        if own := stated.get((row["sku"], row["retailer"], row["week"])):
            for at in own:
                quantities[at] = row["quantity"] * (at == own[0])
        else:
            new.append(row)
    demand = demand.replacing(quantity=quantities)
    return demand.followed_by(Table.of(Demand, new)) if new else demand


def _initial_stock(state: State) -> Table[InitialStock]:
    chain, lots = state.layout.chain, state.lots
    items, sites = chain.item_names, chain.sites.column("site")
    columns: dict[str, list[Any]] = {
        "item": [items[lot.item] for lot in lots],
        "site": [sites[lot.site] for lot in lots],
        "quantity": [lot.quantity for lot in lots],
        "age_weeks": [None if lot.made == NO_AGE else state.week + 1 - lot.made for lot in lots],
    }
    return Table(InitialStock, columns)


def _at_retailers(state: State) -> Iterator[RetailerLot]:
    """Gives what retailers hold or will receive for their orders of later weeks, as of when it counts from."""
    for lot in state.retailer_lots:
        left = lot.quantity - sum(quantity for order, quantity in lot.meets if order.week <= state.week)
        if max(lot.week, lot.last) > state.week and left > DUST * lot.quantity:
            meets = [(order, quantity) for order, quantity in lot.meets if order.week > state.week]
            yield RetailerLot(lot.sku, lot.retailer, max(lot.week, state.week + 1), lot.made, lot.last, left, meets)
    for order, _, made, quantity in (
        each for week, own in state.deliveries.items() if week > state.week for each in own
    ):
        if order.week > state.week:
            last = made + state.layout.life[order.sku] - 1
            yield RetailerLot(order.sku, order.retailer, order.week, made, last, quantity, [(order, quantity)])


def _receipts(state: State) -> tuple[list[dict[str, Any]], dict[Order, float]]:
    """Also gives what is met of later orders by goods that would not suit them, were they to arrive only now."""
    layout, passed = state.layout, state.week
    totals: dict[tuple[int, int, int, int], float] = defaultdict(float)
    met: dict[Order, float] = defaultdict(float)
    for week, lots in (*state.receipts.items(), *state.under_way.items()):
        for item, site, made, quantity in lots if week > passed else ():
            totals[week, item, site, made] += quantity
    for lot in _at_retailers(state):
        unsuited = [(order, quantity) for order, quantity in lot.meets if not lot.suits(order, lot.week)]
        for order, quantity in unsuited:
            met[order] += quantity
        if (left := lot.quantity - sum(quantity for _, quantity in unsuited)) > DUST * lot.quantity:
            totals[lot.week, lot.sku, lot.retailer, layout.cohort(lot.sku, lot.made)] += left
    items, sites, rows = layout.chain.item_names, layout.chain.sites.column("site"), []
    for (week, item, site, made), quantity in sorted(totals.items()):
        row = {"item": items[item], "site": sites[site], "week": week - passed, "quantity": quantity}
        if made != NO_AGE and item < layout.skus:
            row["made"] = made - passed
        elif made not in (NO_AGE, week):
            row["best_before"] = int(made + layout.life[item] - 1 - passed)
        rows.append(row)
    return rows, met


def bought_under(state: State, contract: Contract) -> float:
    layout = state.layout
    offer = layout.item[contract.ingredient] - layout.skus, layout.site[contract.supplier]
    weeks = state.done[max(contract.first or 1, 1) - 1 : None if contract.last is None else max(contract.last, 0)]
    return sum(row[-1] for week in weeks for row in week["purchases"] if row[:2] == offer)


def _contracts(state: State) -> Iterator[Contract]:
    """Each gets its last week, so that what is left of it is not spread over a horizon that is lengthened."""
    chain, keys = state.layout.chain, set()
    for row in chain.contracts:
        first, last = (
            max(1, (row.first or 1) - state.week),
            (chain.weeks if row.last is None else row.last) - state.week,
        )
        if last < 1:
            continue
        while (key := (row.ingredient, row.supplier, first, last)) in keys:  # Two that have begun must stay two.
            first -= 1
        keys.add(key)
        bought = bought_under(state, row)
        limits = {name: total for name in ("minimum", "maximum") if (total := getattr(row, name)) is not None}
        left = {name: total - bought if total - bought > DUST * total else 0.0 for name, total in limits.items()}
        cost = row.shortfall_cost if left.get("minimum") else None
        if left.get("minimum") or "maximum" in left:
            yield row.model_copy(update={"first": first, "last": last, "shortfall_cost": cost, **left})


def _shifts(state: State) -> Table[Any]:
    """A pattern whose block has begun stays for the rest of it."""
    table, chosen = state.layout.chain.shifts, {row[0] for row in state.done[-1]["shifts"]}
    weeks = [0] * len(table)
    for rows in table.rows_by(("factory", "line")).values():
        ahead = max(table[at].current_weeks for at in rows) - state.week
        for at in chosen.intersection(rows):
            weeks[at] = ahead if ahead >= 0 else ahead % table[at].block_weeks
    return table.replacing(current_weeks=weeks)
