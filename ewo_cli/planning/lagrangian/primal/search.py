"""A draft plan under penalised limits, improved round by round while the penalties rise."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints, totals
from ewo_cli.planning.lagrangian.pacing import between, paced
from ewo_cli.planning.lagrangian.parameters import COMPONENTS, LOTS, MOVES, SEARCH, SKETCH, SMALL_LOTS, Annealing
from ewo_cli.planning.lagrangian.paths import new_sweep
from ewo_cli.planning.lagrangian.primal.components import Components
from ewo_cli.planning.lagrangian.primal.first_state import all_missed
from ewo_cli.planning.lagrangian.primal.flows import Effort
from ewo_cli.planning.lagrangian.primal.lots import visit_fixed
from ewo_cli.planning.lagrangian.primal.moves import new_evaluator
from ewo_cli.planning.lagrangian.primal.penalties import RowPenalties
from ewo_cli.planning.lagrangian.primal.staffing import Staffing
from ewo_cli.planning.lagrangian.primal.transport import new_graph
from ewo_cli.planning.lagrangian.primal.visits import adjust_supplies, count_only, visit
from ewo_cli.planning.lagrangian.primal.workspace import load_shared, new_workspace
from ewo_cli.planning.lagrangian.problem import FIRST_LIMIT_ROW, Problem, is_ceiling
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, SHORTFALL_ROW, Leg, Path
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.records import Rows

PHASE = "set-ups"
# Sources and demands in one call of a kernel, which cannot be interrupted.
_WORK_PER_CALL = 20_000


class Guide(NamedTuple):
    """What the search takes from the bound."""

    multipliers: Floats  # [row]
    scarcity: Floats  # [sku]
    losses: Floats  # [source]
    end_weeks: Ints  # [source]
    patterns: Flags
    annealing: Annealing


class LocalSearch:
    """An SKU's quantities are either free, and follow from its flows, or fixed, and change only by whole lots."""

    def __init__(self, problem: Problem, pool: ThreadPool, random: np.random.Generator, deadline: Deadline) -> None:
        """A round that is under way at the `deadline` is left unfinished, and the state is then of no use."""
        self.problem, self._pool, self._random, self._deadline = problem, pool, random, deadline
        own = {name: getattr(problem.data, name).copy() for name in ("skus", "sources", "demands")}
        self.data = data = problem.data._replace(**own)
        self.components, rows = Components(problem, data), data.rows
        self.state = all_missed(problem, data, pool)
        self.penalties = RowPenalties(problem, data, self.state)
        self.staffing = Staffing(problem)
        self.annealing = SMALL_LOTS
        self.is_fixed = np.zeros(len(data.skus), dtype=bool)
        self.is_settled = False  # All quantities are known to fit one another, so none may change.
        self.orders: Floats | None = None  # amounts of the supplies, where their whole orders are to stay
        self.spare_room = np.zeros(data.shared_rows)  # The draft is pushed to leave it for orders, but need not.
        self.spare_room[FIRST_LIMIT_ROW:][: len(problem.network.limits)] = problem.room_for_orders
        self.expected_multipliers = rows["scale"][: data.shared_rows]
        self._supplies, self._supply_load = np.zeros(len(problem.supplies)), np.zeros(data.shared_rows)
        self._tools = [
            (new_workspace(data, int(random.integers(2**63))), new_sweep(data), new_evaluator(data), new_graph(data))
            for _ in pool.shares
        ]
        self._skus_per_call = max(1, _WORK_PER_CALL * len(data.skus) // (len(data.sources) + len(data.demands) + 1))

    def start_from(self, is_open: Flags, guide: Guide) -> None:
        """The flows stay, and the next rounds adapt them."""
        multipliers, scarcity, losses, end_weeks, patterns, self.annealing = guide
        state, sources = self.state, self.data.sources
        state.is_open[:], state.multiplier[:], self.is_fixed[:] = is_open, multipliers, False
        self.expected_multipliers = np.maximum(self.data.rows["scale"], multipliers)[: self.data.shared_rows]
        for column in ("scale", "setup"):
            self.data.skus[column] = self.problem.data.skus[column] * scarcity
        state.loss[:] = losses
        self.staffing.choose(patterns, state.load)
        span = (SEARCH.window_factor * (end_weeks - sources["week"])).astype(int) + SEARCH.window_weeks
        span[self.data.skus["level"][self.problem.network.sources.sku] > 0] = self.data.weeks
        end = np.minimum(np.minimum(sources["week"] + span, sources["last"] + 1), self.data.weeks)
        state.end_week[:] = np.maximum(end, sources["week"] + 1)
        self.penalties.price_total(IMPACT_ROW, multipliers[IMPACT_ROW])
        self.penalties.price_total(SHORTFALL_ROW, multipliers[SHORTFALL_ROW])
        self._count_families()

    @contextmanager
    def keeping_clear(self, share: float) -> Iterator[None]:
        """Meanwhile the draft is pushed to leave this share of each hard upper limit unused."""
        rows = self.data.rows[: self.data.shared_rows]
        margin = share * rows["target"] * is_ceiling(rows)
        self.spare_room += margin
        self.state.load[: len(margin)] += margin
        try:
            yield
        finally:
            self.spare_room -= margin
            self.state.load[: len(margin)] -= margin

    def hold_orders(self, amounts: Floats | None) -> None:
        """While they are held, production fits itself to the orders. Otherwise it sees only the unit prices."""
        self.orders = amounts
        if amounts is not None:
            uses, supplies = self.problem.supply_uses, self.problem.supplies
            change = np.repeat(amounts - self._supplies, supplies["end_use"] - supplies["first_use"])
            load = totals(uses["row"], uses["amount"] * change, self.data.shared_rows)
            load[IMPACT_ROW] += (amounts - self._supplies) @ supplies["impact"]
            self._supplies[:], self._supply_load[:] = amounts, self._supply_load + load
            self.state.load[: len(load)] += load

    def anneal(self, rounds: int, first_level: float, deadline: Deadline, warmth: float = 1.0) -> Iterator[str]:
        """Soft limits let set-ups pass each other; stiff ones make them fit. Yields after each round."""
        length = max(1.0, rounds / SEARCH.short_rounds)
        for along in paced(rounds, deadline):
            pace = between(length**-SEARCH.pace_power, 1.0, along**SEARCH.pace_return)
            cooled, annealing = along**SEARCH.cooling_power, self.annealing
            level = between(first_level, annealing.last_level, along**annealing.level_power)
            temperature = between(annealing.first_temperature * warmth, annealing.last_temperature, cooled)
            self.round(level, temperature, warmth * max(0.0, 1 - 2 * cooled), pace)
            for _ in range(1 + (level > SEARCH.soft_level)):
                self.round(level, pace=pace)
            yield PHASE

    def polish(self, trials: int, first_level: float, deadline: Deadline) -> Iterator[str]:
        """For set-ups that are nearly right. A round of flows costs a tenth of one with trials, so most are those."""
        for at, along in enumerate(paced(4 * trials + 2, deadline)):
            level = between(first_level, self.annealing.last_level, along**SEARCH.cooling_power)
            self.round(level, SEARCH.polish_temperature if at % 4 == 2 else None)
            yield PHASE

    def sketch(self, trying: Deadline) -> Iterator[str]:
        """Gives set-ups that fit the lines their flows, in as few rounds as may be."""
        for level in (*SKETCH.soft_levels, *SKETCH.firm_levels):
            self.state.missed_cost[:] = 0.0 if level in SKETCH.firm_levels and not trying.expired else np.inf
            self.round(level)
            yield PHASE

    def route(self, level: float) -> None:
        """A round of flows that leaves the multipliers as they are."""
        self._visit(level, self._effort(level), self._effort(level))

    def fix(self, skus: Flags, level: float) -> None:
        """From now on these SKUs make `state.quantity`, rounded to whole lots. The others stand still."""
        for depth in np.unique(self.data.skus["level"][skus]):  # Components first follow their parents' rounding.
            self.is_fixed |= (own := skus & (self.data.skus["level"] == depth))
            self._visit(level, self._effort(level), self._effort(level), only=own, to_round=own)

    def settle(self, changed: Flags, level: float) -> None:
        """From now on all SKUs make `state.quantity`, which is new for these."""
        self.is_fixed[:], self.is_settled = True, True
        self._visit(level, self._effort(level), self._effort(level), only=changed)

    def round(
        self, level: float, temperature: float | None = None, family_blur: float = 0.0, pace: float = 1.0
    ) -> None:
        """Visits every SKU, and with a temperature tries other set-ups or lots. Then moves the multipliers."""
        free = fixed = self._effort(level)
        self._weigh_changes(1.0 if temperature == 0 else SEARCH.change_weight)
        if temperature is not None:
            warm = free._replace(temperature=float(temperature), family_blur=float(family_blur))
            free = self._with_trials(warm, level, -np.inf)._replace(most_loss=self.annealing.most_loss)
            fixed = warm._replace(trials=SEARCH.lot_trials, proposals=SEARCH.lot_proposals)
        else:
            free = self._with_trials(free, level, SEARCH.new_missed)
        quotes = level <= SEARCH.firm_level  # Above that, marginal costs swing too much to be passed on.
        self._visit(level, free._replace(setup_share=COMPONENTS.setup_share) if quotes else free, fixed)
        self.penalties.update_multipliers(level, pace)
        if quotes:
            self.components.reprice(self.state, self.is_fixed)
            if level > SEARCH.soft_level and temperature is not None:
                self.staffing.lengthen(self.state.multiplier, self.state.load)

    def relieve(self, level: float, rows: Flags, lots_may_move: bool) -> None:
        """A round for the SKUs in these broken rows. Fixed ones are slow to visit, so few on each line get a turn."""
        data, effort, shared = self.data, self._effort(level), self.data.shared_rows
        self._weigh_changes(SEARCH.change_weight)
        source = np.repeat(np.arange(len(data.sources)), data.sources["end_use"] - data.sources["first_use"])
        uses = self._random.permutation(np.flatnonzero(rows[data.uses["row"]] & self.state.is_open[source]))
        uses = uses[np.argsort(data.uses["row"][uses], kind="stable")]
        row, sku = data.uses["row"][uses], self.problem.network.sources.sku[source[uses]]
        has_turn = ~self.is_fixed[sku] | (np.arange(len(uses)) - np.searchsorted(row, row) < SEARCH.skus_per_line)
        visited = np.full(len(data.skus), rows[:shared].sum() > len(np.unique(row)))  # a store may need any to give way
        visited[self.components.skus[rows[self.components.rows]]] = True
        visited[sku[has_turn]] = visited[self.penalties.least_skus[rows[self.penalties.least_rows]]] = True
        lots = effort._replace(trials=SEARCH.relief_trials, proposals=SEARCH.lot_proposals)
        free = self._with_trials(effort, level, SEARCH.new_missed) if lots_may_move else effort
        self._visit(level, free, lots if lots_may_move and len(uses) else effort, only=visited)
        self.penalties.update_multipliers(level)

    def _weigh_changes(self, weight: float) -> None:
        self.data.sources["change_cost"] = weight * self.problem.data.sources["change_cost"]

    @staticmethod
    def _effort(level: float) -> Effort:
        """For flows alone."""
        thorough = bool(level > SEARCH.firm_level)
        smallest = SEARCH.smallest_path / max(1.0, level / SEARCH.smallest_path_level)
        tolerance = SEARCH.thorough_tolerance if thorough else SEARCH.tolerance
        return Effort(tolerance, float(smallest), thorough, new_missed=np.inf)

    def _with_trials(self, effort: Effort, level: float, new_missed: float) -> Effort:
        trials, caution = self.annealing.trials, self.annealing.caution
        caution += SEARCH.firm_caution * float(level > SEARCH.soft_level)
        return effort._replace(trials=trials, proposals=SEARCH.proposals, caution=caution, new_missed=new_missed)

    def _visit(
        self, level: float, free: Effort, fixed: Effort, only: Flags | None = None, to_round: Flags | None = None
    ) -> None:
        """Parents come before their components, and a component whose draws change is visited in any case."""
        data, state, shared = self.data, self.state, self.data.shared_rows
        self.penalties.set_weights(level, self.is_fixed)
        fixed = fixed._replace(follows_draws=not self.is_settled)
        orders = [self._random.permutation(share) for share in self._pool.shares]
        visited = np.ones_like(self.is_fixed) if only is None else only.copy()

        def visit_share(depth: int, thread: int) -> None:
            (work, sweep, evaluator, graph), order = self._tools[thread], orders[thread]
            order = order[data.skus["level"][order] == depth]
            rounding = to_round is not None and bool(to_round[data.skus["level"] == depth].any())
            if depth == 0:
                load_shared(state, work)
            for first in range(0, max(1, len(order)), self._skus_per_call):
                numbers = order[first : first + self._skus_per_call]
                moved, is_fixed = visited[numbers], self.is_fixed[numbers]
                visit(data, state, work, sweep, evaluator, numbers[moved & ~is_fixed], free, MOVES)
                if not (moved & ~is_fixed).all():
                    visit_fixed(data, state, work, sweep, graph, numbers[moved & is_fixed], rounding, fixed, LOTS)
                    count_only(data, state, work, numbers[~moved])
                if self._deadline.expired:
                    return

        load = np.zeros(shared)
        for depth in range(data.skus["level"].max(initial=0) + 1):
            visited |= self.components.order(depth, load, COMPONENTS.urgency if self.is_settled else 1.0)
            self._pool.run(partial(visit_share, depth))
            load = np.sum([tools[0].load[:shared] for tools in self._tools], axis=0)
        state.load[:shared] = load + self._supply_load + self.staffing.load + self.spare_room
        self.components.note_shortages(state)
        self._count_families()
        hours = data.families["hours"] * (state.family_count > 0)
        for column in ("row", "overtime_row"):
            state.load[:shared] += np.bincount(data.families[column], hours, shared)
        movable = ~self.problem.network.supplies.is_lumpy if self.orders is not None else slice(None)
        supplies, amounts = self.problem.supplies[movable], self._supplies[movable]
        adjust_supplies(supplies, self.problem.supply_uses, state, amounts, self._supply_load, SEARCH.supply_passes)
        self._supplies[movable] = amounts

    def _count_families(self) -> None:
        family = self.data.sources["family"][self.state.is_open]
        self.state.family_count[:] = np.bincount(family + 1, minlength=len(self.data.families) + 1)[1:]

    def open(self, source: int) -> None:
        self.state.is_open[source] = True
        self._count_families()

    def close(self, sources: Ints | Flags) -> None:
        self.state.is_open[sources] = False
        self._count_families()

    def flows(self) -> tuple[Rows[Path], Rows[Leg]]:
        """The paths that have a source, and their legs in the same order."""
        skus, used = self.data.skus, self.state.used
        heads = skus["end_demand"] - skus["first_demand"] + 1
        paths: Any = self.state.paths.take(_ranges(skus["first_path"] + heads, used["paths"] - heads))
        legs: Any = self.state.legs.take(_ranges(skus["first_leg"], used["legs"]))
        return paths, legs

    def production_load(self) -> Floats:
        """On each shared row, without the purchases."""
        return self.state.load[: len(self._supply_load)] - self._supply_load - self.spare_room


def _ranges(first: Ints, count: Ints) -> Ints:
    return np.repeat(first - (np.cumsum(count) - count), count) + np.arange(count.sum())
