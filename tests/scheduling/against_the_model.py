"""Random plants that have a schedule on whole hours, and what the methods must do on them."""

import math
from functools import cache
from itertools import count

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling import shop_bounds
from ewo_cli.scheduling.bounds.root import root_bounds
from ewo_cli.scheduling.bounds.tighten import tighter_bounds
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.instance.features import is_two_stage
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.problem.history import as_of_now
from ewo_cli.scheduling.shop.compile import compile_shop
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.solve import solve
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.hourly_model import optimum
from tests.scheduling.random_plants import random_factory_data
from tests.scheduling.random_routes import random_route_data
from tests.scheduling.route_model import route_optimum


def draws(seed):
    """A seed whose plant would test nothing draws again."""
    return count(seed, 100_000)


@cache
def factory_and_optimum(seed, objective=None, kind=None):
    """Its data, the plant, and the model's best schedule, which packs something."""
    datas = (random_factory_data(draw, kind, objective) for draw in draws(seed))
    plants = ((data, instance_from(data, Plant)) for data in datas)
    solved = ((data, instance, optimum(instance, effort=0.3)) for data, instance in plants)
    return next((data, instance, best) for data, instance, best in solved if best and best.schedule.packs)


@cache
def route_and_optimum(seed, objective=None):
    """A plant of any route, and the model's best schedule, which packs something."""
    plants = (instance_from(random_route_data(draw, objective), Plant) for draw in draws(seed))
    solved = ((instance, route_optimum(instance, effort=0.5)) for instance in plants)
    return next((instance, best) for instance, best in solved if best and best.schedule.packs)


def excess(instance, objective, reference):
    """How much worse it is."""
    return reference - objective if instance.objective == "output" else objective - reference


def tolerance_of(best):
    return 2e-4 * max(1, abs(best.objective))


def bounds_on_any_route(instance, start=None):
    """Of a plant that has a schedule. As in a run, they count history and leave a freeze out."""
    shop, now = compile_shop(instance), start.now if start else None
    past = Schedule(()) if now is None else as_of_now(instance, start, calendars(instance))
    assert shop_bounds.obstacles(shop, past, now) == shop_bounds.time_obstacles(shop, past, now) == []
    found = list(shop_bounds.bounds(shop, past, now, Deadline(), lambda: math.inf))
    assert math.isfinite(found[-1])
    return found


def assert_true_bounds(instance, best, start=None):
    """All relaxations, even those that a run would not wait for."""
    if is_two_stage(instance):
        problem = compile_problem(instance, start)
        root = root_bounds(problem, Deadline())
        tighter = tighter_bounds(problem, root, Deadline(), lambda: False, lambda: math.inf)
        bounds = [each.objective for each in (root, *tighter)]
    else:
        bounds = bounds_on_any_route(instance, start)
    for bound in bounds:
        assert excess(instance, bound, best.objective) <= 1e-5


def held_to(instance, best, start=None):
    """The default method's schedule, which is valid and comes with a true bound."""
    deadline = Deadline(600)

    def stop_once_it_matches(progress):
        if progress.best is not None and excess(instance, progress.best, best.objective) <= tolerance_of(best):
            deadline.interrupt()

    outcome = solve(instance, ScheduleOptions(threads=1), deadline, stop_once_it_matches, start)
    assert outcome.solution and not outcome.infeasible
    assert check(instance, outcome.solution, start).broken == []
    assert excess(instance, outcome.bound, best.objective) <= 1e-5
    return outcome.solution
