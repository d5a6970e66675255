"""Why a line changes over or is cleaned, as far as the plant's own rules say."""

from __future__ import annotations

from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import hours
from ewo_cli.scheduling.check import ChangeoverDone
from ewo_cli.scheduling.instance.attributes import NO_VALUE, attribute_values, names_in
from ewo_cli.scheduling.instance.schema import ANY
from ewo_cli.scheduling.solution import Cleaning


class Washes:
    def __init__(self, timeline: Timeline) -> None:
        plant = timeline.plant
        self._rules = [rule for rule in plant.changeover_rules if rule.minutes or rule.clean]
        self._values = attribute_values(plant) if self._rules else {}
        self._every = {line.line: line.clean_every_hours for line in plant.lines}

    def of_changeover(self, change: ChangeoverDone) -> list[str]:
        """Names each attribute for which a rule of that line asks for time, as in `allergen: nuts to none`."""
        reasons = {}
        for rule in (rule for rule in self._rules if rule.line in (ANY, change.line)):
            held = self._values.get(rule.attribute.casefold(), {})
            before, after = (held.get(name, frozenset([NO_VALUE])) for name in (change.before, change.after))
            sides = ((rule.before, before - after), (rule.after, after - before))
            if before != after and all(cell == ANY or names_in(rule.attribute, cell) & own for cell, own in sides):
                reasons[rule.attribute] = " to ".join(", ".join(sorted(own)) for own in (before, after))
        return [f"{attribute}: {values}" for attribute, values in reasons.items()]

    def of_cleaning(self, cleaning: Cleaning) -> list[str]:
        every = self._every[cleaning.line]
        return [] if every is None else [f"the line may run {hours(every)} after a cleaning"]
