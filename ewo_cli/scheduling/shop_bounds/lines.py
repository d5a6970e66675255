"""When each line can first work on an item, and the changeover that it cannot avoid on the way there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.instance.changeovers import Matrix
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.problem import SharedResource
from ewo_cli.scheduling.shop import Amounts, Item, Mode, Shop
from ewo_cli.scheduling.shop_bounds.past import Past


@lru_cache(maxsize=256)
def with_at_least(resource: SharedResource, need: float) -> Calendar:
    """Closed whenever there is less of it."""
    steps = pairwise([*resource.steps, (math.inf, 0.0)])
    return Calendar.of((start, end) for (start, size), (end, _) in steps if more(need, size))


class Lines:
    def __init__(self, shop: Shop, past: Past, modes: Sequence[Sequence[Mode]]) -> None:
        self.shop, self.past = shop, past
        kinds = [set(past.frozen_kinds(line)) for line in range(len(shop.lines))]
        for item, own in zip(shop.items, modes, strict=True):
            for mode in own:
                kinds[mode.line].add(item.kind)
        self.kinds = [sorted(own) for own in kinds]  # all that can still run on each line
        self.states = [past.state_of(line) for line in range(len(shop.lines))]
        has_hours = {each: each.hours.any() for each in {line.transitions for line in shop.lines}}
        self.has_changeovers = [has_hours[line.transitions] for line in shop.lines]
        # By line and kind: the shortest changeover from another kind, and when the line can first have changed over.
        self.way_in: list[dict[int, float]] = [{} for _ in shop.lines]
        self._changed: list[dict[int, float]] = [{} for _ in shop.lines]
        self._calendars: dict[tuple[object, ...], Calendar] = {}
        for line in (line for line, own in enumerate(self.kinds) if own and self.has_changeovers[line]):
            self._read_changeovers(line)

    def between(self, line: int, matrix: Matrix) -> Matrix:
        """The part of a matrix that is about the line's kinds. No kind follows itself."""
        own = matrix[np.ix_(self.kinds[line], self.kinds[line])]
        np.fill_diagonal(own, np.inf)
        return own

    def _read_changeovers(self, line: int) -> None:
        hours, kinds, (free, last) = self.shop.lines[line].transitions.hours, self.kinds[line], self.states[line]
        way_in = self.between(line, hours).min(axis=0)
        self.way_in[line] = dict(zip(kinds, np.where(way_in < np.inf, way_in, 0.0).tolist(), strict=True))
        if last is None:
            return
        first = np.minimum(hours[last, kinds], hours[last, kinds].min() + way_in)
        calendar = self.shop.lines[line].calendar
        for kind, taken in zip(kinds, first.tolist(), strict=True):
            is_timed = 0 < taken < math.inf
            self._changed[line][kind] = calendar.end_at(calendar.open_by(free) + taken) if is_timed else taken

    def calendar(self, line: int, needs: Amounts) -> Calendar:
        """Closed too whenever there is too little of a resource."""
        if not needs:
            return self.past.calendars[line]
        if (key := (line, *needs.items())) not in self._calendars:
            short = (span for k, need in needs.items() for span in with_at_least(self.shop.resources[k], need).closed)
            # What happens after the horizon is not known, so the line is open then.
            known = ((start, min(end, self.shop.horizon)) for start, end in short)
            self._calendars[key] = Calendar.of([*self.past.calendars[line].closed, *known])
        return self._calendars[key]

    def opens(self, item: Item, mode: Mode) -> float:
        """Infinite if only forbidden changeovers lead there."""
        return max(self.past.now, item.release, self.states[mode.line][0], self._changed[mode.line].get(item.kind, 0.0))
