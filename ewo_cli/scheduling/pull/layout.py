"""A shop's fixed data, laid out as records."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np

from ewo_cli.scheduling import shop as model
from ewo_cli.scheduling.annealing.clock import ClosedSpans
from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.pull import state as records
from ewo_cli.scheduling.pull.state import FREE, LINE, NO_NEEDS, PAUSING, PRODUCT, TANK, UNBROKEN
from ewo_cli.scheduling.shop import Amounts, Shop
from ewo_cli.solvers.records import rows_of

Row = dict[str, Any]

_STORAGES = {None: PRODUCT, "tank": TANK, "line": LINE, "free": FREE}
_UNLIMITED = 1e18


class Layout:
    """`others` gives, for each line, the kinds that it ran before the search without having a mode for them."""

    def __init__(self, shop: Shop, others: dict[int, set[int]]) -> None:
        self.shop, self._closed = shop, ClosedSpans()
        self._need_lists: dict[tuple[tuple[int, float], ...], int] = {(): NO_NEEDS}
        self._needs: list[Row] = [{"resource": NONE}]
        self._longest: dict[tuple[Any, ...], float] = {}
        self.wanted, self.route = self._wanted(), cache(self._route_of)
        self.ways = [self._usable_modes(item) for item in shop.items]
        self.largest = self._largest()
        self.columns = self._columns(others)
        self.lines, self.changes = self._lines()
        self.tanks = rows_of(records.Tank, map(self._tank, shop.tanks))
        self.fillers, self.drawers = (
            np.array([[line in lines for line in range(len(shop.lines))] for lines in piped], bool).reshape(
                len(shop.tanks), len(shop.lines)
            )
            for piped in ([tank.lines for tank in shop.tanks], [tank.drawers for tank in shop.tanks])
        )
        self.deliveries, self.first_delivery = self._deliveries()
        self._add_items()
        self.needs, self.closed = rows_of(records.Need, self._needs), self._closed.as_array()
        hours = [ways[0].hours(self.largest[k]) for k, ways in enumerate(self.ways) if ways and self.wanted[k]]
        self.typical_hours = statistics.fmean(hours or [1.0]) or 1.0

    def need_list(self, amounts: Amounts) -> int:
        key = tuple(sorted(amounts.items()))
        if key not in self._need_lists:
            self._need_lists[key] = len(self._needs)
            self._needs += [*({"resource": resource, "amount": amount} for resource, amount in key), {"resource": NONE}]
        return self._need_lists[key]

    def _closing(self, calendar: Calendar) -> Row:
        row: Row = {}
        self._closed.assign(row, calendar)
        return row

    def _wanted(self) -> list[float]:
        wanted = [item.demand + item.closing_stock for item in self.shop.items]
        for index in reversed(self.shop.upstream_first):
            for base, amount in self.shop.items[index].bases.items():
                wanted[base] += wanted[index] * amount
        return wanted

    def pauses(self, mode: model.Mode) -> bool:
        return mode.fixed is None and not self.shop.lines[mode.line].mixes

    def _longest_work(self, mode: model.Mode) -> float:
        """Gives the most hours for which a mode can work without a break that it could not pause for."""
        line, key = self.shop.lines[mode.line], (mode.line, self.pauses(mode), *mode.needs.items())
        if key not in self._longest:
            stops = [] if self.pauses(mode) else list(line.calendar.closed)
            for resource, amount in mode.needs.items():
                steps = pairwise([*self.shop.resources[resource].steps, (FAR, 0.0)])
                lacking = ((start, end) for (start, count), (end, _) in steps if count < amount)
                stops += [part for span in lacking for part in line.calendar.open_parts(*span)]
            windows = (span for span in Calendar.of(stops).windows if span[0] < self.shop.horizon)
            self._longest[key] = max((line.calendar.open_between(a, min(b, FAR)) for a, b in windows), default=0.0)
        return min(self._longest[key], line.clean_every)

    def _usable_modes(self, item: model.Item) -> list[model.Mode]:
        """Gives the modes that piping allows, each with the largest size that its line and its bases can serve."""
        shop, usable = self.shop, []
        for mode in item.modes:
            hours = self._longest_work(mode)
            for base in (shop.items[index] for index in item.bases):
                hours = hours if mode.fixed is not None else min(hours, base.max_hold - base.ageing)
                if base.storage == "tank" and not any(mode.line in shop.tanks[k].drawers for k in base.tanks):
                    hours = -1.0
            flowing = hours - (mode.fixed or 0.0)
            most = min(mode.most, flowing / mode.pace if mode.pace else math.inf, _UNLIMITED)
            if flowing >= 0 and most > 0 and most >= mode.least * (1 - 1e-9):
                usable.append(replace(mode, most=most))
        return usable

    def size_ranges(self, index: int) -> list[tuple[float, float, float]]:
        """Gives the least size, the most and the step of each way to make an item and store it."""
        item, ways = self.shop.items[index], self.ways[index]
        if item.storage != "tank":
            return [(mode.least, mode.most, mode.step) for mode in ways]
        pairs = product(ways, (self.shop.tanks[k] for k in item.tanks))
        ranges = ((max(m.least, t.least), min(m.most, t.capacity), m.step) for m, t in pairs if m.line in t.lines)
        return list(dict.fromkeys(each for each in ranges if each[0] <= each[1]))

    def _largest(self) -> list[float]:
        largest = [0.0] * len(self.shop.items)
        for index in self.shop.upstream_first:
            item, ranges = self.shop.items[index], self.size_ranges(index)
            sizes = (min(most, max(2 * self.wanted[index], item.most, least, step)) for least, most, step in ranges)
            largest[index] = max(sizes, default=0.0)
            for base, amount in item.bases.items() if item.is_product else ():
                opening = (batch.quantity for batch in self.shop.opening if batch.item == base)
                largest[index] = min(largest[index], max(largest[base], *opening, 0.0) / amount or math.inf)
        return largest

    def _columns(self, others: dict[int, set[int]]) -> list[dict[int, int]]:
        kinds = [
            {*others.get(k, ()), *([] if line.last is None else [line.last])} for k, line in enumerate(self.shop.lines)
        ]
        for item in self.shop.items:
            for mode in item.modes:
                kinds[mode.line].add(item.kind)
        return [{kind: column for column, kind in enumerate(sorted(own))} for own in kinds]

    def _lines(self) -> tuple[Any, Any]:
        costs, rows, matrices = self.shop.costs, [], [rows_of(records.Change, [{}])]
        for line, columns in zip(self.shop.lines, self.columns, strict=True):
            cells = np.ix_(list(columns), list(columns))
            matrix = rows_of(records.Change, [], len(columns) ** 2).reshape(len(columns), len(columns))
            if columns:
                matrix["hours"] = np.minimum(line.transitions.hours[cells], FAR)
                matrix["clean"] = line.transitions.clean[cells] & (line.clean_hours > 0)
            if columns and self.shop.objective == "cost":
                matrix["cost"] = line.transitions.cost[cells] + costs.changeover_hour * matrix["hours"]
            for (before, after), amounts in line.changeover_needs.items():
                if matrix["hours"][columns[before], columns[after]]:
                    matrix["needs"][columns[before], columns[after]] = self.need_list(amounts)
            has_changes = any(matrix[field].any() for field in ("hours", "cost", "clean"))
            row = {
                "first_change": sum(map(len, matrices)) if has_changes else NONE,
                "columns": len(columns),
                "clean_every": min(line.clean_every, FAR),
                "clean_hours": line.clean_hours,
                "cleaning_needs": self.need_list(line.cleaning_needs),
                "min_run": line.min_run,
                "batch_cost": costs.batch * line.mixes,
            }
            rows.append(row | self._closing(line.calendar))
            matrices += [matrix.ravel()] if has_changes else []
        return rows_of(records.Line, rows), np.concatenate(matrices, dtype=matrices[0].dtype)

    def _tank(self, tank: model.Tank) -> Row:
        sizes = {"capacity": tank.capacity, "least": tank.least, "clean_hours": tank.clean_hours}
        drawing = {mode.line for item in self.shop.items for mode in item.modes if self._draws_on_tanks(item)}
        shares = (1 / sum(line in other.drawers for other in self.shop.tanks) for line in tank.drawers & drawing)
        return sizes | {"scarcity": sum(shares)} | self._closing(tank.calendar)

    def _draws_on_tanks(self, item: model.Item) -> bool:
        return any(self.shop.items[base].storage == "tank" for base in item.bases)

    def _deliveries(self) -> tuple[Any, list[int]]:
        rows: list[Row] = []
        firsts = []
        for material in self.shop.materials:
            times, quantities = zip((0.0, 0.0), *material.deliveries, strict=True)
            by_then = dict(zip(times, accumulate(quantities), strict=True))
            firsts.append(len(rows))
            rows += [{"time": t, "free": min(free, _UNLIMITED), "last": t == times[-1]} for t, free in by_then.items()]
        return rows_of(records.Delivery, rows), firsts

    def _add_items(self) -> None:
        shop, rows = self.shop, []
        modes: list[Row] = []
        inputs: list[Row] = []
        orders: list[Row] = []
        choices: list[int] = []

        def listed(name: str, own: Iterable[Any], rows: list[Any]) -> Row:
            first = len(rows)
            rows += own
            return {f"first_{name}": first, f"{name}s": len(rows) - first}

        leads, users = self._leads(), defaultdict(list)
        for index in (index for index, item in enumerate(shop.items) if item.is_product):
            for base, amount in self.route(index).items():
                users[base].append({"index": index, "amount": amount})
        for index, item in enumerate(shop.items):
            bases = [shop.items[base] for base in item.bases]
            uses = ({"index": self.first_delivery[k], "amount": amount} for k, amount in item.materials.items())
            shortage = item.shortage_cost if item.is_product else item.shortfall_cost
            fastest = min((mode.hours(self.largest[index]) for mode in self.ways[index]), default=0.0)
            row = {
                **listed("mode", (self._mode(item, mode) for mode in self.ways[index]), modes),
                **listed("base", ({"index": k, "amount": amount} for k, amount in item.bases.items()), inputs),
                **listed("material", uses, inputs),
                **listed("user", users[index], inputs),
                **listed("tank", item.tanks, choices),
                **listed("order", self._orders(item), orders),
                **self._closing(Calendar.of(item.ageing_closed)),
                **{name: getattr(item, name) for name in ("release", "ageing", "most", "waste_cost", "closing_stock")},
                "storage": _STORAGES[item.storage],
                "is_private": item.private,
                "is_loose": is_loose(item),
                "is_timed": not all(map(is_loose, bases)),
                "is_piped": self._draws_on_tanks(item),
                "least_job": self.least_job(index),
                "is_whole": item.in_whole_units,
                "done_with_surplus": item.done_with_surplus,
                "max_hold": min(item.max_hold, FAR),
                "lead": leads[index],
                "wanted": self.wanted[index],
                "largest": self.largest[index],
                "remake_hours": fastest / (self.largest[index] or math.inf),
                "shortage_cost": -1.0 if shortage is None else shortage,
                "first_lot": NONE,
                "last_task": NONE,
            }
            rows.append(row)
        self.items, self.modes = rows_of(records.Item, rows), rows_of(records.Mode, modes, room=1)
        self.inputs, self.orders = rows_of(records.Input, inputs), rows_of(records.Order, orders)
        self.choices = np.array(choices, np.int64)

    def _route_of(self, index: int) -> dict[int, float]:
        """Gives the amount of each item in one unit of this one, which comes first."""
        amounts = {index: 1.0}
        for base, amount in self.shop.items[index].bases.items():
            for each, share in self.route(base).items():
                amounts[each] = amounts.get(each, 0.0) + amount * share
        return amounts

    def least_job(self, index: int) -> float:
        """Gives the quantity from which a job's runs are long enough, and its tasks large enough, on any line."""
        least = [min((mode.least for mode in self.ways[index]), default=0.0)]
        for each, amount in self.route(index).items():
            for mode in (mode for mode in self.ways[each] if mode.pace and mode.fixed is None):
                least.append(self.shop.lines[mode.line].min_run / mode.pace / amount)
        return math.ceil(max(least) - 1e-9) if self.shop.items[index].in_whole_units else max(least)

    def _leads(self) -> list[float]:
        leads = [0.0] * len(self.shop.items)
        for index in self.shop.upstream_first:
            item = self.shop.items[index]
            making = min((mode.hours(self.largest[index]) for mode in self.ways[index]), default=FAR)
            leads[index] = max((leads[base] for base in item.bases), default=0.0) + making + item.ageing
        return leads

    def _mode(self, item: model.Item, mode: model.Mode) -> Row:
        return vars(mode) | {
            "column": self.columns[mode.line][item.kind],
            "manner": PAUSING if self.pauses(mode) else UNBROKEN,
            "is_vessel": mode.fixed is not None,
            "fixed": mode.fixed or 0.0,
            "needs": self.need_list(mode.needs),
        }

    def _orders(self, item: model.Item) -> list[Row]:
        """Under hard due times, lateness is counted in hours."""
        releases = accumulate((order.release for order in item.orders), max)
        return [
            {"through": order.through, "due": min(order.due, FAR), "release": release}
            | {"late_cost": order.late_cost if self.shop.soft_due else 1.0}
            for order, release in zip(item.orders, releases, strict=True)
        ]


def is_loose(item: model.Item) -> bool:
    return item.storage == "free" and item.max_hold == math.inf
