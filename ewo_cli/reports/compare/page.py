"""A comparison: every result against the first."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ewo_cli.files.wording import listed
from ewo_cli.reports import charts
from ewo_cli.reports.compare.inputs import input_changes, option_changes
from ewo_cli.reports.compare.profiles import Profile
from ewo_cli.reports.front.curve import front_figure
from ewo_cli.reports.page import Chart, Column, Finding, Grid, Page, Section, Tile
from ewo_cli.reports.wording import amount, ratio, share

_MOST_CHANGES = 8
# Of a table's largest figure. A smaller change would be printed as zero.
_LEAST_CHANGE = 1e-5
_DASHES = ("solid", "dash", "dot", "dashdot")


def change(old: float, new: float) -> float:
    """0 for a solver's noise."""
    return 0.0 if math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-6) else new - old


def _precise(value: float) -> str:
    return amount(value) if not 1 < abs(value) < 1000 else f"{value:.2f}".rstrip("0").rstrip(".")


def _signed(value: float) -> str:
    return f"{'+' if value > 0 else '-'}{amount(abs(value))}"


def _side_by_side(
    title: str, first: str, labels: Sequence[str], values: Sequence[Mapping[str, float]], names: Sequence[str]
) -> Grid:
    columns = [Column(first), *(Column(label, "amount") for label in labels)]
    for label in labels[1:]:
        columns += [Column(f"Change in {label}" if labels[2:] else "Change", "change")]
    columns += [] if labels[2:] else [Column("In %", "share_change")]
    rows = []
    for name in names:
        base, *others = (own.get(name) for own in values)
        changes: list[float | None] = [
            None if base is None or other is None else change(base, other) for other in others
        ]
        relative = [] if labels[2:] else [ratio(changes[0], abs(base)) if changes[0] and base else None]
        rows.append((name, base, *others, *changes, *relative))
    return Grid(title, columns, rows, mixed=True, half=not labels[2:])


def _spread(values: Sequence[Mapping[str, float]], name: str) -> float:
    return max(abs(change(values[0].get(name, 0.0), own.get(name, 0.0))) for own in values)


def _most_changed(title: str, profiles: Mapping[str, Profile]) -> Grid:
    values = [profile.breakdowns[title] for profile in profiles.values()]
    spreads = {name: _spread(values, name) for own in values for name in own}
    least = _LEAST_CHANGE * max((abs(value) for own in values for value in own.values()), default=0.0)
    names = sorted((name for name in spreads if spreads[name] > least), key=lambda name: -spreads[name])
    if not title.startswith("Finishing"):  # of a quantity, none is 0; of a time, it is not
        values = [dict.fromkeys(names, 0.0) | own for own in values]
    noun = title.rpartition(" by ")[2]
    grid = _side_by_side(title, noun[0].upper() + noun[1:], list(profiles), values, names[:_MOST_CHANGES])
    return replace(
        grid, note=f"The {_MOST_CHANGES} largest of {len(names):,} changes." if names[_MOST_CHANGES:] else ""
    )


def _is_proved(better: Profile, worse: Profile) -> bool:
    """Whether even a perfect solution of the worse one's problem would not catch up."""
    bound = worse.summary.get("bound")
    return bound is not None and change(bound, better.value) * (1 if better.maximise else -1) > 0


def _verdict(profiles: Mapping[str, Profile]) -> Finding:
    base = next(iter(profiles.values()))
    if len({profile.objective for profile in profiles.values()}) > 1:
        return Finding(
            "warn", "These results pursue different objectives.", "None is best: compare them figure by figure."
        )
    ranking = sorted(profiles, key=lambda label: profiles[label].value * (-1 if base.maximise else 1))
    best, second = (profiles[label] for label in ranking[:2])
    measure, unit = base.objective.lower().removesuffix(", h"), " h" * base.objective.endswith(", h")
    if not (lead := abs(change(second.value, best.value))):
        return Finding("note", f"{listed(ranking[:2])} have the same {measure}: {_precise(best.value)}{unit}.")
    relative = f" ({share(lead / abs(second.value), 2)})" if second.value else ""
    extreme, side = ("highest", "above") if base.maximise else ("lowest", "below")
    headline = f"{ranking[0]} has the {extreme} {measure}: {_precise(lead)}{unit}{relative} {side} {ranking[1]}."
    if doubtful := [label for label in ranking[1:] if not _is_proved(best, profiles[label])]:
        detail = f"That is not proved to hold: within its gap, a longer search on {listed(doubtful)} might catch up."
        return Finding("warn", headline, detail)
    return Finding(
        "good", headline, f"That is proved: no search on {listed(ranking[1:])}, however long, could catch up."
    )


