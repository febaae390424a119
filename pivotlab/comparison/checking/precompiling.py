"""Fill the cache of compiled code ahead of time."""

from __future__ import annotations

import contextlib
import functools
import pickle
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from pivotlab import registry
from pivotlab._progress import progress_bar
from pivotlab.algorithms.roles.basis.factorisation import Factorisation
from pivotlab.algorithms.simplex.ranging import ranging
from pivotlab.comparison.checking import awkward, hosts
from pivotlab.comparison.running import shipping
from pivotlab.comparison.running.pool import Pool
from pivotlab.comparison.running.process import PREPARATION_SECONDS, Worker, WorkFailed
from pivotlab.comparison.storing.records import Settings
from pivotlab.compose import Strategy
from pivotlab.errors import UnsupportedError, whole_number
from pivotlab.names import EVERY
from pivotlab.pipeline.api import solve
from pivotlab.pipeline.first_use import compile_parts
from pivotlab.pipeline.threads import cores
from pivotlab.problems import formats, generators
from pivotlab.problems.expressions.formulas import Formulas
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.quadratic import QuadraticProgram
from pivotlab.problems.sets import suites
from pivotlab.registry import Configuration

_Task = tuple[str, Callable[[], object]]  # a name, and a call that a worker can import
#: Kernels that only a warm start, or a large or troublesome problem, reaches.
_RARE = [
    *(f"algorithms.simplex.refinement:{name}" for name in ("polish", "magnify", "demagnify")),
    "algorithms.simplex.job:move_to",
    "algorithms.quadratic.proximal:_centre",
    "algorithms.pdhg.scaled:_hold",
    "kernels.lines:sorted_part",
]


def precompile(
    names: list[str], jobs: int | None = None, progress: bool = False, extras: Sequence[_Task] = ()
) -> dict[str, str]:
    """Compile the named algorithms or else everything. Return each name with its error, or ''.

    Kernels compile when they are first called, so each configuration solves small problems.
    Everything includes the `extras`, which call kernels of the packages above this one.
    """
    size = whole_number(cores() if jobs is None else jobs, "jobs", 1)
    drivers = [each for name in names for each in registry.expand(name)] or hosts.algorithms()
    strategies = [each for role in registry.roles() for each in registry.expand(EVERY, role)]
    strategies = [each for each in strategies if issubclass(each.cls, Strategy)]
    hosted = [host for each in strategies if not names for _, host in hosts.hosts(each)]
    # Neighbours share code, so workers start far apart and seldom compile the same thing at once.
    stride = max(1, len(drivers) // size)
    drivers = [each for k in range(stride) for each in drivers[k::stride]]
    distinct = {each.full_name: each for each in (*drivers, *hosted)}.values()
    spread: list[_Task] = [(str(each), functools.partial(_exercise, each)) for each in distinct]
    spread.append(("files", _use_files))
    if not names:
        spread += [("tools", _use_tools), ("expressions", _use_expressions), *extras]
    outcomes = {}
    with (
        contextlib.closing(Pool(size, Settings(), {"PIVOTLAB_QUIET": "1"})) as pool,
        progress_bar(len(spread), progress) as advance,
    ):
        for name, error in pool.map(_compile, spread):
            outcomes[name] = error
            advance(name, 1)
    return outcomes


def _compile(worker: Worker, task: _Task) -> Iterator[tuple[str, str]]:
    name, call = task
    try:
        worker.call(_run, shipping.pack(call, name), seconds=PREPARATION_SECONDS)
        yield name, ""
    except WorkFailed as failure:
        yield name, str(failure)


def _run(packed: bytes) -> None:
    pickle.loads(packed)()


def _exercise(configuration: Configuration) -> None:
    solver = configuration.cls(configuration)
    solver.compile()
    for kind in solver.problem_kinds:
        for trial in awkward.trials(kind):
            with contextlib.suppress(UnsupportedError):
                solver.solve(trial.case.load(), time_limit=0.1, iteration_limit=200)
    if "quadratic" in solver.problem_kinds:  # plain arrays have paths of their own
        arrays = np.eye(2), np.ones(2), np.ones((1, 2)), 1.0
        solver.solve(QuadraticProgram(*arrays), time_limit=1)
        with contextlib.suppress(UnsupportedError):
            solver.solve_batch(*arrays)


def _use_files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        formats.write(generators.beale(), file := Path(folder) / "beale.mps")
        formats.read(file)


def _use_expressions() -> None:
    """Reach the tapes, the method for bounds, and the search at a flat optimum."""
    from scipy.optimize import LinearConstraint

    formulas = Formulas()
    node = formulas.formula("a b * 1 - 2 ^ 1 +", formulas.variable(0), formulas.variable(1))
    objective, gradient, hessian = formulas.objective(node, 3)
    problem = NonlinearProgram(objective, [2, 3, 1], gradient, hessian=hessian)
    solve(problem.replace(constraints=LinearConstraint([1, 1, 1], 9, 9)))
    solve(problem.replace(gradient=None), "projected-bfgs", tolerance=1e-10)


def _use_tools() -> None:
    """Reach the kernels that no default solve of a small problem does."""
    compile_parts(_RARE)
    problem, factors = generators.lpgen(5, 8), Factorisation(np.eye(2), "bartels-golub")
    ranging(problem, solve(problem, "mehrotra[crossover=true]"))
    factors.replace(0, factors.solve(np.ones(2)))
    factors.recover(0)
    network = generators.transportation(1500, 1500)  # large enough for threads and for reviews
    for name in ("auto", "mehrotra", "pdhg"):
        solve(network, name, threads=2, iteration_limit=300)
    for name in ("generated-qp", "generated-nlp"):
        for case in suites.suite(name):
            solve(case.load(), iteration_limit=1)
