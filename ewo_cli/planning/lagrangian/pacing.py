"""Runs a schedule of rounds, faster if its time would not suffice."""

from __future__ import annotations

from collections.abc import Iterator

from ewo_cli.solvers.deadline import Deadline


def paced(rounds: int, deadline: Deadline) -> Iterator[float]:
    """How far along each round is, from 0 to 1. The clock has a say only when the rounds fall behind it."""
    seconds = deadline.remaining
    for at in range(rounds):
        if deadline.interrupted:
            return
        by_clock = 1 - deadline.remaining / seconds if seconds > 0 else 1.0
        along = max(at / max(1, rounds - 1), by_clock if by_clock > 0.02 else 0.0)
        yield min(1.0, along)
        if along >= 1:
            return


def between(first: float, last: float, along: float) -> float:
    """By equal factors."""
    return float(first * (last / first) ** along)
