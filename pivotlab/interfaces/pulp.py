"""pivotlab as a PuLP solver: `model.solve(Pivotlab())`."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from pivotlab.errors import UnsupportedError
from pivotlab.interfaces import _shared
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status

with _shared.needing("pulp"):
    import pulp

__all__ = ["Pivotlab"]

#: PuLP 4's names. PuLP 3 has only the first three.
_STATUSES = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.ITERATION_LIMIT: "IterationLimit",
    Status.TIME_LIMIT: "TimeLimit",
    Status.NUMERICAL_FAILURE: "Undefined",
}
_RETURNS_STATS = hasattr(pulp, "LpSolveStats")


class Pivotlab(pulp.LpSolver):
    """Solve PuLP's LPs by any of pivotlab's names, with any setting of `pivotlab.solve`.

    `mip=False` solves the relaxation of a model with integers. With `warmStart`, a solve starts
    from this solver's last one. `result` is that solve's `Result`.
    """

    name = "PIVOTLAB"

    def __init__(
        self,
        algorithm: Any = None,
        *,
        mip: bool = True,
        msg: bool = False,
        timeLimit: float | None = None,
        warmStart: bool = False,
        **settings: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, warmStart=warmStart)
        self.settings = _shared.checked_settings({"algorithm": algorithm, **settings})
        self.result: Result | None = None
        self._solves = _shared.Solves()

    def available(self) -> bool:
        return True

    def copy(self) -> Pivotlab:
        usual = {"mip": self.mip, "msg": self.msg, "timeLimit": self.timeLimit}
        return type(self)(**usual, **self.optionsDict, **self.settings)

    def toDict(self) -> dict[str, Any]:
        """Return what `pulp.getSolverFromDict` needs to make this solver again."""
        data = super().toDict() | self.settings
        if self.timeLimit is not None:
            data["timeLimit"] = self.timeLimit  # PuLP leaves out a limit of 0
        if "algorithm" in data:
            data["algorithm"] = getattr(data["algorithm"], "name", data["algorithm"])
        return data

    to_dict = toDict

    def actualSolve(self, lp: Any, **settings: Any) -> Any:
        began = pulp.apis.core.clocks() if _RETURNS_STATS else None
        problem = to_problem(lp, not self.mip, "give mip=False")
        is_warm = bool(self.optionsDict.get("warmStart"))
        settings = {"time_limit": self.timeLimit} | self.settings | settings
        result = self.result = self._solves.solve(problem, is_warm, settings)
        if self.msg:
            print(result)
        _assign(lp, problem, result)
        word = _STATUSES[result.status]
        if _RETURNS_STATS:
            return self.buildStats(lp, pulp.LpSolveStatus[word], word == "Optimal", start=began)
        status = getattr(pulp, f"LpStatus{word}", pulp.LpStatusNotSolved)
        # Left to itself, PuLP takes any ending without an answer for a proof that there is none.
        lp.assignStatus(
            status, None if result.status.is_conclusive else pulp.LpSolutionNoSolutionFound
        )
        return status

    def actualResolve(self, lp: Any, **settings: Any) -> Any:
        return self.actualSolve(lp, **settings)


pulp.apis._all_solvers.append(Pivotlab)  # so that `pulp.getSolver` knows its name


def _assign(lp: Any, problem: LinearProgram, result: Result) -> None:
    """Without an optimum, clear what an earlier solve left."""

    def values(vector: Any) -> list[float | None]:
        return vector.tolist() if result.status == Status.OPTIMAL else [None] * len(vector)

    for variable, x, z in zip(lp.variables(), values(result.x), values(result.reduced_costs)):
        variable.varValue, variable.dj = x, z
    slacks = np.array([-row.constant for row in lp.constraints()]) - problem.A @ result.x
    for row, dual, slack in zip(lp.constraints(), values(result.row_duals), values(slacks)):
        row.pi, row.slack = dual, slack


def to_problem(model: Any, relax: bool, remedy: str = "give relax=True") -> LinearProgram:
    variables, rows = model.variables(), model.constraints()
    # PuLP 3 lets variables share a name.
    key: Any = operator.attrgetter("name") if _RETURNS_STATS else id
    number = {key(variable): j for j, variable in enumerate(variables)}
    if len(number) < len(variables):
        model.checkDuplicateVars()
    for variable in () if relax else variables:
        if variable.cat != pulp.LpContinuous:
            raise _shared.refuse_integers(variable.name, remedy)
    if model.has_sos() if _RETURNS_STATS else model.sos1 or model.sos2:
        raise UnsupportedError("The model has SOS constraints, which are not supported.")
    objective = {} if model.objective is None else model.objective
    terms = [[(number[key(v)], a) for v, a in each.items()] for each in (objective, *rows)]
    return LinearProgram(
        _shared.matrix_of(terms[:1], len(variables)).toarray()[0],
        _shared.matrix_of(terms[1:], len(variables)),
        [row.getLb() for row in rows],
        [row.getUb() for row in rows],
        [variable.lowBound for variable in variables],
        [variable.upBound for variable in variables],
        getattr(objective, "constant", 0.0),
        model.sense == pulp.LpMaximize,
        name=model.name,
        row_names=[row.name or f"R{i}" for i, row in enumerate(rows)],
        column_names=[variable.name for variable in variables],
    )