def _findings(label: str, base: Profile, other: Profile, inputs: list[tuple[str, str]]) -> Iterator[Finding]:
    if not inputs:
        yield Finding("note", f"{label} solves the same problem.", "Any difference comes from the search or an edit.")
    else:
        told = listed([f"{name} ({text})" for name, text in inputs], 2)
        yield Finding("note", f"The input of {label} differs.", f"In {told}.", "inputs")
    for what, old, new, section in (
        ("costs", base.parts, other.parts, "figures"),
        *((title, values, other.breakdowns[title], "changes") for title, values in base.breakdowns.items()),
    ):
        both = [name for name in {**old, **new} if not what.startswith("Finishing") or (name in old and name in new)]
        moved = {name: step for name in both if (step := change(old.get(name, 0.0), new.get(name, 0.0)))}
        # Beside the costs, only a shift of a twentieth of the whole is news.
        if moved and (section == "figures" or sum(map(abs, moved.values())) > 0.05 * sum(old.values())):
            largest = sorted(moved, key=lambda name: -abs(moved[name]))[:3]
            detail = ", ".join(f"{name} {_signed(moved[name])}" for name in largest)
            yield Finding("note", f"{what[0].upper()}{what[1:]} in {label}:", f"{detail}.", section)


def _tile(label: str, profile: Profile) -> Tile:
    gap = profile.summary.get("gap")
    proof = "no bound" if gap is None else f"gap {share(gap, 2)}"
    return Tile(label, _precise(profile.value), f"{profile.objective.lower()}; {proof}")


def _charts(profiles: Mapping[str, Profile]) -> list[Chart]:
    base, *others = profiles.values()
    looks = [(charts.colour(at), _DASHES[at % len(_DASHES)]) for at in range(len(profiles))]
    both = list(zip(profiles.items(), looks, strict=True))
    if base.front:
        fronts = [
            (profile.front or {}) | {"name": charts.label(label), "line": {"color": shade, "dash": dash}}
            for (label, profile), (shade, dash) in both
        ]
        return [Chart("Cost against impact", front_figure(fronts), height=400)]
    drawn = []
    shown = base.parts or base.breakdowns["Finishing hour by product"]
    moved = [profile.parts or profile.breakdowns["Finishing hour by product"] for profile in others]
    names = [name for name in shown if all(name in own for own in moved) and _spread([shown, *moved], name)]
    if names := sorted(names, key=lambda name: -_spread([shown, *moved], name))[:15]:
        parts = [
            (label, [change(shown[name], own[name]) for name in names], shade)
            for ((label, _), (shade, _)), own in zip(both[1:], moved, strict=True)
        ]
        title, unit = ("Where the cost moves", "cost") if base.parts else ("When products finish", "hours")
        figure = charts.by_row(names, parts, f"{unit}, against {charts.label(both[0][0][0])}")
        figure["layout"]["barmode"] = "group"
        drawn.append(Chart(title, figure, height=110 + len(names) * (10 + 14 * len(others))))
    weeks = max((profile.weeks for profile in profiles.values()), key=len)
    if any(profile.weeks[:1] != weeks[:1] for profile in profiles.values()):
        weeks = [str(week) for week in range(1, len(weeks) + 1)]
    for title in base.weekly:
        lines = [charts.line(label, profile.weekly[title], *look) for (label, profile), look in both]
        drawn.append(Chart(f"{title} by week", charts.by_week(weeks, lines, "units"), half=True))
    return drawn


def comparison_page(profiles: Mapping[str, Profile]) -> Page:
    """`profiles` are by label, and all of one kind."""
    (first, base), *others = profiles.items()
    inputs = {
        label: input_changes(base.instance, other.instance) + option_changes(base.summary, other.summary)
        for label, other in others
    }

    def table(title: str, heading: str, values: list[dict[str, float]]) -> Grid:
        names = [name for name in values[0] if name == base.objective or any(abs(own[name]) > 1e-6 for own in values)]
        return _side_by_side(title, heading, list(profiles), values, names)

    figures = [
        table("Key figures", "Figure", [profile.figures for profile in profiles.values()]),
        table("Cost in parts", "Part", [profile.parts for profile in profiles.values()]),
    ]
    rows = [(label, *row) for label, own in inputs.items() for row in own]
    differences = Grid(
        f"Input, against {first}", [Column("Result"), Column("Setting or table"), Column("Change")], rows
    )
    changes = [grid for title in base.breakdowns if (grid := _most_changed(title, profiles)).rows]
    findings = [
        finding
        for label, other in others
        for finding in list(_findings(label, base, other, inputs[label]))[: max(2, 6 // len(others))]
    ]
    findings += [
        Finding("warn", f"The files of {label} were edited after the run.", profile.summary["edited"])
        for label, profile in profiles.items()
        if profile.summary.get("edited")
    ]
    sections = [
        Section("figures", "Side by side", [*figures, *_charts(profiles)]),
        Section("changes", "What changed most", changes),
        Section("inputs", "Input", [differences]),
    ]
    return Page(
        f"{base.noun.capitalize()}s compared",
        listed(list(profiles), 6),
        _verdict(profiles),
        [_tile(label, profile) for label, profile in profiles.items()],
        findings,
        [section for section in sections if section.shown],
        findings_title=f"What changed, against {first}",
    )
