"""The job behind `ewo simulate`, and the check of its result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import mode
from typing import Any

from ewo_cli.files.problems import InputError, Problems
from ewo_cli.files.schema import Table
from ewo_cli.files.wording import counted, figure, listed
from ewo_cli.files.writer import Sheet
from ewo_cli.jobs.actuals import read_actuals, within
from ewo_cli.jobs.assessment import Assessment
from ewo_cli.jobs.request import Request, Result
from ewo_cli.jobs.run import Runner
from ewo_cli.jobs.workers import load_kernels_on, workers_for
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.schema import SafetyStock
from ewo_cli.planning.options import periods_of
from ewo_cli.planning.rolling.orders import Actuals
from ewo_cli.planning.solve import chosen_method, network_for
from ewo_cli.reports.simulation.text import overview
from ewo_cli.reports.wording import share
from ewo_cli.simulation.conductor import Conductor
from ewo_cli.simulation.figures import FILES, Simulation, figures_of, read_simulation, tabulated
from ewo_cli.simulation.forecast import WholeChain, last_week_of, lengthened
from ewo_cli.simulation.luck import drawn, errors_of, with_forecast_error
from ewo_cli.simulation.options import SimulationOptions
from ewo_cli.simulation.replanning import NewPlan
from ewo_cli.simulation.run import Run, Setting, promised
from ewo_cli.simulation.trials import agenda_of_trials, seek_safety_stocks
from ewo_cli.solvers.outcome import Outcome, Progress, StoppedBy

_CLOSING_SECONDS = 2.0
_NEAR_FILL_RATE = 0.003
_NO_ERROR = "no SKU and no row of demand has a forecast_error"


@dataclass(frozen=True)
class _Luck:
    """The demand that each run meets. Where all would meet the same, one run stands for them."""

    runs: int
    actuals: Actuals | None
    errs: bool

    @property
    def distinct(self) -> int:
        return self.runs if self.errs else 1


def run_simulate(request: Request) -> Result[Simulation]:
    with Runner("simulate", request, SimulationOptions) as job:
        options, chain = job.options, _with_errors(job, job.read(WholeChain))
        setting, luck = _setting(job, chain)
        deadline = job.begin(chain, [*FILES, *["safety_stock.csv"] * bool(options.fill_rate)], _CLOSING_SECONDS)
        network = job.in_time(partial(network_for, setting.first_window, options))
        method = chosen_method(network, options)
        with closing(workers_for(network, options, options.cluster, deadline)) as workers:
            if method == "prices":
                load_kernels_on(workers, options, deadline, request.on_progress)
            trials = agenda_of_trials(luck.runs) if options.fill_rate else []
            conductor = Conductor(workers, deadline, request.on_progress, [*trials, luck.distinct])
            first = conductor.first_plan(setting, "")
            if options.fill_rate and first and first.outcome.solution:
                setting, first = seek_safety_stocks(conductor, setting, first, options.fill_rate, options.seed)
            runs: dict[int, Run] = {}
            if first and first.outcome.solution:
                promise = promised(setting, first)
                runs = _live(conductor, setting, first, luck, options.seed)
        job.warn(conductor.warnings, strictly=False)
        stopped_by: StoppedBy = "signal" if deadline.interrupted else "time" if deadline.expired else "finished"
        if first and not first.outcome.solution:
            return Result(job.summary(first.outcome, None))
        if not runs:
            reasons = ("No run was whole. Simulate fewer weeks, or give more time or cores.",)
            return Result(job.summary(Outcome(method, None, stopped_by, reasons=reasons), None))
        request.on_progress(Progress("writing"))
        found = tabulated(chain, {number: run.accounts.weeks for number, run in runs.items()}, promise)
        assessment = _assessed(found, setting, options, _cautions(found, setting, runs, luck, options))
        stopped_by = "finished" if len(runs) == luck.runs else stopped_by
        return job.finish(Outcome(mode(conductor.methods), found, stopped_by), lambda _: assessment)


def _with_errors(job: Runner[SimulationOptions], chain: Chain) -> Chain:
    if (error := job.options.forecast_error) is None:
        return chain
    if None not in chain.skus.column("forecast_error"):
        job.warn(["--forecast-error has no effect, because every SKU has its own. Use --scale skus.forecast_error=X."])
    return with_forecast_error(chain, error)


def _setting(job: Runner[SimulationOptions], chain: Chain) -> tuple[Setting, _Luck]:
    options, problems, last = job.options, Problems(), last_week_of(chain)
    weeks, is_stated = periods_of(options, "weeks", chain.in_days), {"weeks", "days"} & options.model_fields_set
    if weeks > last and is_stated:
        flag = f"--{chain.named('weeks')}"
        raise InputError(f"The forecast ends after {counted(last, 'week')}. Give at most {flag} {last}, or add demand.")
    ordered = None if options.actuals is None else read_actuals(options.actuals, chain, problems)
    covered = max(ordered.column("week"), default=0) if ordered else 0
    weeks = weeks if is_stated else min(weeks, last, covered or last)
    setting = Setting(lengthened(chain, weeks), chain.weeks, weeks, options.for_each_plan(chain.in_days))
    job.warn(_calendars_that_end(setting))
    errs = any(errors.any() for errors in errors_of(chain))
    if options.fill_rate and not errs:
        raise InputError(f"--fill-rate has nothing to guard against: {_NO_ERROR}. Add one, or give --forecast-error.")
    if ordered is not None:
        # Later rows count too, since an order is served as soon as its longest lane must leave.
        known = max(weeks, covered)
        actuals = Actuals(within(ordered, chain, known, weeks, problems), known)
        job.warn(problems.warnings)
        return setting, _Luck(1, actuals, False)
    if not errs and options.forecast_error is None:
        job.warn([f"Demand will be as forecast, because {_NO_ERROR}. Add one, or give --forecast-error."])
    return setting, _Luck(options.runs, None, errs)


def _calendars_that_end(setting: Setting) -> list[str]:
    """Warns of lines and offers that have a row for the horizon's last week and none after it."""
    warnings, chain = [], setting.chain
    for name, key in (("hours", ("family", "factory", "stage")), ("supply", ("ingredient", "supplier"))):
        table = getattr(chain, name)
        weeks = {cells: [table[at].week for at in rows] for cells, rows in table.rows_by(key).items()}
        ending = [
            cells[0] for cells, own in weeks.items() if None not in own and setting.horizon <= max(own) < chain.weeks
        ]
        if ending:
            text = (
                f"the rows of {listed(ending)} end before week {chain.week_name(chain.weeks)}, which later plans reach"
            )
            warnings.append(f"{table.place()}: {text}. Those have none there. Add rows, or a general one.")
    return warnings


