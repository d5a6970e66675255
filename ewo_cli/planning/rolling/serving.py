"""Serving the actual demand from the stores."""

from __future__ import annotations

from collections import defaultdict

from ewo_cli.planning.rolling.layout import DeliveryLane
from ewo_cli.planning.rolling.operations import begin_week, end_week
from ewo_cli.planning.rolling.orders import DUST, Order
from ewo_cli.planning.rolling.state import State
from ewo_cli.planning.solution import NO_AGE


def live_through_week(state: State) -> None:
    begin_week(state)
    serve(state)
    end_week(state)


def serve(state: State) -> None:
    """An SKU for which all has gone as planned keeps the plan's deliveries, which look ahead as no rule can."""
    layout = state.layout
    for sku, origin, end, _, made, due, quantity in state.planned[state.week]["shipments"]:
        order = state.orders.get((sku, end, due))
        if order and layout.kinds[origin] != "factory" and sku not in state.upset:
            cohorts = state.stock[sku][origin]
            for part in cohorts.take(quantity, cohorts.made_between() if made == NO_AGE else [made]):
                state.deliver(order, origin, *part)
    orders = [order for order in state.known if order.open and order.sku in state.upset]
    later = _planned_later(state) if any(order.week > state.week for order in orders) else {}
    counted_on: dict[tuple[int, int], float] = defaultdict(float)
    # Among equals, a retailer with few stores goes first, or others would empty those and leave their own full.
    stores = {
        end: sum(layout.kinds[lane.store] != "factory" for lane in own) for end, own in layout.delivery_lanes.items()
    }
    for order in sorted(orders, key=lambda o: (-o.missed_sale_cost, stores.get(o.retailer, 0), o.last, o.week)):
        _serve_order(state, order, later, counted_on)


def _planned_later(state: State) -> dict[tuple[Order, int], float]:
    """Gives what the plan has yet to send on time for the known orders, by order and origin."""
    later: dict[tuple[Order, int], float] = defaultdict(float)
    for week in range(state.week + 1, max(order.week for order in state.known) + 1):
        for sku, origin, end, _, _, due, quantity in state.planned[week]["shipments"]:
            if (order := state.orders.get((sku, end, due))) and week + state.layout.lead[origin, end] == due:
                later[order, origin] += quantity
    return later


def _serve_order(
    state: State, order: Order, later: dict[tuple[Order, int], float], counted_on: dict[tuple[int, int], float]
) -> None:
    """A quicker lane would arrive early, so what it can bring is left open until its week."""
    layout, week = state.layout, state.week
    lanes: list[DeliveryLane] = []
    wanted, last = order.open, min(order.last, layout.chain.weeks)
    for lane in layout.delivery_lanes[order.retailer]:
        if layout.kinds[lane.store] == "factory":
            wanted -= later.get((order, lane.store), 0.0)
        elif week + lane.lead <= last:
            lanes.append(lane)
    can_wait = any(week + lane.lead < order.week for lane in lanes)
    for lane in sorted(lanes, key=lambda lane: max(week + lane.lead, order.week)):
        cohorts, arrives = state.stock[order.sku][lane.store], week + lane.lead
        window = order.weeks_made(max(arrives, order.week), layout.life[order.sku])
        if wanted <= DUST * order.quantity or (can_wait and arrives > order.week):
            return
        if arrives < order.week:
            free = max(0.0, cohorts.total(*window) - counted_on[order.sku, lane.store])
            counted_on[order.sku, lane.store] += min(wanted, free)
            wanted -= max(free, later.get((order, lane.store), 0.0))
            continue
        for made, quantity in cohorts.take(wanted, cohorts.made_between(*window)):
            state.deliver(order, lane.store, made, quantity)
            wanted -= quantity
