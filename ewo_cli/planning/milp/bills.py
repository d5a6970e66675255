"""Which SKUs go into which, and how much: the bill of materials, as the sources of a network state it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array

from ewo_cli.planning.columns import Floats, Ints, distinct
from ewo_cli.planning.network.arrays import Network


@dataclass(frozen=True)
class Bill:
    """A row for each component and parent, sorted by component. Recipes may differ by line and week."""

    component: Ints
    parent: Ints
    least: Floats  # per unit of the parent; 0 if one of its set-ups does without
    most: Floats

    def rows_of(self, component: int) -> slice:
        return slice(*np.searchsorted(self.component, [component, component + 1]))


def bill_of(network: Network) -> Bill:
    sources, draws, skus = network.sources, network.draws, len(network.skus.name)
    components = np.flatnonzero(draws.row >= 0)
    needs = sources.uses[:, draws.row[components]].tocoo()
    keys, pair = distinct(draws.sku[components[needs.col]] * skus + sources.sku[needs.row])
    least, most = np.full(len(keys), np.inf), np.zeros(len(keys))
    np.minimum.at(least, pair, needs.data)
    np.maximum.at(most, pair, needs.data)
    setups = np.bincount(sources.sku[~sources.is_stock], minlength=skus)
    is_always = np.bincount(pair, minlength=len(keys)) == setups[keys % skus]
    return Bill(keys // skus, keys % skus, least * is_always, most)


def with_components(network: Network) -> csr_array:
    """[SKU, SKU]: whether the second is the first, or goes into it at any depth."""
    bill, skus = bill_of(network), len(network.skus.name)
    direct = csr_array((np.ones(len(bill.parent), dtype=bool), (bill.parent, bill.component)), (skus, skus))
    reached = eye_array(skus, dtype=bool, format="csr")
    for _ in range(network.skus.level.max(initial=0)):
        reached = reached + reached @ direct
    return reached
