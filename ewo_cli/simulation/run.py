"""One run: plan, carry out, serve and roll, week after week."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.earlier.freeze import frozen
from ewo_cli.planning.earlier.read import EarlierPlan
from ewo_cli.planning.earlier.steady import firm_setups
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.options import PlanOptions
from ewo_cli.planning.rolling.alignment import in_terms_of, rest_of
from ewo_cli.planning.rolling.layout import Layout
from ewo_cli.planning.rolling.operations import begin_week, end_week
from ewo_cli.planning.rolling.orders import Actuals
from ewo_cli.planning.rolling.serving import serve
from ewo_cli.planning.rolling.state import State
from ewo_cli.planning.solution import Plan
from ewo_cli.simulation.accounts import Accounts, WeekAccount
from ewo_cli.simulation.forecast import next_window, window, with_room_for_what_is_there
from ewo_cli.simulation.replanning import NewPlan, Replanning, production_of
from ewo_cli.solvers.outcome import relative_gap

_IN_MEMORY = Path("the plan before")


@dataclass(frozen=True)
class Setting:
    """What the runs of one simulation share."""

    chain: Chain  # over the weeks that all plans together span
    horizon: int  # of each plan
    weeks: int  # that are lived through
    options: PlanOptions

    @cached_property
    def layout(self) -> Layout:
        return Layout(
            self.chain, self.options.shelf_life != "none" if self.options.shelf_life else self.chain.has_age_limits
        )

    @cached_property
    def facts(self) -> Facts:
        return Facts(window(self.chain, self.chain.weeks))

    @cached_property
    def first_window(self) -> Chain:
        return window(self.chain, self.horizon)


class Run:
    """`before_serving` is called in each week, once the plan's goods have moved."""

    def __init__(
        self, setting: Setting, actuals: Actuals | None, before_serving: Callable[[State], None] = lambda state: None
    ) -> None:
        self.setting, self.state, self._before_serving = setting, State(setting.layout, actuals), before_serving
        self.accounts = Accounts(self.state, setting.facts)
        self.notes: list[str] = []  # of weeks that could not be planned as asked
        self.overfilled: dict[int, float] = {}  # the most, by site with a hard capacity
        self._window, self._has_erred, self._is_frozen = setting.first_window, False, list[bool]()
        self._plan: Plan | None = None  # the one in hand, in the terms of the setting's chain
        self._plan_ends = 0

    @property
    def weeks_left(self) -> int:
        return self.setting.weeks - self.state.week

    def replanning(self, options: PlanOptions) -> Replanning:
        """Gives the work of making the next week's plan."""
        assert self._plan
        self._window = chain = next_window(self.state, self.setting.horizon)
        rest, covered = (
            rest_of(self._plan, self.setting.chain, chain, self.state.week),
            self._plan_ends - self.state.week,
        )
        chains = [with_room_for_what_is_there(chain) if self._has_erred else chain]
        if (roomy := with_room_for_what_is_there(chain, everywhere=True)).sites != chains[0].sites:
            chains.append(roomy)
        held = [_frozen(each, rest, weeks) for each in chains if (weeks := min(options.freeze_weeks, covered)) > 0]
        self._is_frozen = [True] * len(held) + [not held] * len(chains)
        # The methods stay near their start only if the options name an earlier plan.
        options = options.model_copy(
            update={"earlier": _IN_MEMORY, "firm_weeks": max(0, min(options.firm_weeks, covered))}
        )
        may_stand = not self.state.upset and covered == chain.weeks
        return Replanning([*held, *chains], options, rest if may_stand else production_of(rest))

    def live(self, new: NewPlan | None) -> None:
        """Lives through the next week by this plan, or without one by the plan in hand."""
        state, changes = self.state, np.zeros(len(self.setting.facts.items))
        name = self.setting.chain.week_name(state.week + 1)
        if new and new.outcome.solution:
            plan = in_terms_of(self.setting.chain, new.outcome.solution, self._window, state.week)
            if self._plan:
                until = min(state.week + self.setting.options.firm_weeks, self._plan_ends)
                for sku, *_, week in firm_setups(plan.production, until) ^ firm_setups(self._plan.production, until):
                    changes[sku] += week > state.week
                if not self._is_frozen[new.choice]:
                    self.notes.append(f"in week {name} no plan could keep the frozen production, so it was set free.")
            self._plan, self._plan_ends = plan, state.week + self._window.weeks
            state.follow(plan)
        elif new:
            self.notes.append(
                f"week {name} had no plan, so the one before went on. {' '.join(new.outcome.reasons[:1])}"
            )
        begin_week(state)
        self._before_serving(state)
        serve(state)
        end_week(state)
        self._has_erred |= bool(state.upset)
        for site, excess in state.overfill().items():
            if self.setting.chain.sites[site].overflow_cost is None:
                self.overfilled[site] = max(excess, self.overfilled.get(site, 0.0))
        account = self.accounts.close_week()
        account.by_item["changed_setups"] = changes
        account.plan_gap = relative_gap(new.cost, new.outcome.bound) if new else None


def promised(setting: Setting, first: NewPlan) -> list[WeekAccount]:
    """Gives the first plan's own weeks, as far as they are simulated."""
    run = Run(setting, None)
    for week in range(min(setting.weeks, setting.horizon)):
        run.live(None if week else first)
    return run.accounts.weeks


def _frozen(chain: Chain, rest: Plan, weeks: int) -> Chain:
    skus, sites, lines = chain.skus.column("sku"), chain.sites.column("site"), chain.line_names
    rows = zip(*(column.tolist() for column in vars(rest.production).values()), strict=True)
    made = {(skus[sku], sites[factory], lines[line], week): quantity for sku, factory, line, week, quantity in rows}
    return frozen(chain, EarlierPlan(_IN_MEMORY, range(1, weeks + 1), made, None, [], {}), weeks)[0]
