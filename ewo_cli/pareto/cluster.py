"""Solves on a Dask cluster. The network and the plans travel in messages, so no disk is shared."""

from __future__ import annotations

import importlib.metadata
import logging
import pickle
import threading
import time
import uuid
import warnings
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

from ewo_cli.files.problems import InputError
from ewo_cli.pareto.workers import Pending, Work, WorkersLostError
from ewo_cli.planning.network.arrays import Network
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, ignore_progress
from ewo_cli.version import VERSION

_CONNECT_SECONDS = 5.0
# For a first worker, and for another after the last one has gone.
_WORKER_SECONDS = 20.0
_POLL_SECONDS = 0.5
_FETCH_SECONDS = 30.0
_LOST = "The connection to the cluster was lost."
_INSTALL = f'Install "ewo[cluster]=={VERSION}" on the scheduler and on every worker.'


def _attempt_on_worker(network: Network, task: bytes, stop_name: str, version: str) -> Any:
    """An error is returned, in a plain form: Dask never reports one that it cannot pickle."""
    from distributed import Event, get_client

    if version != VERSION:
        return RuntimeError(f"a worker has ewo {VERSION}, not {version}")
    deadline, stop, ended = Deadline(), Event(stop_name, get_client()), threading.Event()

    def listen() -> None:
        with suppress(Exception):  # with the scheduler gone, nobody waits for the answer either
            while not stop.is_set() and not ended.wait(_POLL_SECONDS):
                pass
        deadline.interrupt()

    threading.Thread(target=listen, daemon=True).start()
    try:
        return pickle.loads(task).run(network, deadline, ignore_progress)
    except Exception as error:
        return InputError(error.messages) if isinstance(error, InputError) else RuntimeError(f"on a worker, {error!r}")
    finally:
        ended.set()


class _Remote:
    """Done only once the answer is here: until then it can be lost with its worker."""

    def __init__(self, future: Any) -> None:
        self._future = future
        self._answer: Any = None

    def done(self) -> bool:
        if self._answer is None and self._future.done():
            try:
                self._answer = self._future.result(timeout=_FETCH_SECONDS)
            except TimeoutError:
                return False
            except (OSError, CancelledError):
                raise WorkersLostError(_LOST) from None
            except Exception as error:  # such as a solve that took down one worker after another
                self._answer = error
        return self._answer is not None

    def result(self) -> Any:
        if self._answer is None or isinstance(self._answer, Exception):
            raise self._answer or RuntimeError("there is no answer yet")
        return self._answer


class Cluster:
    """Dask runs a lost worker's solve again on another."""

    patience = 10.0

    def __init__(self, address: str, network: Network, most_cores: int | None, deadline: Deadline) -> None:
        self._address, self._most_cores = address, most_cores
        self._stop_name = f"ewo-stop-{uuid.uuid4().hex}"
        self._threads: list[int] = []
        self._asked = self._seen = time.monotonic()
        self._pending: list[Any] = []
        with ExitStack() as stack:
            self._client = self._connect(stack, deadline)
            self._await_workers(deadline)
            # As a task, which the scheduler can run again. Scattered data would be lost with its worker.
            self._network = self._submit(pickle.loads, pickle.dumps(network, pickle.HIGHEST_PROTOCOL))
            self._cleanup = stack.pop_all()

    def _connect(self, stack: ExitStack, deadline: Deadline) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--cluster needs Dask. Install it with: pip install "ewo[cluster]"') from None
        log = logging.getLogger("distributed")  # it logs tracebacks of what is reported here in a sentence
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)
        try:
            client = Client(self._address, timeout=min(_CONNECT_SECONDS, deadline.remaining), set_as_default=False)
        except Exception as error:
            cause = "nothing answers there" if isinstance(error, OSError) else str(error).rstrip(".")
            raise InputError(
                f"--cluster {self._address}: cannot reach a Dask scheduler ({cause}). "
                "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
            ) from None
        stack.callback(client.close, timeout=2)
        return client

    def _await_workers(self, deadline: Deadline) -> None:
        waiting = deadline.within(_WORKER_SECONDS)
        while not self._ask_threads():
            if deadline.interrupted:
                raise KeyboardInterrupt
            if waiting.expired:
                raise InputError(
                    f"--cluster {self._address}: the scheduler has no workers. "
                    f"Start some with `dask worker {self._address}`."
                )
            time.sleep(_POLL_SECONDS)
        versions = self._client.run(importlib.metadata.version, "ewo", on_error="return")
        with suppress(importlib.metadata.PackageNotFoundError):
            versions["the scheduler"] = None
            versions["the scheduler"] = self._client.run_on_scheduler(importlib.metadata.version, "ewo")
        if unfit := [name for name, found in versions.items() if found != VERSION and not isinstance(found, OSError)]:
            raise InputError(f"--cluster {self._address}: this version of ewo is not on {', '.join(unfit)}. {_INSTALL}")

    def _ask_threads(self) -> list[int]:
        self._asked, self._threads = time.monotonic(), []
        with suppress(Exception):  # a scheduler that does not answer has no workers to offer
            client = self._client
            self._threads = list(client.sync(client.scheduler.ncores, callback_timeout=2).values())
        if self._threads:
            self._seen = time.monotonic()
        return self._threads

    @property
    def cores(self) -> int:
        if time.monotonic() - self._asked > _POLL_SECONDS and not self._ask_threads():
            if self._client.status == "closed":
                raise WorkersLostError(_LOST)
            if time.monotonic() - self._seen > _WORKER_SECONDS:
                raise WorkersLostError(f"The cluster had no worker for {_WORKER_SECONDS:g} s.")
        return min(sum(self._threads), self._most_cores or sum(self._threads))

    @property
    def cores_together(self) -> int:
        return min([*self._threads, self._most_cores or max(self._threads, default=1)])

    def _submit(self, *call: Any) -> Any:
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # of large messages
                return self._client.submit(*call, pure=False)
        except Exception as error:
            raise WorkersLostError(_LOST) from error

    def start(self, task: Work, on_progress: OnProgress) -> Pending:
        packed = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
        future = self._submit(_attempt_on_worker, self._network, packed, self._stop_name, VERSION)
        self._pending = [*(earlier for earlier in self._pending if not earlier.done()), future]
        return _Remote(future)

    def stop(self) -> None:
        if not all(future.done() for future in self._pending):
            with suppress(Exception):  # where this cannot be said, the solves end at their own time limits
                self._client.sync(self._client.scheduler.event_set, name=self._stop_name, callback_timeout=2)

    def close(self) -> None:
        self.stop()
        with suppress(Exception):
            self._cleanup.close()
