"""A copy of a generated chain with other demand."""

from __future__ import annotations

import csv
import random
import shutil
from collections.abc import Callable
from pathlib import Path

_SHARE = 0.05
# The factor for a row of demand, from its SKU.
CHANGES: dict[str, Callable[[str], float]] = {
    "all demand 5% up": lambda _: 1 + _SHARE,
    "each SKU's 5% up or down": lambda sku: 1 + random.Random(sku).choice((-_SHARE, _SHARE)),
}


def with_changed_demand(chain: str, change: str, copy: Path) -> str:
    shutil.copytree(chain, copy)
    with (copy / "demand.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    factors = {sku: CHANGES[change](sku) for sku in {row["sku"] for row in rows}}
    with (copy / "demand.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(row | {"quantity": round(float(row["quantity"]) * factors[row["sku"]], 4)} for row in rows)
    return str(copy)
