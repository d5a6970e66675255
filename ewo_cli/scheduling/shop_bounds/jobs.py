"""Makespan bounds from one task of each item, which is all the work there is in a flow shop or a job shop.

The task of a product is any of its own. That of a base makes the first batch on which the tasks of its users draw.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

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
SHOP_EFFORT = 0.5
MOST_ASSIGNED = 500
MOST_TOURED = 100
TOUR_EFFORT = 1.0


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
        starts, ends = ({index: model.new_int_var(0, last, "") for index in self.users} for _ in range(2))
        on_line: dict[int, list[tuple[Any, int, Any, int]]] = defaultdict(list)
        tails: dict[int, int] = {}
        for index, users in self.users.items():
            item, modes, leaves = self.shop.items[index], self.earliest.modes[index], ends[index]
            model.add(makespan >= ends[index])
            after = (tails[u] + min(self._down(m.hours(m.least)) for m in self.earliest.modes[u]) for u in users)
            tails[index] = max(after, default=0) + self._down(item.ageing)
            for user in users:
                model.add(starts[user] >= ends[index] + self._down(item.ageing))
            if len(users) == 1:
                drawn = (starts if any(m.fixed is not None for m in self.earliest.modes[users[0]]) else ends)[users[0]]
                model.add(drawn <= ends[index] + self._up(item.max_hold))
                leaves = drawn if item.storage == "line" else leaves
            chosen = [model.new_bool_var("") for _ in modes]
            model.add_exactly_one(chosen)
            for mode, is_chosen in zip(modes, chosen, strict=True):
                least, most = self._down(mode.hours(mode.least)), self._up(self._longest(mode))
                model.add_linear_constraint(ends[index] - starts[index], least, most).only_enforce_if(is_chosen)
                model.add(starts[index] >= self._down(self.earliest.start(index, mode))).only_enforce_if(is_chosen)
                size = model.new_int_var(least, most if leaves is ends[index] else max(least, last), "")
                if least:
                    interval = model.new_optional_interval_var(starts[index], size, leaves, is_chosen, "")
                    on_line[mode.line].append((interval, least, is_chosen, index))
            model.add(ends[index] >= starts[index] + min(self._down(mode.hours(mode.least)) for mode in modes))
        for tasks in on_line.values():
            model.add_no_overlap(interval for interval, *_ in tasks)
            if sure := [index for *_, index in tasks if len(self.earliest.modes[index]) == 1]:
                head = min(self._down(self.earliest.fed[index].time) for *_, index in tasks)
                ends_by = makespan - min(tails[index] for *_, index in tasks)
            model.add(sum(least * chosen for _, least, chosen, _ in tasks) <= (ends_by - head if sure else makespan))
        model.minimize(makespan)
        return (
            solve_cp(model, self.deadline, SHOP_EFFORT, enough=self.over, use_objective_lb_search=True).bound
            / self.ticks
        )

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
            yield (
                solve_cp(model, self.deadline, TOUR_EFFORT, enough=self.over, linearization_level=2).bound / self.ticks
            )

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
