import os
import signal
import sqlite3
import threading
import time

import pytest

from ewo_cli.solvers import signals
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.signals import stop_on_signals


def test_the_deadline_hears_a_signal_while_the_main_thread_is_in_compiled_code():
    deadline, begun = Deadline(), threading.Event()
    database = sqlite3.connect(":memory:", check_same_thread=False)
    database.create_function("begin_counting", 0, begun.set)
    heard = []

    def watch():
        begun.wait()
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGTERM)
        for _ in range(10_000):
            if not deadline.interrupted:
                time.sleep(0.01)
        heard.append(deadline.interrupted)
        database.interrupt()

    with stop_on_signals(deadline), pytest.raises(sqlite3.OperationalError):
        threading.Thread(target=watch).start()
        database.execute("with n(i) as (select begin_counting() union all select i from n) select count(i) from n")
    database.close()
    assert heard == [True]


def test_a_second_ctrl_c_insists(monkeypatch):
    monkeypatch.setattr(signals, "_INSISTING_AFTER_SECONDS", 0.0)
    deadline = Deadline()
    with stop_on_signals(deadline):
        signal.raise_signal(signal.SIGINT)
        assert deadline.interrupted
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
