"""The weekly terms on which suppliers sell and outlets buy, set against what a plan takes of them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ewo_cli.files.schema import Table
from ewo_cli.planning.check.facts import Facts, Moves
from ewo_cli.planning.columns import Floats


class Terms:
    """A deal is an item and a site that the table or the plan names. Figures are [deal, week - 1]."""

    def __init__(self, facts: Facts, table: Table[Any], item: str, site: str, trade: Moves) -> None:
        self._facts, self._table, sites = facts, table, len(facts.sites)
        stated = facts.items_of(table, item) * sites + facts.sites_of(table, site)
        self._keys, deal = np.unique(np.concatenate([stated, trade.item * sites + trade.site]), return_inverse=True)
        self.item, self.site = np.divmod(self._keys, sites)
        self._stated, self.taken = deal[: len(table)], deal[len(table) :]  # the deal of each row of the two
        self.used = np.zeros((len(self._keys), facts.weeks))
        np.add.at(self.used, (self.taken, trade.week - 1), trade.quantity)

    def of(self, item: str, site: str) -> int:
        """The deal with these names, which the table must have."""
        return int(
            np.searchsorted(self._keys, self._facts.item[item] * len(self._facts.sites) + self._facts.site[site])
        )

    def cells(self, column: str, empty: float = 0.0) -> Floats:
        return self._facts.weekly(self._table, self._stated, len(self._keys), column, empty)

    def limit(self, column: str) -> Floats:
        """An empty cell is no limit, but a week for which no row holds has a limit of 0."""
        marked = self._table.replacing(**{column: [1.0] * len(self._table)})
        is_open = self._facts.weekly(marked, self._stated, len(self._keys), column) > 0
        return np.where(is_open, self.cells(column, np.inf), 0.0)
