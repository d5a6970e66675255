"""Validate an instance, and judge a result by its primary tables alone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from ewo_cli.files.overview import overview
from ewo_cli.files.problems import InputError, quoted
from ewo_cli.files.scaling import scaled
from ewo_cli.files.schema import Instance
from ewo_cli.files.summary import SUMMARY, read_summary, refuse_other_unit, result_home
from ewo_cli.files.wording import compared
from ewo_cli.jobs.assessment import Assessment
from ewo_cli.jobs.kinds import command_for, kinds, load_any
from ewo_cli.jobs.options import parse_options, refuse_warnings
from ewo_cli.jobs.request import Source, Verdict
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.options import ShelfLife
from ewo_cli.scheduling.instance import Plant
from ewo_cli.solvers.options import SolveOptions

_SHELF_LIVES = get_args(ShelfLife)


def _summary_of(folder: Path, kind: str) -> dict[str, Any]:
    """A result that was made by hand may have none."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a result folder.")
    summary = read_summary(folder) if (folder / SUMMARY).exists() else {}
    command = summary.get("command", kind)
    if command in (*kinds(), "pareto", "simulate") and (command == "schedule") != (kind == "schedule"):
        raise InputError(f"{folder}: is a result of `ewo {command}`, but the instance is one for `ewo {kind}`.")
    return summary | {"options": summary["options"] if isinstance(summary.get("options"), dict) else {}}


def _recheck(instance: Instance, folder: Path, summary: dict[str, Any], shelf_life: str | None) -> Assessment:
    if isinstance(instance, Chain) and summary.get("command") == "pareto":
        from ewo_cli.jobs import pareto

        return pareto.recheck(instance, folder, summary, shelf_life)
    if isinstance(instance, Chain) and summary.get("command") == "simulate":
        from ewo_cli.jobs import simulate

        return simulate.recheck(instance, folder, shelf_life)
    if isinstance(instance, Chain):
        from ewo_cli.jobs import plan_assessment

        return plan_assessment.recheck(instance, folder, summary, shelf_life)
    from ewo_cli.jobs import schedule

    assert isinstance(instance, Plant)
    return schedule.recheck(instance, folder, summary)


def _differences(summary: Mapping[str, Any], objective: float, settings: Mapping[str, Any]) -> list[str]:
    warnings = []
    stated, replaced = summary.get("objective"), summary["options"].get("set")
    if isinstance(stated, int | float) and not math.isclose(stated, objective, rel_tol=1e-6, abs_tol=1e-6):
        warnings.append(f"{SUMMARY} gives the objective {compared(stated, ', but the tables now give', objective)}.")
    if isinstance(replaced, dict) and (lacking := [key for key in replaced if key not in settings]):
        flags = " ".join(f"--set {key}={replaced[key]}" for key in lacking)
        warnings.append(f"The result was made with {flags}, but is checked without.")
    return warnings


def run_check(
    source: Source,
    folder: Path | None,
    shelf_life: str | None,
    settings: Mapping[str, Any],
    strict: bool,
    scale: Any = (),
) -> Verdict:
    if shelf_life not in (None, *_SHELF_LIVES):
        raise InputError(f"--shelf-life {quoted(shelf_life)} is not one of {', '.join(_SHELF_LIVES)}.")
    factors = parse_options(SolveOptions, {"time_limit": 1, "gap": 0, "scale": scale}).scale
    instance, warnings = scaled(load_any(source, settings, folder and result_home(folder)), factors)
    kind = command_for(type(instance))
    if shelf_life and (kind != "plan" or folder is None):
        raise InputError("--shelf-life applies to the check of a plan. Give a supply chain and its result folder.")
    tables = overview(instance)
    rows = {name: figures["rows"] for name, figures in tables.items()}
    verdict = Verdict(kind, instance.name, rows, list(dict.fromkeys([*instance.warnings, *warnings])), tables=tables)
    cautions: Sequence[str] = ()
    if folder is not None:
        summary = _summary_of(folder, kind)
        refuse_other_unit(summary, instance, folder)
        found = _recheck(instance, folder, summary, shelf_life).in_words_of(instance)
        # Under another shelf-life rule, another objective is the point of asking.
        differences = _differences(summary | {"objective": None} if shelf_life else summary, found.objective, settings)
        cautions = found.cautions
        made_with = summary["options"].get("scale")
        if isinstance(made_with, dict) and made_with != factors and (found.broken or differences):
            flags = " ".join(f"--scale {target}={factor}" for target, factor in made_with.items()) or "no --scale"
            differences.append(f"The result was made with {flags}. Give the same here, or check it against its input/.")
        verdict = replace(
            verdict,
            warnings=[*verdict.warnings, *found.warnings, *differences],
            broken=list(found.broken),
            objective=found.objective,
            figures=dict(found.figures),
        )
    if strict and verdict.valid:
        refuse_warnings(verdict.warnings)
    return replace(verdict, warnings=[*verdict.warnings, *cautions])
