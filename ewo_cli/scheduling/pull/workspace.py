"""One thread's state for the kernel, and the schedules that are taken out of it and put back."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import first_state
from ewo_cli.scheduling.pull.anneal import ADOPT, ANNEAL, BUILD, TIDY, act
from ewo_cli.scheduling.pull.move_records import Rule, Style
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.pull.parameters import TUNING, WEIGHTS, Tuning
from ewo_cli.scheduling.pull.schedule_records import Draw, Ledger
from ewo_cli.scheduling.pull.state import BEST, NOW, RELEASE, ROOM, Control, State, empty_state
from ewo_cli.solvers.records import blank, rows_of

_TRAIL = 5  # The trail holds so many times all records.
_MOST_HOLDS = 512


@dataclass(frozen=True)
class Snapshot:
    ledger: Any
    tasks: Any
    draws: Any
    stocks: Any

    @property
    def cost(self) -> float:
        return float(self.ledger["cost"])

    @property
    def is_valid(self) -> bool:
        return float(self.ledger["fault"] + self.ledger["overrun"]) < 1e-6

    @property
    def rank(self) -> tuple[float, ...]:
        """As `value.is_better` compares them."""
        figures = ("fault", "overrun", "total", "moved", "slid", "makespan", "waste", "changeover_hours", "tasks")
        return tuple(float(self.ledger[name]) for name in figures)


class Workspace:
    def __init__(self, opening: Opening, seed: int) -> None:
        self.opening, self.random, layout = opening, random.Random(seed), opening.layout
        room, items = self._room(), len(layout.items)
        lengths = {"tasks": room, "draws": 3 * room, "stocks": items}
        lengths |= {f"best_{name}": length for name, length in lengths.items()}
        lengths |= {f"saved_{name}": _TRAIL * max(lengths[name], 2_000) for name in ("tasks", "draws", "stocks")}
        lengths |= dict.fromkeys(
            ("notes", "queue", "requests", "order", "critical", "late", "needy", "marked", "line_up"), room + 1
        )
        lengths |= dict.fromkeys(("pending", "priced", "tried"), items)
        lengths |= {"ledgers": BEST + 1, "holds": _MOST_HOLDS, "slots": ROOM + 1, "sides": 2, "operators": RELEASE + 1}
        lengths |= {"scratch": 3 * room}
        given = {name: getattr(layout, name) for name in State._fields if hasattr(layout, name)}
        self.state = empty_state(lengths)._replace(
            **given,
            control=self._control(seed),
            tuning=rows_of(Tuning, [TUNING]),
            resources=opening.resources,
            steps=opening.steps,
            earlier_runs=opening.earlier_runs,
            products=np.array(layout.routes.products, np.int64),
            cursors=np.concatenate([layout.lines["head"], layout.tanks["head"]]),
        )
        self.control: Any = self.state.control[0]
        ledger = rows_of(Ledger, [{"used_tasks": len(opening.tasks), "free_task": NONE, "free_draw": NONE}])[0]
        self.empty = Snapshot(ledger, opening.tasks, blank(Draw, 0), opening.stocks)

    def _room(self) -> int:
        opening, routes = self.opening, self.opening.layout.routes
        lots = sum(wanted / (most or math.inf) for wanted, most in zip(routes.wanted, routes.largest, strict=True))
        runs = sum((len(opening.shop.items[index].orders) + 1) * len(routes.parts(index)) for index in routes.products)
        earlier = opening.start.schedule if opening.start else opening.past
        return (
            len(opening.tasks) + len(earlier.batches) + len(earlier.packs) + 3 * math.ceil(min(lots + runs, 1e5)) + 300
        )

    def _control(self, seed: int) -> Any:
        opening, shop, layout = self.opening, self.opening.shop, self.opening.layout
        hour, typical, routes, start = layout.hour_value, layout.typical_hours, layout.routes, opening.start
        costs = [order.late_cost for item in shop.items for order in item.orders if shop.soft_due]
        costs += [(item.shortage_cost or 0.0) * routes.largest[k] / typical for k, item in enumerate(shop.items)]
        lots = max(routes.wanted[k] / (routes.largest[k] or math.inf) for k in routes.products)
        change_cost, is_makespan = start.change_cost if start else 0.0, shop.objective == "makespan"
        line = WEIGHTS.changing_line if (layout.lines["first_change"] != NONE).any() else WEIGHTS.line
        row = {
            "now": opening.since,
            "horizon": shop.horizon,
            "reach": shop.reach,
            "single_campaign": shop.single_campaign,
            "max_wait": shop.max_wait,
            "hard_due": not shop.soft_due,
            "past_end": opening.past.makespan,
            "hour_value": hour,
            "typical_hours": typical,
            "makespan_cost": 1.0 if is_makespan else shop.costs.makespan,
            "change_cost": change_cost,
            "fault_weight": WEIGHTS.fault * max(hour, change_cost / typical, *costs),
            "line_weight": hour * (line if is_makespan else WEIGHTS.tie),
            "tie_weight": hour * WEIGHTS.tie,
            # Each pack of a campaign can delay all those before it.
            "campaign_visits": 2 * math.ceil(lots) * shop.single_campaign,
            "given": len(opening.tasks),
            "epoch": 1,
            "used_up": NONE,
            "shunned": NONE,
        }
        control = rows_of(Control, [row])
        control["random"] = first_state(seed)
        return control

    def load(self, snapshot: Snapshot, best: Snapshot | None = None) -> None:
        state, best = self.state, best or snapshot
        used = max(self.control["given"] + self.control["ordered"], state.ledgers["used_tasks"][NOW])
        state.tasks["is_booked"][len(snapshot.tasks) : used] = False
        state.ledgers[NOW], state.ledgers[BEST] = snapshot.ledger, best.ledger
        for name in ("tasks", "draws", "stocks"):
            rows, best_rows = getattr(snapshot, name), getattr(best, name)
            getattr(state, name)[: len(rows)], getattr(state, f"best_{name}")[: len(best_rows)] = rows, best_rows
            # Another thread's epochs could be taken for this one's.
            getattr(state, name)["epoch"][: len(rows)] = 0

    def snapshot(self, level: int = BEST) -> Snapshot:
        """Gives the best schedule since the last was loaded, or the one that is held now."""
        ledger, prefix = self.state.ledgers[level : level + 1].copy()[0], "best_" * (level == BEST)
        tasks, draws, stocks = (getattr(self.state, prefix + name) for name in ("tasks", "draws", "stocks"))
        return Snapshot(
            ledger, tasks[: ledger["used_tasks"]].copy(), draws[: ledger["used_draws"]].copy(), stocks.copy()
        )

    def set_style(self, **fields: float) -> None:
        """For first schedules, in which a lot pushes nothing and is tried until it fits."""
        plain = {
            "push": 1e4,
            "thrift": 1.0,
            "ambition": 1.0,
            "cap": 1.0,
            "first_cap": 1.0,
            "restarts": 12,
            "attempts": 40,
            "foresight": FAR,
            "insists": True,
        }
        self.state.style[0] = rows_of(Style, [plain | fields])[0]
        self.control["used_up"] = self.control["shunned"] = NONE

    def set_rule(self, weights: dict[str, float]) -> None:
        self.state.rule[0] = rows_of(Rule, [weights])[0]

    def adopt(self, rows: Any, draws: Any, most_delay: float) -> None:
        self.control["slack"] = most_delay
        act(self.state._replace(adopted=rows.copy(), adopted_draws=draws), ADOPT, 0)

    def build(self, requests: Any, candidates: int) -> None:
        act(self.state._replace(requests=requests.copy()), BUILD, candidates)

    def anneal(self, work: int) -> None:
        act(self.state, ANNEAL, work)

    def tidy(self) -> None:
        act(self.state, TIDY, 0)
