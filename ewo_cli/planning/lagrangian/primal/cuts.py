"""The crude answer to an ingredient that is short: make less of what takes it, then and there."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.network.arrays import LimitKind, Network

_MARGIN = 1e-6  # It saves this share more than is lacking, so that rounding leaves nothing short.


def cut_to_supply(network: Network, made: Floats, lack: Floats, in_units: Flags) -> Floats | None:
    """Gives each source's quantity, or None if nothing can be cut. The largest lots give way first.

    `lack` is for each limit, and `in_units` says which SKUs are made in whole numbers.
    """
    sources, uses, left = network.sources, network.sources.uses.tocsc(), made.copy()
    is_firm = sources.forced | (sources.uses @ (network.limits.kind == LimitKind.FIXED_TOTAL) > 0)
    steps = np.where(sources.multiple > 0, sources.multiple, in_units[sources.sku])
    for row in np.flatnonzero(lack).tolist():
        own = slice(*uses.indptr[row : row + 2])
        takers, amounts = uses.indices[own], uses.data[own]
        short = lack[row] * (1 + _MARGIN) - (made - left)[takers] @ amounts
        for place in np.argsort(-left[takers] * amounts, kind="stable").tolist():
            at, amount = takers[place], amounts[place]
            if short > 0 and amount > 0 and not is_firm[at]:
                less = left[at] - short / amount
                less = less // steps[at] * steps[at] if steps[at] else less
                less = less if less >= sources.least[at] else 0.0
                short, left[at] = short - (left[at] - less) * amount, less
    return left if (left < made).any() else None
