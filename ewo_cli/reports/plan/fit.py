"""Whether a plan's first weeks fit their plants, from the keys that `--plant` adds to its summary."""

from __future__ import annotations

from ewo_cli.files.wording import counted, listed
from ewo_cli.planning.instance import Chain
from ewo_cli.reports.page import Column, Finding, Grid, Section
from ewo_cli.reports.standing import Summary
from ewo_cli.reports.wording import amount

_SECTION = "fit"


def fit_findings(summary: Summary, chain: Chain) -> list[Finding]:
    if not (rows := summary.get("fit")):
        return []
    if summary.get("edited"):
        return [Finding("warn", "The schedules are those of the plan before it was edited.", "Plan again to fit it.")]
    if unfit := summary["weeks_not_fitted"]:
        names = [f"week {chain.week_name(each['week'])} at {each['factory']}" for each in unfit]
        headline = f"The plan does not fit the plant in {listed(names, 13)}."
        return [
            Finding("bad", headline, unfit[0]["why"] if len(unfit) == 1 else f"The first: {unfit[0]['why']}", _SECTION)
        ]
    factories, weeks = listed(dict.fromkeys(row["factory"] for row in rows)), summary["weeks_fitted"]
    headline = f"The first {'week fits' if weeks == 1 else f'{weeks} weeks fit'} {factories}."
    hours, cost = sum(row["correction"] for row in rows), summary["cost_of_fitting"]
    detail = "Each has a checked schedule. "
    if summary["plans_made"] == 1:
        return [Finding("good", headline, f"{detail}The first plan needed no correction.", _SECTION)]
    detail += f"That took {counted(summary['plans_made'], 'plan')}, and {amount(hours)} hours off the lines. "
    detail += f"The last plan costs {amount(abs(cost))} {'less' if cost < 0 else 'more'} than the first."
    return [Finding("good", headline, detail, _SECTION)]


def fit_sections(summary: Summary, chain: Chain) -> list[Section]:
    if not (rows := summary.get("fit")) or summary.get("edited"):
        return []
    unfit = {(each["factory"], each["week"]): each["why"] for each in summary["weeks_not_fitted"]}
    faults = Grid(
        "Weeks that do not fit",
        [Column("Factory"), Column("Week"), Column("Why")],
        [(factory, chain.week_name(week), why) for (factory, week), why in unfit.items()],
        two_keys=True,
    )
    figures = {"planned_hours": "Planned hours", "scheduled_hours": "Scheduled hours", "correction": "Hours taken off"}
    hours = Grid(
        "Hours by line and week",
        [Column("Week"), Column("Line"), Column("Factory"), *(Column(title, "hours") for title in figures.values())],
        [(chain.week_name(row["week"]), row["line"], row["factory"], *map(row.get, figures)) for row in rows],
        "Planned hours include set-ups. Scheduled hours are those of the line's SKUs on any packer, with changeovers.",
        two_keys=True,
    )
    lead = "Each week was scheduled from the state that the last one left. Its result is a folder in schedules/."
    return [Section(_SECTION, "Fit", [faults, hours], lead)]


def fit_text(summary: Summary, chain: Chain) -> str:
    return "\n".join(f"{finding.headline} {finding.detail}" for finding in fit_findings(summary, chain))
