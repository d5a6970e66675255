"""What enters and leaves each stock in a plan, for the SKUs that miss a sale and for all components."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ewo_cli.planning.check.facts import Facts, Moves
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.check.rows import sound_rows
from ewo_cli.planning.columns import Ints, keeping, sort_order
from ewo_cli.planning.solution import Plan


def of_item(sorted_moves: Moves, item: int) -> Moves:
    return keeping(sorted_moves, np.arange(*np.searchsorted(sorted_moves.item, [item, item + 1])))


@dataclass
class Movements:
    facts: Facts
    plan: Plan
    missing: Ints

    def of(self, sku: int) -> Moves:
        return of_item(self._moves, sku)

    @cached_property
    def _moves(self) -> Moves:
        shipments, is_wanted = self.plan.shipments, self.facts.holds @ self.facts.is_factory
        is_wanted[self.missing] = True
        plan = replace(self.plan, shipments=keeping(shipments, is_wanted[shipments.sku]))
        moves = sound_rows(Report(self.facts), plan).moves
        return keeping(moves, sort_order([moves.item]))
