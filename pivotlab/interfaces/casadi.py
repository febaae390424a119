"""CasADi's models as pivotlab's problems, and solvers that are kept while parameters change."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from pivotlab.compose import Vector
from pivotlab.errors import InputError, PivotlabError, UnsupportedError, suggest
from pivotlab.interfaces import _shared
from pivotlab.problems.data import arrays
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.result import Result, Status
from pivotlab.sequences.editable import EditableProgram

with _shared.needing("casadi"):
    import casadi

from pivotlab.interfaces._casadi_functions import functions_of

__all__ = ["OptiSolver", "Solver"]

_SYMBOLS = "x", "p", "f", "g"
#: The arguments of a CasADi solver, each with the symbol that it is as long as, and its default.
_NUMBERS = {
    "x0": ("x", 0.0),
    "p": ("p", math.nan),
    "lbx": ("x", -math.inf),
    "ubx": ("x", math.inf),
    "lbg": ("g", -math.inf),
    "ubg": ("g", math.inf),
    "lam_g0": ("g", math.nan),
    "lam_x0": ("x", math.nan),
}
_EDITS = {"lower": "lbx", "upper": "ubx", "row_lower": "lbg", "row_upper": "ubg"}


class _Model:
    """The functions of an `nlpsol` dictionary. They all read `parameters`."""

    def __init__(self, nlp: Mapping[str, Any]) -> None:
        for key in nlp.keys() - _SYMBOLS:
            known = [*_SYMBOLS, *_NUMBERS]
            raise InputError(f"A CasADi problem has no part named {key}. {suggest(key, known)}")
        if not isinstance(nlp.get("x"), casadi.SX | casadi.MX):
            raise InputError('A CasADi problem needs "x", its symbolic variables.')
        kind = type(nlp["x"])
        for key, part in nlp.items():
            if not isinstance(part, kind | casadi.DM | float | int):
                raise InputError(
                    f'"x" is of the class {kind.__name__}, so "{key}" must be too, and not of '
                    f"{type(part).__name__}. casadi.vertcat joins several expressions."
                )
        try:
            x, p, f, g = (kind(nlp.get(k, 0 if k == "f" else kind(0, 1))) for k in _SYMBOLS)
            outputs = [casadi.densify(casadi.vec(each)) for each in (f, g)]
            function = casadi.Function("model", [casadi.vec(x), casadi.vec(p)], outputs)
        except (RuntimeError, NotImplementedError) as error:
            lines = [line for line in str(error).splitlines() if line.strip()]
            raise InputError(f"CasADi refuses the model: {' '.join(lines[-3:])}") from None
        if f.numel() != 1:
            raise InputError(f'The objective "f" must be one number, but has shape {f.shape}.')
        self.sizes = {"x": x.numel(), "p": p.numel(), "g": g.numel()}
        self.parameters = np.zeros(p.numel())
        self.objective, self.rows = functions_of(function, self.parameters)

    def checked(self, given: Mapping[str, Any], earlier: Mapping[str, Vector]) -> dict[str, Vector]:
        """Return all the arguments. One that is not given is as it was earlier, or its default."""
        found = {key: np.full(self.sizes[like], value) for key, (like, value) in _NUMBERS.items()}
        found |= earlier
        for key, value in given.items():
            if key not in _NUMBERS:
                raise InputError(f"A CasADi solver takes no {key}. {suggest(key, _NUMBERS)}")
            value = value.full().ravel("F") if isinstance(value, casadi.DM) else value
            vector, size = arrays.real_array(value, key).ravel("F"), len(found[key])
            if len(vector) not in (1, size):
                raise InputError(f"{key} has {len(vector)} entries, but needs {size}.")
            if np.isnan(vector).any() or (key in ("x0", "p") and np.isinf(vector).any()):
                raise InputError(f"{key} has an entry that is not a finite number.")
            found[key] = np.resize(vector, size)
        if np.isnan(found["p"]).any():
            raise InputError("The model has parameters. Give their values as p.")
        if self.sizes["g"] and not (earlier or given.keys() & {"lbg", "ubg"}):
            raise InputError("Nothing limits the model's constraints. Give lbg, ubg or both.")
        return found

    def problem(self, numbers: Mapping[str, Vector], **names: Any) -> NonlinearProgram:
        self.parameters[:], (objective, gradient, hessian) = numbers["p"], self.objective
        sides = numbers["lbg"], numbers["ubg"]
        rows = [NonlinearConstraint(self.rows[0], *sides, *self.rows[1:])] if self.rows else []
        given = numbers["x0"], gradient, numbers["lbx"], numbers["ubx"], rows
        return NonlinearProgram(objective, *given, hessian=hessian, **names)


class Solver:
    """Solves an `nlpsol` dictionary, and is called as the solver that CasADi would make of it.

    An argument that a call leaves out keeps its last value, and without `x0` a solve goes on from
    the last. `settings` are those of `pivotlab.solve`. `result` is the last solve's `Result`.
    """

    result: Result | None = None

    def __init__(self, nlp: Mapping[str, Any], algorithm: Any = None, **settings: Any) -> None:
        self._model, self._algorithm = _Model(nlp), algorithm
        self._settings = _shared.checked_settings(settings)
        self._numbers: dict[str, Vector] = {}
        self._kept: EditableProgram | None = None

    def __call__(self, **given: Any) -> dict[str, Any]:
        """Return `x`, `f`, `g`, `lam_x` and `lam_g`, whatever the status. `stats` gives that."""
        numbers, model = self._model.checked(given, self._numbers), self._model
        if self._kept is None:
            self._kept = EditableProgram(model.problem(numbers), self._algorithm)
        else:
            moved = {"x0": numbers["x0"]} if "x0" in given else {}
            self._kept.update(**{key: numbers[own] for key, own in _EDITS.items()}, **moved)
        self._numbers, model.parameters[:], settings = numbers, numbers["p"], self._settings
        if "lam_g0" in given and self._kept._last is None:
            self._kept._last = Result(Status.OPTIMAL, numbers["x0"], row_duals=-numbers["lam_g0"])
        result = self.result = self._kept.solve(**settings)
        if result.status != Status.OPTIMAL:  # a failure is no place to go on from
            self._kept._last = None
        g = model.rows[0](result.x) if model.rows else np.zeros(0)
        duals = {"lam_x": 0.0 - result.reduced_costs, "lam_g": 0.0 - result.row_duals}
        found = {"x": result.x, "f": result.objective, "g": g} | duals
        return {key: casadi.DM(value) for key, value in found.items()}

    def stats(self) -> dict[str, Any]:
        """Describe the last solve, with the keys that CasADi's solvers have."""
        if self.result is None:
            raise InputError("The solver has not been called yet.")
        status, iterations = self.result.status, self.result.iterations
        success = status == Status.OPTIMAL
        return {"success": success, "return_status": str(status), "iter_count": iterations}


