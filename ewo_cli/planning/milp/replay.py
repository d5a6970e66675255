"""Makes a plan without ages, or with only some, obey shelf life."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ewo_cli.planning.ages.routing import Playback, Routing
from ewo_cli.planning.columns import Floats, totals
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.solution import NO_AGE

# Less than this share of all that is shipped is a solver's noise, not a broken rule.
_INTACT_SHARE = 1e-9
_SUPPLIED_SHARE = 1e-6  # likewise, of what a draw needs


def replay(draft: Draft) -> tuple[Draft, list[int]]:
    """A copy that obeys shelf life, and the SKUs that this changed: their stock expired, and shipments fell short.

    No site ever holds more than was planned, so every shared limit still holds. Goods that outlive their life on
    the way from a factory, which only a plan without ages can have, are waste on arrival; that copy is not valid.
    Nor need it be where components fall short: their parents' lots are cut to fit, whatever that leaves over.
    """
    network, replayed, changed = draft.network, draft.copy(), set()
    needed = _needed(draft)
    while True:
        share, before = _needed(replayed) / np.maximum(needed, draft.noise), replayed.amounts
        is_cut = totals(network.sources.sku, draft.amounts - before, len(network.skus.name)) > 0
        is_cut[network.draws.sku[(needed > draft.noise) & (share < 1)]] = True
        for sku in np.flatnonzero(network.skus.is_aged | is_cut | network.skus.level.any()).tolist():
            if _play(draft, replayed, sku, np.where(network.draws.row < 0, 1.0, share)):
                changed.add(sku)
        replayed.amounts = before * _share_supplied(replayed)
        if (replayed.amounts == before).all():
            return replayed, sorted(changed)


def _needed(draft: Draft) -> Floats:
    """For each draw of a component: what the lots of its parents take."""
    rows = draft.network.draws.row
    return np.append(draft.network.sources.uses.T @ draft.amounts, 0.0)[rows]


def _share_supplied(draft: Draft) -> Floats:
    """For each source: the share of its amount for which all the components are drawn."""
    network, needed, drawn = draft.network, _needed(draft), draft.drawn()
    supplied = totals(drawn.draw, drawn.quantity, len(needed))
    short = np.flatnonzero(needed - supplied > draft.noise + _SUPPLIED_SHARE * needed)
    users, share = network.sources.uses[:, network.draws.row[short]].tocoo(), np.ones(len(network.sources))
    np.minimum.at(share, users.row, (supplied[short] / needed[short])[users.col])
    return share


def _play(planned: Draft, replayed: Draft, sku: int, share_drawn: Floats) -> bool:
    """Routes an SKU as planned, as far as its goods and their ages allow. Gives whether any were lost."""
    network, sources, routing = planned.network, planned.network.sources, planned.routings[sku]
    own = np.arange(len(sources))[planned.sources_of(sku)]
    own = own[planned.amounts[own] > 0]
    is_held = np.isin(sources.site[own], network.sites.stores[network.skus.holds[sku]])
    made, kept = np.zeros((2, len(network.sites.name), network.weeks))
    for table, draft in ((made, planned), (kept, replayed)):
        np.add.at(table, (sources.site[own[~is_held]], sources.week[own[~is_held]]), draft.amounts[own[~is_held]])
    share_sent = np.divide(kept, made, out=np.ones_like(made), where=made > 0)
    if network.skus.level.any():  # A set-up whose components are always too old is no source of this network at all.
        makers = np.setdiff1d(network.sites.factories, network.sites.stores[network.skus.holds[sku]])
        share_sent[makers] *= made[makers] > 0
    sent, drawn, draws = routing.shipments, routing.drawn, network.draws
    share_taken = share_drawn[drawn.draw] * share_sent[draws.site[drawn.draw], draws.week[drawn.draw]]
    sent = replace(sent, quantity=sent.quantity * share_sent[sent.origin, sent.week - 1])
    wanted = Routing(sent, routing.waste, replace(drawn, quantity=drawn.quantity * share_taken))
    columns = sources.site, sources.week + 1, sources.made + 1, replayed.amounts
    lots = zip(*(column[own[is_held]].tolist() for column in columns), strict=True)
    play = Playback(network, sku, wanted, lots, planned.noise)
    played = play.run()
    if not network.skus.is_aged[sku]:
        for table in vars(played).values():
            table.made[:] = NO_AGE
    replayed.route(sku, played)
    return bool(play.lost > planned.noise + _INTACT_SHARE * routing.shipments.quantity.sum())
