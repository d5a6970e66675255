"""Where `ewo` starts. It imports next to nothing before it catches signals."""

import atexit
import os
import sys
import time
from collections.abc import Sequence

from ewo_cli.cli.process import Process, ignore_signals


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


def main() -> None:
    # The time limit counts from the start of the process, and until now that has been all computing.
    process = Process(age=min(time.process_time(), 1.0))
    process.catch_signals()
    from ewo_cli.solvers.background import still_running

    code = 1
    # Last of all, as it is the first to be registered. Python can crash if it shuts down around compiled code.
    atexit.register(lambda: still_running() and os._exit(code))
    code = run(sys.argv[1:], process)
    ignore_signals()
    sys.exit(code)