class _Opti:
    """An `Opti` as a dictionary and its numbers. A row that is one variable becomes its bounds."""

    def __init__(self, opti: Any, relax: bool) -> None:
        _require_smooth(opti, relax)
        self.opti, self.x, self.p, self.g, self.f = opti, opti.x, opti.p, opti.g, opti.f
        if self.x.numel() == 0:
            raise InputError("The Opti has no variable in an objective or a constraint.")
        g = casadi.densify(self.g)
        slopes = casadi.jacobian(g, self.x)
        rows, columns = (np.array(each, int) for each in slopes.sparsity().get_triplet())
        is_simple = np.bincount(rows, minlength=g.numel()) == 1
        is_simple &= ~np.array(casadi.which_depends(g, self.x, 2, True), bool)
        if self.p.numel():
            is_simple &= ~np.array(casadi.which_depends(g, self.p, 1, True), bool)
        at_zero = casadi.Function("rows", [self.x, self.p], [g, slopes])(0, 0)
        factors, constants = np.array(at_zero[1].nonzeros()), at_zero[0].full().ravel()
        is_simple[rows[(factors == 0) | ~np.isfinite(factors + constants[rows])]] = False
        own = is_simple[rows]
        self.bounds = rows[own], columns[own], factors[own], constants[rows[own]]
        self.rows = np.flatnonzero(~is_simple)
        self.nlp = {"x": self.x, "p": self.p, "f": self.f if self.f.numel() else 0}
        self.nlp["g"] = g[self.rows.tolist()] if len(self.rows) else casadi.MX(0, 1)
        self._parts = [self.f, *opti.advanced.constraints()]
        self.lam_g = opti.lam_g
        self._sides = casadi.Function("sides", [self.p], [opti.lbg, opti.ubg])

    def is_current(self) -> bool:
        parts = [self.opti.f, *self.opti.advanced.constraints()]
        return list(map(hash, parts)) == list(map(hash, self._parts))  # by the nodes' addresses

    def _value(self, symbols: Any, *values: Any) -> Vector:
        try:
            return (
                np.ravel(self.opti.debug.value(symbols, *values))
                if symbols.numel()
                else np.zeros(0)
            )
        except RuntimeError:
            raise InputError("A parameter of the Opti has no value. Call set_value.") from None

    def numbers(self) -> dict[str, Vector]:
        p, (rows, columns, factors, constants) = self._value(self.p), self.bounds
        low, high = (each.full().ravel() for each in self._sides(p))
        ends = (np.array([low[rows], high[rows]]) - constants) / factors
        self.ends = np.where(factors > 0, ends, ends[::-1])
        lower, upper = np.full(self.x.numel(), -np.inf), np.full(self.x.numel(), np.inf)
        np.maximum.at(lower, columns, self.ends[0])
        np.minimum.at(upper, columns, self.ends[1])
        x0, sides = self._value(self.x, self.opti.initial()), (low[self.rows], high[self.rows])
        return dict(zip(("x0", "p", "lbx", "ubx", "lbg", "ubg"), (x0, p, lower, upper, *sides)))

    def multipliers(self, result: Result) -> Vector:
        """Return CasADi's multiplier of each row. A bound's goes to the row that set it."""
        found, (rows, columns, factors, _) = np.zeros(self.g.numel()), self.bounds
        found[self.rows], reduced = 0.0 - result.row_duals, result.reduced_costs[columns]
        order = np.lexsort((np.where(reduced > 0, -self.ends[0], self.ends[1]), columns))
        tightest = order[np.unique(columns[order], return_index=True)[1]]
        found[rows[tightest]] = 0.0 - reduced[tightest] / factors[tightest]
        return found


