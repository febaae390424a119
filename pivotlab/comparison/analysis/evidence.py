"""The runs of a comparison, checked against each other, with all that a reader must know."""

from __future__ import annotations

import collections
import dataclasses
import math
import warnings
from typing import Any

from pivotlab.algorithms.peers.peer import is_near_miss
from pivotlab.comparison.analysis.cautions import cautions
from pivotlab.comparison.storing.records import Measurement, Origin, Outcome, Plan, ProblemEntry
from pivotlab.errors import PivotlabWarning

#: Two optima agree within this many tolerances, on the verifier's scale.
_AGREEMENT = 10


class Evidence:
    """`runs` lists every `Measurement`. `notes` holds all that a reader must know of them."""

    origin: Origin | None = None

    def __init__(
        self, plan: Plan, runs: list[Measurement], machines: Any = (), measured: int = 0
    ) -> None:
        self.settings, self.contestant_entries = plan.settings, plan.contestants
        self.machines: list[dict[str, str]] = list(machines)
        self.measured = measured  # the runs that were made now, and not found in the store
        self.notes, self.runs, self.origin = list(plan.notes), [], plan.origin
        self.problem_entries: list[ProblemEntry] = []
        by_problem = collections.defaultdict(list)
        for run in runs:
            by_problem[run.problem].append(run)
        for problem in plan.problems:
            own = by_problem[problem.name]
            if len(own) == len(plan.contestants) * len(plan.settings.permutations_of(problem)):
                self.problem_entries.append(problem)
                self.runs += self._cross_checked(problem, own)
        self.contestants = [entry.name for entry in self.contestant_entries]
        self.problems = [entry.name for entry in self.problem_entries]
        self._note_limits(plan)

    @property
    def metrics(self) -> list[str]:
        measured = [
            m for m in ("cpu-time", "memory") if any(r.value(m) is not None for r in self.runs)
        ]
        return list(dict.fromkeys(["time", "iterations", *self._counted, *measured]))

    @property
    def _counted(self) -> list[str]:
        return sorted({name for run in self.runs for name in run.counts} - {"time", "iterations"})

    @property
    def _traced(self) -> list[str]:
        """The trace columns. Each is a metric too, by its last value."""
        return sorted({name for run in self.runs for name in run.trace or ()} - {"iteration"})

    @property
    def _interpreted(self) -> list[str]:
        return [entry.name for entry in self.contestant_entries if entry.interpreted]

    def _note_limits(self, plan: Plan) -> None:
        if unfinished := len(plan.problems) - len(self.problems):
            self.notes.append(
                f"{unfinished} of the {len(plan.problems)} problems lack some runs, and are left "
                "out. Compare again to finish them."
            )
        self.notes += cautions(self.runs, plan.settings)
        if plan.settings.permutations and any(p.kind == "nonlinear" for p in plan.problems):
            self.notes.append("Nonlinear programs are not shuffled.")
        if len(machines := {run.machine for run in self.runs}) > 1:
            self.notes.append(
                f"The timings come from {len(machines)} machines. Only times that were taken "
                "together are paired, so ratios are fair, but problems' times are not comparable."
            )
            warnings.warn(self.notes[-1], PivotlabWarning, stacklevel=5)

    def _cross_checked(self, problem: ProblemEntry, runs: list[Measurement]) -> list[Measurement]:
        """Settle unproven claims by the proven ones, and note where proven ones disagree."""
        proven = [run for run in runs if run.outcome == Outcome.SOLVED]
        if not proven:
            return runs
        convex, tolerance = problem.kind != "nonlinear", self.settings.tolerance
        ordered = sorted(proven, key=lambda run: (run.status, run.objective or 0.0))
        if _distance(ordered[0], ordered[-1]) > _AGREEMENT * tolerance:
            claims = " but ".join(
                f"{r.contestant} finds {_claim(r)}" for r in (ordered[0], ordered[-1])
            )
            heading = "Contestants disagree on" if convex else "There are several local answers to"
            self.notes.append(f"{heading} {problem.name}: {claims}.")

        def settled(run: Measurement) -> Measurement:
            if run.outcome != Outcome.UNVERIFIED:
                return run
            witness = min(proven, key=lambda other: _distance(run, other))
            if (distance := _distance(run, witness)) <= _AGREEMENT * tolerance:
                message = f"Confirmed by {witness.contestant}."
                return dataclasses.replace(run, outcome=Outcome.SOLVED, message=message)
            message = f"It claimed {_claim(run)}; {witness.contestant} proved {_claim(witness)}."
            outcome = Outcome.INACCURATE if is_near_miss([distance], tolerance) else Outcome.WRONG
            return dataclasses.replace(run, outcome=outcome, message=message) if convex else run

        return [settled(run) for run in runs]


def _distance(first: Measurement, second: Measurement) -> float:
    if first.status != second.status or first.status != "optimal":
        return 0.0 if first.status == second.status else math.inf
    if first.objective is None or second.objective is None:
        return math.inf
    scale = second.objective_scale or 1 + abs(second.objective)
    return abs(first.objective - second.objective) / scale


def _claim(run: Measurement) -> str:
    has_value = run.status == "optimal" and run.objective is not None
    return f"{run.objective:.10g}" if has_value else f"it {run.status}"
