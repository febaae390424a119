"""Workers on a Dask cluster. A task is one problem with all of its contestants."""

from __future__ import annotations

import concurrent.futures
import contextlib
import os
import threading
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from pivotlab.comparison.running.measuring import Finished, Job, finished, measure
from pivotlab.comparison.running.memory import memory_share
from pivotlab.comparison.running.process import Worker
from pivotlab.comparison.storing import identity, reach
from pivotlab.comparison.storing.records import Outcome
from pivotlab.errors import InputError, PivotlabError, PivotlabWarning

_CONNECT_SECONDS, _ANSWER_SECONDS, _LOOK_SECONDS = 10, 60, 1
_PATIENCE = "PIVOTLAB_WORKER_WAIT"
_workers: dict[tuple[str, int], Worker] = {}  # on a Dask worker: by session and thread


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("A scheduler needs Dask: pip install 'pivotlab[cluster]'") from None
        self._dask, self._session = distributed, uuid.uuid4().hex
        self._address, self._last_seen, self._has_warned = address, time.monotonic(), False
        try:
            self._patience = float(os.environ.get(_PATIENCE) or 30)
        except ValueError:
            raise InputError(f"{_PATIENCE} must be a number of seconds.") from None
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None

    def close(self) -> None:
        try:
            if self._client.status == "running":
                with contextlib.suppress(OSError):  # the scheduler may be gone
                    self._client.run(_release, self._session, on_error="ignore")
        finally:
            self._client.close()

    def run(self, jobs: Iterable[Job]) -> Iterator[list[Finished]]:
        """Yield each problem's runs. If its worker dies, Dask runs the problem again on another."""
        pending = iter(jobs)
        sent: dict[Any, Job] = {}
        while True:
            with self._connected():
                threads = self._threads_by_host()
            while len(sent) < 2 * max(1, threads.total()) and (job := next(pending, None)):
                with self._connected():
                    arguments = job, self._session, reach.package_digest(), threads
                    sent[self._client.submit(_measure, *arguments, pure=False)] = job
            if not sent:
                return
            self._note_absence(threads.total())
            deadline = time.monotonic() + _LOOK_SECONDS
            while time.monotonic() < deadline and not any(each.done() for each in sent):
                time.sleep(0.005)
            with self._connected():
                done = [self._runs(each, sent.pop(each)) for each in list(sent) if each.done()]
            yield from done

    def _threads_by_host(self) -> Counter[str]:
        if self._client.status != "running":
            raise ConnectionError("the connection is closed")
        threads: Counter[str] = Counter()
        asked = self._client.sync(self._client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS)
        for address, count in asked.items():
            threads[self._dask.comm.get_address_host(address)] += count
        return threads

    def _note_absence(self, threads: int) -> None:
        if threads:
            self._last_seen, self._has_warned = time.monotonic(), False
        elif time.monotonic() - self._last_seen >= self._patience:
            raise PivotlabError(
                f"The scheduler at {self._address} has had no worker for {self._patience:g} s. "
                f"Start one with: dask worker {self._address} --nthreads 1. To wait longer, set "
                f"{_PATIENCE} to the seconds."
            )
        elif not self._has_warned:
            self._has_warned = True
            message = f"The scheduler at {self._address} has no worker. Waiting for one."
            warnings.warn(message, PivotlabWarning, stacklevel=2)

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            is_cut = isinstance(error, OSError | concurrent.futures.CancelledError)
            if isinstance(error, PivotlabError) or not (is_cut or self._client.status != "running"):
                raise
            raise PivotlabError(
                f"The Dask scheduler at {self._address} was lost. The runs that were stored are "
                "kept, and the same command resumes from there."
            ) from None

    def _runs(self, future: Any, job: Job) -> list[Finished]:
        try:
            return future.result()
        except self._dask.KilledWorker:
            fields: Any = {
                "outcome": Outcome.CRASHED,
                "message": "Several Dask workers died on it.",
            }
            return [finished(job, contestant, **fields) for contestant, _ in job.contestants]


def _measure(job: Job, session: str, package: str, threads: Counter[str]) -> list[Finished]:
    import distributed

    if package != reach.package_digest():
        host = identity.machine()["host"]
        raise InputError(f"The worker on {host} has another pivotlab. Install the same on each.")
    key = session, threading.get_ident()
    if key not in _workers:
        for stale in [other for other in list(_workers) if other[1] == key[1]]:
            _workers.pop(stale).close()
        _workers[key] = Worker(job.settings.threads)
    own = distributed.get_worker()
    sharing = max(own.state.nthreads, threads[distributed.comm.get_address_host(own.address)])
    _workers[key].gigabytes = job.settings.memory_limit or memory_share(sharing)
    return measure(_workers[key], job)


def _release(session: str) -> None:
    for key in [key for key in list(_workers) if key[0] == session]:
        _workers.pop(key).close()
