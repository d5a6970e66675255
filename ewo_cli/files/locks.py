"""Keeps runs apart by lock files of ewo's own. A folder itself is never locked, as a cron job may hold that lock."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ewo_cli.files.problems import InputError

LOCK_SUFFIX = ".ewo-lock"
# A run holds a result's lock only for a moment, which is worth waiting for even after the time limit or a signal.
_LEAST_WAIT_SECONDS = 2.0


class BusyError(InputError):
    """Another run holds the lock."""


@contextmanager
def locked(folder: Path, wait: bool = True, is_late: Callable[[], bool] = lambda: False) -> Iterator[bool]:
    """Holds a hidden file beside the folder, which need not exist. A wait ends once `is_late` says so.

    Gives False where no lock can be had at all, as on some network drives. The lock ends with its process.
    """
    path, began = folder.parent / f".{folder.name.removeprefix('.')}{LOCK_SUFFIX}", time.monotonic()

    def gives_up() -> bool:
        return time.monotonic() - began > _LEAST_WAIT_SECONDS and is_late()

    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path, mode=0o666).acquire(blocking=wait, cancel_check=gives_up))
        except Timeout:
            raise BusyError(f"{folder}: another run is working on it. Wait for it, or choose another --out.") from None
        except OSError:
            held = False
        else:
            held = True
            stack.callback(_remove, path)
        yield held


def _remove(path: Path) -> None:
    """It goes while it is still held, so a waiting run makes a new one. On Windows, filelock removes it afterwards."""
    with suppress(OSError):
        path.unlink()
