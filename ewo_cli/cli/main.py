"""Where `ewo` starts. It imports next to nothing before it catches signals."""

import atexit
import contextlib
import gc
import os
import sys
import time
from collections.abc import Sequence

from ewo_cli.cli.process import Process, ignore_signals

# Python looks for cycles after every 700 new objects. Imports and tables make millions, and next to no cycles.
_OBJECTS_BETWEEN_COLLECTIONS = 500_000
# A thread that comes back from a kernel waits so long for one that runs Python, which by default is 5 ms each time.
_SWITCH_SECONDS = 2e-4


def run(arguments: Sequence[str], process: Process | None = None) -> int:
    """Runs one command in this process, and gives its exit code."""
    from ewo_cli.cli.app import app
    from ewo_cli.cli.ending import exit_code

    process = process or Process()
    try:
        with process.abortable():
            app(list(arguments), prog_name="ewo", obj=process)
    except (Exception, SystemExit, KeyboardInterrupt) as ending:
        return exit_code(ending, process.signalled)
    return 0


def _exit_at_once(code: int) -> None:
    """Python's own shutdown takes a third of a second, and can crash while a background thread is in compiled code."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    os._exit(code)


def main() -> None:
    # The time limit counts from the start of the process, and until now that has been all computing.
    process = Process(age=min(time.process_time(), 1.0))
    process.catch_signals()
    # The searches use the cores themselves. NumPy's own threads would only take time to start, and then spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_SWITCH_SECONDS)
    code = 1
    atexit.register(lambda: _exit_at_once(code))  # last of all, as it is the first to be registered
    code = run(sys.argv[1:], process)
    ignore_signals()
    sys.exit(code)
