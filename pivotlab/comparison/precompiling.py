"""Fill the cache of compiled code ahead of time."""

from __future__ import annotations

import contextlib
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pivotlab import registry
from pivotlab.algorithms.threads import cores
from pivotlab.comparison import awkward, hosts, shipping
from pivotlab.comparison.pool import Pool
from pivotlab.comparison.process import PREPARATION_SECONDS, Worker, WorkFailed
from pivotlab.comparison.progress import progress_bar
from pivotlab.comparison.records import Settings
from pivotlab.errors import UnsupportedError, whole_number
from pivotlab.names import EVERY
from pivotlab.problems import formats, generators
from pivotlab.registry import Configuration


def precompile(names: list[str], jobs: int | None = None, progress: bool = False) -> dict[str, str]:
    """Compile the named algorithms or else everything. Return each name with its error, or ''.

    Kernels compile when they are first called, so each configuration solves small problems.
    """
    size = whole_number(cores() if jobs is None else jobs, "jobs", 1)
    drivers = [each for name in names for each in registry.expand(name)] or hosts.algorithms()
    strategies = [each for role in registry.roles() for each in registry.expand(EVERY, role)]
    hosted = [host for each in strategies if not names for _, host in hosts.hosts(each)]
    # Neighbours share code, so workers start far apart and seldom compile the same thing at once.
    stride = max(1, len(drivers) // size)
    drivers = [each for k in range(stride) for each in drivers[k::stride]]
    spread = list({each.full_name: each for each in (*drivers, *hosted)}.values())
    outcomes = {}
    with (
        contextlib.closing(Pool(size, Settings())) as pool,
        progress_bar(len(spread), progress) as advance,
    ):
        for name, error in pool.map(_compile, spread):
            outcomes[name] = error
            advance(name, 1)
    return outcomes


def _compile(worker: Worker, configuration: Configuration) -> Iterator[tuple[str, str]]:
    name = str(configuration)
    try:
        worker.call(_exercise, shipping.pack(configuration, name), seconds=PREPARATION_SECONDS)
        yield name, ""
    except WorkFailed as failure:
        yield name, str(failure)


def _exercise(packed: bytes) -> None:
    configuration = pickle.loads(packed)
    solver = configuration.cls(configuration)
    solver.compile()
    for kind in solver.problem_kinds:
        for trial in awkward.trials(kind):
            with contextlib.suppress(UnsupportedError):
                solver.solve(trial.case.load(), time_limit=0.1, iteration_limit=200)
    with tempfile.TemporaryDirectory() as folder:
        formats.write(generators.beale(), file := Path(folder) / "beale.mps")
        formats.read(file)
