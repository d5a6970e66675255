"""The job behind `ewo plan`."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ewo_cli.files.problems import InputError
from ewo_cli.jobs.assessment import Assessment
from ewo_cli.jobs.plan_assessment import assess, held_to
from ewo_cli.jobs.request import Request, Result
from ewo_cli.jobs.run import Runner
from ewo_cli.pareto.archive import ServiceLimits
from ewo_cli.pareto.checkpoint import checkpoint_for
from ewo_cli.pareto.dispatcher import Dispatcher
from ewo_cli.pareto.single_point import solve_single_point
from ewo_cli.pareto.workers import LocalCores
from ewo_cli.planning.check import check
from ewo_cli.planning.check.facts import Facts, facts_of
from ewo_cli.planning.earlier.freeze import frozen
from ewo_cli.planning.earlier.read import EarlierPlan, read_earlier
from ewo_cli.planning.explain.prices import with_sound_prices
from ewo_cli.planning.explain.unavoidable import gap_figures, unavoidable_cost
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.impact_factors import has_impact
from ewo_cli.planning.instance.schema import STORES
from ewo_cli.planning.milp.full import NO_LIMITS, formulation_of, full_model
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import PlanOptions
from ewo_cli.planning.price_list import PRICE_FILE, write_prices
from ewo_cli.planning.solution import Plan
from ewo_cli.planning.solve import network_for, solve
from ewo_cli.planning.tables.write import TABLES, changes_sheet
from ewo_cli.reports.plan.text import avoidable_line, changes_line
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import Outcome, Progress

if TYPE_CHECKING:
    from ewo_cli.jobs.fit import Fit

PLAN_FILES = (*(f"{name}.csv" for name in TABLES), "gantt.txt")
_CLOSING_SECONDS, _CLOSING_PER_WEEK, _CLOSING_PER_ORDER, _CLOSING_PER_STOCK_CELL = 0.6, 0.012, 7e-6, 2e-6
_CLOSING_PER_PARENT = 0.007
_BYTES_PER_CELL = 100  # of demand or of stock


def run_plan(request: Request) -> Result[Plan]:
    with Runner("plan", request, PlanOptions) as run:
        options, chain, earlier, start = run.options, run.read(Chain), None, None
        options = options.in_periods(chain.in_days)
        if options.earlier:
            earlier = run.in_time(partial(read_earlier, options.earlier, chain))
            run.warn(earlier.warnings)
            if options.freeze_weeks:
                chain, warnings = frozen(chain, earlier, options.freeze_weeks)
                run.warn(warnings)
            start = run.in_time(partial(earlier.as_start, chain))
            options = options.model_copy(update={"firm_weeks": min(options.firm_weeks, earlier.weeks[-1])})
        if options.max_impact is not None:
            require_impact(chain)
        fit = _fit(run, chain, options) if options.plant else None
        files = (*PLAN_FILES, PRICE_FILE, *["changes.csv"] * bool(earlier), *["fit.csv"] * bool(fit))
        closing_seconds = _closing_seconds(chain) + (fit.closing_seconds if fit else 0.0)
        deadline = run.begin(chain, files, closing_seconds, table_bytes(chain))
        network, facts = run.in_time(partial(network_for, chain, options)), facts_of(chain)
        unavoidable = run.in_time(partial(unavoidable_cost, network, facts))
        limits: dict[str, float] = {}
        if fit:
            outcome = fit.solve(facts, lambda until: _cheapest(run, options, network, until, start), deadline, start)
        elif options.max_impact is None:
            outcome = _cheapest(run, options, network, deadline, start)
        else:
            outcome, limits = _within_impact(run, facts, network, options.max_impact, deadline, start)
        request.on_progress(Progress("checking and writing"))
        if outcome.bound is not None:
            outcome = replace(outcome, bound=max(outcome.bound, unavoidable))
        if (plan := outcome.solution) is None:
            return run.finish(outcome, lambda plan: assess(plan, check(facts, plan)))
        report = check(facts, plan)
        report.network = network
        if fit:
            fit.explain(report)
        if not (limits or report.broken or outcome.method == "penalty"):
            plan = with_sound_prices(plan, report)
        assessment = _with_gap(held_to(limits, assess(plan, report)), unavoidable, outcome.bound)
        if earlier:
            assessment = _with_changes(assessment, chain, plan, earlier, options.firm_weeks)
        return run.finish(replace(outcome, solution=plan), lambda _: fit.added_to(assessment) if fit else assessment)


def _fit(run: Runner[PlanOptions], chain: Chain, options: PlanOptions) -> Fit:
    from ewo_cli.jobs.fit import Fit

    return Fit(run, chain, options)


def _stock_cells(chain: Chain) -> int:
    return len(chain.skus) * sum(kind in STORES for kind in chain.sites.column("kind")) * chain.weeks


def table_bytes(chain: Chain) -> int:
    """Gives about how large a plan's tables are."""
    return _BYTES_PER_CELL * (len(chain.demand) + _stock_cells(chain))


