"""Rule 7: the fewest cleanings that a line's batches need, each as late as it can be."""

from __future__ import annotations

from collections.abc import Sequence

from ewo_cli.scheduling.instance.calendar import Span
from ewo_cli.scheduling.problem import Unit


def cleaned_before(unit: Unit, runs: Sequence[Span], slack: float) -> list[int]:
    """The positions of the runs that a cleaning must precede. Times may be out by `slack`.

    A run that no gap can serve is left overdue, for the checker to find.
    """
    positions: list[int] = []
    cleaned, free, latest_gap = unit.cleaned_at, unit.ready_at, None
    for position, (start, end) in enumerate(runs):
        if start - free >= unit.clean_hours - slack:
            latest_gap = position
        if end > cleaned + unit.clean_every + slack and latest_gap is not None:
            positions.append(latest_gap)
            cleaned, latest_gap = runs[latest_gap][0], None
        free = end
    return positions
