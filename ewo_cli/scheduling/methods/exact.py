"""CP-SAT alone: the method `cp`, the first try of `auto` on a small plant, and the last on a tiny one."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.incumbent import Incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.features import WITHOUT_BASES
from ewo_cli.scheduling.methods.pacing import PACING
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.standings import Standings

if TYPE_CHECKING:
    from ewo_cli.scheduling.cp.search import CpSearch


def cp_models(problem: Problem) -> bool:
    return set(problem.features) <= WITHOUT_BASES


def cp_search(incumbent: Incumbent, seed: int, threads: int = 1) -> CpSearch:
    from ewo_cli.scheduling.cp.search import CpSearch

    return CpSearch(incumbent, seed, threads)


def search_cp(incumbent: Incumbent, options: ScheduleOptions) -> None:
    cp = cp_search(incumbent, options.seed, options.threads)
    if not cp.forms:
        size = incumbent.problem.size
        raise InputError(f"--method cp: {size:,} batches are too many for its model. Use --method auto.")
    while not (incumbent.over or cp.exhausted):
        cp.round()
    incumbent.exhausted = not incumbent.deadline.expired
    incumbent.announce("tidying")
    cp.tidy()


def try_cp(incumbent: Incumbent, seed: int) -> tuple[CpSearch | None, bool]:
    """Gives the search, for more turns later, and whether it has ended the run. Then no kernel need be compiled."""
    if incumbent.problem.size > PACING.small or not cp_models(incumbent.problem):
        return None, False
    cp, share = cp_search(incumbent, seed), incumbent.deadline.share(PACING.small_time_share)

    def enough() -> bool:
        return cp.spent > PACING.small_effort or share.expired

    while not (incumbent.over or cp.exhausted or cp.proved or enough()):
        cp.round(enough)
    if incumbent.best and (incumbent.over or cp.proved):
        incumbent.exhausted = cp.proved
        incumbent.announce("tidying")
        cp.tidy()
        return cp, True
    return cp, False


def settle_if_tiny(plant: Plant, standings: Standings, seed: int) -> None:
    """It follows a search that has found nothing more to gain, unless there is an earlier schedule to keep to."""
    if standings.over or standings.objective_proved or standings.start:
        return
    from ewo_cli.scheduling.shop.compile import compile_shop
    from ewo_cli.scheduling.tiny.sizes import Sizes

    shop = compile_shop(plant)
    sizes = Sizes(shop, standings.best.schedule if standings.best else None)
    if sum(sizes.tasks) <= PACING.tiny:
        from ewo_cli.scheduling.tiny.search import search_tiny

        search_tiny(shop, sizes, standings, seed)
        standings.exhausted &= not standings.deadline.expired
