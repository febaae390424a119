"""Workers on a Dask cluster. A task is one problem with all of its contestants."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Iterable, Iterator
from typing import Any

from pivotlab.comparison.running.measuring import Finished, Job, finished, measure
from pivotlab.comparison.running.process import Worker, memory_share
from pivotlab.comparison.storing import identity, reach
from pivotlab.comparison.storing.records import Outcome
from pivotlab.errors import InputError

_CONNECT_SECONDS = 10
_workers: dict[tuple[str, int], Worker] = {}  # on a Dask worker: by session and thread


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("A scheduler needs Dask: pip install 'pivotlab[cluster]'") from None
        self._dask, self._session = distributed, uuid.uuid4().hex
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None

    def close(self) -> None:
        try:
            if self._client.status == "running":
                self._client.run(_release, self._session, on_error="ignore")
        finally:
            self._client.close()

    def run(self, jobs: Iterable[Job]) -> Iterator[list[Finished]]:
        """Yield each problem's runs. If its worker dies, Dask runs the problem again on another."""
        pending = iter(jobs)
        sent: dict[Any, Job] = {}
        futures = self._dask.as_completed(loop=self._client.loop)
        while True:
            room = 2 * max(1, sum(self._client.nthreads().values()))
            while len(sent) < room and (job := next(pending, None)) is not None:
                arguments = job, self._session, reach.package_digest()
                future = self._client.submit(_measure, *arguments, pure=False)
                sent[future] = job
                futures.add(future)
            if not sent:
                return
            future = next(futures)
            yield self._runs(future, sent.pop(future))

    def _runs(self, future: Any, job: Job) -> list[Finished]:
        try:
            return future.result()
        except self._dask.KilledWorker:
            fields = {"outcome": Outcome.CRASHED, "message": "Several Dask workers died on it."}
            return [finished(job, contestant, **fields) for contestant, _ in job.contestants]


def _measure(job: Job, session: str, package: str) -> list[Finished]:
    import distributed

    if package != reach.package_digest():
        host = identity.machine()["host"]
        raise InputError(f"The worker on {host} has another pivotlab. Install the same on each.")
    key = session, threading.get_ident()
    if key not in _workers:
        for stale in [other for other in list(_workers) if other[1] == key[1]]:
            _workers.pop(stale).close()
        share = memory_share(distributed.get_worker().state.nthreads)
        _workers[key] = Worker(job.settings.threads, job.settings.memory_limit or share)
    return measure(_workers[key], job)


def _release(session: str) -> None:
    for key in [key for key in list(_workers) if key[0] == session]:
        _workers.pop(key).close()
