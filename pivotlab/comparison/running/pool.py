"""Worker processes on this machine."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from pivotlab.comparison.running.measuring import Finished, Job, measure
from pivotlab.comparison.running.memory import memory_share
from pivotlab.comparison.running.process import Worker
from pivotlab.comparison.storing.records import Settings

Item = TypeVar("Item")
Product = TypeVar("Product")


class Pool:
    def __init__(self, size: int, settings: Settings, environment: Any = None) -> None:
        gigabytes = settings.memory_limit or memory_share(size)
        self._workers = [Worker(settings.threads, gigabytes, environment) for _ in range(size)]

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    def run(self, jobs: Iterable[Job]) -> Iterator[list[Finished]]:
        """Yield each problem's runs."""
        return self.map(lambda worker, job: [measure(worker, job)], jobs)

    def map(
        self, work: Callable[[Worker, Item], Iterable[Product]], items: Iterable[Item]
    ) -> Iterator[Product]:
        """Yield what `work` yields. An item is drawn only when a worker is idle."""
        events: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def attend(worker: Worker, item: Item) -> None:
            try:
                for product in work(worker, item):
                    events.put(product)
                events.put(worker)
            except BaseException as error:
                events.put(error)

        idle, pending = self._workers[::-1], iter(items)
        while True:
            while idle and events.empty() and (item := next(pending, None)) is not None:
                threading.Thread(target=attend, args=(idle.pop(), item), daemon=True).start()
            if len(idle) == len(self._workers):
                return
            event = events.get()
            if isinstance(event, BaseException):
                raise event
            if isinstance(event, Worker):
                idle.append(event)
            else:
                yield event
