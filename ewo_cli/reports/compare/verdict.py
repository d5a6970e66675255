"""Which result is best, and between what limits the true difference is proved to lie."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ewo_cli.files.wording import listed
from ewo_cli.reports.compare.digests import Digest
from ewo_cli.reports.page import Column, Finding, Grid, Tone
from ewo_cli.reports.wording import amount, share

# By the label of an input, then of a result: what that result achieves there, if it is valid.
Trials = Mapping[str, Mapping[str, float]]


def change(old: float, new: float) -> float:
    """0 for a solver's noise."""
    return 0.0 if math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-6) else new - old


def precise(value: float) -> str:
    return amount(value) if not 1 < abs(value) < 1000 else f"{value:.2f}".rstrip("0").rstrip(".")


def signed(value: float) -> str:
    return f"{'+' if value > 0 else '-'}{precise(abs(value))}" if value else "0"


@dataclass(frozen=True)
class Comparison:
    digests: Mapping[str, Digest]
    trials: Trials
    # By label: 1 if that input's best objective cannot be below the base's, and -1 if it cannot be above.
    directions: Mapping[str, int] = field(default_factory=dict)

    @property
    def base(self) -> str:
        return next(iter(self.digests))

    @property
    def _sign(self) -> int:
        return -1 if self.digests[self.base].maximise else 1

    @property
    def obstacle(self) -> Finding | None:
        """Why the objectives cannot be set against each other."""
        if len({digest.objective for digest in self.digests.values()}) > 1:
            detail = "None is best: compare them figure by figure."
            return Finding("warn", "These results pursue different objectives.", detail)
        base = self.digests[self.base]
        if all(digest.period == base.period for digest in self.digests.values()):
            return None
        periods = "; ".join(f"{label}: {digest.period}" for label, digest in self.digests.items())
        if base.noun == "schedule":
            detail = "Hours count from each one's own start, so none is best. Times are lined up by the clock."
            return Finding("warn", "These schedules start at different times.", f"{periods}. {detail}")
        shared = "Quantities are those of the weeks that all cover." if base.noun == "plan" else ""
        detail = f"{periods}. Costs are for each one's own weeks, so none is best. {shared}"
        return Finding("warn", f"These {base.noun}s cover different weeks.", detail.strip())

    def best_known(self, label: str) -> tuple[float, str]:
        """For that input: the best objective of any of these results, and whose it is."""
        value, owner = self.digests[label].value, label
        for other, tried in self.trials.get(label, {}).items():
            if self._sign * change(value, tried) < 0:
                value, owner = tried, other
        return value, owner

    def optimum(self, label: str) -> tuple[float, float]:
        """The limits within which the best possible objective of that input lies."""
        bound = self.digests[label].summary.get("bound")
        known = self.best_known(label)[0]
        lower, upper = sorted((known, -self._sign * math.inf if bound is None else bound))
        return lower, upper

    def proved_range(self, label: str) -> tuple[float, float]:
        """Of that input's optimum less the base's."""
        (lower, upper), (base_lower, base_upper) = self.optimum(label), self.optimum(self.base)
        least, most, sign = change(base_upper, lower), change(base_lower, upper), self.directions.get(label, 0)
        return max(least, 0.0) if sign > 0 else least, min(most, 0.0) if sign < 0 else most

    def range_text(self, label: str) -> str:
        lower, upper = self.proved_range(label)
        if math.isinf(lower) and math.isinf(upper):
            return "not known, for want of bounds"
        if math.isinf(lower) or math.isinf(upper):
            return f"at most {signed(upper)}" if math.isinf(lower) else f"at least {signed(lower)}"
        return (
            f"exactly {signed(lower)}" if not change(lower, upper) else f"between {signed(lower)} and {signed(upper)}"
        )

    def ranges(self) -> Grid:
        """Of the results whose input differs from the base's. Only those are tried on it."""
        base = self.digests[self.base]
        rows = [
            (label, signed(change(base.value, digest.value)), self.range_text(label))
            for label, digest in self.digests.items()
            if label != self.base and label in self.trials
        ]
        note = "What would be left if each input were solved perfectly. A smaller --gap narrows it."
        if any(self.directions.values()):
            note += " Tighter limits or higher costs alone cannot save anything, nor can the opposite cost more."
        columns = [Column("Result"), Column("As stored"), Column("Proved")]
        return Grid(f"The difference in {self._measure}, against {self.base}", columns, rows, note)

    def beaten(self) -> list[Finding]:
        findings = []
        for label, digest in self.digests.items():
            value, owner = self.best_known(label)
            if owner != label:
                gain = precise(abs(value - digest.value)) + self._unit
                headline = (
                    f"The {digest.noun} of {owner} is valid on the input of {label}, and beats its own by {gain}."
                )
                findings.append(Finding("warn", headline, f"Solve {label} again with --from that result.", "proof"))
        return findings

    def verdict(self) -> Finding:
        if obstacle := self.obstacle:
            return obstacle
        ranges = " ".join(
            f"The true difference of {row[0]} from {self.base} is {row[2]}." for row in self.ranges().rows
        )
        if beaten := self.beaten():
            return Finding("warn", "The stored figures mislead.", f"{beaten[0].headline} {ranges}")
        ranking = sorted(self.digests, key=lambda label: self._sign * self.digests[label].value)
        best, second = (self.digests[label] for label in ranking[:2])
        if not (lead := abs(change(second.value, best.value))):
            headline = f"{listed(ranking[:2])} have the same {self._measure}: {precise(best.value)}{self._unit}."
            return Finding("note", headline, ranges)
        relative = f" ({share(lead / abs(second.value), 2)})" if second.value else ""
        extreme, side = ("highest", "above") if best.maximise else ("lowest", "below")
        margin = f"{precise(lead)}{self._unit}{relative} {side} {ranking[1]}"
        headline = f"{ranking[0]} has the {extreme} {self._measure}: {margin}."
        tone: Tone = "good"
        detail = f"That is proved: no search on {listed(ranking[1:])}, however long, could catch up."
        if doubtful := [label for label in ranking[1:] if not self._cannot_reach(label, best.value)]:
            tone = "warn"
            detail = "That is not proved to hold: within its gap, "
            detail += f"a longer search on {listed(doubtful)} might catch up."
        return Finding(tone, headline, f"{detail} {ranges}".strip())

    def _cannot_reach(self, label: str, value: float) -> bool:
        bound = self.digests[label].summary.get("bound")
        return bound is not None and self._sign * change(bound, value) < 0

    @property
    def _measure(self) -> str:
        return self.digests[self.base].objective.lower().removesuffix(", h")

    @property
    def _unit(self) -> str:
        return " h" * self.digests[self.base].objective.endswith(", h")
