import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.caching import NullCache

from ewo_cli.solvers import jit, kernel_cache

ROOT = Path(__file__).parents[2]
KERNELS = """
from ewo_cli.solvers.jit import kernel
from toy.deep.state import COLUMN

@kernel
def pick(values):
    return values[COLUMN]
"""
CALL = """
import json, numpy, sys
from toy.kernels import pick
try:
    value = int(pick(numpy.arange(10, 20)[:3]))
except IndexError:
    value = "out of bounds"
assert not pick.stats.cache_hits or "numba.np.arraymath" not in sys.modules, "loading imported the compiler"
print(json.dumps([value, "loaded" if pick.stats.cache_hits else "compiled"]))
"""


@pytest.fixture
def call(tmp_path):
    """Calls a kernel in a new process; its constant lies in a sub-package, in a file that knows nothing of Numba."""
    (tmp_path / "toy" / "deep").mkdir(parents=True)
    (tmp_path / "toy" / "kernels.py").write_text(KERNELS)

    def call(column, bounds_checks="0"):
        (tmp_path / "toy" / "deep" / "state.py").write_text(f"COLUMN = {column}\n")
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_BOUNDSCHECK": bounds_checks}
        env = {**os.environ, **settings, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
        done = subprocess.run([sys.executable, "-B", "-c", CALL], env=env, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return call


def test_machine_code_is_never_used_after_a_change_to_its_package_or_to_the_bounds_checks(call):
    assert call(1) == [11, "compiled"]
    assert call(5) == [15, "compiled"]
    assert call(5, bounds_checks="1") == ["out of bounds", "compiled"]
    assert call(5, bounds_checks="1") == ["out of bounds", "loaded"]


def test_a_truncated_cache_is_compiled_again_and_then_serves(call, tmp_path):
    call(1)
    for kind in ("nbi", "nbc"):
        (file,) = (tmp_path / "cache").rglob(f"*.{kind}")
        file.write_bytes(file.read_bytes()[:40])
        assert call(1) == [11, "compiled"]
    assert call(1) == [11, "loaded"]


def test_the_key_covers_what_compiled_code_imports_from_other_packages(tmp_path):
    (tmp_path / "kernels.py").write_text("from ewo_cli.solvers.jit import step\nfrom ewo_cli.files import limits\n")
    (tmp_path / "driver.py").write_text("from ewo_cli.solvers.deadline import Deadline\n")
    names = {file.name for file in kernel_cache.sources_of(tmp_path)}
    assert {"kernels.py", "driver.py", "jit.py", "limits.py"} <= names and "deadline.py" not in names


def test_kernels_in_sub_packages_share_their_package():
    package = ROOT / "ewo_cli" / "planning" / "method"
    assert kernel_cache._package_of(package / "dual" / "a.py") == kernel_cache._package_of(package / "b.py") == package


def test_a_step_is_compiled_once_for_all_whole_numbers_and_counts_no_references(monkeypatch):
    monkeypatch.setattr(jit, "KernelCache", lambda function: NullCache())

    @jit.step
    def pick(values, place):
        return values[place]

    @jit.kernel
    def total(values):
        return pick(values, 0) + pick(values, 1) + pick(values, values[2])

    assert total(np.array([5, 7, 0], np.int32)) == 17
    assert len(pick.signatures) == 1
    assert "NRT_incref" not in total.inspect_llvm(total.signatures[0])
    (compiled,) = pick.overloads.values()
    assert not compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), (
        "Only kernels get machine code."
    )
