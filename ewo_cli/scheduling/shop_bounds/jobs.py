"""Makespan bounds from one task of each item, which is all the work there is in a flow shop or a job shop.

The task of a product is any of its own. That of a base makes the first batch on which the tasks of its users draw.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from ewo_cli.scheduling.instance.changeovers import Matrix
from ewo_cli.scheduling.shop import Mode
from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.work import Work
from ewo_cli.solvers.circuit import add_circuit
from ewo_cli.solvers.cpsat import MAX_REACH, solve_cp
from ewo_cli.solvers.deadline import Deadline

MOST_MODES = 1_000
SHOP_EFFORT = 0.2
MOST_ASSIGNED = 500
MOST_TOURED = 100
TOUR_EFFORT = 0.5


class _Option(NamedTuple):
    """An item's task on one line."""

    item: int
    chosen: Any
    interval: Any
    head: int
    ticks: int


class Jobs:
    def __init__(
        self, earliest: Earliest, work: Mapping[int, Work], deadline: Deadline, over: Callable[[], bool]
    ) -> None:
        self.earliest, self.shop, self.deadline, self.over = earliest, earliest.shop, deadline, over
        self.users: dict[int, list[int]] = {}
        for index in work:
            users = [user for user, _ in earliest.users[index] if user in self.users]
            if self.shop.items[index].is_product or (users and not earliest.past.given[index]):
                self.users[index] = users
        self.is_all_work = all(work[index].quantity <= earliest.smallest[index] for index in self.users)
        # Times are rounded down to ticks, and so are least gaps. Most gaps are rounded up, so no schedule is lost.
        hours = [mode.hours(mode.least) for index in self.users for mode in earliest.modes[index]]
        hours += [self.shop.items[index].ageing for index in self.users]
        self.ticks = 3600 / max(1, math.gcd(3600, *(round(3600 * each) for each in hours)))
        self.ticks = min(self.ticks, MAX_REACH / 4 / (self.shop.horizon + sum(hours)) / max(1, len(self.users)))

    def _down(self, hours: float) -> int:
        return math.floor(min(hours, self.shop.horizon + 1) * self.ticks + 1e-6)

    def _up(self, hours: float) -> int:
        return math.ceil(min(hours, self.shop.horizon + 1) * self.ticks - 1e-6)

    def _longest(self, mode: Mode) -> float:
        line = self.shop.lines[mode.line]
        pauses = mode.fixed is None and not line.mixes and line.calendar.closed
        return math.inf if pauses else mode.hours(mode.most) if mode.pace else mode.hours(0.0)

    def shop_bound(self, known: float) -> float:
        """By CP-SAT, with each line doing one thing at a time."""
        if not self.users or sum(len(self.earliest.modes[index]) for index in self.users) > MOST_MODES:
            return 0.0
        model, last = cp_model.CpModel(), self._up(self.shop.horizon)
        makespan = model.new_int_var(min(last, self._down(known)), last, "")
        starts: dict[int, Any] = {}
        ends: dict[int, Any] = {}
        tails: dict[int, int] = {}
        on_line: dict[int, list[_Option]] = defaultdict(list)
        for index, users in self.users.items():
            item, ageing = self.shop.items[index], self._down(self.shop.items[index].ageing)
            start, end = starts[index], ends[index] = model.new_int_var(0, last, ""), model.new_int_var(0, last, "")
            tails[index] = ageing + max((tails[user] + self._shortest(user) for user in users), default=0)
            model.add(end >= start + self._shortest(index))
            model.add(makespan >= end)
            for user in users:
                model.add(starts[user] >= end + ageing)
            leaves = end
            # Other users may draw on other batches, so only a single one is tied to this.
            if len(users) == 1:
                drawn = (starts if any(m.fixed is not None for m in self.earliest.modes[users[0]]) else ends)[users[0]]
                model.add(drawn <= end + self._up(item.max_hold))
                leaves = drawn if item.storage == "line" else end
            for line, option in self._options(model, index, start, end, leaves):
                on_line[line].append(option)
        for options in on_line.values():
            model.add_no_overlap(option.interval for option in options)
            idle = 0
            if any(len(self.earliest.modes[option.item]) == 1 for option in options):
                idle = min(option.head for option in options) + min(tails[option.item] for option in options)
            model.add(sum(option.ticks * option.chosen for option in options) + idle <= makespan)
        model.minimize(makespan)
        return self._bound(model, SHOP_EFFORT, use_objective_lb_search=True, cp_model_probing_level=0)

    def _options(
        self, model: cp_model.CpModel, index: int, start: Any, end: Any, leaves: Any
    ) -> list[tuple[int, _Option]]:
        """Each line on which its task would take time. The task holds that line until it `leaves`."""
        options, chosen = [], [model.new_bool_var("") for _ in self.earliest.modes[index]]
        model.add_exactly_one(chosen)
        for mode, is_chosen in zip(self.earliest.modes[index], chosen, strict=True):
            least, most = self._down(mode.hours(mode.least)), self._up(self._longest(mode))
            model.add_linear_constraint(end - start, least, most).only_enforce_if(is_chosen)
            model.add(start >= (head := self._down(self.earliest.start(index, mode)))).only_enforce_if(is_chosen)
            if least:
                size = model.new_int_var(least, most if leaves is end else self._up(math.inf), "")
                interval = model.new_optional_interval_var(start, size, leaves, is_chosen, "")
                options.append((mode.line, _Option(index, is_chosen, interval, head, least)))
        return options

    def _shortest(self, index: int) -> int:
        return min(self._down(mode.hours(mode.least)) for mode in self.earliest.modes[index])

    def _bound(self, model: cp_model.CpModel, effort: float, **parameters: Any) -> float:
        return solve_cp(model, self.deadline, effort, enough=self.over, **parameters).bound / self.ticks

    def tour_bounds(self) -> Iterator[float]:
        """Where jobs cannot overtake one another, their order on any one line is a travelling salesman's tour."""
        from scipy.optimize import linear_sum_assignment

        routes = defaultdict(list)
        for chain in (self._chain(index) for index, users in self.users.items() if not users):
            routes[tuple(self.earliest.modes[index][0].line for index in chain)].append(chain)
        route = max(routes, key=lambda route: (len(route) - 1) * len(routes[route]), default=())
        if len(route) < 2 or not 1 < len(chains := routes[route]) <= MOST_ASSIGNED:
            return
        tours = [self._distances(chains, stage) for stage in range(len(route))]
        assigned = [float(tour[linear_sum_assignment(tour)].sum()) for tour in tours]
        yield max(assigned)
        if len(chains) <= MOST_TOURED and not self.over():
            tour, model = tours[int(np.argmax(assigned))], cp_model.CpModel()
            arcs = add_circuit(model, np.argwhere(tour < np.inf).tolist(), [True] * len(chains))
            model.minimize(sum(self._down(tour[arc]) * is_used for arc, is_used in arcs.items()))
            yield self._bound(model, TOUR_EFFORT, linearization_level=2)

    def _chain(self, product: int) -> list[int]:
        """Its last stages, for as long as each has one line and goes straight on to the next."""
        chain: list[int] = []
        candidates = [product]
        while found := [
            k for k in candidates if len(modes := self.earliest.modes[k]) == 1 and modes[0].hours(modes[0].least)
        ]:
            chain.insert(0, found[0])
            bases = ((base, self.shop.items[base]) for base in self.shop.items[found[0]].bases)
            candidates = [
                base
                for base, item in bases
                if self.users.get(base) == found[:1] and (item.storage == "line" or not item.max_hold)
            ]
        return chain

    def _distances(self, chains: Sequence[Sequence[int]], stage: int) -> Matrix:
        """From one job's start on that stage to the next one's. The last row and column are the start and the end."""
        far, earliest = self.shop.horizon, self.earliest

        def table(figure: Callable[[int, Mode], float]) -> Matrix:
            return np.array([[min(far, figure(k, earliest.modes[k][0])) for k in chain] for chain in chains])

        items = self.shop.items
        soonest = table(lambda k, mode: mode.hours(mode.least) + items[k].ageing)
        latest = table(lambda k, mode: self._longest(mode) + items[k].max_hold)
        way_in = table(lambda k, mode: earliest.lines.way_in[mode.line].get(items[k].kind, 0.0))
        stays = table(lambda k, _: items[k].storage == "line") > 0
        # The least and the most time from each job's start on this stage to its start on each other one.
        low, high = (np.column_stack([np.zeros(len(chains)), each.cumsum(axis=1)]) for each in (soonest, latest))
        low, high, is_later = low - low[:, [stage]], high - high[:, [stage]], np.arange(low.shape[1]) >= stage
        least, most = np.where(is_later, low, high), np.where(is_later, high, low)
        leaves = np.where(stays, least[:, 1:], least[:, :-1] + table(lambda _, mode: mode.hours(mode.least)))
        distances = np.full((len(chains) + 1,) * 2, np.inf)
        distances[:-1, :-1] = (leaves[:, None] + (way_in - most[:, :-1])[None]).max(axis=2)
        distances[-1, :-1], distances[:-1, -1] = table(earliest.start)[:, stage], least[:, -1]
        np.fill_diagonal(distances, np.inf)
        return distances
