"""A result folder that appears whole or not at all, and leaves other people's files in it alone."""

from __future__ import annotations

import ctypes
import glob
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count, islice
from pathlib import Path

from ewo_cli.files.drafts import (
    ReplacingError,
    copy_files,
    hidden_folder,
    make_folder,
    move,
    remove_empty,
    replace_files,
)
from ewo_cli.files.problems import InputError
from ewo_cli.files.summary import INPUT_FOLDER, SUMMARY, is_damaged, own_files, own_summary, placeholder, write_summary

_MOST_CARRIED_FILES = 1000
_REPLACED = "replaced"  # holds the files of a damaged result, which may have been somebody's own


def files_in(folder: Path) -> Iterator[str]:
    """Relative paths of all but folders. Links are not followed."""
    for parent, folders, files in os.walk(folder):
        for name in (*files, *(name for name in folders if Path(parent, name).is_symlink())):
            yield Path(parent, name).relative_to(folder).as_posix()


@contextmanager
def locked(folder: Path, wait: bool = True) -> Iterator[bool]:
    """A lock on the folder itself: it leaves no file behind, and ends with its process. False if it was not had."""
    with ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                held = True
        yield held


def _exchange(one: Path, other: Path) -> bool:
    """Swaps two folders in one step, where the system can. Python has no call for it."""
    system, current_folder, swap = ctypes.CDLL(None), -100, 2
    if hasattr(system, "renameat2"):
        return bool(system.renameat2(current_folder, bytes(one), current_folder, bytes(other), swap) == 0)
    return hasattr(system, "renamex_np") and system.renamex_np(bytes(one), bytes(other), swap) == 0


class ResultFolder:
    """Write into `draft`, then `publish()`. Leaving the block without that changes nothing in the target."""

    draft: Path

    def __init__(self, target: Path) -> None:
        self._named = target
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
        with locked(home):
            for killed in home.glob(glob.escape(prefix) + "*"):
                with locked(killed, wait=False) as abandoned:
                    if abandoned:
                        shutil.rmtree(killed, ignore_errors=True)
            self.draft = self._cleanup.enter_context(hidden_folder(home, prefix))
            self._cleanup.enter_context(locked(self.draft))

    def require_room(self, size: int) -> None:
        """By writing, since a quota shows in no other way."""
        trial = self.draft / "room"
        trial.write_bytes(bytes(size))
        trial.unlink()

    def warnings(self, command: str) -> list[str]:
        """About what a result of this command would replace."""
        if is_damaged(self.target):
            kept = self._free(self.target / _REPLACED).name
            return [
                f"{self._named}: its {SUMMARY} is damaged, so ewo cannot tell which files it wrote. "
                f"Those that this run replaces will be kept in its subfolder {kept}."
            ]
        earlier = own_summary(self.target).get("command", command)
        if earlier != command:
            return [f"{self._named} holds a result of `ewo {earlier}`, which this run will replace."]
        return []

    def refuse_clashes(self, *names: str) -> None:
        """Of the draft's files so far, and of these to come, with files that the product did not write."""
        self._announced.update(names)
        with locked(self.draft.parent):
            new = {SUMMARY, *files_in(self.draft), *names}
            self._refuse_clashes(new, self._replaceable(new))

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

    def publish(self) -> None:
        new = set(files_in(self.draft))
        for name in new:  # a full disk may only show now, and a power cut must not leave empty files
            with (self.draft / name).open("rb+") as file:
                os.fsync(file.fileno())
        with locked(self.draft.parent):
            try:
                self._replace(new)
            except ReplacingError as half:
                raise ReplacingError(f"{half} The other new ones are in {self._keep_beside(new)}.") from half
            except InputError as clash:
                raise InputError(f"{clash} The new result is in {self._keep_beside(new)}.") from None
            except OSError as error:
                raise ReplacingError(
                    f"{error.filename or self._named}: cannot be replaced ({error.strerror}). Is it open in another "
                    f"program? The earlier result is as it was, and the new one is in {self._keep_beside(new)}."
                ) from error

    def _replace(self, new: set[str]) -> None:
        if not self.target.exists():
            move(self.draft, self.target)
            return
        old = self._replaceable(new)
        self._refuse_clashes(new, old)
        if is_damaged(self.target):
            copy_files(old, self.target, self._free(self.target / _REPLACED))
        if not self._swap_in(old, new):
            self._move_in(old, new)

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

    def _swap_in(self, old: set[str], new: set[str]) -> bool:
        """Other files are linked into the draft first, so that one step replaces the whole folder."""
        target, draft = self.target, self.draft
        if sys.platform == "win32":
            return False
        with suppress(FileNotFoundError):
            if Path.cwd().is_relative_to(target):  # the user's shell would be left in a deleted folder
                return False
        present = set(islice(files_in(target), len(old) + _MOST_CARRIED_FILES + 1))
        if draft.parent == target or len(present - old) > _MOST_CARRIED_FILES:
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


def _raise(error: OSError) -> None:
    raise error


def _copy_access(source: Path, copy: Path) -> None:
    os.chown(copy, source.stat().st_uid, source.stat().st_gid)
    shutil.copymode(source, copy)
