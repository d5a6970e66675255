"""What a problem hands to the runner about a solution."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ewo_cli.files.schema import Instance
from ewo_cli.files.writer import Sheet, named_sheets, write_sheets


@dataclass(frozen=True)
class Assessment:
    """What a problem's solver-free check says of a solution, and the files in which it is written."""

    objective: float
    broken: Sequence[str] = ()
    maximise: bool = False
    figures: Mapping[str, Any] = field(default_factory=dict)  # further keys of summary.json
    warnings: Sequence[str] = ()
    cautions: Sequence[str] = ()  # warnings about a valid solution itself, which --strict lets pass
    sheets: Callable[[], Mapping[str, Sheet]] = dict  # by file stem; called only if the result is written
    records: Callable[[], Mapping[str, Mapping[str, Sheet]]] = dict  # what a later check reads, by subfolder
    texts: Mapping[str, str] = field(default_factory=dict)  # by file name
    text: str = ""  # for the terminal
    findings: object = None  # the check's own report, which spares the page a second check
    schedules: Mapping[str, Any] = field(default_factory=dict)  # the results of a plan's weeks, by name
    write_schedules: Callable[[Path], None] = lambda folder: None

    def in_words_of(self, instance: Instance) -> Assessment:
        """Gives its sentences, keys and headers in days, if the instance is. Its texts are laid out already."""
        return replace(
            self,
            broken=list(map(instance.worded, self.broken)),
            figures={instance.named(key): value for key, value in self.figures.items()},
            cautions=list(map(instance.worded, self.cautions)),
            sheets=lambda: named_sheets(self.sheets(), instance),
        )

    def write(self, folder: Path) -> None:
        write_sheets(self.sheets(), folder)
        for name, sheets in self.records().items():
            write_sheets(sheets, folder / name)
        for name, text in self.texts.items():
            (folder / name).write_text(text, encoding="utf-8")
        self.write_schedules(folder)
