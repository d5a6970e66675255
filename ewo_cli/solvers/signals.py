"""Ctrl-C and SIGTERM end a search early instead of ending the process, so that its best result is kept."""

from __future__ import annotations

import signal
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ewo_cli.solvers.deadline import Deadline

_STOP_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the last is Ctrl-Break, on Windows
STOP_SIGNALS = tuple(getattr(signal, name) for name in _STOP_NAMES if hasattr(signal, name))
# Supervisors often send one signal twice, to the process and to its group. A person takes longer.
_INSISTING_AFTER_SECONDS = 2.0


@contextmanager
def stop_on_signals(deadline: Deadline, signals: Sequence[int] = STOP_SIGNALS) -> Iterator[None]:
    """Interrupts the deadline on a signal. A second Ctrl-C, a little later, raises KeyboardInterrupt."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    signals = [number for number in signals if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    moments: list[float] = []

    def handle(number: int, frame: object) -> None:
        moments.append(time.monotonic())
        if number == signal.SIGINT and moments[-1] - moments[0] > _INSISTING_AFTER_SECONDS:
            raise KeyboardInterrupt
        if len(moments) == 1:
            deadline.interrupt()

    # Python runs a handler only between bytecodes, so never while the main thread is inside a solver.
    # The wake-up socket is written to at once, and another thread can act on it.
    listening, waking = socket.socketpair()
    waking.setblocking(False)

    def listen() -> None:
        while (received := listening.recv(1)) not in (b"", b"\0"):
            if received[0] in signals:
                deadline.interrupt()

    listener = threading.Thread(target=listen, name="signals", daemon=True)
    listener.start()
    earlier_socket = signal.set_wakeup_fd(waking.fileno(), warn_on_full_buffer=False)
    earlier = {number: signal.signal(number, handle) for number in signals}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(earlier_socket)
        waking.send(b"\0")
        listener.join()
        waking.close()
        listening.close()
