"""The interior method on a second thread, while a simplex method has the first.

The rule still decides by counted work alone. The iterations are the ones that would come later
anyway, so timing changes only which thread takes them.
"""

from __future__ import annotations

import contextlib
import threading
from concurrent.futures import Future

from pivotlab.algorithms.interior.mehrotra import PathDriver
from pivotlab.algorithms.roles.system.quasi_definite import needs_blas, schedule_if_large
from pivotlab.compose.interrupts import deadline
from pivotlab.kernels.symmetric.schedule import new_schedule
from pivotlab.kernels.symmetric.supernodal import Factor
from pivotlab.pipeline import driver
from pivotlab.pipeline.driver import Task
from pivotlab.pipeline.run import NO_LIMIT, PAUSED, Control, Run

WORTH_A_THREAD = 2e7  # of simplex work, which is some tens of milliseconds
_SMALL_FACTOR, _MODEST_FILL = 1e7, 20  # a factor beyond both is not made on a mere chance


class HeadStart:
    def __init__(self, path_driver: PathDriver, task: Task | None, run: Run) -> None:
        """Begin with the analysis of the task, or with none if the driver has loaded it."""
        from pivotlab.pipeline.threads import blas_threads  # slow to import

        self._driver, self._task, self._run = path_driver, task, run
        self._control = Control(pause_at=NO_LIMIT)
        self._analysis: Future[None] = Future()
        self._outcome: Future[int] = Future()
        self._is_dropped, self._held = threading.Event(), contextlib.ExitStack()
        # The clock allows only for what this thread compiles.
        driver.load.entry(path_driver, Task())  # type: ignore[attr-defined]
        driver.advance.entry(path_driver)  # type: ignore[attr-defined]
        new_schedule.entry(Factor())  # type: ignore[attr-defined]
        self._held.enter_context(blas_threads(1))
        self._thread = threading.Thread(target=self._work, args=[run.seconds_left], daemon=True)
        self._thread.start()

    def await_analysis(self) -> None:
        self._analysis.result()

    def take_over(self) -> int:
        """Stop it between two iterations, give its driver to the run, and return its outcome."""
        self._control.pause_at = 0
        outcome = self._outcome.result()
        self.close()
        self._driver.state.control = self._run.control
        self._run.control.iterations += self._control.iterations
        return outcome

    def close(self) -> None:
        with self._held:
            self._control.pause_at = 0
            self._is_dropped.set()
            self._thread.join()

    def _work(self, seconds: float) -> None:
        try:
            with deadline(seconds, self._is_dropped):
                if self._task is not None:
                    driver.load(self._driver, self._task)
                self._driver.state.control = self._control
                self._analysis.set_result(None)
                self._outcome.set_result(self._iterate())
        except BaseException as error:  # raised again if the first thread asks for the result
            (self._outcome if self._analysis.done() else self._analysis).set_exception(error)

    def _iterate(self) -> int:
        system, entries = self._driver.system, len(self._driver.state.path.program.A.values)
        if needs_blas(system) or system.nonzeros > _SMALL_FACTOR + _MODEST_FILL * entries:
            return PAUSED
        driver.advance(self._driver)  # only the start, which makes the factor
        schedule_if_large(system)
        self._control.iteration_limit = NO_LIMIT
        return driver.advance(self._driver)
