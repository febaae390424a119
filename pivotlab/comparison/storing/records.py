"""What a comparison is told, and what it records."""

from __future__ import annotations

import enum
import json
import math
import numbers
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from pivotlab.errors import InputError, whole_number
from pivotlab.problems.result import TOLERANCE, checked_tolerance


class Outcome(enum.StrEnum):
    """How a run is counted. Only the first counts as solved."""

    SOLVED = "solved"
    UNVERIFIED = "unverified"
    INACCURATE = "inaccurate"
    WRONG = "wrong"
    FAILED = "failed"
    ITERATION_LIMIT = "iteration-limit"
    TIMED_OUT = "timed-out"
    OUT_OF_MEMORY = "out-of-memory"
    CRASHED = "crashed"
    UNSUPPORTED = "unsupported"


MEANINGS = {
    Outcome.SOLVED: "its answer passed verification, or matches another's that did",
    Outcome.UNVERIFIED: "it gave no proof of its answer, and no other contestant proved it",
    Outcome.INACCURATE: "its optimum came near the tolerance, but missed it",
    Outcome.WRONG: "its claim is far from passing verification, or another's proof refutes it",
    Outcome.FAILED: "it gave up with a numerical failure",
    Outcome.ITERATION_LIMIT: "it reached the iteration limit",
    Outcome.TIMED_OUT: "it passed the time limit",
    Outcome.OUT_OF_MEMORY: "it passed the memory limit",
    Outcome.CRASHED: "it raised an exception, or its process died",
    Outcome.UNSUPPORTED: "it does not take this problem",
}

#: The outcomes of runs whose times may be compared. They are taken again beside a newcomer.
TIMED = (Outcome.SOLVED, Outcome.UNVERIFIED)
SHUFFLED_KINDS = ("linear", "quadratic")


@dataclass(frozen=True)
class Settings:
    """How to measure."""

    time_limit: float = 60.0  # seconds for one solve
    iteration_limit: int | None = None
    memory_limit: float | None = None  # gigabytes for one worker
    repeats: int = 15  # the most timed solves of one short run
    threads: int = 1  # for BLAS
    permutations: int = 0  # shuffled copies of each problem, beside the original
    seed: int = 0
    profile: bool = False
    trace: bool = False
    tolerance: float = TOLERANCE

    def __post_init__(self) -> None:
        object.__setattr__(self, "tolerance", checked_tolerance(self.tolerance))
        least = {"iteration_limit": 0, "repeats": 1, "threads": 1, "permutations": 0, "seed": 0}
        for name in ("time_limit", "memory_limit", *least):
            value = getattr(self, name)
            if value is None and name in ("iteration_limit", "memory_limit"):
                continue
            if name in least:
                value = whole_number(value, name, least[name])
            elif isinstance(value, numbers.Real) and 0 < float(value) < math.inf:
                value = float(value)
            else:
                raise InputError(f"{name} must be a finite number above 0, not {value!r}.")
            object.__setattr__(self, name, value)

    def key(self, permutation: int) -> str:
        """Return all that a stored run must share with these settings to be reused."""
        shared = asdict(self)
        del shared["permutations"]
        return json.dumps(shared | {"permutation": permutation}, sort_keys=True)

    def permutations_of(self, problem: ProblemEntry) -> range:
        return range(1 + self.permutations * (problem.kind in SHUFFLED_KINDS))


@dataclass(frozen=True)
class Measurement:
    """One run: a contestant on a problem, or on one shuffled copy of it."""

    contestant: str
    problem: str
    outcome: Outcome
    permutation: int = 0
    status: str = ""  # what the contestant claimed
    seconds: float | None = None  # the median of `samples` solves
    samples: int = 0
    iterations: int | None = None  # None if it did not count them
    objective: float | None = None
    residual: float | None = None  # the largest that verification found
    counts: dict[str, int] = field(default_factory=dict)
    message: str = ""
    machine: str = ""
    profile: dict[str, list[float]] | None = None  # "role.method": calls, seconds
    trace: dict[str, list[float | None]] | None = None
    sitting: str = ""  # shared by the runs that took turns in one process
    conditions: str = ""  # the key of the machine's description, as it was at the time
    seed: int | None = None  # with which `solve` repeats this run
    objective_scale: float | None = None  # what the verifier measures its objective's error by

    def value(self, metric: str) -> float | None:
        if metric in ("time", "iterations"):
            return self.seconds if metric == "time" else self.iterations
        if metric not in self.counts and (column := (self.trace or {}).get(metric)):
            return column[-1]
        return self.counts.get(metric)


@dataclass(frozen=True)
class ContestantEntry:
    """A contestant, as a store remembers it."""

    name: str
    code: str  # a digest of its full name and of all the code that it can run
    algorithm: str = ""
    choices: dict[str, str] = field(default_factory=dict)  # by option or role
    library: str = ""  # a peer's package and version
    full_name: str = ""  # with every default spelled out
    interpreted: bool = False  # some strategy of it runs in plain Python


@dataclass(frozen=True)
class ProblemEntry:
    """A problem, as a store remembers it."""

    name: str
    digest: str
    kind: str = "linear"
    rows: int = 0
    columns: int = 0


@dataclass(frozen=True)
class Origin:
    """What else it takes to make a comparison again."""

    problems: Sequence[str] = ()  # the suites, files and folders, as they were given
    plugins: Sequence[str] = ()
    jobs: int = 1
    scheduler: str | None = None
    relax: bool = False
    needs_python: bool = False  # some contestant or problem was an object, which no flag can name


@dataclass
class Plan:
    """What one comparison covers. Its runs may have been made for earlier ones."""

    settings: Settings
    contestants: list[ContestantEntry]
    problems: list[ProblemEntry]
    notes: list[str]
    origin: Origin | None = None
