"""A page that was composed for weeks, in the words of a chain in days."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from ewo_cli.files.day_wording import DayWording
from ewo_cli.files.schema import Instance
from ewo_cli.reports.charts import label
from ewo_cli.reports.page import Page, Section
from ewo_cli.reports.standing import RUN_SECTION

# These fields, and keys of a chart's data, are for programs or hold only names and numbers.
_NOT_PROSE = {"key", "kind", "section", "script", "values", "names", "sheets", "x", "y", "z", "weeks", "ticktext"}


def _worded(part: Any, worded: DayWording) -> Any:
    if isinstance(part, str):
        return worded(part)
    if isinstance(part, list | tuple):
        return type(part)(_worded(each, worded) for each in part)
    if isinstance(part, Mapping):
        return {key: each if key in _NOT_PROSE else _worded(each, worded) for key, each in part.items()}
    if not is_dataclass(part) or isinstance(part, type) or (isinstance(part, Section) and part.key == RUN_SECTION):
        return part
    return replace(part, **_worded({field.name: getattr(part, field.name) for field in fields(part)}, worded))


def in_words_of(page: Page, *instances: Instance, names: tuple[str, ...] = ()) -> Page:
    """Leaves alone the instances' own names, in full and as a chart cuts them, and these other `names`."""
    if not instances[0].in_days:
        return page
    own = {*names, *(name for instance in instances for name in instance.wording.names)}
    return _worded(page, DayWording([*own, *map(label, own)]))
