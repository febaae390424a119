"""`Driver`: the compiled face of a method, between presolve and postsolve."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from pivotlab.compose import IntVector, Record, Strategy, blame, kernel
from pivotlab.pipeline.model import Model, Solution
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.run import Control

UNCOUNTED = -1  # what `report` gives for a count that the result should not have


class Task(Record):
    """What a driver is asked to do."""

    model: Model
    control: Control
    maximize: bool  # only the trace needs to know
    accuracy: float  # the solve's tolerance, over the default one
    tightening: float  # a further factor on the driver's own tolerances
    is_careful: bool  # an attempt has failed, so accuracy matters more than speed
    is_resumed: bool  # it starts where an earlier pass of this solve ended
    wants_partition: bool  # crossover follows, and needs only to see which bounds are active
    keeps_matrices: bool  # only vectors differ from the last model, whose end is the start
    cold_work: float  # of a solve from no start, if it is known
    has_point: bool
    has_basis: bool
    start: Solution  # if it has either


class Driver(Strategy, role="driver"):
    """One method with its strategies. It can solve any number of models, one after another."""

    count_names: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def load(self, task: Task) -> None:
        """Scale the task's model, and do what comes before the iterations."""

    @abstractmethod
    def advance(self) -> int:
        """Iterate until the end or a pause. `HANDED_OVER` leaves the next step to Python."""

    @abstractmethod
    def solution(self, outcome: int) -> Solution:
        """Return where it stands, in the model's terms. For `PAUSED`, change nothing."""

    @abstractmethod
    def report(self, counts: IntVector) -> None:
        """Set the counts that `count_names` lists, for the model in hand."""


class Passage(Record):
    """The compiled stages of a solve, and the model that is on its way through them."""

    presolve: Presolve
    driver: Driver
    control: Control
    task: Task


@kernel
def load(driver: Driver, task: Task) -> None:
    driver.load(task)


@kernel
def advance(driver: Driver) -> int:
    return driver.advance()


@kernel
def solution_of(driver: Driver, outcome: int) -> Solution:
    return driver.solution(outcome)


@kernel
def report(driver: Driver, counts: IntVector) -> None:
    driver.report(counts)


@kernel
def reduce(presolve: Presolve, model: Model) -> Model:
    return presolve.reduce(model)


@kernel
def restore(presolve: Presolve, solution: Solution, model: Model) -> Solution:
    """Turn a solution of the reduced model into one of `model`."""
    restored = presolve.restore(solution)
    fits = len(restored.x) >= model.columns and len(restored.reduced_costs) >= model.columns
    fits &= len(restored.row_duals) >= model.rows
    if restored.has_basis:
        fits &= len(restored.column_status) >= model.columns
        fits &= len(restored.row_status) >= model.rows
    if not fits:
        blame(presolve)
        raise ValueError("restore returned a solution of the wrong size")
    return restored
