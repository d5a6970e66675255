"""The cases, in suites that each make one table."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    name: str
    about: str
    command: str
    # A folder of instances/, "generate" and the arguments of `ewo generate`, or "shop" and those of `shops.shop`.
    source: str
    limit: float
    flags: str = ""
    # For ewo and its peer alike, and for the check of the peer's schedule.
    settings: str = ""
    has_peer: bool = True


def _published_week(number: int, cleaned: bool) -> Case:
    name = f"week-{number:02}" + "-clean" * cleaned
    about = f"published week {number}" + ", with cleaning" * cleaned
    settings = f"--set products=demand/case{number:02}.csv" + " --set lines=lines-clean.csv" * cleaned
    return Case(name, about, "schedule", "ice-cream-plant", 10, settings=settings)


def _chain(skus: int, limit: float, flags: str, has_peer: bool = False) -> Case:
    about = f"a generated year of {skus:,} SKUs"
    return Case(f"skus-{skus}", about, "plan", f"generate chain --skus {skus}", limit, flags, has_peer=has_peer)


def _shop(kind: str, jobs: int, stages: int, about: str) -> Case:
    return Case(f"{kind}-{jobs}x{stages}", about, "schedule", f"shop {kind} {jobs} {stages}", 10)


def _front(skus: int, limit: float) -> Case:
    about, flags = f"a generated year of {skus} SKUs", "--points 26 --gap 0.02"
    return Case(f"front-{skus}", about, "pareto", f"generate chain --skus {skus}", limit, flags, has_peer=False)


_TINY_CHAIN = "--skus 3 --weeks 13 --shelf-life 4 --suppliers 3 --factories 2 --warehouses 2 --dcs 2 --retailers 4"
_DEEP_CHAIN = "--skus 1000 --levels 3 --orders --shifts"

# These run without a peer, and are added up in one row.
PUBLISHED_WEEKS = tuple(_published_week(number, cleaned) for cleaned in (False, True) for number in range(1, 11))
PUBLISHED = "published"

# A case has no peer where the peer's model lacks one of its rules or is too large to be built, or where the table of
# peers in the manual says so.
SUITES = {
    "schedule": (
        _published_week(1, cleaned=False),
        _published_week(10, cleaned=True),
        Case("dairy-week", "night stops, full tanks at the start", "schedule", "dairy-week", 10),
        Case("drinks-plant", "35 orders on 4 fillers", "schedule", "drinks-plant", 15),
        Case("nights-off", "40 products that keep for 8 h", "schedule", "nights-off", 15),
        Case("ice-cream-peak", "30 products, 6 packers, 14 tanks", "schedule", "ice-cream-peak", 30),
        Case("yoghurt-plant", "8 bases, 71 orders, crews", "schedule", "yoghurt-plant", 30, has_peer=False),
        Case("sauce-plant", "five stages, 93 orders, retorts", "schedule", "sauce-plant", 30, has_peer=False),
        Case("brewery", "four weeks, a cellar, 120 orders", "schedule", "brewery", 30, has_peer=False),
    ),
    "shops": (
        _shop("flow", 80, 8, "two to four lines at each stage"),
        _shop("blocking", 40, 8, "each batch stays in its line"),
        _shop("no-wait", 40, 8, "no batch may wait"),
        _shop("job-shop", 25, 12, "each job has a route of its own"),
        _shop("parallel", 60, 6, "unlike lines with changeovers"),
    ),
    "plan": (
        Case("skus-3", "3 generated SKUs, 13 weeks", "plan", f"generate chain {_TINY_CHAIN}", 10),
        _chain(10, 30, "--gap 0.005", has_peer=True),
        _chain(100, 30, ""),
        Case("sauce-chain", "40 SKUs, kettles, late delivery", "plan", "sauce-chain", 20),
        Case("dairy-chain", "60 fresh SKUs, a milk contract", "plan", "dairy-chain", 20),
        Case("large-chain", "150 SKUs, 78 weeks, pallets", "plan", "large-chain", 45, has_peer=False),
        Case("biscuit-chain", "three levels, film orders, a co-packer", "plan", "biscuit-chain", 60, has_peer=False),
        Case("cheese-chain", "ripening, whey and outlets", "plan", "cheese-chain", 30, has_peer=False),
        Case("bakery-chain", "42 days, flour in tankers", "plan", "bakery-chain", 30, has_peer=False),
    ),
    "pareto": (_front(10, 40),),
    "large": (
        Case("packers-24", "24 generated packers", "schedule", "generate plant --packers 24", 60, has_peer=False),
        _chain(1000, 300, "--gap 0.01"),
        _chain(10_000, 900, "--gap 0.015"),
        Case(
            "levels-1000",
            "1,000 generated SKUs on three levels, with orders and shifts",
            "plan",
            f"generate chain {_DEEP_CHAIN}",
            300,
            has_peer=False,
        ),
        _front(100, 240),
    ),
}
DEFAULT_SUITES = (PUBLISHED, "schedule", "shops", "plan", "pareto")
