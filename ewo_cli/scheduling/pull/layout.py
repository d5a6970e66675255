"""A shop's fixed data, laid out as records."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ewo_cli.scheduling import shop as model
from ewo_cli.scheduling.annealing.clock import ClosedSpans
from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.pull import facts
from ewo_cli.scheduling.pull.facts import FREE, LINE, NO_NEEDS, PAUSING, PRODUCT, TANK, UNBROKEN
from ewo_cli.scheduling.pull.private_lots import private_totals
from ewo_cli.scheduling.pull.routes import UNLIMITED, Routes
from ewo_cli.scheduling.pull.stores import STORE
from ewo_cli.scheduling.shop import Amounts, Shop
from ewo_cli.solvers.records import rows_of

Row = dict[str, Any]

_STORAGES = {None: PRODUCT, "tank": TANK, "line": LINE, "free": FREE}
_NEIGHBOURS, _RELATIVES = 10, 30  # A mode and a product know of so many at most.
_SHORT_CHANGEOVERS = 0.1  # This share of a line's changeovers counts as short.
_GRAINS = 20  # A largest task has at least so many.
_TANK_HOURS = 0.5  # Taking up a tank is worth so many typical tasks' hours.


def _listed(name: str, own: Iterable[Any], rows: list[Any], plural: str = "") -> Row:
    """Adds some rows to a list, and gives the fields that point to them."""
    first = len(rows)
    rows += own
    return {f"first_{name}": first, plural or f"{name}s": len(rows) - first}


class Layout:
    """`others` gives, for each line, the kinds that it ran before the search without having a mode for them."""

    def __init__(self, shop: Shop, others: dict[int, set[int]]) -> None:
        self.shop, self.routes, self._closed = shop, Routes(shop), ClosedSpans()
        self._need_lists: dict[tuple[tuple[int, float], ...], int] = {(): NO_NEEDS}
        self._needs: list[Row] = [{"resource": NONE}]
        self._inputs: list[Row] = []
        self._lists: list[int] = []
        routes = self.routes
        worked = (k for k, ways in enumerate(routes.ways) if ways and routes.wanted[k] and shop.items[k].name != STORE)
        hours = [routes.ways[k][0].hours(min(routes.largest[k], routes.wanted[k])) for k in worked]
        self.typical_hours = max(statistics.fmean(hours or [0.0]), self._short_changeover()) or 1.0
        self.hour_value = self._hour_value()
        self.columns = self._columns(others)
        self._made_on: dict[int, list[int]] = defaultdict(list)
        for index, ways in enumerate(routes.ways):
            for mode in ways:
                self._made_on[mode.line].append(index)
        self.most_needed = self._most_needed()
        self.lines, self.changes = self._lines()
        self.tanks = rows_of(facts.Tank, map(self._tank, shop.tanks))
        self._ring_twins()
        self.fillers, self.drawers = (
            np.array([[line in lines for line in range(len(shop.lines))] for lines in piped], bool).reshape(
                len(shop.tanks), len(shop.lines)
            )
            for piped in ([tank.lines for tank in shop.tanks], [tank.drawers for tank in shop.tanks])
        )
        self._add_materials()
        self._add_items()
        self.needs, self.closed = rows_of(facts.Need, self._needs), self._closed.as_array()
        self.inputs, self.lists = rows_of(facts.Input, self._inputs), np.array(self._lists, np.int64)

    def _need_list(self, amounts: Amounts) -> int:
        key = tuple(sorted(amounts.items()))
        if key not in self._need_lists:
            self._need_lists[key] = len(self._needs)
            self._needs += [*({"resource": resource, "amount": amount} for resource, amount in key), {"resource": NONE}]
        return self._need_lists[key]

    def _closing(self, calendar: Calendar) -> Row:
        row: Row = {}
        self._closed.assign(row, calendar)
        return row

    def _amounts(self, name: str, amounts: Amounts) -> Row:
        return _listed(name, ({"index": index, "amount": amount} for index, amount in amounts.items()), self._inputs)

    def _short_changeover(self) -> float:
        """Gives the hours of the changeovers that a good schedule might have, which can outweigh those of the work."""
        kinds, hours = defaultdict(list), []
        for item, ways in zip(self.shop.items, self.routes.ways, strict=True):
            for mode in ways:
                kinds[mode.line].append(item.kind)
        for index, own in kinds.items():
            matrix = self.shop.lines[index].transitions.hours[np.ix_(own, own)]
            if (taking := matrix[(matrix > 0) & (matrix < math.inf)]).size:
                hours.append(float(np.quantile(taking, _SHORT_CHANGEOVERS)))
        return statistics.fmean(hours or [0.0])

    def _hour_value(self) -> float:
        """Gives what an hour of a line is worth, in the objective's units."""
        shop, routes = self.shop, self.routes
        if shop.objective == "makespan":
            return 1.0
        late = [order.late_cost for item in shop.items for order in item.orders if order.due < FAR and order.late_cost]
        short = [
            item.shortage_cost * largest / hours
            for item, ways, largest in zip(shop.items, routes.ways, routes.largest, strict=True)
            if item.shortage_cost and (hours := min((mode.hours(largest) for mode in ways), default=0.0))
        ]
        running = shop.costs.changeover_hour + shop.costs.makespan + shop.costs.batch / self.typical_hours
        return running or statistics.fmean((late if shop.soft_due else []) or short or [1.0]) or 1.0

    def _columns(self, others: dict[int, set[int]]) -> list[dict[int, int]]:
        kinds = [
            {*others.get(k, ()), *([] if line.last is None else [line.last])} for k, line in enumerate(self.shop.lines)
        ]
        for item in self.shop.items:
            for mode in item.modes:
                kinds[mode.line].add(item.kind)
        return [{kind: column for column, kind in enumerate(sorted(own))} for own in kinds]

    def _matrix(self, line: model.Line, columns: dict[int, int]) -> Any:
        matrix = rows_of(facts.Change, [], len(columns) ** 2).reshape(len(columns), len(columns))
        if columns and line.name != STORE:
            cells = np.ix_(list(columns), list(columns))
            matrix["is_forbidden"] = np.isinf(line.transitions.hours[cells])
            matrix["hours"] = np.where(matrix["is_forbidden"], 0.0, line.transitions.hours[cells])
            matrix["clean"] = line.transitions.clean[cells] & (line.clean_hours > 0)
            if self.shop.objective == "cost":
                matrix["cost"] = line.transitions.cost[cells] + self.shop.costs.changeover_hour * matrix["hours"]
        for (before, after), amounts in line.changeover_needs.items():
            if matrix["hours"][columns[before], columns[after]]:
                matrix["needs"][columns[before], columns[after]] = self._need_list(amounts)
        return matrix.ravel()

    def _most_needed(self) -> list[dict[int, float]]:
        """Gives the most of each resource that each line can hold at once. Its work never overlaps."""
        needs = [[line.cleaning_needs, *line.changeover_needs.values()] for line in self.shop.lines]
        for mode in (mode for ways in self.routes.ways for mode in ways):
            needs[mode.line].append(mode.needs)
        return [dict(sorted({pair for amounts in own for pair in amounts.items()})) for own in needs]

    def _lines(self) -> tuple[Any, Any]:
        shop, rows, matrices = self.shop, [], [rows_of(facts.Change, [{}])]
        resources = [set(most) for most in self.most_needed]
        for index, (line, columns) in enumerate(zip(shop.lines, self.columns, strict=True)):
            matrix = self._matrix(line, columns)
            has_changes = any(matrix[field].any() for field in ("hours", "cost", "clean", "is_forbidden"))
            rivals = (k for k, theirs in enumerate(resources) if k != index and theirs & resources[index])
            row = {
                "first_change": sum(map(len, matrices)) if has_changes else NONE,
                "columns": len(columns),
                "clean_every": min(line.clean_every, FAR),
                "clean_hours": line.clean_hours,
                "cleaning_needs": self._need_list(line.cleaning_needs),
                "min_run": line.min_run,
                "batch_cost": shop.costs.batch * line.mixes,
                "packs": line.name != STORE and any(shop.items[k].is_product for k in self._made_on[index]),
            }
            rows.append(row | self._closing(line.calendar) | _listed("rival", rivals, self._lists))
            matrices += [matrix] if has_changes else []
        return rows_of(facts.Line, rows), np.concatenate(matrices, dtype=matrices[0].dtype)

    def _tank(self, tank: model.Tank) -> Row:
        shop, sizes = self.shop, {"capacity": tank.capacity, "least": tank.least, "clean_hours": tank.clean_hours}
        drawing = (
            line
            for line in tank.drawers
            if any(shop.items[base].storage == "tank" for k in self._made_on[line] for base in shop.items[k].bases)
        )
        shares = (1 / sum(line in other.drawers for other in shop.tanks) for line in drawing)
        return sizes | {"scarcity": sum(shares)} | self._closing(tank.calendar)

    def _ring_twins(self) -> None:
        """A tank with downtime has none, since the holding limits of its batches depend on it."""
        alike = defaultdict(list)
        for index, tank in enumerate(self.shop.tanks):
            taken = tuple(index in item.tanks for item in self.shop.items)
            alike[tank if tank.calendar.closed else replace(tank, name=""), taken].append(index)
        for twins in alike.values():
            self.tanks["twin"][twins] = np.roll(twins, 1)

    def _add_materials(self) -> None:
        """Materials that are all there at the start, without limit, are left out."""
        shop, rows, deliveries = self.shop, list[Row](), list[Row]()
        arrivals = [material.deliveries for material in shop.materials]
        takers = [
            {k: item.materials[m] for k, item in enumerate(shop.items) if m in item.materials}
            for m in range(len(arrivals))
        ]
        for index, item in enumerate(shop.items):
            times = list(accumulate((order.release for order in item.orders), max))
            if times and times[-1] > 0:
                throughs = [0.0, *(order.through for order in item.orders[:-1]), math.inf]
                arrivals.append(
                    tuple((time, last - first) for time, (first, last) in zip(times, pairwise(throughs), strict=True))
                )
                takers.append({index: 1.0})
        self._materials_of: dict[int, dict[int, float]] = defaultdict(dict)
        for number, (own, taking) in enumerate(zip(arrivals, takers, strict=True)):
            # An opening batch counts among its item's tasks, but has taken nothing.
            opening = sum(batch.quantity * taking.get(batch.item, 0.0) for batch in shop.opening)
            times, quantities = map(list, zip((0.0, opening), *own, strict=True))
            by_then = dict(zip((max(0.0, time) for time in times), accumulate(quantities), strict=True))
            if by_then[0.0] < math.inf:
                for index, amount in taking.items():
                    self._materials_of[index][len(rows)] = amount
                steps = ({"time": time, "through": min(through, UNLIMITED)} for time, through in by_then.items())
                row = _listed("delivery", steps, deliveries, "deliveries") | self._amounts("taker", taking)
                rows.append(row | {"is_release": number >= len(shop.materials)})
        self.materials, self.deliveries = rows_of(facts.Material, rows), rows_of(facts.Delivery, deliveries)

    def _add_items(self) -> None:
        shop, routes, rows = self.shop, self.routes, []
        modes: list[Row] = []
        orders: list[Row] = []
        totals: list[Row] = []
        paths = routes.paths_to_leaders(set(np.flatnonzero(self.lines["first_change"] != NONE).tolist()))
        led = {path[-1]: index for index, path in paths.items()}
        towards = {index: base for path in paths.values() for index, base in pairwise(path)}
        leads, self.mode_on = routes.leads(), np.full((len(shop.items), len(shop.lines)), NONE, np.int64)
        for index, item in enumerate(shop.items):
            ways, family = routes.ways[index], routes.family(index)
            self.mode_on[index, [mode.line for mode in ways]] = range(len(modes), len(modes) + len(ways))
            relatives = [
                k for k in routes.users[family] if k != index and item.is_product and shop.items[k].name != STORE
            ]
            ranges = private_totals(routes, routes.users[index][0], index) if item.private else []
            overheads = ((m.fixed or 0.0) + self.lines[m.line]["batch_cost"] / self.hour_value for m in ways)
            row = {
                **_listed(
                    "mode",
                    (self._mode(index, mode, last) for last, mode in zip([None, *ways], ways, strict=False)),
                    modes,
                ),
                **self._amounts("base", item.bases),
                **self._amounts("material", self._materials_of[index]),
                **self._amounts("part", routes.parts(index) if item.is_product else {}),
                **self._amounts(
                    "relative", dict.fromkeys(sorted(relatives, key=lambda k: abs(k - index))[:_RELATIVES], 1.0)
                ),
                **_listed("tank", item.tanks, self._lists),
                **_listed("order", self._orders(item), orders),
                **_listed("total", ({"least": least, "most": most} for least, most in ranges), totals),
                **self._closing(Calendar.of(item.ageing_closed)),
                **{
                    name: getattr(item, name)
                    for name in ("release", "ageing", "most", "waste_cost", "done_with_surplus")
                },
                "storage": _STORAGES[item.storage],
                "leads": index in led,
                "product": led.get(index, index if item.is_product else NONE),
                "leader": paths[index][-1] if item.is_product else NONE,
                "towards_leader": towards.get(index, NONE),
                "family": family,
                "is_private": item.private,
                "has_private_base": any(shop.items[base].private for base in item.bases),
                "is_kept": item.name == STORE,
                "is_loose": item.storage == "free" and item.max_hold == math.inf,
                "is_whole": item.in_whole_units,
                "max_hold": min(item.max_hold, FAR),
                "lead": leads[index],
                "wanted": routes.wanted[index],
                "largest": routes.largest[index],
                "grain": max(
                    item.in_whole_units, 10 ** math.floor(math.log10((routes.largest[index] or 1.0) / _GRAINS))
                ),
                "least_run": routes.least_run(index) if item.is_product else 0.0,
                "overhead": min(overheads, default=0.0) + _TANK_HOURS * self.typical_hours * bool(item.tanks),
                "shortage_cost": -1.0 if item.shortage_cost is None else item.shortage_cost,
            }
            rows.append(row)
        self.items, self.modes = rows_of(facts.Item, rows), rows_of(facts.Mode, modes, room=1)
        self.orders, self.totals = rows_of(facts.Order, orders), rows_of(facts.Total, totals)

    def _mode(self, index: int, mode: model.Mode, last: model.Mode | None) -> Row:
        item, tanks = self.shop.items[index], list(self.shop.items[index].tanks)
        is_divisible = item.is_product and not (self.shop.single_campaign or mode.least or mode.step)
        is_divisible = is_divisible and not any(self.shop.items[base].private for base in item.bases)
        is_alike = last is not None and replace(last, line=mode.line, needs=mode.needs) == mode
        return vars(mode) | {
            "column": self.columns[mode.line][item.kind],
            "manner": PAUSING if self.routes.pauses(mode) else UNBROKEN,
            "is_vessel": mode.fixed is not None,
            "fixed": mode.fixed or 0.0,
            "may_pause": self.routes.pauses(mode) and bool(mode.needs) and is_divisible,
            "window": min(self.routes.window(item, mode), FAR),
            "needs": self._need_list(mode.needs),
            "is_like_last": (
                last and is_alike and (self.fillers[tanks, last.line] == self.fillers[tanks, mode.line]).all()
            )
            or False,
            **_listed("neighbour", self._neighbours(index, mode.line), self._lists),
        }

    def _neighbours(self, index: int, line: int) -> list[int]:
        first, columns, items = self.lines[line]["first_change"], self.columns[line], self.shop.items
        if first == NONE:
            return []
        others = [k for k in self._made_on[line] if k != index and self.routes.wanted[k]]
        into = self.changes[
            first + columns[items[index].kind] + len(columns) * np.array([columns[items[k].kind] for k in others], int)
        ]
        worth = into["hours"] + into["cost"] / self.hour_value + FAR * into["is_forbidden"]
        # Ties are broken differently for each item, so that every item is some other's neighbour.
        return [others[k] for k in np.lexsort(((np.array(others) - index) % len(items), worth))[:_NEIGHBOURS]]

    def _orders(self, item: model.Item) -> list[Row]:
        """Under hard due times, lateness is counted in hours."""
        return [
            {"through": order.through, "due": min(order.due, FAR)}
            | {"late_cost": order.late_cost if self.shop.soft_due else 1.0}
            for order in item.orders
        ]
