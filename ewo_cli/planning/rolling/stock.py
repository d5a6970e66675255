"""Stock by age, and how what a plan takes from it is cut when there is too little."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from ewo_cli.planning.rolling.orders import DUST

# A plan that has passed the check may be short by this share, which is a solver's noise and cuts nothing.
NOISE = 1e-6

Parts = list[tuple[int, float]]  # Each is a week made and a quantity.


class Cohorts(dict[int, float]):
    """One item at one site, by the week from which its age counts."""

    def add(self, made: int, quantity: float) -> None:
        if quantity > 0:
            self[made] = self.get(made, 0.0) + quantity

    def take(self, quantity: float, weeks_made: Iterable[int], spared: Mapping[int, float] | None = None) -> Parts:
        """Takes up to this much from these cohorts in turn, and leaves what is `spared` of each."""
        parts, dust = [], DUST * quantity
        for made in weeks_made:
            had = self.get(made, 0.0)
            if quantity > dust and (taken := min(quantity, had - (spared or {}).get(made, 0.0))) > 0:
                parts.append((made, taken))
                quantity, self[made] = quantity - taken, had - taken
                if self[made] <= DUST * had:
                    del self[made]
        return parts

    def made_between(self, first: float = -math.inf, last: float = math.inf) -> list[int]:
        """Gives those cohorts, the oldest first."""
        return sorted(made for made in self if first <= made <= last)

    def total(self, first: float = -math.inf, last: float = math.inf) -> float:
        return sum(quantity for made, quantity in self.items() if first <= made <= last)


Stock = defaultdict[int, Cohorts]  # One item's, by site.


def copied(stock: Stock) -> Stock:
    return defaultdict(Cohorts, {site: Cohorts(cohorts) for site, cohorts in stock.items() if cohorts})


def total_of(parts: Parts) -> float:
    return sum(quantity for _, quantity in parts)


@dataclass(eq=False, slots=True)
class Withdrawal:
    """What a plan takes of one SKU at one site. Other goods will do, if they were made in `window`."""

    site: int
    made: int
    quantity: float
    window: tuple[float, float]
    to: int | None = None  # the site whose stock they join in the same week
    parts: Parts = field(default_factory=list)  # what it got

    @property
    def share(self) -> float:
        share = total_of(self.parts) / self.quantity if self.quantity else 1.0
        return share if share < 1 - NOISE else 1.0


def withdraw(stock: Stock, wanted: Sequence[Withdrawal]) -> None:
    """Carries out all of one SKU's withdrawals of a week."""
    arriving: dict[tuple[int, int], float] = defaultdict(float)
    leaving: dict[tuple[int, int], float] = defaultdict(float)
    for each in wanted:
        leaving[each.site, each.made] += each.quantity
        if each.to is not None:
            arriving[each.to, each.made] += each.quantity
    had = {(site, made): stock[site].get(made, 0.0) + arriving[site, made] for site, made in leaving}
    if any(leaving[key] > had[key] * (1 + NOISE) for key in leaving):
        _cut_in_proportion(stock, wanted)
        return
    # All is there. This needs no order among the sites, so goods may also be swapped between two.
    for (site, made), quantity in arriving.items():
        stock[site].add(made, quantity)
    for each in wanted:
        each.parts = [(each.made, each.quantity)]
        stock[each.site].take(each.quantity, [each.made])


def _cut_in_proportion(stock: Stock, wanted: Sequence[Withdrawal]) -> None:
    by_site, senders = defaultdict(list), TopologicalSorter[int]()
    for each in wanted:
        by_site[each.site].append(each)
        senders.add(each.site)
        if each.to is not None:
            senders.add(each.to, each.site)
    try:
        sites = list(senders.static_order())
    except CycleError:
        sites = list(by_site)
    for site in sites:
        cohorts, own = stock[site], by_site[site]
        usable = {made for each in own for made in cohorts.made_between(*each.window)}
        share = min(1.0, sum(cohorts[made] for made in usable) / (sum(each.quantity for each in own) or 1.0))
        for each in own:
            each.parts = cohorts.take(share * each.quantity, [each.made])
        for each in own:
            # Fresher goods serve wherever the planned ones were to go, so they come before older ones.
            others = sorted(
                cohorts.made_between(*each.window), key=lambda made: (made < each.made, abs(made - each.made))
            )
            if (lacking := share * each.quantity - total_of(each.parts)) > DUST * each.quantity:
                each.parts += cohorts.take(lacking, others)
            for made, quantity in each.parts if each.to is not None else ():
                stock[each.to].add(made, quantity)  # type: ignore[index]
