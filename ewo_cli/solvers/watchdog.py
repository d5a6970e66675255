"""A small process that clears up after ewo if ewo is killed outright, and so cannot do that itself."""

from __future__ import annotations

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

Watch = Callable[[int], None]

_CREATE_NEW_PROCESS_GROUP = 0x200


def own_process_group() -> dict[str, Any]:
    """The arguments of Popen that keep Ctrl-C from a child. Windows ignores `process_group`."""
    return {"creationflags": _CREATE_NEW_PROCESS_GROUP} if sys.platform == "win32" else {"process_group": 0}


@contextlib.contextmanager
def watchdog(*folders: str) -> Iterator[Watch]:
    """Should this process die within the block, the folders go, and so does each child whose id it has passed on."""
    with subprocess.Popen(
        [sys.executable, "-I", "-S", __file__, *folders],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **own_process_group(),  # to outlive a signal to the whole group
    ) as dog:

        def watch(child: int) -> None:
            assert dog.stdin
            with contextlib.suppress(OSError):  # the work can go on without it
                dog.stdin.write(b"%d\n" % child)

        try:
            yield watch
        finally:
            dog.kill()


def _clear_up(folders: list[str]) -> None:
    for child in sys.stdin.read().split():  # the pipe ends when the parent does
        with contextlib.suppress(OSError):
            os.kill(int(child), getattr(signal, "SIGKILL", signal.SIGTERM))
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clear_up(sys.argv[1:])
