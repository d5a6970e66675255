"""Opens a result of format 1. No other code knows that there was one.

Its instance gains the values that then went without saying, so that its tables keep their meaning and objective.
An instance of the user's own needs nothing: it gets today's defaults. Nothing on disk is changed.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ewo_cli.files.problems import InputError
from ewo_cli.files.summary import INPUT_FOLDER, own_summary
from ewo_cli.files.table import Table
from ewo_cli.files.text import read_bytes

Values = dict[str, Any]  # an instance's settings and tables


def _is_old(result: Path | None) -> bool:
    return result is not None and own_summary(result).get("format") == 1


def stored_path(result: Path, name: str) -> Path:
    """Where a result has this file or folder, or what stands for it."""
    others = {"solved_times.csv": "dispatch.csv", "from": "frozen"}
    return (
        result / others[name] if name in others and not (result / name).exists() and _is_old(result) else result / name
    )


def files_to_add(result: Path) -> dict[str, bytes]:
    """Before a report renews dispatch.csv, which alone may tell the times that were solved."""
    source = stored_path(result, "solved_times.csv")
    return {"solved_times.csv": source.read_bytes()} if source.name == "dispatch.csv" and source.is_file() else {}


def stored_zone(result: Path | None) -> str | None:
    """For an instance that names none. Its clocks never changed."""
    return "UTC" if _is_old(result) else None


def upgraded(values: Values, result: Path | None) -> Values:
    if result is None or not _is_old(result):
        return values
    for step in _CHAIN_STEPS if "skus" in values else _PLANT_STEPS:
        values = values | step(values)
    return values | (_no_write_offs(values, result) if "skus" in values else {})


def _filled(table: Table[Any], column: str, value: Any, where: Callable[[Any], object]) -> Table[Any]:
    cells = [
        value if cell is None and where(row) else cell for row, cell in zip(table, table.column(column), strict=True)
    ]
    return table.replacing(**{column: cells})


def _no_write_offs(values: Values, result: Path) -> Values:
    """The first release had no such cost, and the second always stated it."""
    with suppress(InputError):
        if b"write_off_cost" not in read_bytes(result / INPUT_FOLDER / "skus.csv", 10**9).partition(b"\n")[0]:
            return {"skus": values["skus"].replacing(write_off_cost=[0.0] * len(values["skus"]))}
    return {}


def _undated_goods_were_old(values: Values) -> Values:
    lives = {row.sku for row in values["skus"] if row.shelf_life_weeks}
    skus = set(values["skus"].column("sku"))

    def is_undated(row: Any) -> bool:
        return row.item in lives and row.best_before is None

    return {
        "receipts": _filled(values["receipts"], "made", 0, is_undated),
        "initial_stock": _filled(
            values["initial_stock"], "age_weeks", 1, lambda row: row.item not in skus and row.best_before is None
        ),
    }


def _retailers_took_goods_of_any_age(values: Values) -> Values:
    """Each such receipt becomes fresh ones, in the weeks whose demand it met."""
    lives = {row.sku for row in values["skus"] if row.shelf_life_weeks}
    retailers = {row.site for row in values["sites"] if row.kind == "retailer"}
    receipts, unmet = values["receipts"], defaultdict[tuple[str, str, int], float](float)
    aged = {k for k, row in enumerate(receipts) if row.item in lives and row.site in retailers}
    for row in values["demand"] if aged else ():
        unmet[row.sku, row.retailer, row.week] += row.quantity
    fresh = []
    for row in (receipts[k] for k in sorted(aged) if receipts[k].week >= 1):
        left = row.quantity
        for week in range(row.week, values["weeks"] + 1):
            if (met := min(left, unmet[row.item, row.site, week])) > 0:
                fresh.append({"item": row.item, "site": row.site, "week": week, "made": week, "quantity": met})
                left, unmet[row.item, row.site, week] = left - met, unmet[row.item, row.site, week] - met
    others = receipts.keeping([k for k in range(len(receipts)) if k not in aged])
    return {"receipts": others.followed_by(Table.of(receipts.row_type, fresh))} if aged else {}


def _all_stock_counted_and_none_was_kept(values: Values) -> Values:
    closing, found = values["closing_stock"], {"old_stock_counts": values.get("old_stock_counts", True)}
    if max(values["demand"].column("week"), default=0) <= values["weeks"]:
        return found
    others = [sku for sku in values["skus"].column("sku") if sku not in closing.column("sku")]
    none = Table(closing.row_type, {"sku": others, "quantity": [0.0] * len(others)})
    return found | {"closing_stock": closing.followed_by(none)}


def _cover_passed_over_zeros(values: Values) -> Values:
    demand = values["demand"]
    weeks = list(zip(demand.column("week"), demand.column("quantity"), strict=True))
    last = max((week for week, quantity in weeks if quantity), default=0)
    if not values["safety_stock"].has("cover_weeks") or all(week <= last for week, _ in weeks):
        return {}
    return {"demand": demand.keeping([k for k, (week, _) in enumerate(weeks) if week <= last])}


def _empty_costs_were_free(values: Values) -> Values:
    def free(table: Table[Any], column: str, *key: str) -> Table[Any]:
        """A week's empty cell takes that of the row without a week."""
        keys = (tuple(getattr(row, name) for name in key) for row in table if row.week is None and getattr(row, column))
        stated = set(keys)
        return _filled(table, column, 0.0, lambda row: tuple(getattr(row, name) for name in key) not in stated)

    hours, supply = values["hours"], values["supply"]
    return {
        "hours": free(hours, "overtime_cost", "factory", "stage", "family") if hours.has("overtime_hours") else hours,
        "supply": free(supply, "price", "ingredient", "supplier"),
    }


def _surplus_stock_was_output(values: Values) -> Values:
    products, beyond = values["products"], defaultdict[str, float](float)
    if values.get("objective") != "output":
        return {}
    for table, sign in ((values["initial_tanks"], 1), (values["orders"], -1)):
        for row in table:
            beyond[row.product] += sign * row.quantity
    return {"products": products.replacing(demand=[max(row.demand, beyond[row.product]) for row in products])}


def _a_cell_was_one_value(values: Values) -> Values:
    """Rules that named a whole list keep doing so. Other lists are now seen, so a skipped wash is found."""
    attributes, rules = values["attributes"], values["changeover_rules"]
    named = {cell for side in ("before", "after") for cell in rules.column(side) if cell != "*"}
    known = {*attributes.column("attribute"), "base"}

    def mended(attribute: str, cell: str) -> str:
        if attribute == "base":
            return cell
        if cell in named:
            return cell.replace(";", " and")
        parts = re.split(r"(?<!\d)\s*[,/+&|]\s*", cell)
        return "; ".join(parts) if named.intersection(parts) else cell

    def column(table: Table[Any], name: str) -> list[str]:
        return list(map(mended, table.column("attribute"), table.column(name)))

    rules = rules.replacing(before=column(rules, "before"), after=column(rules, "after"))
    return {
        "attributes": attributes.replacing(value=column(attributes, "value")),
        "changeover_rules": rules.keeping([k for k, name in enumerate(rules.column("attribute")) if name in known]),
    }


_CHAIN_STEPS = (
    _undated_goods_were_old,
    _retailers_took_goods_of_any_age,
    _cover_passed_over_zeros,
    _all_stock_counted_and_none_was_kept,
    _empty_costs_were_free,
)
_PLANT_STEPS = (_surplus_stock_was_output, _a_cell_was_one_value)
