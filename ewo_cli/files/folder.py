"""A result folder that appears whole or not at all, and leaves other people's files in it alone."""

from __future__ import annotations

import ctypes
import errno
import glob
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, suppress
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

from ewo_cli.files.drafts import (
    ReplacingError,
    hidden_folder,
    make_folder,
    move,
    remove_empty,
    replace_files,
)
from ewo_cli.files.edits import digests_of, edits_among, seal
from ewo_cli.files.locks import LOCK_SUFFIX, BusyError, locked
from ewo_cli.files.problems import InputError
from ewo_cli.files.summary import INPUT_FOLDER, SUMMARY, is_damaged, own_files, own_summary, placeholder, write_summary

_MOST_CARRIED_FILES = 1000
# A page holds the library of its charts, which is nearly 5 MB.
PAGE_BYTES = 6_000_000


def files_in(folder: Path) -> Iterator[str]:
    """Relative paths of all but folders. Links are not followed."""
    for parent, folders, files in os.walk(folder):
        for name in (*files, *(name for name in folders if Path(parent, name).is_symlink())):
            yield Path(parent, name).relative_to(folder).as_posix()


def _exchange(one: Path, other: Path) -> bool:
    """Swaps two folders in one step, where the system can. Python has no call for it."""
    system, current_folder, swap = ctypes.CDLL(None), -100, 2
    if hasattr(system, "renameat2"):
        return bool(system.renameat2(current_folder, bytes(one), current_folder, bytes(other), swap) == 0)
    return hasattr(system, "renamex_np") and system.renamex_np(bytes(one), bytes(other), swap) == 0


class Published(NamedTuple):
    """What publishing has added to the draft's summary."""

    keys: dict[str, Any]
    warnings: list[str]


