"""`NonlinearProgram`."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import scipy.sparse

from pivotlab.compose import BoolVector, Vector
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.errors import InputError, whole_number
from pivotlab.problems.callables import choice, evaluation
from pivotlab.problems.callables.blocks import Block
from pivotlab.problems.callables.evaluation import Evaluation, Evaluator, Pattern
from pivotlab.problems.callables.sizes import begin
from pivotlab.problems.callables.survey import Survey, first_sizes
from pivotlab.problems.callables.terms import NoTerms
from pivotlab.problems.data import arrays
from pivotlab.problems.linear import crossed_bounds
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result, Verification
from pivotlab.problems.verification import local


class NonlinearProgram(Problem):
    """Minimise `objective(x) + c'x + offset` over `constraints` and `lower <= x <= upper`.

    `constraints` holds SciPy's `LinearConstraint` and `NonlinearConstraint` objects, whose rows
    are numbered in the order given. `linear_terms`, a matrix with all those rows, is added to
    them. The objective, which may be None, is given only the first `objective_variables` of x,
    and the constraints' functions only the first `constraint_variables`. A missing derivative is
    differenced. Each function is called once here, at `x0` moved within the bounds.

    Second derivatives are optional, and only methods that need them call them. `hessian(x)` is
    the objective's, and a constraint's `hess(x, v)` is the sum of its rows', weighted by v.
    """

    kind = "nonlinear"
    _has_functions = True
    _has_saddles = True
    objective: Any
    x0: Vector
    gradient: Any
    hessian: Any
    lower: Vector
    upper: Vector
    constraints: tuple[Any, ...]
    c: Vector
    offset: float
    linear_terms: scipy.sparse.csc_array | None
    objective_variables: int
    constraint_variables: int
    maximize: bool
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None

    row_lower: Vector
    row_upper: Vector
    A: scipy.sparse.csc_array  # every linear term of every row
    nonlinear_rows: BoolVector

    _objective_block: Block | None
    _row_blocks: list[tuple[int, Block]]  # each with its first row
    _pattern: Pattern
    _learnt: dict[str, Any]  # of the functions' patterns, at first need

    def __init__(
        self,
        objective: Callable[[Vector], Any] | None,
        x0: Any,
        gradient: Callable[[Vector], Any] | None = None,
        lower: Any = -math.inf,
        upper: Any = math.inf,
        constraints: Any = (),
        *,
        hessian: Callable[[Vector], Any] | None = None,
        c: Any = None,
        offset: float = 0.0,
        linear_terms: Any = None,
        objective_variables: int | None = None,
        constraint_variables: int | None = None,
        maximize: bool = False,
        name: str = "",
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
    ) -> None:
        start = arrays.finite_vector(x0, "x0")
        n = len(start)
        costs = np.zeros(n) if c is None else arrays.finite_vector(c, "c")
        if n == 0 or len(costs) != n:
            raise InputError(
                f"c has {len(costs)} entries, but x0 has {n}." if n else "x0 is empty."
            )
        if objective is None and gradient is not None:
            raise InputError("There is a gradient, but no objective.")
        if objective is None and hessian is not None:
            raise InputError("There is a hessian, but no objective.")
        if hessian is not None and not callable(hessian):
            raise InputError(f"hessian must be a function of x, not a {type(hessian).__name__}.")
        is_many = isinstance(constraints, list | tuple)
        vars(self).update(
            objective=objective,
            x0=start,
            gradient=gradient,
            hessian=hessian,
            lower=arrays.bound_vector(lower, n, "lower", -math.inf),
            upper=arrays.bound_vector(upper, n, "upper", math.inf),
            constraints=tuple(constraints) if is_many else (constraints,),
            c=costs,
            offset=arrays.finite_number(offset, "offset"),
            objective_variables=_leading(objective_variables, n, "objective_variables"),
            constraint_variables=_leading(constraint_variables, n, "constraint_variables"),
            maximize=bool(maximize),
            name=str(name),
            column_names=arrays.name_list(column_names, n, "column_names"),
        )
        with np.errstate(all="ignore"):
            given = "The objective", objective, gradient, *self._part(self.objective_variables)
            vars(self).update(_objective_block=None if objective is None else Block(*given, size=1))
            self._take_rows(linear_terms)
        vars(self).update(row_names=arrays.name_list(row_names, self.shape[0], "row_names"))

    def _part(self, width: int) -> tuple[Vector, tuple[Vector, Vector]]:
        """Return the start and the bounds of the leading variables."""
        bounds = self.lower[:width], self.upper[:width]
        return np.clip(self.x0[:width], *bounds), bounds

    def _take_rows(self, linear_terms: Any) -> None:
        n, m, blocks = len(self.x0), 0, []
        matrices, lows, highs = [arrays.sparse_matrix(None, n, "A")], [np.zeros(0)], [np.zeros(0)]
        for number, each in enumerate(self.constraints):
            label = f"constraints[{number}]"
            if hasattr(each, "A") and hasattr(each, "lb"):
                matrices.append(arrays.sparse_matrix(each.A, n, f"{label}.A"))
            elif hasattr(each, "fun") and hasattr(each, "lb"):
                given = each.fun, each.jac, *self._part(self.constraint_variables)
                block = Block(f"{label}.fun", *given, sparsity=each.finite_diff_jac_sparsity)
                blocks.append((m, block))
                matrices.append(scipy.sparse.csc_array((block.size, n)))
            else:
                raise InputError(
                    f"{label} is a {type(each).__name__}, but must be a LinearConstraint or a "
                    "NonlinearConstraint of scipy.optimize."
                )
            size = matrices[-1].shape[0]
            lows.append(_side(each.lb, size, f"{label}.lb", -math.inf))
            highs.append(_side(each.ub, size, f"{label}.ub", math.inf))
            m += size
        A = scipy.sparse.vstack(matrices, format="csc")
        if linear_terms is not None:
            linear_terms = arrays.sparse_matrix(linear_terms, n, "linear_terms")
            if linear_terms.shape[0] != m:
                raise InputError(f"linear_terms has {linear_terms.shape[0]} rows, but needs {m}.")
            A = A + linear_terms
        A, nonlinear = arrays.sparse_matrix(A, n, "A"), np.zeros(m, bool)
        for first, block in blocks:
            nonlinear[first : first + block.size] = True
        rows = np.concatenate([[], *(first + block.rows for first, block in blocks)])
        columns = np.concatenate([[], *(block.columns for _, block in blocks)])
        vars(self).update(
            A=A,
            linear_terms=linear_terms,
            row_lower=np.concatenate(lows),
            row_upper=np.concatenate(highs),
            nonlinear_rows=nonlinear,
            _row_blocks=blocks,
            _pattern=Pattern(A, rows, columns),
            _learnt={},
        )

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed. A new objective drops the old `hessian`."""
        return super().replace(**({"hessian": None} if "objective" in changes else {}) | changes)

    def __getstate__(self) -> dict[str, Any]:
        names = *inspect.signature(NonlinearProgram).parameters, "row_lower", "row_upper"
        return {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        sides = {name: np.array(state.pop(name)) for name in ("row_lower", "row_upper")}
        NonlinearProgram.__init__(self, **state)
        vars(self).update(sides)

    def _sizes(self) -> str:
        return (
            f"{self.shape[0]} rows ({self.nonlinear_rows.sum()} nonlinear), {len(self.x0)} columns"
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_lower), len(self.x0)

    def evaluate(self, x: Any) -> Evaluation:
        """Return the whole `objective`, the rows' `activities`, the `gradient` and `jacobian`."""
        point = arrays.real_array(x, "x")
        if point.shape != self.x0.shape:
            raise InputError(f"x has shape {point.shape}, but there are {len(self.x0)} variables.")
        self._validate()
        callbacks = Callbacks()
        evaluator = self._evaluator(callbacks)
        evaluation.visit(evaluator, callbacks, point)
        return evaluation.snapshot(evaluator)

    def _blocks(self) -> list[tuple[int, Block]]:
        """Return each function with its first place, where the objective's is 0."""
        own = [] if self._objective_block is None else [(0, self._objective_block)]
        return own + [(1 + first, block) for first, block in self._row_blocks]

    def _evaluator(self, callbacks: Callbacks) -> Evaluator:
        """Return an evaluator whose differences suit the variables' sizes at x0."""
        evaluator, x = self._survey(callbacks).evaluator, np.clip(self.x0, self.lower, self.upper)
        # A start near zero may be in small units, or may only stand for zero.
        if (abs(x) < 1e-2).any() and any(b.derivative is None for _, b in self._blocks()):
            survey = self._survey()
            with np.errstate(all="ignore"):
                begin(survey, x)
            evaluator.step_sizes[:] = survey.evaluator.step_sizes
        return evaluator

    def _survey(self, callbacks: Callbacks | None = None, beside: Survey | None = None) -> Survey:
        """One that is made `beside` another shares its functions, and so its thread."""
        callbacks = beside.callbacks if beside else callbacks or Callbacks()
        bounds, rows, entry, forward = (self.lower, self.upper), [], 0, np.zeros(1)
        sizes, made = first_sizes(self.x0.clip(*bounds), *bounds), beside.made if beside else {}
        shared = bounds, sizes, forward, callbacks, made
        for first, block in self._row_blocks:
            rows.append(block.terms(first, entry, *shared))
            entry += len(block.rows)
        own = self._objective_block
        objective = NoTerms() if own is None else own.terms(0, 0, *shared)
        parts = self._pattern, objective, rows, self.nonlinear_rows
        evaluator = evaluation.new_evaluator(self, self.A, *parts)
        evaluator.step_sizes = sizes
        survey = Survey(self, evaluator, self._pattern, callbacks, forward)
        survey.made = made
        return survey

    @property
    def _curved_columns(self) -> int:
        in_objective = 0 if self.objective is None else self.objective_variables
        return max(in_objective, self.constraint_variables if self._has_curved_rows else 0)

    @property
    def _has_curved_rows(self) -> bool:
        return bool(np.count_nonzero(self.nonlinear_rows))

    def _outline(self) -> tuple[Any, ...]:
        (m, n), pattern = self.shape, self._pattern
        values = np.zeros(len(pattern.indices))
        values[pattern.linear_places], values[pattern.places] = self.A.data, np.nan
        curvature = self._curved_columns / n, self.nonlinear_rows.sum() / max(m, 1), 0
        return pattern.starts, pattern.indices, values, curvature

    def _activity_and_gradient(self, x: Vector) -> tuple[Vector, Vector]:
        if not np.isfinite(x).all():
            return np.full(self.shape[0], np.nan), np.full(len(x), np.nan)
        point = self.evaluate(x)
        return point.activities, point.gradient

    def _linear_rows(self) -> tuple[Any, Any]:
        return self.A, ~self.nonlinear_rows

    def _with_limits(self, **sides: Any) -> Self:
        return self.replace()._changed(**sides)

    def _first_point(self) -> Vector:
        return self.x0

    def _objective_at(self, x: Vector) -> float:
        return self.evaluate(x).objective

    def _default_algorithms(self, has_start: bool) -> tuple[str, ...]:
        return choice.choose(self)

    def _validate(self) -> str:
        arrays.require_finite(self.x0, "x0")
        arrays.require_finite(self.c, "c")
        if self.A.nnz != len(self._pattern.linear_places):
            raise InputError("The pattern of A was changed in place. Use problem.replace.")
        arrays.require_finite_matrix(self.A, "A")
        for name in ("lower", "row_lower", "upper", "row_upper"):
            absent = -math.inf if name.endswith("lower") else math.inf
            arrays.require_bounds(getattr(self, name), name, absent)
        return crossed_bounds(self.row_lower, self.row_upper, self.lower, self.upper)

    def _verify(self, result: Result, tolerance: float) -> Verification:
        return local.verify_local(self, result, tolerance)


def _side(value: Any, size: int, name: str, absent: float) -> Vector:
    is_single = isinstance(value, np.ndarray | list | tuple) and np.shape(value) == (1,)
    return arrays.bound_vector(value[0] if is_single else value, size, name, absent)


def _leading(count: Any, size: int, name: str) -> int:
    return size if count is None else whole_number(count, name, 0, size)
