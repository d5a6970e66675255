"""The lists of jobs from which a search starts: by due time and family, or as an earlier schedule had them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, product
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.pull import state as records
from ewo_cli.scheduling.pull.layout import Row, is_loose
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.pull.state import State
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.records import rows_of

_SLOW = 0.1  # A base that ages for this share of the horizon is made ahead of need.
Timed = tuple[tuple[float, ...], Row]  # a job behind what gives its place in the list


class FirstJobs:
    def __init__(self, opening: Opening) -> None:
        self.opening, self.shop, self.layout = opening, opening.shop, opening.layout
        self.made: list[Any] = []  # The lists that it has given.

    def lists(self) -> Iterator[Any]:
        """Gives those that are worth a try, the likeliest first."""
        start, seen, either = self.opening.start, set(), (False, True)
        slopes = either if self.shop.objective == "makespan" else (False,)
        windows = () if start and (start.pinned_packs or start.pinned_batches) else (0.0, 0.05, 0.25, FAR)
        orders = [(partial(self._earlier, start, snaps), w) for w in (0.05, FAR) for snaps in either] if start else []
        orders += [(partial(self._by_orders, window, is_sloped), window) for window in windows for is_sloped in slopes]
        for (ordered, window), planned, extra, is_early, may_stop in product(orders, either, (1, 0), either, either):
            timed = [*ordered(), *self._closing()]
            timed += ((key, job | {"share": planned}) for key, job in self._slow_bases())
            rows = [row for _, row in sorted(timed, key=lambda each: each[0])]
            for row in rows:
                sized, is_timed = row["has_sizes"], self.layout.items[row["item"]]["is_timed"]
                row["ahead"] = min(window, 1.0) * self.shop.horizon
                row |= {"extra": extra * sized, "is_early": is_early and is_timed, "may_stop": may_stop and sized}
            jobs = rows_of(records.Job, rows)
            if (key := tuple(jobs.tolist())) not in seen:
                seen.add(key)
                self.made.append(jobs)
                yield jobs

    def ahead_of_need(self, state: State) -> Any:
        """Gives a booked list with a job of its own for each loose batch, so that each line can have its own order."""
        tasks = state.tasks[: state.control["tasks"][0]]
        jobs, new = state.jobs[:].copy(), tasks[tasks["mode"] != NONE]
        own = new[new["item"] == jobs["item"][new["job"]]]
        starts = np.full(len(jobs), np.inf)
        np.minimum.at(starts, own["job"], own["start"])
        pulled = new[self.layout.items["is_loose"][new["item"]] & (new["item"] != jobs["item"][new["job"]])]
        # With the lines as they are, a move changes little else.
        rows = (
            self._job(task["item"], task["final"])
            | {"family": jobs[task["job"]]["family"], "mode": task["mode"], "chain": task["job"]}
            for task in pulled
        )
        jobs["mode"][own["job"]], jobs["chain"][pulled["job"]] = own["mode"], pulled["job"]
        both = np.concatenate([rows_of(records.Job, rows), jobs], dtype=jobs.dtype)
        return both[np.argsort(np.concatenate([pulled["start"], starts]), kind="stable")]

    @property
    def has_loose_bases(self) -> bool:
        return any(is_loose(item) and wanted for item, wanted in zip(self.shop.items, self.layout.wanted, strict=True))

    def _job(self, index: int, quantity: float) -> Row:
        route, items = self.layout.route(index), self.shop.items
        return {
            **dict.fromkeys(("pin", "mode", "earlier_line", "chain"), NONE),
            **dict.fromkeys(("share", "cap", "deep_extra"), 1.0),
            "item": index,
            "quantity": quantity,
            "family": next((each for each in route if items[each].storage == "tank"), index),
            "has_sizes": any(mode.least < mode.most for each in route for mode in self.layout.ways[each]),
            "has_choices": any(len(self.layout.ways[each]) > 1 for each in route if each != index),
            "uses_up": any(items[each].waste_cost for each in route),
        }

    def _by_orders(self, window: float, is_sloped: bool) -> Iterator[Timed]:
        """Orders of a family that are due within this share of the horizon of one another are made together."""
        first_due: dict[int, float] = {}
        for (due, slope, family, index), job in sorted(self._by_product(window, is_sloped), key=lambda each: each[0]):
            if due > first_due.setdefault(int(family), due) + window * self.shop.horizon or due == FAR:
                first_due[int(family)] = due
            yield (first_due[int(family)], slope, family, due, index), job

    def _by_product(self, window: float, is_sloped: bool) -> Iterator[Timed]:
        shop = self.shop
        for index, to_make in ((index, quantity) for index, quantity in self.opening.to_make.items() if quantity):
            item, made = shop.items[index], float(self.layout.items[index]["made"])
            least, parts = self.layout.least_job(index), list[list[float]]()  # each its due time and where it ends
            for order in (order for order in item.orders if order.through > made):
                due, size = min(order.due, shop.horizon), parts and parts[-1][1] - (parts[-2][1] if parts[1:] else 0)
                is_near = parts and due <= parts[-1][0] + window * shop.horizon and order.release <= parts[-1][2]
                if parts and (shop.single_campaign or is_near or (size or 0.0) < least):
                    parts[-1][1] = order.through - made
                else:
                    parts.append([due, order.through - made, max(order.release, self.opening.now)])
            if parts[1:] and to_make - parts[-2][1] < least:
                parts.pop()
            parts = parts or [[shop.horizon, to_make]]
            parts[-1][1] = to_make
            for (due, end, *_), before in zip(parts, [0.0, *(part[1] for part in parts)], strict=False):
                job = self._job(index, end - before)
                yield (due, self._johnson(index) if is_sloped else 0.0, job["family"], index), job
            yield from self._spares(index, len(item.orders) - len(parts) + 1)

    def _johnson(self, index: int) -> float:
        """Gives a product's place by Johnson's rule, with the two halves of its route as the two machines."""
        ways, wanted = self.layout.ways, self.opening.to_make[index]
        route = [(ways[each], wanted * amount) for each, amount in self.layout.route(index).items() if ways[each]]
        loads = [min(mode.hours(quantity) for mode in modes) / len(modes) for modes, quantity in route]
        last, first = sum(loads[: len(loads) // 2]), sum(loads[len(loads) // 2 :])
        return first if first < last else FAR - last

    def _spares(self, index: int, count: int) -> Iterator[Timed]:
        """Gives jobs without a quantity, into which the search can split others."""
        if not self.shop.single_campaign and self.opening.to_make[index] >= 2 * self.layout.least_job(index):
            yield from (((FAR, 0, 0, 0), self._job(index, 0.0)) for _ in range(min(3, max(1, count))))

    def _slow_bases(self) -> Iterator[Timed]:
        """Plans the batches that ripen for long backwards from the orders, as MRP does.

        If they were only pulled, the last to be needed would find the early places in the tanks taken.
        """
        shop, layout = self.shop, self.layout
        for index, base in enumerate(shop.items):
            if base.private or base.ageing < _SLOW * shop.horizon or not layout.largest[index]:
                continue
            covered = float(layout.items[index]["made"] - layout.items[index]["drawn"])
            requirements, margin = sorted(self._requirements(index)), (base.max_hold - base.ageing) / 2
            left = sum(need for _, need in requirements) + base.closing_stock - covered
            for start, need in requirements:
                covered -= need
                while covered < -1e-7 * need:
                    quantity = max(-covered, left) if left < layout.largest[index] else layout.largest[index]
                    covered, left = covered + quantity, left - quantity
                    earliest = max(0.0, start - min(margin, 3 * _SLOW * shop.horizon))
                    yield (start, index), self._job(index, quantity) | {"earliest": earliest}

    def _requirements(self, base: int) -> Iterator[tuple[float, float]]:
        """Gives what each open order needs of a base, after the latest time at which that can be started."""
        for index in self.opening.to_make:
            made, amount = float(self.layout.items[index]["made"]), self.layout.route(index).get(base, 0.0)
            for order in (order for order in self.shop.items[index].orders if amount and order.through > made):
                lead = float(self.layout.items[index]["lead"])
                yield min(order.due, self.shop.horizon) - lead, (order.through - made) * amount
                made = order.through

    def _closing(self) -> Iterator[Timed]:
        for index, item in enumerate(self.shop.items):
            count = math.ceil(item.closing_stock / self.layout.largest[index]) if self.layout.largest[index] else 0
            for number in range(count + bool(count)):
                job = self._job(index, item.closing_stock) | {"keeps": True}
                yield (FAR / 2, number, index), job

    def _earlier(self, start: Start, snaps: bool) -> Iterator[Timed]:
        """Gives a job for each earlier run, cut at each pin. Pins come first, so that all else fits around them.

        With `snaps`, a run that fills most of an order is made to fill it all, as the order may have grown.
        """
        opening, left = self.opening, dict(self.opening.to_make)
        done = {(pack.packer, pack.start): pack.quantity for pack in opening.past.packs}
        pins = {(pack.packer, pack.start) for pack in start.pinned_packs}
        timed: list[Timed] = []
        for name, runs in start.schedule.runs().items():
            line = opening.line.get(name, NONE)
            for rank, run in ((rank, run) for rank, run in enumerate(runs) if run.product in opening.product):
                index, job = opening.product[run.product], None
                for pack in run.packs:
                    quantity = pack.quantity - done.get((name, pack.start), 0.0)
                    is_pinned = (name, pack.start) in pins
                    if job and is_pinned and job["pin"] < 0 and job["mode"] != NONE and self.shop.single_campaign:
                        # An unbroken run must start so much sooner as its packs before the pin take.
                        job["pin"] = max(0.0, pack.start - job["quantity"] * self.layout.modes[job["mode"]]["pace"])
                    elif job is None or is_pinned or job["pin"] >= 0:
                        job = self._job(index, 0.0) | {"mode": self._mode(index, line), "earlier_line": line}
                        job |= {"earlier_rank": rank, "pin": pack.start if is_pinned else NONE}
                        timed.append(((pack.start,), job))
                    job["quantity"] += max(0.0, quantity)
        timed = [((-1.0, *key) if job["pin"] >= 0 else key, job) for key, job in timed if job["quantity"] > 0]
        timed.sort(key=lambda each: each[0])
        last: dict[int, Row] = {}
        for key, job in timed:
            index = job["item"]
            made = float(self.layout.items[index]["made"]) + opening.to_make[index] - left[index]
            throughs = [0.0, *(order.through for order in self.shop.items[index].orders)]
            for before, through in pairwise(throughs) if snaps and job["pin"] < 0 else ():
                if (before + through) / 2 < made + job["quantity"] < through:
                    job["quantity"] = through - made
            job["quantity"] = min(job["quantity"], left[index])
            left[index] -= job["quantity"]
            if self.shop.single_campaign and index in last:
                last[index]["quantity"] += job["quantity"]
            else:
                last[index] = job
                yield key, job
        for index, quantity in left.items():
            if quantity > 1e-7 * opening.to_make[index]:
                if self.shop.single_campaign and index in last:
                    last[index]["quantity"] += quantity
                else:
                    due = min((order.due for order in self.shop.items[index].orders[-1:]), default=FAR)
                    yield (min(due, self.shop.horizon),), self._job(index, quantity)
            yield from self._spares(index, 1)
        for batch in (batch for batch in start.pinned_batches if batch.product in opening.base):
            index = opening.base[batch.product]
            mode = self._mode(index, opening.line.get(batch.mixer or "", NONE))
            yield (-2.0, batch.tank_start), self._job(index, batch.quantity) | {"mode": mode, "pin": batch.tank_start}

    def _mode(self, index: int, line: int) -> int:
        first = int(self.layout.items[index]["first_mode"])
        return next((k for k, mode in enumerate(self.layout.ways[index], first) if mode.line == line), NONE)
