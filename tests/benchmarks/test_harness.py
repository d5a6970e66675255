import sys

from benchmarks.measure import Measured, measure
from benchmarks.table import peer_row


def test_a_childs_memory_counts():
    child = "import time; held = b'x' * 200_000_000; time.sleep(1)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}]); print('{{\"objective\": 1}}')"
    run = measure([sys.executable, "-c", parent], 600)
    assert (run.code, run.printed) == (0, {"objective": 1}) and run.megabytes > 200


def test_a_command_that_overruns_has_no_result():
    run = measure([sys.executable, "-c", "import time; print('{\"objective\": 1}', flush=True); time.sleep(600)"], 0.3)
    assert (run.code, run.printed) == (None, {})


def test_ratios_need_two_results():
    default = Measured(2.0, 100, 0, {"status": "optimal", "objective": 10.0, "gap": 0.0}, "")
    peer = Measured(9.0, 300, 0, {"status": "feasible", "objective": 11.0, "gap": None}, "")
    nothing = Measured(9.0, 300, 4, {"status": "unknown", "objective": None, "gap": None}, "")
    assert peer_row("a", 9, "rim", peer, default) == "| a | 9 | rim | feasible | 9.0 | 11.00 |  | 300 | 4.50 | 1.1000 |"
    assert peer_row("a", 9, "stn", nothing, default) == "| a | 9 | stn | no solution | 9.0 |  |  | 300 |  |  |"
