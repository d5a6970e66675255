"""The work folder: each finished plan with its tables, and the archive, so that a stopped run can go on."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
import pickle
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ewo_cli.files.drafts import move
from ewo_cli.files.locks import locked
from ewo_cli.files.problems import InputError
from ewo_cli.pareto.archive import Archive, Entry
from ewo_cli.planning.solution import Plan

_STATE, _PLAN, _TABLES = "front.json", "plan.pickle", "tables"
_OWN_NAMES = re.compile(r"plan-\d+|front\.json(\.new)?")
_ARRAY_PARTS = ("ndarray", "dtype", "scalar", "_frombuffer", "_reconstruct")


class _PlanReader(pickle.Unpickler):
    """Builds arrays and planning's plain records, and runs nothing else that a file may name."""

    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] == "numpy" and name in _ARRAY_PARTS:
            return super().find_class(module, name)
        if module.startswith("ewo_cli.planning.") and "." not in name:
            kind = super().find_class(module, name)
            if isinstance(kind, type) and (dataclasses.is_dataclass(kind) or issubclass(kind, tuple)):
                return kind
        raise pickle.UnpicklingError(f"{module}.{name} is no part of a plan")


def _sha256(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class Checkpoint:
    def __init__(self, folder: Path, subject: Mapping[str, Any]) -> None:
        """`subject` is what must be the same for saved plans and bounds to count."""
        self.folder, self._subject = folder, dict(subject)
        self.archive = Archive()

    def _folder_of(self, plan: Entry) -> Path:
        return self.folder / f"plan-{plan.number}"

    def tables_of(self, plan: Entry) -> Path:
        return self._folder_of(plan) / _TABLES

    def load(self, plan: Entry) -> Plan:
        with (self._folder_of(plan) / _PLAN).open("rb") as file:
            return _PlanReader(file).load()

    def keep(self, entry: Entry, plan: Plan, write_tables: Callable[[Path], Mapping[str, Any]]) -> None:
        """The tables are written now, so that a stopped run ends quickly however many points it has."""
        self.tables_of(entry).mkdir(parents=True)
        with (self._folder_of(entry) / _PLAN).open("wb") as file:
            pickle.dump(plan, file, pickle.HIGHEST_PROTOCOL)
        entry.figures = dict(write_tables(self.tables_of(entry)))
        entry.sha256 = _sha256(self._folder_of(entry))
        self.archive.add(entry)

    def save(self) -> None:
        """In one step, and before any plan that it no longer names is removed."""
        new = self.folder / f"{_STATE}.new"
        new.write_text(json.dumps({"subject": self._subject, "archive": self.archive.model_dump()}), encoding="utf-8")
        move(new, self.folder / _STATE)
        self.clear(sparing={_STATE, *(self._folder_of(plan).name for plan in self.archive.plans)})

    def clear(self, sparing: set[str] | None = None) -> None:
        for path in sorted(self.folder.iterdir()):
            if _OWN_NAMES.fullmatch(path.name) and path.name not in (sparing or ()):
                shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()

    def resume(self) -> bool:
        """False if nothing was saved."""
        if not (self.folder / _STATE).exists():
            return False
        advice = "Run without --resume to start afresh."
        other: list[str] = []
        try:
            state = json.loads((self.folder / _STATE).read_text(encoding="utf-8"))
            other = [name for name, value in self._subject.items() if state["subject"][name] != value]
            archive = Archive.model_validate(state["archive"])
            whole = all(plan.sha256 == _sha256(self._folder_of(plan)) for plan in archive.plans)
        except (ValueError, KeyError, TypeError):
            whole = False
        if other:
            raise InputError(f"--resume: {self.folder} is from a run with another {' and '.join(other)}. {advice}")
        if not whole:
            raise InputError(f"--resume: the files in {self.folder} are not as ewo left them. {advice}")
        self.archive = archive
        self.save()
        return True


def _made_for(out: Path) -> Path:
    """Beside the result, or else in it."""
    target = Path(os.path.realpath(out))
    if not os.path.ismount(target):
        try:
            (beside := target.with_name(f"{target.name}.work")).mkdir(exist_ok=True)
            return beside
        except OSError as error:
            if isinstance(error, FileExistsError) or not target.is_dir():
                raise
    (target / ".work").mkdir(exist_ok=True)
    return target / ".work"


@contextmanager
def checkpoint_for(out: Path | None, subject: Mapping[str, Any]) -> Iterator[Checkpoint]:
    """Beside the result, for one run at a time. Without a result folder it is temporary."""
    with ExitStack() as stack:
        if out is None:
            yield Checkpoint(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ewo-"))), subject)
            return
        try:
            folder = _made_for(out)
        except OSError as error:
            text = f"{error.filename}: cannot be the work folder ({error.strerror}). Choose another --out."
            raise InputError(text) from None
        stack.enter_context(locked(folder, wait=False))
        try:
            yield Checkpoint(folder, subject)
        finally:
            with suppress(OSError):  # unless it is empty, it stays
                folder.rmdir()
