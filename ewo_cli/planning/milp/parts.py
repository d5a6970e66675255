"""The model under construction: its variables by role, and the sums to which each rule adds."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.amounts import chosen_patterns, purchase_amounts
from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.options import ShelfLife
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.model import Constraint, Model, Variable

Sum = list[tuple[Variable, float]]

# The totals of a plan, named as in `Limits`.
TOTALS = ("cost", "impact", "missed_sales", "shortfall")


@dataclass(frozen=True)
class Formulation:
    shelf_life: ShelfLife
    # Under `indirect`, the part of the shelf life that may be spent in warehouses. None: their part of all storage.
    warehouse_share: float | None = None

    @staticmethod
    def exact(network: Network) -> Formulation:
        return Formulation("direct" if network.ages else "none")

    @property
    def is_exact(self) -> bool:
        return self.shelf_life in ("none", "direct")


@dataclass(frozen=True)
class Scope:
    """What a model decides, and what the frozen rest of the plan takes up."""

    skus: list[int]
    supplies: Flags
    load: Floats  # on each shared limit, overtime included
    paid: Flags  # family set-ups
    totals: dict[str, float]
    # What the rest adds to this model's cost and impact through the ingredients that they share.
    borne: dict[str, float]
    has_shifts: bool = False  # it chooses the patterns

    @staticmethod
    def whole(network: Network) -> Scope:
        return Scope(
            list(range(len(network.skus.name))),
            np.ones(len(network.supplies), dtype=bool),
            np.zeros(len(network.limits)),
            np.zeros(len(network.family_setups.row), dtype=bool),
            dict.fromkeys(TOTALS, 0.0),
            dict.fromkeys(TOTALS, 0.0),
            has_shifts=True,
        )


@dataclass(frozen=True)
class Commitments:
    """What a plan has agreed beside its set-ups: its orders and its shift patterns."""

    bought: Floats  # [supply]
    patterns: Flags

    @staticmethod
    def of(network: Network, plan: Plan) -> Commitments:
        return Commitments(purchase_amounts(network, plan.purchases), chosen_patterns(network, plan.shifts))


@dataclass(frozen=True)
class Penalties:
    """What it costs to exceed a limit by one unit; inf makes it hard."""

    shared: Floats
    totals: dict[str, float]


class PlanModel(Model):
    def __init__(self, network: Network, scope: Scope, formulation: Formulation) -> None:
        super().__init__("plan")
        self.network, self.scope, self.formulation = network, scope, formulation
        # By row of the network's sources, family set-ups, supplies, patterns and demands.
        self.amounts: dict[int, Variable] = {}
        self.setups: dict[int, Variable] = {}
        self.lots: dict[int, Variable] = {}  # how many multiples
        self.family_setups: dict[int, Variable] = {}
        self.supplies: dict[int, Variable] = {}
        self.orders: dict[int, Variable] = {}
        self.order_lots: dict[int, Variable] = {}
        self.patterns: dict[int, Variable] = {}
        self.missed: dict[int, Variable] = {}
        # By SKU: the variable's index, then the row's key as in the plan's table.
        self.shipments: dict[int, list[tuple[int, ...]]] = defaultdict(list)
        self.waste: dict[int, list[tuple[int, ...]]] = defaultdict(list)
        self.drawn: dict[int, list[tuple[int, ...]]] = defaultdict(list)
        self.pooled: dict[int, list[tuple[int, ...]]] = defaultdict(list)  # the lots that lose their age
        self.covers: dict[int, int] = {}  # by the index of its row: how many weeks it spans
        self.echelons: list[Variable] = []  # the sums that only the covers need
        self.loads: dict[int, Sum] = defaultdict(list)
        self.totals: dict[str, Sum] = {name: [] for name in TOTALS}
        self.limit_rows: dict[int, list[Constraint]] = defaultdict(list)
        # Above or below (-1) a shared limit's row, or above a total by its name.
        self.excess: dict[tuple[int | str, int], Variable] = {}
        self.penalty_terms: Sum = []

    def charge(self, variable: Variable, cost: float, impact: float = 0.0) -> None:
        if cost:
            self.totals["cost"].append((variable, cost))
        if impact:
            self.totals["impact"].append((variable, impact))

    def use(self, uses: csr_array, activity: int, variable: Variable) -> None:
        """Loads the shared limits with that row of a table's `uses`."""
        span = slice(uses.indptr[activity], uses.indptr[activity + 1])
        for row, amount in zip(uses.indices[span].tolist(), uses.data[span].tolist(), strict=True):
            self.loads[row].append((variable, amount))

    def committed_to(self, agreed: Commitments) -> dict[Variable, float]:
        """The values of the integers of orders and patterns."""
        multiple = self.network.supplies.multiple
        values = {order: float(agreed.bought[at] > 0) for at, order in self.orders.items()}
        values |= {count: round(agreed.bought[at] / multiple[at]) for at, count in self.order_lots.items()}
        return values | {pattern: float(agreed.patterns[at]) for at, pattern in self.patterns.items()}

    def start_at(self, opened: Flags, amounts: Floats | None = None) -> dict[Variable, float]:
        """The binaries' values when these sources are set up, and with `amounts` the numbers of whole lots too."""
        sources = self.network.sources
        opened = opened | sources.forced
        families = {sources.family_setup[source] for source in self.setups if opened[source]}
        values = {setup: float(opened[source]) for source, setup in self.setups.items()}
        if amounts is not None:
            values |= {count: round(amounts[at] / sources.multiple[at]) for at, count in self.lots.items()}
        return values | {setup: float(family in families) for family, setup in self.family_setups.items()}