class ResultFolder:
    """Write into `draft`, then `publish()`. Leaving the block without that changes nothing in the target."""

    draft: Path

    def __init__(self, target: Path, is_late: Callable[[], bool] = lambda: False) -> None:
        """A wait for another run ends once `is_late` says so."""
        self._named, self._is_late = target, is_late
        self.target = Path(os.path.realpath(target))
        self._cleanup = ExitStack()
        self._announced = {SUMMARY, "report.xlsx"}

    def __enter__(self) -> ResultFolder:
        try:
            self._prepare()
        except OSError as error:
            self._cleanup.close()
            raise InputError(f"{self._named}: cannot be written ({error.strerror}). Choose another --out.") from None
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _prepare(self) -> None:
        target = self.target
        if target.exists():
            if not target.is_dir():
                raise InputError(f"{self._named}: is a file. Choose a folder for --out.")
            if not os.access(target, os.R_OK | os.W_OK | os.X_OK):
                raise PermissionError(0, "Permission denied")
        try:
            self._make_draft(target if os.path.ismount(target) else target.parent)
        except OSError:  # only trying tells on Windows
            if not target.exists():
                raise
            self._make_draft(target)

    def _make_draft(self, home: Path) -> None:
        make_folder(home, self._cleanup)
        prefix = f".{self.target.name[:50]}.ewo-draft-"
        for left in home.glob(glob.escape(prefix) + "*"):
            draft = left.with_name(left.name.removesuffix(LOCK_SUFFIX))
            with suppress(BusyError), locked(draft, wait=False) as is_abandoned:
                if is_abandoned:
                    shutil.rmtree(draft, ignore_errors=True)
        # The lock comes before its folder, so that no other run takes that for a killed run's.
        ending = secrets.token_hex(4)
        self._cleanup.enter_context(locked(home / (prefix + ending), is_late=self._is_late))
        self.draft = self._cleanup.enter_context(hidden_folder(home, prefix, ending))

    def _turn(self) -> AbstractContextManager[bool]:
        """Keeps other runs from replacing the target meanwhile."""
        return locked(self.draft.parent / self.target.name, is_late=self._is_late)

    def require_room(self, table_bytes: int) -> None:
        """Raises the error of a full disk, unless the page, such tables and the copies of earlier files would fit."""
        old = self._replaceable(set())
        copied = [*edits_among(old, self.target).names, *(() if self._may_swap() else old)]
        copy_bytes = sum((self.target / name).stat().st_size for name in copied if (self.target / name).is_file())
        needed = PAGE_BYTES + table_bytes + copy_bytes
        if shutil.disk_usage(self.draft).free < needed:
            raise OSError(errno.ENOSPC, f"{os.strerror(errno.ENOSPC)} for a result of about {needed / 1e6:,.0f} MB")
        trial = self.draft / "room"  # A quota, or a limit on the size of files, shows only by writing.
        trial.write_bytes(bytes(PAGE_BYTES))
        trial.unlink()

    def refuse_clashes(self, command: str, *names: str) -> None:
        """Refuses another command's result, and other people's files with these names or those of the draft so far."""
        self._announced.update(names)
        with self._turn():
            new = {SUMMARY, *files_in(self.draft), *names}
            self._refuse_other_kind(command)
            self._refuse_clashes(new, self._replaceable(new))

    def _refuse_other_kind(self, command: str) -> None:
        if (earlier := own_summary(self.target).get("command", command)) != command:
            raise InputError(
                f"{self._named}: holds a result of `ewo {earlier}`, which `ewo {command}` will not replace. "
                "Move that away, or choose another --out."
            )

    def _replaceable(self, new: set[str]) -> set[str]:
        if not is_damaged(self.target):
            return own_files(self.target)
        tables = {f"{INPUT_FOLDER}/{table.name}" for table in (self.target / INPUT_FOLDER).glob("*.csv")}
        return {name for name in new | self._announced | tables if (self.target / name).is_file()}

    def _refuse_clashes(self, new: set[str], old: set[str]) -> None:
        clashes = {name for name in new - old if os.path.lexists(self.target / name)}
        for folder in {parent for name in new for parent in Path(name).parents[:-1]}:
            if (self.target / folder).is_symlink() or (self.target / folder).is_file():
                clashes.add(folder.as_posix())
        if clashes:
            raise InputError(
                f"{self._named}: holds {', '.join(sorted(clashes)[:3])}, which ewo did not write and will not replace. "
                "Move that away, or choose another --out."
            )

    def publish(self) -> Published:
        """Edited files of the earlier result are kept. If it cannot be replaced, the new one is left beside it."""
        new = set(files_in(self.draft))
        for name in new:
            _flush(self.draft / name)
        digests = digests_of(self.draft, new - {SUMMARY})
        try:
            with self._turn():
                return self._replace(new, digests)
        except BusyError as busy:
            raise ReplacingError(
                f"{self._named}: another run kept it locked. The new result is in {self._keep_beside(new)}."
            ) from busy
        except ReplacingError as half:
            raise ReplacingError(f"{half} The other new ones are in {self._keep_beside(new)}.") from half
        except InputError as clash:
            raise InputError(f"{clash} The new result is in {self._keep_beside(new)}.") from None
        except OSError as error:
            raise ReplacingError(
                f"{error.filename or self._named}: cannot be replaced ({error.strerror}). Is it open in another "
                f"program? The earlier result is as it was, and the new one is in {self._keep_beside(new)}."
            ) from error

    def _replace(self, new: set[str], digests: dict[str, str]) -> Published:
        old = self._replaceable(new)
        self._refuse_other_kind(own_summary(self.draft)["command"])
        self._refuse_clashes(new, old)
        # This is settled only now, since somebody may have saved an edit during the search.
        edits = edits_among(old, self.target)
        warnings = [edits.notice(self._named, edits.keep())] if edits.names else []
        published = Published(seal(self.draft, digests, warnings), warnings)
        _flush(self.draft / SUMMARY)
        if not self.target.exists():
            move(self.draft, self.target)
        elif not self._swap_in(old, new):
            self._move_in(old, new)
        return published

    @staticmethod
    def _free(folder: Path) -> Path:
        numbered = (folder.with_name(f"{folder.name}-{number}") if number > 1 else folder for number in count(1))
        return next(each for each in numbered if not os.path.lexists(each))

    def _keep_beside(self, new: set[str]) -> Path:
        for name in set(files_in(self.draft)) - new:  # linked for a swap
            (self.draft / name).unlink()
            remove_empty([self.draft / parent for parent in Path(name).parents[:-1]])
        beside = self._free(self.draft.with_name(f"{self.target.name}.new"))
        move(self.draft, beside)
        return beside

    def _may_swap(self) -> bool:
        with suppress(FileNotFoundError):
            if Path.cwd().is_relative_to(self.target):  # the user's shell would be left in a deleted folder
                return False
        return sys.platform != "win32" and self.draft.parent != self.target

    def _swap_in(self, old: set[str], new: set[str]) -> bool:
        """Other files are linked into the draft first, so that one step replaces the whole folder."""
        target, draft = self.target, self.draft
        present = set(islice(files_in(target), len(old) + _MOST_CARRIED_FILES + 1))
        if not self._may_swap() or len(present - old) > _MOST_CARRIED_FILES:
            return False
        emptied = {parent for name in old for parent in Path(name).parents}
        try:
            folders = [Path(parent).relative_to(target) for parent, *_ in os.walk(target, onerror=_raise)]
            for folder in folders:
                if folder not in emptied:
                    (draft / folder).mkdir(parents=True, exist_ok=True)
            for name in present - old:
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                os.link(target / name, draft / name, follow_symlinks=False)
            for folder in folders:
                if (draft / folder).is_dir():
                    _copy_access(target / folder, draft / folder)
        except (OSError, NotImplementedError):
            return False
        if not _exchange(draft, target):
            return False
        for name in set(files_in(draft)) - old - new:  # one may have been saved since it was linked
            with suppress(OSError):
                (draft / name).replace(target / name)
        return True

    def _move_in(self, old: set[str], new: set[str]) -> None:
        """File by file, where no swap is possible. Meanwhile the summary says that there is no result."""
        target, home = self.target, self.draft.parent
        stale = [
            name
            for name in sorted(old - new)
            if Path(os.path.realpath((target / name).parent)).is_relative_to(target) and (target / name).is_file()
        ]
        with hidden_folder(home) as interim:
            write_summary(placeholder(sorted(old | new)), interim)
            changes: list[tuple[str, Path | None]] = [(SUMMARY, interim / SUMMARY), *((name, None) for name in stale)]
            changes += [(name, self.draft / name) for name in (*sorted(new - {SUMMARY}), SUMMARY)]
            replace_files(changes, target, home)


def _flush(path: Path) -> None:
    """A full disk may only show now, and a power cut must not leave empty files."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _raise(error: OSError) -> None:
    raise error


def _copy_access(source: Path, copy: Path) -> None:
    os.chown(copy, source.stat().st_uid, source.stat().st_gid)
    shutil.copymode(source, copy)
