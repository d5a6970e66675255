"""One thread's state for the kernel, and the schedules that are taken out of it and put back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import first_state
from ewo_cli.scheduling.pull import facts
from ewo_cli.scheduling.pull import state as records
from ewo_cli.scheduling.pull.anneal import ADOPT, ANNEAL, BUILD, TIDY, act
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.pull.parameters import FIRST_RULE, TUNING, WEIGHTS
from ewo_cli.scheduling.pull.state import BEST, NOW, State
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
    def rank(self) -> tuple[float, ...]:
        """As `value.is_better` compares them."""
        figures = ("fault", "overrun", "total", "moved", "slid", "makespan", "changeover_hours", "tasks")
        return tuple(float(self.ledger[name]) for name in figures)


class Workspace:
    def __init__(self, opening: Opening, seed: int) -> None:
        self.opening, layout = opening, opening.layout
        room, items = self._room(), len(layout.items)
        sizes = {"tasks": room, "draws": 3 * room, "stocks": items}
        kinds = {"tasks": records.Task, "draws": records.Draw, "stocks": records.Stock}
        arrays: dict[str, Any] = {name: getattr(layout, name) for name in State._fields if hasattr(layout, name)}
        for name, size in sizes.items():
            arrays |= {name: blank(kinds[name], size), f"best_{name}": blank(kinds[name], size)}
            arrays[f"saved_{name}"] = blank(kinds[name], _TRAIL * max(size, 2_000))
        arrays |= {
            name: np.zeros(room, np.int64) for name in ("order", "critical", "late", "needy", "marked", "line_up")
        }
        self.state = State(
            **arrays,
            control=self._control(seed),
            tuning=rows_of(records.Tuning, [TUNING._asdict()]),
            resources=opening.resources,
            steps=opening.steps,
            products=np.array(layout.routes.products, np.int64),
            ledgers=blank(records.Ledger, BEST + 1),
            notes=blank(records.Note, room),
            queue=blank(records.Entry, room + 1),
            holds=blank(records.Hold, _MOST_HOLDS),
            requests=blank(records.Request, room),
            trial_request=blank(records.Request, 1),
            rule=rows_of(records.Rule, [FIRST_RULE]),
            tried=np.zeros(items, np.int64),
            style=blank(records.Style, 1),
            wish=blank(records.Wish, 1),
            slots=blank(records.Slot, 3),
            trial=blank(records.Task, 1),
            sides=blank(records.Side, 2),
            operators=blank(records.Operator, records.RELEASE + 1),
            adopted=blank(records.Adopted, 0),
            adopted_draws=blank(facts.Input, 0),
            pending=np.zeros(items),
            priced=np.zeros(items, np.int64),
            cursors=np.concatenate([layout.lines["head"], layout.tanks["head"]]),
            scratch=np.zeros(3 * room, np.int64),
        )
        self.control: Any = self.state.control[0]
        ledger = rows_of(records.Ledger, [{"used_tasks": len(opening.tasks), "free_task": NONE, "free_draw": NONE}])[0]
        self.empty = Snapshot(ledger, opening.tasks, blank(records.Draw, 0), opening.stocks)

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
        row = {
            "now": opening.now,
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
            "line_weight": hour * (WEIGHTS.line if is_makespan else WEIGHTS.tie),
            "tie_weight": hour * WEIGHTS.tie,
            # Each pack of a campaign can delay all those before it.
            "campaign_visits": 2 * math.ceil(lots) * shop.single_campaign,
            "given": len(opening.tasks),
            "epoch": 1,
            "used_up": NONE,
            "shunned": NONE,
        }
        control = rows_of(records.Control, [row])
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
            "restarts": 12,
            "attempts": 40,
            "foresight": FAR,
            "insists": True,
        }
        self.state.style[0] = rows_of(records.Style, [plain | fields])[0]
        self.control["used_up"] = self.control["shunned"] = NONE

    def set_rule(self, weights: dict[str, float]) -> None:
        self.state.rule[0] = rows_of(records.Rule, [weights])[0]

    def adopt(self, rows: Any, draws: Any) -> None:
        act(self.state._replace(adopted=rows.copy(), adopted_draws=draws), ADOPT, 0)

    def build(self, requests: Any, candidates: int) -> None:
        act(self.state._replace(requests=requests.copy()), BUILD, candidates)

    def anneal(self, work: int) -> None:
        act(self.state, ANNEAL, work)

    def tidy(self) -> None:
        act(self.state, TIDY, 0)
