"""`EditableProgram`: a problem that is changed, and solved again from where it stood."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pivotlab import registry
from pivotlab.compose import IntVector
from pivotlab.errors import InputError, UnsupportedError
from pivotlab.pipeline import api, defaults
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.trip import has_point
from pivotlab.problems.data import arrays
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result, Status
from pivotlab.sequences import arguments
from pivotlab.sequences.draft import Draft
from pivotlab.sequences.entries import Entries, entries_of
from pivotlab.sequences.origins import Origins

if TYPE_CHECKING:
    from pivotlab.sequences.recorded import EditSequence


class EditableProgram:
    """Holds an LP, a QP or an NLP, and all that its last solve prepared, through any edits.

    Rows and columns are given by index or by name, one or several. An edit that is refused
    changes nothing, and no edit changes an earlier result. With no `algorithm` the default runs.
    It is for one thread at a time.
    """

    def __init__(self, problem: Problem, algorithm: Any = None) -> None:
        self.algorithm = algorithm
        self._last: Result | None = None
        self._origins = Origins()
        self._kept: dict[Any, Any] = {}
        self._default: tuple[Any, Any] = None, None  # a problem, and what solves it first
        self._revision = registry.revision()
        self._take(problem)

    def _take(self, problem: Any) -> None:
        if not isinstance(problem, Problem) or problem._is_sequence:
            raise InputError(
                "Expected a LinearProgram, a QuadraticProgram or a NonlinearProgram, "
                f"not a {type(problem).__name__}."
            )
        self._own = Draft(problem)
        self._shown: Any = None  # what `problem` gave, which the caller may have written to
        self._patterns: dict[str, Any] = {}  # for `update`, since a zero leaves the pattern

    @property
    def problem(self) -> Any:
        """The problem as it now stands. Later edits leave this object as it is."""
        if self._shown is None:
            self._shown = self._own.problem()._copied()
        return self._shown

    @problem.setter
    def problem(self, problem: Problem) -> None:
        self._adopt(problem)
        self._shown = problem

    def _adopt(self, problem: Problem) -> None:
        before = self._own.problem()
        self._take(problem)
        if (problem.kind, problem.shape) != (before.kind, before.shape):
            self._last, self._origins = None, Origins()

    def _follow(self, problem: Any) -> None:
        """Become an LP or a QP of the same kind and shape, by the cheapest edit."""
        own = self._draft.problem()
        if own.maximize != problem.maximize or arguments.differ(problem, own, ("A", "Q")):
            self._adopt(problem)
        else:
            self.update(**{key: getattr(problem, key) for key in ("offset", *self._own.vectors)})

    @property
    def _draft(self) -> Draft:
        if self._shown is not None and arguments.differ(self._shown, self._own.problem()):
            self.problem = self._shown
        return self._own

    def __repr__(self) -> str:
        return f"<EditableProgram of {self._own.problem()!r}>"

    def __getstate__(self) -> dict[str, Any]:
        problem = self._draft.problem()
        return {"problem": problem, "algorithm": self.algorithm, "start": self._start(problem)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        EditableProgram.__init__(self, state["problem"], state["algorithm"])
        basis = state.get("_basis")  # an LP's basis was once all that it kept
        self._last = state.get("start") or (basis and Result(Status.ITERATION_LIMIT, basis=basis))

    def solve(self, **settings: Any) -> Result:
        """Solve the problem as it now stands. The settings are those of `pivotlab.solve`."""
        problem = self._draft.problem()
        if "start" in settings:
            result = api.solve(problem, self.algorithm, **settings)
        elif self.algorithm is None:
            result = self._solve_by_default(problem, self._start(problem), settings)
        else:
            result = self._solver(self.algorithm).solve(problem, self._start(problem), **settings)
        if result.basis is not None or result.status is Status.OPTIMAL or has_point(result):
            self._last, self._origins.has_moved = result, False
        return result

    def _solve_by_default(self, problem: Any, start: Any, settings: dict[str, Any]) -> Result:
        result = None
        if start is not None and not problem._has_functions:
            if problem is not self._default[0]:
                self._default = problem, self._solver(defaults.candidates(problem, True)[0])
            result = (kept := self._default[1]).solve(problem, start, **settings)
            if result.status is Status.OPTIMAL:
                result.algorithm = kept.algorithm._name_as_default(result)
                return result
        return defaults.solve_in_turn(problem, self._solver, settings | {"start": start}, result)

    def _start(self, problem: Any) -> Result | None:
        if self._origins.has_moved and self._last is not None:
            self._last = self._origins.restate(self._last, problem)
        return self._last

    def _solver(self, algorithm: Any) -> Any:
        if self._revision != registry.revision():  # a name may mean something else now
            self._kept, self._revision = {}, registry.revision()
        if not isinstance(algorithm, str | Algorithm):
            raise InputError(f"Expected an algorithm's name, but got a {type(algorithm).__name__}.")
        if (kept := self._kept.get(algorithm)) is None:
            solver = api.assembled(algorithm) if isinstance(algorithm, str) else algorithm
            kept = self._kept[algorithm] = solver._keep()
        return kept

    def record(self, name: str = "") -> EditSequence:
        """Return a sequence from the problem as it stands, to which later edits and solves add."""
        from pivotlab.sequences.recorded import EditSequence, listen

        sequence = EditSequence(self._draft.problem(), [], name)
        listen(self, sequence.steps)
        return sequence

    def update(self, **changes: Any) -> None:
        """Replace any of `c`, `lower`, `upper`, `row_lower`, `row_upper`, `offset`, `A` and `Q`.

        `A` or `Q` is a matrix of the same shape, or the values of its stored entries in the order
        of `problem.A.data`. An NLP takes no matrix, but takes `x0`, where the next solve begins.
        """
        draft = self._draft
        vectors, others = draft.vectors, {}
        if arguments.are_ready(changes, vectors):
            for key, value in changes.items():
                vectors[key][:] = value
            self._shown = None
            return
        for key, value in changes.items():
            if key in vectors:
                changes[key] = arguments.whole_vector(key, value, len(vectors[key]))
            else:
                others[key] = value
        if others:
            fields, patterns = arguments.fields(draft.problem(), others, self._patterns)
            if others.keys() == {"offset"}:
                vars(draft.problem()).update(fields)
            else:
                draft.replace(fields)
            self._patterns |= patterns
        for key, value in changes.items():
            if key not in others:
                draft.vectors[key][:] = value
        self._shown = None
        if "x0" in changes and self._last is not None:
            self._last = arguments.moved(self._last, draft.vectors["x0"])

    def add_columns(
        self,
        c: Any,
        A: Any,
        lower: Any = 0.0,
        upper: Any = math.inf,
        names: Sequence[str] | None = None,
    ) -> range:
        """Append columns, given as a matrix with a column for each, and return their indices."""
        draft, costs = self._reshapable(), arrays.finite_vector(c, "c")
        A = np.reshape(A, (-1, 1)) if len(costs) == 1 and np.ndim(A) == 1 else A
        rows, entries = entries_of(A, len(costs))
        if rows != draft.sizes["row"]:
            raise InputError(f"A has {rows} rows, but the problem has {draft.sizes['row']}.")
        bounds = arguments.sides(len(costs), lower=lower, upper=upper)
        return self._append("column", len(costs), [costs, *bounds], entries, names)

    def add_rows(
        self,
        A: Any,
        row_lower: Any = -math.inf,
        row_upper: Any = math.inf,
        names: Sequence[str] | None = None,
    ) -> range:
        """Append rows, and return their indices."""
        rows, entries = entries_of(A, self._reshapable().sizes["column"])
        sides = arguments.sides(rows, row_lower=row_lower, row_upper=row_upper)
        return self._append("row", rows, sides, entries, names)

    def remove_columns(self, columns: Any) -> None:
        """Remove columns. Those after them move down."""
        self._remove("column", columns)

    def remove_rows(self, rows: Any) -> None:
        """Remove rows. Those after them move down."""
        self._remove("row", rows)

    def set_costs(self, columns: Any, c: Any) -> None:
        self._assign("column", columns, c=c)

    def set_bounds(self, columns: Any, lower: Any = None, upper: Any = None) -> None:
        """Change bounds. A side that is None stays as it is."""
        self._assign("column", columns, lower=lower, upper=upper)

    def set_row_bounds(self, rows: Any, lower: Any = None, upper: Any = None) -> None:
        """Change rows' limits. A side that is None stays as it is."""
        self._assign("row", rows, row_lower=lower, row_upper=upper)

    def set_coefficients(self, rows: Any, columns: Any, values: Any) -> None:
        """Set the entries of A at these pairs of a row and a column."""
        draft = self._reshapable()
        given = arguments.indices(draft, "row", rows), arguments.indices(draft, "column", columns)
        numbers = arrays.finite_vector(values, "values")
        try:
            draft.set_entries(
                Entries(*(each.copy() for each in np.broadcast_arrays(*given, numbers)))
            )
        except ValueError as error:
            raise InputError(f"The rows, columns and values do not match: {error}") from None
        self._shown, self._patterns = None, {}

    def _reshapable(self) -> Draft:
        if self._own.kind == "nonlinear":
            raise UnsupportedError(
                "An NLP's functions fix its rows and columns, so only its vectors can be edited."
            )
        return self._draft

    def _append(self, noun: str, count: int, vectors: Any, entries: Entries, names: Any) -> range:
        names = arrays.name_list(names, count, f"{noun}_names")
        self._origins.note(self._own.sizes)
        self._shown, self._patterns = None, {}
        return self._own.append(noun, count, vectors, entries, names)

    def _remove(self, noun: str, which: Any) -> None:
        draft = self._reshapable()
        sizes = dict(draft.sizes)
        kept: IntVector = np.delete(np.arange(sizes[noun]), arguments.indices(draft, noun, which))
        draft.keep_only(noun, kept)
        self._origins.note(sizes, noun, kept)
        self._shown, self._patterns = None, {}

    def _assign(self, noun: str, which: Any, **changes: Any) -> None:
        draft = self._draft
        is_one = type(which) is int and 0 <= which < draft.sizes[noun]
        places = which if is_one else arguments.indices(draft, noun, which)
        given = [
            (key, arguments.some_values(key, value, places))
            for key, value in changes.items()
            if value is not None
        ]
        for key, values in given:
            draft.vectors[key][places] = values
        self._shown = None