def _require_smooth(opti: Any, relax: bool) -> None:
    inner = opti.advanced
    if any(inner.get_meta_con(each).type == casadi.OPTI_PSD for each in inner.constraints()):
        raise UnsupportedError("The Opti has a semidefinite constraint, which is not supported.")
    for symbol in () if relax else casadi.symvar(opti.x):
        if inner.get_meta(symbol).domain != casadi.OPTI_DOMAIN_REAL:
            raise _shared.refuse_integers(symbol.name(), "give relax=True")


class OptiSolver:
    """Solves an `Opti`. After `set_value` or `set_initial`, call `solve` again.

    A solve goes on from the last unless the initial values have changed. `settings` are those of
    `pivotlab.solve`, and `relax` drops integrality. `result` is the last solve's `Result`.
    """

    result: Result | None = None

    def __init__(
        self, opti: Any, algorithm: Any = None, relax: bool = False, **settings: Any
    ) -> None:
        if not isinstance(opti, casadi.Opti):
            raise InputError(f"Expected a casadi.Opti, not a {type(opti).__name__}.")
        self._choices, self._relax = settings | {"algorithm": algorithm}, relax
        self._take(opti)

    def _take(self, opti: Any) -> None:
        self._model = _Opti(opti, self._relax)
        self._solver, self._x0 = Solver(self._model.nlp, **self._choices), np.zeros(0)

    def solve(self) -> Result:
        if not self._model.is_current():
            self._take(self._model.opti)
        numbers = self._model.numbers()
        x0, self._x0 = self._x0, numbers["x0"]
        self.result = None
        self._solver(**{k: v for k, v in numbers.items() if k != "x0" or not np.array_equal(v, x0)})
        self.result, self._p = self._solver.result, numbers["p"]
        assert self.result is not None
        return self.result

    def value(self, expression: Any) -> Any:
        """Return an expression's value at the last optimum. It may hold `opti.dual(row)`."""
        if self.result is None or self.result.status != Status.OPTIMAL:
            ending = "none" if self.result is None else self.result.status
            raise PivotlabError(f"There is no optimum to take values from: the status is {ending}.")
        model = self._model
        symbols = [model.x, model.p, model.lam_g]
        values = [self.result.x, self._p, model.multipliers(self.result)]
        known = {hash(each) for each in casadi.symvar(casadi.veccat(*symbols))}
        for other in casadi.symvar(casadi.MX(expression)):
            if hash(other) not in known:  # in no function, so it is as it was set
                symbols.append(other)
                values.append(model.opti.debug.value(other, model.opti.initial()))
        found = casadi.Function("value", symbols, [casadi.MX(expression)])(*values).full()
        return found.item() if found.size == 1 else found.ravel() if 1 in found.shape else found


def to_problem(model: Any, relax: bool, **numbers: Any) -> NonlinearProgram:
    if isinstance(model, Mapping):
        is_number = {k: k in (*_NUMBERS, "p0") and k != "p" for k in model}
        functions = _Model({key: model[key] for key in model if not is_number[key]})
        numbers = {key: model[key] for key in model if is_number[key]} | numbers
        if "p0" in numbers:
            numbers["p"] = numbers.pop("p0")
        return functions.problem(functions.checked(numbers, {}), name="casadi")
    if numbers:
        raise InputError(f"An Opti has its own {min(numbers)}. Use its set_value and set_initial.")
    opti = _Opti(model, relax)
    functions, rows = _Model(opti.nlp), [f"g[{i}]" for i in opti.rows]
    return functions.problem(functions.checked(opti.numbers(), {}), name="opti", row_names=rows)
