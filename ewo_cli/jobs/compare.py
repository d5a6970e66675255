"""The job behind `ewo compare`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ewo_cli.files.drafts import drafting
from ewo_cli.files.problems import InputError
from ewo_cli.reports.compare.digests import digests_of, noun_of
from ewo_cli.reports.compare.direction import direction
from ewo_cli.reports.compare.inputs import option_changes
from ewo_cli.reports.compare.page import comparison_page, differences_of
from ewo_cli.reports.compare.trials import objective_on
from ewo_cli.reports.compare.verdict import Comparison
from ewo_cli.reports.html_page import is_own_page, write_html
from ewo_cli.reports.in_days import in_words_of
from ewo_cli.reports.page import Page
from ewo_cli.reports.results import AnyResult, PlanResult, SimulationResult, read_result
from ewo_cli.reports.standing import limits_of_run


def labels_of(folders: Sequence[Path]) -> list[str]:
    """The part of each path that tells it from the others: `base` for results/base/plan."""
    paths = [Path(os.path.abspath(folder)).parts for folder in folders]
    for end in (0, -1):
        while min(map(len, paths)) > 1 and len({parts[end] for parts in paths}) == 1:
            paths = [parts[1:] if end == 0 else parts[:-1] for parts in paths]
    labels = [parts[-1] for parts in paths]
    return labels if len(set(labels)) == len(labels) else [Path(*parts).as_posix() for parts in paths]


def _direction(base: AnyResult, other: AnyResult) -> int:
    """An impact limit holds a plan to the service of its own input's cheapest plan, so nothing follows under one."""
    is_plain = isinstance(base, PlanResult) and "--max-impact" not in limits_of_run(base.summary)
    return (
        direction(base.instance, other.instance) if is_plain and not option_changes(base.summary, other.summary) else 0
    )


def run_compare(folders: Sequence[Path], out: Path) -> Page:
    if len({os.path.abspath(folder) for folder in folders}) < max(2, len(folders)):
        raise InputError("Name two or more different result folders. Each is compared with the first.")
    if os.path.lexists(out) and not is_own_page(out):
        raise InputError(f"{out}: exists, and is not a page that ewo wrote. Name another file with --out.")
    places = dict(zip(labels_of(folders), folders, strict=True))
    results = {label: read_result(folder) for label, folder in places.items()}
    base, *others = results
    for label in others:
        if (noun := noun_of(results[label])) != (first := noun_of(results[base])):
            raise InputError(f"{places[label]}: is a {noun}, but {folders[0]} is a {first}. Compare like with like.")
        if results[label].instance.in_days != results[base].instance.in_days:
            units = [f"{results[each].instance.calendar.unit}s" for each in (label, base)]
            raise InputError(
                f"{places[label]}: is in {units[0]}, but {folders[0]} is in {units[1]}. Compare like with like."
            )
    if simulations := {label: each for label, each in results.items() if isinstance(each, SimulationResult)}:
        from ewo_cli.reports.simulation.compare import simulations_page

        page = simulations_page(simulations)
    else:
        page = _solutions_page(results, places)
    page = in_words_of(page, *(result.instance for result in results.values()), names=tuple(results))
    with drafting(out.parent, "Choose another --out.") as draft:
        write_html(page, draft / out.name)
    return page


def _solutions_page(results: Mapping[str, Any], places: Mapping[str, Path]) -> Page:
    base, *others = results
    digests = dict(zip(results, digests_of(list(results.values())), strict=True))
    inputs = {label: differences_of(digests[base], digests[label]) for label in others}
    trials: dict[str, dict[str, float]] = {}
    if not Comparison(digests, {}).obstacle:
        for label in filter(inputs.get, others):
            for tried, on in ((label, base), (base, label)):
                value = objective_on(places[tried], results[tried], results[on])
                trials[on] = trials.get(on, {}) | ({} if value is None else {tried: value})
    directions = {label: _direction(results[base], results[label]) for label in others}
    return comparison_page(Comparison(digests, trials, directions), inputs)
