"""What a comparison is told, and what it records."""

from __future__ import annotations

import collections
import enum
import json
import math
import numbers
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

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
#: The metrics that are seconds. Only those of one sitting are paired.
TIMES = ("time", "cpu-time")
#: Settings that came with format 3. They are in a run's key only when on, so older keys still hold.
LATER_SWITCHES = ("strict", "certify", "instructions", "memory")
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
    strict: bool = False  # no contestant may be rescued
    certify: bool = False
    instructions: bool = False
    memory: bool = False

    def __post_init__(self) -> None:
        for name in LATER_SWITCHES:
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {value!r}.")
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
        shared = {k: value for k, value in asdict(self).items() if value or k not in LATER_SWITCHES}
        del shared["permutations"]
        return json.dumps(shared | {"permutation": permutation}, sort_keys=True)

    def permutations_of(self, problem: ProblemEntry) -> range:
        return range(
            1 + self.permutations * (problem.kind in SHUFFLED_KINDS and not problem.solves)
        )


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
    rescues: tuple[str, ...] = ()  # the recovery steps that ran
    finished_by: str = ""  # another method, if that found the answer
    cpu_seconds: float | None = None
    memory: int | None = None  # bytes above the baseline, at the peak of an extra solve
    remembered: bool = False  # later solves gained from earlier ones, so `seconds` is a first's
    proof: str = ""  # with `certify`: proved, refuted or undecided
    steps: dict[str, float] | None = None  # of a sequence: solves, and the seconds of its steps
    decisions: str = ""  # the checksum of what its strategies recorded

    def value(self, metric: str) -> float | None:
        if metric == "cpu-time":
            return self.cpu_seconds
        if metric == "memory" and self.memory is not None:
            return self.memory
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
    labelled: str = ""  # if `name` is the user's label: the name that it stands for
    has_own_driver: bool = False  # whose work in Python no count of instructions sees


@dataclass(frozen=True)
class ProblemEntry:
    """A problem, as a store remembers it."""

    name: str
    digest: str
    kind: str = "linear"
    rows: int = 0
    columns: int = 0
    solves: int = 0  # if it is a sequence
    features: dict[str, float] = field(default_factory=dict, compare=False, repr=False)
    feature_seconds: float = field(default=0.0, compare=False, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"features": {}} | state)  # an earlier release's pickle has none


@dataclass(frozen=True)
class Origin:
    """What else it takes to make a comparison again."""

    problems: Sequence[str] = ()  # the suites, files and folders, as they were given
    plugins: Sequence[str] = ()
    jobs: int = 1
    scheduler: str | None = None
    relax: bool = False
    needs_python: bool = False  # some contestant or problem was an object, which no flag can name


@dataclass(frozen=True)
class Input:
    """Something that a comparison was made from, and that a bundle needs."""

    kind: str
    name: str
    sha256: str
    path: str = ""  # of a problem's file: on this machine, or within a public collection
    relax: bool = False


@dataclass
class Plan:
    """What one comparison covers. Its runs may have been made for earlier ones."""

    settings: Settings
    contestants: list[ContestantEntry]
    problems: list[ProblemEntry]
    notes: list[str]
    origin: Origin | None = None
    inputs: list[Input] = field(default_factory=list)


MEMBERS = {"contestant": ContestantEntry, "problem": ProblemEntry, "origin": Origin, "input": Input}


def plan_of(settings: str, members: list[tuple[str, str]]) -> Plan:
    """Make a plan from the JSON of its settings, and the kind and the JSON of each member."""
    found: dict[str, list[Any]] = collections.defaultdict(list)
    for kind, text in members:
        value = json.loads(text)
        found[kind].append(MEMBERS[kind](**value) if kind in MEMBERS else value)
    lists = found["contestant"], found["problem"], found["note"]
    origin = next(iter(found["origin"]), None)
    return Plan(Settings(**json.loads(settings)), *lists, origin, found["input"])