def _live(conductor: Conductor, setting: Setting, first: NewPlan, luck: _Luck, seed: int) -> dict[int, Run]:
    """Gives the runs that are whole, by number."""

    def begun(number: int) -> Run:
        return Run(setting, drawn(setting.chain, seed, number) if luck.errs else luck.actuals)

    runs = conductor.complete(setting, first, [partial(begun, at + 1) for at in range(luck.distinct)], "")
    return {number: run for number, run in enumerate(runs if luck.errs else runs * luck.runs, 1) if run}


def _cautions(
    found: Simulation, setting: Setting, runs: Mapping[int, Run], luck: _Luck, options: SimulationOptions
) -> list[str]:
    cautions, means = [], found.means
    if len(runs) < luck.runs:
        cautions.append(
            f"Only {len(runs)} of {luck.runs} runs were whole when the simulation stopped. The others are left out."
        )
    if notes := [f"In run {number}, {note}".strip() for number, run in runs.items() for note in run.notes]:
        cautions.append(notes[0] + (f" There are {counted(len(notes) - 1, 'more such week')}." if notes[1:] else ""))
    for site in sorted({site for run in runs.values() for site in run.overfilled}):
        most = max(run.overfilled.get(site, 0.0) for run in runs.values())
        text = f"{setting.chain.sites[site].site} held up to {figure(most)} of space beyond its capacity"
        cautions.append(f"{text}. It has no overflow_cost, so that is in no cost.")
    if options.fill_rate and (reached := means["fill_rate"].value) < options.fill_rate - _NEAR_FILL_RATE:
        cautions.append(
            f"The safety stocks deliver {share(reached, 2)} on time, not {share(options.fill_rate, 2)}. "
            "The rest is chance, or is lost to what stock cannot mend: capacity, lead times or shelf life."
        )
    return cautions


def _assessed(found: Simulation, setting: Setting, options: SimulationOptions, cautions: Sequence[str]) -> Assessment:
    chain, means = setting.chain, found.means
    gaps = [row.plan_gap for row in found.weeks if row.plan_gap is not None]
    figures: dict[str, Any] = {
        "weeks": setting.weeks,
        "first_week": chain.week_name(1) if chain.first_week else None,
        "runs": len(found.runs),
        "back_test": options.actuals is not None,
        **{name: mean.value for name, mean in means.items() if name != "cost"},
        "intervals": {name: list(mean.interval) for name, mean in means.items() if mean.interval},
        "promised": figures_of(found.promised),
        "largest_gap": max(gaps, default=None),
    }
    stocks = {}
    if options.fill_rate:
        figures |= {"target_fill_rate": options.fill_rate, "safety_stock_penalty": chain.safety_stock_penalty}
        stocks = {"safety_stock": _stock_sheet(chain.safety_stock, chain)}
    assessment = Assessment(means["cost"].value, found.broken, figures=figures, cautions=cautions)
    return replace(assessment, sheets=lambda: found.sheets(chain) | stocks, text=chain.worded(overview(found, figures)))


def _stock_sheet(table: Table[SafetyStock], chain: Chain) -> Sheet:
    """Names weeks by the calendar, so that the file still holds once the chain has been rolled."""
    names = ["sku", "site", "week", "quantity", *filter(table.has, ("cover_weeks", "retailers"))]
    if chain.first_week:
        table = table.replacing(week=[week if week is None else chain.week_name(week) for week in table.column("week")])
    return Sheet(names, list(zip(*map(table.column, names), strict=True)))


def recheck(chain: Chain, folder: Path, shelf_life: str | None = None) -> Assessment:
    """A simulation keeps no plans, so what can be checked is that each week's goods balance."""
    if shelf_life:
        raise InputError(f"--shelf-life judges a plan, and {folder} is a simulation.")
    found = read_simulation(folder, chain)
    figures = {name: mean.value for name, mean in found.means.items()}
    return Assessment(figures.pop("cost"), found.broken, figures=figures)
