"""`--levels`: packs are filled from bulk, bulk is made from premixes, and multipacks hold packs."""

from __future__ import annotations

from collections import defaultdict
from itertools import product

import numpy as np
from numpy.random import Generator

from ewo_cli.planning.generate.draft import KM_PER_LEAD_WEEK, Cells, Draft

# What each stage takes over from the recipes of the stage above it, and how many weeks it keeps.
_STAGES = {
    "bulk": (("milk", "cream", "sugar"), 3),
    "premix": (("cream", "sugar"), 6),
    "syrup": (("sugar",), 8),
    "liquor": (("sugar",), 8),
}
MOST_LEVELS = len(_STAGES) + 2
_USERS_PER_COMPONENT = 6
_SKUS_PER_MULTIPACK = 8
_OLDEST_PART = 4
_SPARE_HOURS = 1.15  # beyond the share of its hours that packing takes


def stage_sizes(skus: int, levels: int) -> list[int]:
    """How many of the SKUs are bulk, premix and so on."""
    stages = levels - 1 - (levels > 2)
    return [max(1, skus // (_USERS_PER_COMPONENT + 1) // 3**stage) for stage in range(stages)]


def add_levels(draft: Draft, rng: Generator, stages: list[int], multipacks: bool) -> None:
    if not stages:
        return
    builder, users = _Builder(draft, rng), list(draft.weekly_demand())
    if multipacks:
        count = max(1, len(users) // _SKUS_PER_MULTIPACK)
        builder.multipacks(users[-count:], users[:-count])
        users = users[:-count]
    for stage, count in zip(_STAGES, stages, strict=False):
        users = builder.stage(stage, users, count)
    draft.stock_up(draft.tables["skus"]["sku"], weeks=1)


class _Builder:
    def __init__(self, draft: Draft, rng: Generator) -> None:
        self.draft, self.rng, self.factories = draft, rng, draft.of_kind("factory")
        self.skus = {row["sku"]: row for row in draft.rows("skus")}
        self.pack = next(iter(self.skus.values())).copy()
        self.lines = {
            rate["sku"]: rate.get("line") or self.skus[rate["sku"]]["packing_family"] for rate in draft.rows("rates")
        }
        weekly, speeds = draft.weekly_demand(), draft.tables["rates"]["pack_rate"]
        hours = sum(row["hours"] for row in draft.rows("hours") if row["stage"] == "pack")
        self.utilisation = sum(weekly.values()) / float(np.mean(speeds)) / hours
        self.setup_cost = float(np.mean(draft.tables["skus"]["setup_cost"]))

    def multipacks(self, names: list[str], packs: list[str]) -> None:
        """The last factory makes them, from the packs of the line whose hours they no longer take."""
        draft, rng, rows = self.draft, self.rng, []
        oldest = _OLDEST_PART if (self.pack["shelf_life_weeks"] or 0) > _OLDEST_PART + 1 else None
        for name in names:
            like = [pack for pack in packs if self.lines[pack] == self.lines[name]] or packs
            parts = rng.choice(like, min(len(like), int(rng.integers(1, 4))), replace=False).tolist()
            amount = round(1 / len(parts), 4)
            rows += [{"sku": name, "ingredient": part, "amount": amount, "max_age_weeks": oldest} for part in parts]
            self.skus[name] |= {"mixing_family": None, "family": None}
        for table in ("recipes", "rates", "fixed_production"):
            draft.put(table, [row for row in draft.rows(table) if row["sku"] not in names])
        draft.add("recipes", rows)
        # In a small chain, a line may have had no other SKU.
        used = {rate.get("line") or self.skus[rate["sku"]]["packing_family"] for rate in draft.rows("rates")}
        used |= {sku["mixing_family"] for sku in self.skus.values()}
        draft.put("hours", [row for row in draft.rows("hours") if row["family"] in used])
        self._equip("multipacker", names, self.factories[-1:], speed=2.0)
        self._join([*draft.of_kind("warehouse"), *self.factories], self.factories[-1:])

    def stage(self, stage: str, users: list[str], count: int) -> list[str]:
        """Each new SKU has the mean recipe of what it replaces, so the need for ingredients stays as it was."""
        draft, rng, (taken_over, life) = self.draft, self.rng, _STAGES[stage]
        names = [f"{stage.upper()}{number + 1:03}" for number in range(count)]
        recipes, need, rows = draft.recipes(), draft.weekly_need(), []
        mixes: dict[str, dict[str, float]] = {name: defaultdict(float) for name in names}
        for at, user in enumerate(users):
            own, other = names[at % count], names[rng.integers(count)]
            shares = {own: 0.7, other: 0.3} if other != own and rng.random() < 0.2 else {own: 1.0}
            for name, share in shares.items():
                amount = share * sum(recipes[user][item] for item in taken_over)
                rows.append({"sku": user, "ingredient": name, "amount": round(amount, 4)})
                for item in taken_over:
                    mixes[name][item] += share * recipes[user][item] * need[user]
        for name, mix in mixes.items():
            rows += [
                {"sku": name, "ingredient": item, "amount": round(mix[item] / sum(mix.values()), 4)} for item in mix
            ]
            self.skus[name] = self._component(name, life)
        changed = set(product(users, taken_over))
        draft.put(
            "recipes", [row for row in draft.rows("recipes") if (row["sku"], row["ingredient"]) not in changed] + rows
        )
        # Every factory makes its own bulk. The first one makes all the rest, and sends it to the others.
        makers = self.factories if stage == "bulk" else self.factories[:1]
        self._equip(f"{stage} line", names, makers, speed=5.0)
        if stage != "bulk":
            self._join(makers, self.factories)
        return names

    def _component(self, name: str, life: int) -> Cells:
        packs_life = self.pack["shelf_life_weeks"]
        return {
            "sku": name,
            "setup_hours": round(self.rng.uniform(1.5, 3), 2),
            "setup_cost": round(self.setup_cost * self.rng.uniform(0.5, 1.5), 2),
            "shelf_life_weeks": packs_life and life,
            "disposal_cost": round(self.rng.uniform(30, 80), 2),
            "write_off_cost": 200.0,
        }

    def _equip(self, line: str, names: list[str], factories: list[str], speed: float) -> None:
        """A line at each of these factories, with about as much to spare as the packing lines have."""
        draft, need, rates = self.draft, self.draft.weekly_need(), []
        for name, factory in product(names, factories):
            rate = {"sku": name, "factory": factory, "pack_rate": round(speed * self.rng.uniform(0.85, 1.15), 4)}
            rate |= {"cost": round(self.rng.uniform(20, 40), 2), "min_lot": float(f"{min(need[name] / 4, 20):.1g}")}
            if "lot_multiple" in draft.tables["rates"]:
                rate["lot_multiple"] = rate["min_lot"]
            rates.append(rate)
            self.skus[name]["packing_family"] = line
        running = sum(need[name] for name in names) / speed / self.utilisation / len(factories)
        hours = round(max(40, _SPARE_HOURS * running + sum(self.skus[name]["setup_hours"] for name in names) / 2))
        draft.add("hours", [{"factory": each, "stage": "pack", "family": line, "hours": hours} for each in factories])
        draft.add("rates", rates)
        draft.put("skus", list(self.skus.values()))

    def _join(self, origins: list[str], factories: list[str]) -> None:
        draft, lanes = self.draft, []
        known = {(lane["origin"], lane["destination"]) for lane in draft.rows("lanes")}
        for origin, factory in product(origins, factories):
            if origin != factory and (origin, factory) not in known:
                km = draft.km(origin, factory)
                lane = {"origin": origin, "destination": factory, "km": km, "cost": round(4 + 0.05 * km, 2)}
                lanes.append(lane | {"lead_weeks": min(int(km // KM_PER_LEAD_WEEK), draft.weeks - 1)})
        draft.add("lanes", lanes)
