"""Tells which files of a result were edited since ewo wrote them, and keeps those before they are replaced."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Any

from ewo_cli.files.drafts import copy_files
from ewo_cli.files.summary import SUMMARY, own_files, own_summary, read_summary, write_summary
from ewo_cli.files.wording import listed

REPLACED = "replaced"
_DIGESTS = "file_sha256"  # This key of a summary records what each file held when it was written.


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _summary_digest(summary: Mapping[str, Any]) -> str:
    """It leaves out the keys on the files, which hold this digest and grow with each report."""
    rest = {key: value for key, value in summary.items() if key not in ("files", _DIGESTS)}
    return hashlib.sha256(json.dumps(rest, sort_keys=True).encode()).hexdigest()


def _recorded(summary: Mapping[str, Any]) -> dict[str, Any]:
    return dict(digests) if isinstance(digests := summary.get(_DIGESTS), dict) else {}


def digests_of(folder: Path, names: Iterable[str]) -> dict[str, str]:
    return {name: _file_digest(folder / name) for name in sorted(names)}


def seal(draft: Path, digests: Mapping[str, str], warnings: list[str]) -> dict[str, Any]:
    """Adds the record of a new result's files, and these warnings, to its summary. Gives the record's key and value."""
    summary = read_summary(draft)
    if warnings:
        summary["warnings"] = [*summary.get("warnings", []), *warnings]
    record = {_DIGESTS: {**digests, SUMMARY: _summary_digest(summary)}}
    write_summary(summary | record, draft)
    return record


def add_own_files(folder: Path, drafts: Mapping[str, Path]) -> None:
    """Records files that are about to be moved into a finished result, by their names there."""
    summary = read_summary(folder)
    files = sorted(own_files(folder).union(drafts) - {SUMMARY})
    digests = _recorded(summary) | {name: _file_digest(path) for name, path in drafts.items()}
    write_summary(summary | {"files": files, _DIGESTS: digests}, folder)


@dataclass(frozen=True)
class Edits:
    """The files of a result that may hold somebody's work."""

    folder: Path
    changed: list[str]
    unrecorded: list[str]  # Nothing tells whether these were edited, so they are treated as if they were.

    @property
    def names(self) -> list[str]:
        return [*self.changed, *self.unrecorded]

    def keep(self) -> Path:
        """Copies them into `replaced`, or into a numbered folder within it, so that no earlier copy is lost."""
        first = self.folder / REPLACED
        homes = chain([first], (first / str(number) for number in count(2)))
        home = next(each for each in homes if not os.path.lexists(each))
        copy_files(self.names, self.folder, home)
        return home

    def notice(self, named: Path, home: Path) -> str:
        """`named` is the folder as the user calls it, and `home` is what `keep` gave."""
        where = named / home.relative_to(self.folder)
        if self.unrecorded:
            return f"{named} has no record of whether its earlier files were edited, so they are kept in {where}."
        were, are = ("was", "is") if len(self.changed) == 1 else ("were", "are")
        return f"{named}: {listed(self.changed)} {were} edited, and {are} kept in {where}."


def edits_among(names: Iterable[str], folder: Path) -> Edits:
    """Names that are missing, or that lead out of the folder, are passed over."""
    summary, real = own_summary(folder), Path(os.path.realpath(folder))
    recorded, edits = _recorded(summary), Edits(folder, [], [])
    for name in sorted(names):
        path = real / name
        if os.path.isabs(name) or ".." in path.parts or not path.is_file():
            continue
        if name not in recorded:
            edits.unrecorded.append(name)
        elif recorded[name] != (_summary_digest(summary) if name == SUMMARY else _file_digest(path)):
            edits.changed.append(name)
    return edits
