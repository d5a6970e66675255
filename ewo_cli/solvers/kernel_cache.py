"""Where the kernels' machine code is kept, and under which key."""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
import uuid
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from platformdirs import user_cache_path

_SOURCE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from ewo_cli\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILED = re.compile(rb"^(from|import) (numba|ewo_cli\.solvers\.jit)\b", re.MULTILINE)
_OWN_ROOTS: list[Path] = []  # It holds this run's own folder, once that is made.


def _writable(folder: Path) -> bool:
    # Not with tempfile, which on Windows retries almost for ever in a folder that cannot be written.
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / uuid.uuid4().hex
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def lasting_roots() -> list[Path]:
    """The folders that may hold kernels from earlier runs, in the order in which they are tried."""
    roots = os.environ.get("NUMBA_CACHE_DIR"), _SOURCE / "__pycache__", user_cache_path("ewo", appauthor=False)
    return [Path(root) for root in roots if root]


@functools.cache
def _own_root() -> Path:
    folder = tempfile.mkdtemp(prefix="ewo-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    _OWN_ROOTS.append(Path(folder))
    return Path(folder)


def writable_root() -> Path:
    """Where new kernels go. A folder for this run alone is the last resort, so that a child can still compile them."""
    return next(filter(_writable, lasting_roots()), None) or _own_root()


def _package_of(source: Path) -> Path:
    """`ewo_cli/LAYER/PACKAGE`, however deep in it the file lies."""
    if source.is_relative_to(_SOURCE):
        return _SOURCE.joinpath(*source.parent.relative_to(_SOURCE).parts[:2])
    return source.parent


def _imported_by(text: bytes) -> list[Path]:
    files = []
    for module, names in _IMPORT.findall(text):
        path = _SOURCE.joinpath(*module.decode().split("."))
        files += [path.with_suffix(".py"), path / "__init__.py"]
        files += [path / f"{name.decode()}.py" for name in re.findall(rb"\w+", names) if path.is_dir()]
    return [file for file in files if file.is_file() and file != Path(__file__)]


def sources_of(package: Path) -> dict[Path, bytes]:
    """Every file of the package and its sub-packages, and each file from which compiled code imports a name."""
    texts: dict[Path, bytes] = {}
    waiting = list(package.rglob("*.py"))
    while waiting:
        if (file := waiting.pop()) not in texts:
            texts[file] = text = file.read_bytes()
            waiting += _imported_by(text) if _COMPILED.search(text) else []
    return texts


@functools.cache
def _key(package: Path) -> str:
    """Numba's own key misses the helpers, constants and array layouts of other files, and its bounds checks."""
    settings = f"{sys.implementation.cache_tag} {numba.__version__} {os.environ.get('NUMBA_BOUNDSCHECK', '')}".encode()
    texts = [text for _, text in sorted(sources_of(package).items())]
    return hashlib.sha256(b"\0".join([settings, *texts])).hexdigest()[:16]


class KernelCache(NullCache):
    """Reads a kernel from any of the folders, where Numba's own cache would pass over one that cannot be written.

    Each file is replaced as a whole, so several runs may compile at once.
    """

    def __init__(self, function: Any) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._folder = f"kernels-{_key(_package_of(Path(function.__code__.co_filename)))}"

    def _files(self, root: Path) -> Any:
        # The folder's name stands for the source, so the files need no stamp of it.
        return IndexDataCacheFile(str(root / self._folder), self._name, source_stamp=None)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """A damaged entry counts as none, and is compiled again."""
        for root in (*lasting_roots(), *_OWN_ROOTS):
            with contextlib.suppress(Exception):  # Unpickling a damaged file can raise anything.
                if saved := self._files(root).load((sig, target_context.codegen().magic_tuple())):
                    return CompileResult._rebuild(target_context, *saved)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """A kernel that cannot be saved is only used. One that holds addresses of this process must not be saved."""
        if cres.library.has_dynamic_globals:
            return
        with contextlib.suppress(OSError):
            root = writable_root()
            (root / self._folder).mkdir(exist_ok=True)
            files, entry = self._files(root), ((sig, cres.codegen.magic_tuple()), cres._reduce())
            try:
                files.save(*entry)
            except Exception:  # The index is damaged.
                files.flush()
                files.save(*entry)
