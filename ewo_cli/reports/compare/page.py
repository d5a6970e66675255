"""A comparison: every result against the first."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from ewo_cli.files.wording import listed
from ewo_cli.reports import charts
from ewo_cli.reports.compare.digests import FINISHES, Digest, week_names
from ewo_cli.reports.compare.inputs import input_changes, option_changes
from ewo_cli.reports.compare.verdict import Comparison, change, precise, signed
from ewo_cli.reports.front.curve import front_figure
from ewo_cli.reports.page import Chart, Column, Finding, Grid, Page, Section, Tile
from ewo_cli.reports.wording import share
from ewo_cli.scheduling.wording import clock_time

_MOST_CHANGES = 8
# Of a table's total. A smaller change is what any two searches differ by.
_LEAST_CHANGE = 1e-4
_LEAST_COST_CHANGE = 1e-6  # of the objective
_DASHES = ("solid", "dash", "dot", "dashdot")


def _news(old: float, new: float, noise: float) -> float:
    return change(old, new) if abs(new - old) > noise else 0.0


def _noise(title: str, digests: Iterable[Digest]) -> float:
    """Of a breakdown."""
    return max(each.noise.get(title, _LEAST_CHANGE * sum(each.breakdowns[title].values())) for each in digests)


def _side_by_side(
    title: str,
    first: str,
    labels: Sequence[str],
    values: Sequence[Mapping[str, float]],
    names: Sequence[str],
    noise: Mapping[str, float],
) -> Grid:
    columns = [Column(first), *(Column(label, "amount") for label in labels)]
    for label in labels[1:]:
        columns += [Column(f"Change in {label}" if labels[2:] else "Change", "change")]
    columns += [] if labels[2:] else [Column("In %", "share_change")]
    rows = []
    for name in names:
        base, *others = (own.get(name) for own in values)
        changes: list[float | None] = [
            None if base is None or other is None else _news(base, other, noise.get(name, 0.0)) for other in others
        ]
        # A base that is mere noise beside the change has no share to give.
        share_of_base = changes[0] / abs(base) if changes[0] and base and abs(base) > 1e-6 * abs(changes[0]) else None
        relative = [] if labels[2:] else [share_of_base]
        rows.append((name, base, *others, *changes, *relative))
    return Grid(title, columns, rows, mixed=True, half=not labels[2:])


def _marked(grid: Grid, names: Container[str], count: int) -> Grid:
    """Marks the figures that cover different weeks in the `count` results, and gives no change for them."""
    rows = [
        (f"{row[0]} *", *row[1 : 1 + count], *[None] * len(row[1 + count :])) if row[0] in names else row
        for row in grid.rows
    ]
    return replace(grid, rows=rows, note="* Each covers its own weeks, so they cannot be set against each other.")


def _spread(values: Sequence[Mapping[str, float]], name: str) -> float:
    return max(abs(change(values[0].get(name, 0.0), own.get(name, 0.0))) for own in values)


def _as_times(grid: Grid, count: int, origin: datetime | None) -> Grid:
    """Its first `count` columns of figures are hours from the origin. A time has no change in per cent."""
    name, *times = grid.columns[: 1 + count]
    changes = [replace(column, title=f"{column.title}, h") for column in grid.columns[1 + count : 2 * count]]
    if origin is None:
        return replace(grid, columns=[name, *times, *changes], rows=[row[: 2 * count] for row in grid.rows])
    rows = [
        (row[0], *(clock_time(origin, hour) for hour in row[1 : 1 + count]), *row[1 + count : 2 * count])
        for row in grid.rows
    ]
    return replace(grid, columns=[name, *(replace(each, style="clock") for each in times), *changes], rows=rows)


def _most_changed(title: str, digests: Mapping[str, Digest]) -> Grid:
    values = [digest.breakdowns[title] for digest in digests.values()]
    spreads = {name: _spread(values, name) for own in values for name in own}
    if title == FINISHES:  # of a quantity, none is 0; of a time, it is not
        spreads = {name: spread for name, spread in spreads.items() if all(name in own for own in values)}
    least = _noise(title, digests.values())
    names = sorted((name for name in spreads if spreads[name] > least), key=lambda name: -spreads[name])
    values = [dict.fromkeys(names, 0.0) | own for own in values]
    noun = title.rpartition(" by ")[2]
    grid = _side_by_side(
        title, noun[0].upper() + noun[1:], list(digests), values, names[:_MOST_CHANGES], dict.fromkeys(names, least)
    )
    if title == FINISHES:
        grid = _as_times(grid, len(digests), next(iter(digests.values())).origin)
    return replace(
        grid, note=f"The {_MOST_CHANGES} largest of {len(names):,} changes." if names[_MOST_CHANGES:] else ""
    )


def _cost_noise(base: Digest) -> float:
    return _LEAST_COST_CHANGE * abs(base.value)


def _findings(label: str, base: Digest, other: Digest, inputs: list[tuple[str, str]]) -> Iterator[Finding]:
    cash, penalties = (
        _news(base.figures.get(name, 0), other.figures.get(name, 0), _cost_noise(base))
        for name in ("Cash", "Penalties")
    )
    if penalties and base.period == other.period:
        detail = f"Cash {signed(cash)}, and penalties {signed(penalties)}. Penalties are not paid out."
        yield Finding("note", f"Not all of the difference in {label} is cash.", detail, "figures")
    if not inputs:
        yield Finding("note", f"{label} solves the same problem.", "Any difference comes from the search or an edit.")
    else:
        told = listed([f"{name} ({text})" for name, text in inputs], 2)
        yield Finding("note", f"The input of {label} differs.", f"In {told}.", "inputs")
    for what, old, new, section in (
        ("costs", base.parts, other.parts, "figures"),
        *((title, values, other.breakdowns[title], "changes") for title, values in base.breakdowns.items()),
    ):
        both = [name for name in {**old, **new} if what != FINISHES or (name in old and name in new)]
        noise = _noise(what, (base, other)) if section == "changes" else _cost_noise(base)
        moved = {name: step for name in both if (step := _news(old.get(name, 0.0), new.get(name, 0.0), noise))}
        if section == "figures" and base.period != other.period:
            continue
        # Beside the costs, only a shift of a twentieth of the whole is news.
        if moved and (section == "figures" or sum(map(abs, moved.values())) > 0.05 * sum(old.values())):
            largest = sorted(moved, key=lambda name: -abs(moved[name]))[:3]
            detail = ", ".join(f"{name} {signed(moved[name])}" for name in largest)
            yield Finding("note", f"{what[0].upper()}{what[1:]} in {label}:", f"{detail}.", section)


def _tile(label: str, digest: Digest) -> Tile:
    gap = digest.summary.get("gap")
    proof = "no bound" if gap is None else f"gap {share(gap, 2)}"
    return Tile(label, precise(digest.value), f"{digest.objective.lower()}; {proof}")


def _charts(digests: Mapping[str, Digest]) -> list[Chart]:
    base, *others = digests.values()
    looks = [(charts.colour(at), _DASHES[at % len(_DASHES)]) for at in range(len(digests))]
    both = list(zip(digests.items(), looks, strict=True))
    if base.front:
        fronts = [
            (digest.front or {}) | {"name": charts.label(label), "line": {"color": shade, "dash": dash}}
            for (label, digest), (shade, dash) in both
        ]
        return [Chart("Cost against impact", front_figure(fronts), height=400)]
    drawn = []
    shown = base.parts or base.breakdowns[FINISHES]
    moved = [digest.parts or digest.breakdowns[FINISHES] for digest in others]
    names = [name for name in shown if all(name in own for own in moved) and _spread([shown, *moved], name)]
    if base.parts and any(digest.period != base.period for digest in others):
        names = []
    if names := sorted(names, key=lambda name: -_spread([shown, *moved], name))[:15]:
        parts = [
            (label, [change(shown[name], own[name]) for name in names], shade)
            for ((label, _), (shade, _)), own in zip(both[1:], moved, strict=True)
        ]
        title, unit = ("Where the cost moves", "cost") if base.parts else ("When products finish", "hours")
        figure = charts.by_row(names, parts, f"{unit}, against {charts.label(both[0][0][0])}")
        figure["layout"]["barmode"] = "group"
        drawn.append(Chart(title, figure, height=110 + len(names) * (10 + 14 * len(others))))
    for title in base.weekly:
        weeks = week_names(list(digests.values()))
        lines = [
            charts.line(label, own.weekly[title], *look, x=weeks[own.first_week :][: len(own.weekly[title])])
            for (label, own), look in both
        ]
        drawn.append(Chart(f"{title} by week", charts.by_week(weeks, lines, "units"), half=True))
    return drawn


def differences_of(base: Digest, other: Digest) -> list[tuple[str, str]]:
    return input_changes(base.instance, other.instance) + option_changes(base.summary, other.summary)


def comparison_page(comparison: Comparison, inputs: Mapping[str, list[tuple[str, str]]]) -> Page:
    """`inputs` are each later result's `differences_of` the first."""
    digests = comparison.digests
    (first, base), *others = digests.items()

    def table(title: str, heading: str, values: list[dict[str, float]], noise: Mapping[str, float]) -> Grid:
        every = dict.fromkeys(name for own in values for name in own)
        names = [
            name
            for name in every
            if name == base.objective
            or any(abs(own.get(name, 0)) > max(1e-6, base.noise.get(name, 0)) for own in values)
        ]
        return _side_by_side(title, heading, list(digests), values, names, noise)

    costs = dict.fromkeys([*base.parts, "Cash", "Penalties"], _cost_noise(base))
    figures = [
        table("Key figures", "Figure", [digest.figures for digest in digests.values()], base.noise | costs),
        table("Cost in parts", "Part", [digest.parts for digest in digests.values()], costs),
    ]
    if base.of_whole_period and any(other.period != base.period for _, other in others):
        figures = [
            _marked(figures[0], base.of_whole_period, len(digests)),
            _marked(figures[1], base.parts, len(digests)),
        ]
    rows = [(label, *row) for label, own in inputs.items() for row in own]
    differences = Grid(
        f"Input, against {first}", [Column("Result"), Column("Setting or table"), Column("Change")], rows
    )
    changes = [grid for title in base.breakdowns if (grid := _most_changed(title, digests)).rows]
    findings = [
        finding
        for label, other in others
        for finding in list(_findings(label, base, other, inputs[label]))[: max(2, 6 // len(others))]
    ]
    findings += [
        Finding("warn", f"The files of {label} were edited after the run.", digest.summary["edited"])
        for label, digest in digests.items()
        if digest.summary.get("edited")
    ]
    findings += comparison.beaten()
    sections = [
        Section("proof", "What is proved", [] if comparison.obstacle else [comparison.ranges()]),
        Section("figures", "Side by side", [*figures, *_charts(digests)]),
        Section("changes", "What changed most", changes),
        Section("inputs", "Input", [differences]),
    ]
    return Page(
        f"{base.noun.capitalize()}s compared",
        listed(list(digests), 6),
        comparison.verdict(),
        [_tile(label, digest) for label, digest in digests.items()],
        findings,
        [section for section in sections if section.shown],
        findings_title=f"What changed, against {first}",
    )
