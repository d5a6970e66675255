import os
import signal
import sqlite3
import threading

import pytest

from ewo_cli.solvers import signals
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.signals import stop_on_signals


def test_the_deadline_hears_a_signal_while_the_main_thread_is_in_compiled_code():
    deadline, stop = Deadline(), threading.Event()
    database = sqlite3.connect(":memory:", check_same_thread=False)
    heard = []

    def watch():
        stop.wait(0.2)
        os.kill(os.getpid(), signal.SIGTERM)
        for _ in range(1000):
            if not deadline.interrupted:
                stop.wait(0.01)
        heard.append(deadline.interrupted)
        database.interrupt()

    with stop_on_signals(deadline), pytest.raises(sqlite3.OperationalError):
        threading.Thread(target=watch).start()
        database.execute("with recursive n(i) as (select 1 union all select i from n) select count(*) from n")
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
