"""The choice of a shift pattern for each line and block of weeks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from scipy.sparse import csr_array

from ewo_cli.planning.instance.schema import Shift
from ewo_cli.planning.network.arrays import LimitKind, Patterns
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns


def compile_patterns(names: Names, limits: LimitRows) -> Patterns:
    """Lowers each line's hours to those of its longest pattern. `uses` is as wide as the limits so far."""
    lines: dict[tuple[str, str], dict[int, Shift]] = defaultdict(dict)
    for number, shift in enumerate(names.chain.shifts):
        lines[shift.factory, shift.line][number] = shift
    blocks = [(line, *block) for line, rows in lines.items() for block in _blocks(rows, names.weeks)]
    patterns: list[tuple[float, ...]] = []
    given_up = []
    for block, ((factory, line), offered, weeks) in enumerate(blocks):
        rows = [limits.row((LimitKind.PACKING, names.site[factory], line, week)) for week in weeks]
        for row in rows:
            limits.cap(row, max(shift.hours for shift in offered.values()))
        for number, shift in offered.items():
            given_up += [(len(patterns), row, max(0.0, limits.most(row) - shift.hours)) for row in rows]
            patterns.append((block, number, weeks.start, weeks.stop, shift.cost * len(weeks)))
    pattern, row, hours = as_columns(given_up, "qqd")
    uses = csr_array((hours, (pattern, row)), (len(patterns), len(limits)))
    return Patterns(*as_columns(patterns, "qqqqd"), uses=uses)  # type: ignore[misc]


def _blocks(offered: dict[int, Shift], weeks: int) -> Iterator[tuple[dict[int, Shift], range]]:
    """The patterns that one line may have, and the weeks for which it then has them."""
    number, current = max(offered.items(), key=lambda each: each[1].current_weeks)
    if current.current_weeks:
        yield {number: current}, range(min(current.current_weeks, weeks))
    for first in range(current.current_weeks, weeks, current.block_weeks):
        yield offered, range(first, min(first + current.block_weeks, weeks))