def _closing_seconds(chain: Chain) -> float:
    """To tidy, check, explain and write a plan: about twice what was measured, for a slower machine."""
    by_size = _CLOSING_PER_ORDER * len(chain.demand) + _CLOSING_PER_STOCK_CELL * _stock_cells(chain)
    if set(chain.recipes.column("ingredient")) & set(chain.skus.column("sku")):
        by_size += _CLOSING_PER_PARENT * len(chain.skus)  # A missed sale's cause is followed through its components.
    # Rotating the stock goes week by week, at a cost that hardly depends on size unless the chain is tiny.
    return _CLOSING_SECONDS + by_size + min(_CLOSING_PER_WEEK * chain.weeks, 2 * by_size) * chain.has_age_limits


def _cheapest(
    run: Runner[PlanOptions], options: PlanOptions, network: Network, deadline: Deadline, start: Plan | None
) -> Outcome[Plan]:
    if options.write_model:
        run.request.on_progress(Progress("writing the model"))
        run.warn(_write_model(network, options, options.write_model, deadline))
    outcome = solve(network, options, deadline, run.request.on_progress, start=start)
    if run.draft and outcome.solution and outcome.solution.price_list:
        write_prices(outcome.solution.price_list, run.draft)
    return outcome


def _with_gap(assessment: Assessment, unavoidable: float, bound: float | None) -> Assessment:
    figures = gap_figures(assessment.objective, bound, unavoidable)
    text = f"{assessment.text}\n{avoidable_line(assessment.objective, figures)}"
    return replace(assessment, figures={**assessment.figures, **figures}, text=text)


def _with_changes(assessment: Assessment, chain: Chain, plan: Plan, earlier: EarlierPlan, weeks: int) -> Assessment:
    changes, sheets = earlier.changes(chain, plan.production, weeks), assessment.sheets
    before = sum(week <= weeks for *_, week in earlier.production)
    return replace(
        assessment,
        figures={**assessment.figures, "changed_setups": len(changes), "firm_weeks": weeks},
        sheets=lambda: {**sheets(), "changes": changes_sheet(chain, changes)},
        text=f"{assessment.text}\n{chain.worded(changes_line(len(changes), before, weeks))}",
    )


def require_impact(chain: Chain) -> None:
    if not has_impact(chain):
        raise InputError(
            f"{chain.name} has no impact data, so no plan is greener than another. Give an `impact` to factories in "
            "sites or to offers in supply, or `transport_impact` and the lanes' `km`. Or set impact_factors: "
            "eco-indicator-99, and give each factory's `country` and each offer's `grade`."
        )


def service_figures(service: ServiceLimits) -> dict[str, float]:
    return {"max_missed_sales": service.missed_sales, "max_safety_stock_shortfall": service.shortfall}


def _within_impact(
    run: Runner[PlanOptions], facts: Facts, network: Network, limit: float, deadline: Deadline, start: Plan | None
) -> tuple[Outcome[Plan], dict[str, float]]:
    """And the limits that it was held to, as a summary names them."""
    options, on_progress = run.options, run.request.on_progress
    with checkpoint_for(None, {}) as checkpoint, closing(LocalCores(network, options.threads, deadline)) as cores:
        outcome = solve_single_point(Dispatcher(facts, options, checkpoint, cores, deadline, on_progress), limit, start)
    service = checkpoint.archive.service
    if options.write_model and service:
        run.warn(_write_model(network, options, options.write_model, deadline, service.limits(impact=limit)))
    return outcome, {"max_impact": limit, **(service_figures(service) if service else {})}


def _write_model(
    network: Network, options: PlanOptions, path: Path, deadline: Deadline, limits: Limits = NO_LIMITS
) -> list[str]:
    model = full_model(network, formulation_of(network, options), limits, deadline)
    if model is None:
        return [f"There was no time to build the model, so {path} is not written."]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        model.write(path)
    except OSError as error:
        raise InputError(f"--write-model {path}: {error.strerror or error}.") from None
    return []
