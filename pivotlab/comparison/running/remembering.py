"""Notice a contestant whose later solves of a problem gain from its earlier ones."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pivotlab.comparison.storing.records import SHUFFLED_KINDS

#: Cold caches slow a first solve too, but by less than this factor.
_GAIN = 3.0
_QUICK_SECONDS = 0.25  # a solve that takes longer is no mere look-up
_PROBES = 6  # on a busy machine, a few short solves in a row can be unlucky

Fields = dict[str, Any]  # of a `Measurement`


def seconds_queued() -> float:
    """Return how long this thread has waited for a processor, if the system says."""
    try:
        return int(Path("/proc/thread-self/schedstat").read_text().split()[1]) * 1e-9
    except (OSError, IndexError):
        return 0.0


def disguised(problem: Any) -> Any:
    """Return the problem in a form that nobody has met, and that is about as hard."""
    random = np.random.default_rng()  # unseeded, since a memory on disk outlasts the command
    if problem.kind in SHUFFLED_KINDS:
        problem = problem._permuted(*map(random.permutation, problem.shape))
    changes = {"name": uuid.uuid4().hex}
    if (start := getattr(problem, "x0", None)) is not None:
        changes["x0"] = start + 1e-12 * (1 + abs(start)) * random.random(len(start))
    elif hasattr(problem, "offset"):
        changes["offset"] = problem.offset + 1e-12 * (1 + abs(problem.offset)) * random.random()
    return problem.replace(**changes)


def first_meeting(
    first: Fields, usual: Fields, probe: Callable[[], tuple[Fields, Fields] | None]
) -> Fields | None:
    """Return the run to charge a contestant with if it remembers, and else None.

    `first` is its first solve of the problem, and `usual` stands for all. `probe` solves a new
    disguise twice. The first solve may be slow only because it imports or compiles, so the probes
    decide.
    """
    if first["iterations"] != usual["iterations"]:  # the seeds were the same
        return first | {"seconds": max(first["seconds"], usual["seconds"])}
    was_slow = first["seconds"] > _GAIN * usual["seconds"]
    if not was_slow and usual["seconds"] > _QUICK_SECONDS:
        return None
    meetings = []
    for _ in range(_PROBES):
        if (solves := probe()) is None:
            return None
        new, again = solves
        if was_slow and new["outcome"] != first["outcome"] and new["status"] == first["status"]:
            meetings.append(first)  # it gave the old answer
        elif new["unqueued"] > _GAIN * max(again["unqueued"], usual["seconds"]):
            meetings.append(new)
        else:
            return None
        if len(meetings) > 1 and min(each["seconds"] for each in meetings) > _QUICK_SECONDS:
            break
    quickest = min(meetings + [first] * was_slow, key=lambda each: each["seconds"])
    return usual | {name: quickest[name] for name in ("seconds", "cpu_seconds")}
