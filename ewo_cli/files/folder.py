"""A result folder that appears whole or not at all, and leaves other people's files in it alone."""

from __future__ import annotations

import ctypes
import glob
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path

from ewo_cli.files.drafts import make_folder, remove_empty
from ewo_cli.files.problems import InputError
from ewo_cli.files.schema import FORMAT
from ewo_cli.files.summary import SUMMARY, own_files, write_summary

_MOST_CARRIED_FILES = 1000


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
    if sys.platform == "win32":
        return False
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
        target, home = self.target, self.target.parent
        if target.exists():
            if not target.is_dir():
                raise InputError(f"{self._named}: is a file. Choose a folder for --out.")
            if not os.access(target, os.R_OK | os.W_OK | os.X_OK):
                raise PermissionError(0, "Permission denied")
            if os.path.ismount(target) or not os.access(home, os.W_OK):
                home = target
        make_folder(home, self._cleanup)
        prefix = f".{target.name[:50]}.ewo-draft-"
        with locked(home):
            for killed in home.glob(glob.escape(prefix) + "*"):
                with locked(killed, wait=False) as abandoned:
                    if abandoned:
                        shutil.rmtree(killed, ignore_errors=True)
            self.draft = home / (prefix + secrets.token_hex(4))
            self.draft.mkdir()
            self._cleanup.enter_context(locked(self.draft))
            self._cleanup.callback(shutil.rmtree, self.draft, ignore_errors=True)

    def require_room(self, size: int) -> None:
        """By writing, since a quota shows in no other way."""
        with tempfile.TemporaryFile(dir=self.draft) as trial:
            trial.write(bytes(size))

    def refuse_clashes(self, *names: str) -> None:
        """Of the draft's files so far, and of these to come, with files that the product did not write."""
        with locked(self.draft.parent):
            self._refuse_clashes({SUMMARY, *files_in(self.draft), *names}, own_files(self.target))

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
            if not self.target.exists():
                self.draft.rename(self.target)
                return
            old = own_files(self.target)
            self._refuse_clashes(new, old)
            if not self._swap_in(old, new):
                self._move_in(old, new)

    def _swap_in(self, old: set[str], new: set[str]) -> bool:
        """Other files are linked into the draft first, so that one step replaces the whole folder."""
        target, draft = self.target, self.draft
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
        target = self.target
        write_summary({"format": FORMAT, "status": "unknown", "files": sorted(old | new)}, target)
        for name in new - {SUMMARY}:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (self.draft / name).replace(target / name)
        for name in old - new:
            stale = target / name
            if Path(os.path.realpath(stale.parent)).is_relative_to(target) and stale.is_file():
                stale.unlink()
                remove_empty([target / parent for parent in Path(name).parents[:-1]])
        (self.draft / SUMMARY).replace(target / SUMMARY)


def _raise(error: OSError) -> None:
    raise error


def _copy_access(source: Path, copy: Path) -> None:
    if sys.platform != "win32":
        os.chown(copy, source.stat().st_uid, source.stat().st_gid)
    shutil.copymode(source, copy)
