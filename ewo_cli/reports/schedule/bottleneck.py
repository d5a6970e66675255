"""Where a schedule's time goes, and which line or tanks have the least to spare."""

from __future__ import annotations

from collections import defaultdict
from statistics import fmean

from ewo_cli.files.wording import listed
from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart, Column, Finding, Grid, Section
from ewo_cli.reports.schedule.resources import Use, share_in_use
from ewo_cli.reports.schedule.timeline import Load, Timeline
from ewo_cli.reports.wording import hours, share

# Below this share of its open hours, the busiest resource does not explain the schedule's length by itself.
_TIGHT = 0.75
_MOST_BARS = 16
# These parts have a column only in a plant that has any.
_OF_VESSELS = ("fixed", "holding", "blocked")
_PARTS = {
    "work": ("Working", charts.BLUE),
    "fixed": ("Fixed time", charts.GREEN),
    "holding": ("Blocked: batch ages or is drawn", charts.PINK),
    "changeovers": ("Changeovers", charts.INK),
    "cleaning": ("Cleaning", charts.SKY),
    "waiting": ("Batch waiting", charts.ORANGE),
    "blocked": ("Blocked: batch waits", charts.RED),
    "idle": ("Idle", charts.PALE),
    "closed": ("Closed", charts.GREY),
}


def busiest_first(timeline: Timeline) -> list[tuple[list[str], Load]]:
    """Each line, and each group of like tanks with its mean: one busy tank holds nothing up while its twin is free."""
    alike = defaultdict(list)
    for name, tank in timeline.tanks.items():
        alike[tank.capacity, frozenset(tank.products), frozenset(tank.mixers), frozenset(tank.packers)].append(name)
    groups = [*([line] for line in timeline.lines), *alike.values()]
    loads = [
        Load(**{part: fmean(getattr(timeline.loads[name], part) for name in names) for part in _PARTS})
        for names in groups
    ]
    return sorted(zip(groups, loads, strict=True), key=lambda group: -group[1].busy)


def _name(names: list[str]) -> str:
    return f"{names[0]} and {len(names) - 1} like it" if names[2:] else listed(names)


def bottleneck_finding(timeline: Timeline, use: dict[str, list[Use]]) -> Finding:
    (names, load), *others = busiest_first(timeline)
    used, resource = max(((share_in_use(steps) or 0.0, name) for name, steps in use.items()), default=(0.0, ""))
    if used > max(load.busy, _TIGHT):
        detail = f"{share(used, 0)} in use up to the finish. Next is {_name(names)}, at {share(load.busy, 0)}."
        return Finding("note", f"The bottleneck is {resource}.", detail, "resources")
    work = {"mix": "mixing", "pack": "packing"}.get(timeline.stage.get(names[0], ""), "holding batches")
    parts = {
        "fixed time": load.fixed,
        "at its rate" if load.fixed else work: load.work,
        "blocked by a batch that ages or is drawn": load.holding,
        "changeovers": load.changeovers,
        "cleaning": load.cleaning,
    }
    spent = listed([f"{hours(value)} {part}" for part, value in parts.items() if value >= 0.005], len(parts))
    detail = (
        f"Busy for {share(load.busy, 0)} of the open hours up to the finish: {spent}{', each' if names[1:] else ''}."
    )
    if others:
        detail += f" Next is {_name(others[0][0])}, at {share(others[0][1].busy, 0)}."
    if load.busy < _TIGHT:
        return Finding("note", f"No single bottleneck; the busiest is {_name(names)}.", detail, "load")
    return Finding("note", f"The bottleneck is {_name(names)}.", detail, "load")


def load_section(timeline: Timeline) -> Section:
    groups = busiest_first(timeline)[:_MOST_BARS]
    parts = [(title, [getattr(load, part) for _, load in groups], shade) for part, (title, shade) in _PARTS.items()]
    chart = Chart(
        "The busiest first",
        charts.by_row([_name(names) for names, _ in groups], parts, "hours, up to the finish"),
        "Like tanks are shown as their mean." * bool(timeline.tanks),
        height=110 + 26 * len(groups),
    )
    loads = timeline.loads
    shown = [part for part in _PARTS if part not in _OF_VESSELS or any(getattr(each, part) for each in loads.values())]
    note = "Busy is work, changeovers and cleaning over open hours."
    note += " A tank works while a batch fills, ages or empties." * bool(timeline.tanks)
    note += " A blocked line is busy while its batch ages or is drawn." * bool({"holding", "blocked"} & {*shown})
    grid = Grid(
        "Hours by line and tank",
        [Column("Line or tank"), Column("Busy", "share", True), *(Column(_PARTS[part][0], "hours") for part in shown)],
        [(name, load.busy, *(getattr(load, part) for part in shown)) for name, load in loads.items()],
        note,
    )
    return Section("load", "Bottleneck", [chart, grid])
