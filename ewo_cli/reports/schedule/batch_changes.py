"""How a schedule's batches differ from those of an earlier one, in their mixers, tanks, quantities and times."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from ewo_cli.scheduling.solution import Batch, Schedule
from ewo_cli.scheduling.start import PIN_TOLERANCE

# A batch is told by the first of these that applies to it.
KINDS = ("added", "dropped", "other line", "other tank", "other quantity", "other time")
# Batches are numbered anew in each schedule. They pair up where most agrees, and then in order of time.
_LIKENESSES: tuple[Callable[[Batch], Hashable], ...] = (
    lambda batch: (batch.product, batch.mixer, batch.tank, round(batch.tank_start, 3)),
    lambda batch: (batch.product, batch.mixer, round(batch.tank_start, 3)),
    lambda batch: batch.product,
)


class BatchChange(NamedTuple):
    kind: str
    old: Batch | None
    new: Batch | None

    @property
    def batch(self) -> Batch:
        batch = self.new or self.old
        assert batch
        return batch


def _difference(old: Batch, new: Batch) -> str | None:
    differs = (
        old.mixer != new.mixer,
        old.tank != new.tank,
        not math.isclose(old.quantity, new.quantity, rel_tol=1e-6),
        abs(old.tank_start - new.tank_start) > PIN_TOLERANCE,
    )
    return next((kind for kind, found in zip(KINDS[2:], differs, strict=True) if found), None)


def batch_changes(earlier: Schedule, schedule: Schedule) -> list[BatchChange]:
    """Gives them in order of time. A batch that was in its tank at hour 0 is no decision, and is left out."""
    old, new = (
        sorted((b for b in each.batches if b.mixer), key=lambda b: b.tank_start) for each in (earlier, schedule)
    )
    changes = []
    for likeness in _LIKENESSES:
        waiting, unpaired = defaultdict(list), []
        for batch in reversed(old):
            waiting[likeness(batch)].append(batch)
        for batch in new:
            if not (partners := waiting[likeness(batch)]):
                unpaired.append(batch)
            elif kind := _difference(partner := partners.pop(), batch):
                changes.append(BatchChange(kind, partner, batch))
        old, new = sorted((b for own in waiting.values() for b in own), key=lambda b: b.tank_start), unpaired
    changes += [*(BatchChange("dropped", batch, None) for batch in old), *(BatchChange("added", None, b) for b in new)]
    return sorted(changes, key=lambda change: change.batch.tank_start)
