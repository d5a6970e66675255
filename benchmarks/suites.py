"""The cases. Each runs its command's default method first, then its peers under the same limit and gap."""

from __future__ import annotations

from dataclasses import dataclass

HIGHS, CBC, PENALTY = "--method full --solver highs", "--method full --solver cbc", "--method penalty"
RIM, RIM_FIX, STN = "--method rim", "--method rim-fix", "--method stn"
SMALL_CHAIN = (
    "chain --skus 3 --weeks 13 --shelf-life 4 --suppliers 3 --factories 2 --warehouses 2 --dcs 2 --retailers 4"
)


@dataclass(frozen=True)
class Case:
    name: str
    command: str
    # A path in the checkout, or the arguments of `ewo generate`.
    source: str
    limit: float
    peers: tuple[str, ...] = ()
    flags: str = ""

    @property
    def is_generated(self) -> bool:
        return not self.source.startswith("instances/")


SUITES = {
    "schedule": (
        Case("starter plant", "schedule", "instances/starter-plant", 20, (RIM, RIM_FIX, STN)),
        Case("ice-cream plant", "schedule", "instances/ice-cream-plant", 30, (RIM, RIM_FIX, STN)),
        Case("dairy week", "schedule", "instances/dairy-week", 30),
        Case("yoghurt plant", "schedule", "instances/yoghurt-plant", 60),
        Case("6 packers", "schedule", "plant --packers 6", 30),
    ),
    "plan": (
        Case("3 SKUs, 13 weeks", "plan", SMALL_CHAIN, 15, (HIGHS, CBC, PENALTY)),
        Case("10 SKUs, no shelf life", "plan", "chain --skus 10", 40, (HIGHS, CBC, PENALTY), "--shelf-life none"),
        Case("100 SKUs", "plan", "chain --skus 100", 60),
    ),
    # A front's objective and gap are those of its cheapest point.
    "pareto": (Case("3 SKUs, 13 weeks, 6 points", "pareto", SMALL_CHAIN, 30, (HIGHS, CBC), "--points 6"),),
    "large": (
        Case("6 packers, flexible", "schedule", "plant --packers 6 --flexible", 60),
        Case("24 packers", "schedule", "plant --packers 24", 120),
        Case("10 SKUs", "plan", "chain --skus 10", 60, (HIGHS, CBC, PENALTY)),
        Case("weekly chain", "plan", "instances/weekly-chain", 120, (HIGHS,), "--gap 0.02"),
        Case("1000 SKUs", "plan", "chain --skus 1000", 600),
        Case("1000 SKUs, no shelf life", "plan", "chain --skus 1000", 600, (), "--shelf-life none"),
        Case("10 SKUs, 26 points", "pareto", "chain --skus 10", 600, (), "--gap 0.02"),
    ),
}
REPLAN = "replan"
REPLAN_CASE = Case("1000 SKUs, weekly features", "plan", "chain --skus 1000 --operations", 600, flags="--gap 0.02")
SCALING = "scaling"
SCALING_SKUS = (100, 1000, 5000)
DEFAULT_SUITES = ("schedule", "plan", "pareto")
