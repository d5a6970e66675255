"""What a line holds while it works, is cleaned or changes over."""

from __future__ import annotations

from collections import defaultdict

from ewo_cli.scheduling.instance.attributes import attribute_values
from ewo_cli.scheduling.instance.schema import ANY, Need, PlantTables


class Needs:
    def __init__(self, plant: PlantTables) -> None:
        self._values = attribute_values(plant) if plant.needs.has("attribute") else {}
        self._rows: dict[tuple[str, str], list[Need]] = defaultdict(list)
        for row in plant.needs:
            for line in plant.lines.column("line") if row.line == ANY else [row.line]:
                self._rows[line, row.task].append(row)

    def has_any(self, line: str, task: str) -> bool:
        return (line, task) in self._rows

    def of(self, line: str, task: str, material: str | None = None, before: str | None = None) -> dict[str, float]:
        """The amount of each resource. A row that names more replaces one that names less."""
        found: dict[str, tuple[int, float]] = {}
        for row in self._rows.get((line, task), ()):
            values = self._values.get((row.attribute or "").casefold(), {})
            differs = values.get(before or "") != values.get(material or "")
            if row.product in (None, material) and (row.attribute is None or differs):
                named = (row.line != ANY) + (row.product is not None) + (row.attribute is not None)
                found[row.resource] = max((named, row.amount), found.get(row.resource, (0, 0.0)))
        return {resource: amount for resource, (_, amount) in found.items() if amount}
