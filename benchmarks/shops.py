"""The shops of the scheduling literature, drawn at random and written as plants. Each job is one unit of a product."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping
from itertools import pairwise, permutations
from typing import Any

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.instance import Plant

Route = list[dict[str, int]]  # For each step of a job, the minutes that it takes on each of its lines.
_LONGEST = 99  # minutes


def shop(kind: str, jobs: int, stages: int) -> Plant:
    return instance_from(KINDS[kind](random.Random(f"{kind} {jobs} {stages}"), jobs, stages), Plant)


def _flow_routes(draw: random.Random, jobs: int, widths: list[int]) -> list[Route]:
    """The lines of a stage are alike."""
    stages = [[f"S{stage}M{k}" for k in range(1, width + 1)] for stage, width in enumerate(widths, 1)]
    return [[dict.fromkeys(lines, draw.randint(1, _LONGEST)) for lines in stages] for _ in range(jobs)]


def _plant(routes: list[Route], storing: Mapping[str, Any]) -> dict[str, Any]:
    steps = [[*(f"J{job}-{k}" for k in range(1, len(route))), f"J{job}"] for job, route in enumerate(routes, 1)]
    rates = [
        {"line": line, "product": name, "batch_minutes": minutes}
        for names, route in zip(steps, routes, strict=True)
        for name, step in zip(names, route, strict=True)
        for line, minutes in step.items()
    ]
    packers, lines = {line for route in routes for line in route[-1]}, sorted({str(rate["line"]) for rate in rates})
    return {
        "horizon_hours": math.ceil(sum(map(len, routes)) * _LONGEST / 30),
        "products": [{"product": names[-1], "demand": 1} for names in steps],
        "bases": [{"base": name, **storing} for names in steps for name in names[:-1]],
        "recipes": [{"product": b, "ingredient": a, "amount": 1} for names in steps for a, b in pairwise(names)],
        "lines": [
            {"line": k, "stage": "pack" if k in packers else "mix", "max_batch": 1, "min_batch": 1} for k in lines
        ],
        "rates": rates,
    }


def _flow(draw: random.Random, jobs: int, stages: int) -> dict[str, Any]:
    return _plant(_flow_routes(draw, jobs, [draw.randint(2, 4) for _ in range(stages)]), {"storage": "free"})


def _blocking(draw: random.Random, jobs: int, stages: int) -> dict[str, Any]:
    return _plant(_flow_routes(draw, jobs, [1] * stages), {"storage": "line"})


def _no_wait(draw: random.Random, jobs: int, stages: int) -> dict[str, Any]:
    return _plant(_flow_routes(draw, jobs, [1] * stages), {"storage": "free", "max_hold_hours": 0})


def _job_shop(draw: random.Random, jobs: int, stages: int) -> dict[str, Any]:
    """It has as many lines as a job has steps, and each step has up to three of them."""

    def step() -> dict[str, int]:
        return {f"M{k + 1}": draw.randint(1, _LONGEST) for k in draw.sample(range(stages), draw.randint(1, 3))}

    return _plant([[step() for _ in range(stages)] for _ in range(jobs)], {"storage": "free"})


def _parallel(draw: random.Random, jobs: int, count: int) -> dict[str, Any]:
    """Its lines differ in their speeds and their changeovers."""
    lines, names = [f"M{k + 1}" for k in range(count)], [f"J{k + 1}" for k in range(jobs)]
    return {
        "horizon_hours": math.ceil(jobs * _LONGEST / 30),
        "single_campaign": True,
        "products": [{"product": name, "demand": 1} for name in names],
        "lines": [{"line": line, "stage": "pack"} for line in lines],
        "rates": [
            {"line": k, "product": name, "rate": 60 / draw.randint(1, _LONGEST)} for k in lines for name in names
        ],
        "changeovers": [
            {"line": line, "from": before, "to": after, "minutes": draw.randint(1, _LONGEST)}
            for line in lines
            for before, after in permutations(names, 2)
        ],
    }


KINDS: dict[str, Callable[[random.Random, int, int], dict[str, Any]]] = {
    "flow": _flow,
    "blocking": _blocking,
    "no-wait": _no_wait,
    "job-shop": _job_shop,
    "parallel": _parallel,
}
