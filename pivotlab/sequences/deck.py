"""A run as MINOS users describe one: an MPS file, a SPECS file and a file of functions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab import registry
from pivotlab.errors import InputError
from pivotlab.pipeline.api import solve
from pivotlab.problems import formats
from pivotlab.problems.formats import text
from pivotlab.problems.formats.mps import MpsFile, read_mps
from pivotlab.problems.formats.specs import Specs, read_specs
from pivotlab.problems.formats.text import FilePath
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import AT_LOWER, BASIC, BasisStatus, Result, Status
from pivotlab.sequences.specs_options import name_with, note_idle

_SETS = ("objective", "rhs", "ranges", "bounds")
_OBJECTIVE_GRADIENT, _JACOBIAN = 1, 2  # the bits of the derivative level


class Deck:
    """`problem`, `algorithm` and `start`, as the three files give them.

    `options` are those of `pivotlab.read` for an MPS file.
    """

    def __init__(
        self,
        model: FilePath,
        specs: FilePath | None = None,
        functions: FilePath | None = None,
        algorithm: str | None = None,
        **options: Any,
    ) -> None:
        self._specs = read_specs(specs) if specs is not None else Specs("", {}, {})
        self._functions = vars(registry.run_file(functions)) if functions is not None else {}
        self._source, values = functions, self._specs.values
        content = text.read_bytes(model)
        if (formats.format_by_content(content) or formats.format_by_extension(model)) != "mps":
            raise InputError(f"SPECS and functions go with an MPS file, which {model} is not.")
        for key in _SETS:
            if options.get(key) and values.get(key, options[key]) != options[key]:
                raise self._specs.error(key, f"This differs from the {key} given, {options[key]}.")
            options[key] = options.get(key) or values.get(key)
        file = read_mps(model, **options)
        self.problem: Any = file.problem
        if "maximize" in values:
            self.problem = self.problem.replace(maximize=values["maximize"])
        self._add_functions(file)
        self.algorithm = name_with(self._specs, algorithm or _default_name(self.problem))
        note_idle(self._specs, self.algorithm, self.problem)
        self.start: Result | None = None
        if self.problem._has_functions and not np.isnan(file.lagrange).all():
            self.start = Result(Status.ITERATION_LIMIT, row_duals=np.nan_to_num(file.lagrange))
        self.log_frequency: int | None = values.get("log frequency")
        self.wants_listing: bool = values.get("solution", False)

    def cycles(self, **settings: Any) -> Iterator[Result]:
        """Solve, and up to the cycle limit go on with what the functions' `modify` returns.

        `problem` is that of the result just yielded. The settings are those of `pivotlab.solve`.
        """
        given = {key: value for key, value in settings.items() if value is not None}
        settings = {"start": self.start, "iteration_limit": self._specs.values.get("iterations")}
        settings |= given
        limit = max(1, self._specs.values.get("cycle limit", 1))
        for cycle in range(1, limit + 1):
            result = solve(self.problem, self.algorithm, **settings)
            yield result
            changed = cycle < limit and self._function("modify", "cycle limit")(
                self.problem, result
            )
            if not changed:
                return
            if not isinstance(changed, Problem):
                raise InputError(f"modify must return a problem or None, not {changed!r:.60}.")
            self.problem, settings["start"] = changed, _extended_start(result, changed)

    def _function(self, name: str, keyword: str) -> Any:
        if not callable(self._functions.get(name)):
            where = f"{self._source} has none" if self._source else "give a file with --functions"
            raise self._specs.error(keyword, f"This needs a function named {name}: {where}.")
        return self._functions[name]

    def _count(self, keyword: str, most: int, default: int) -> tuple[int, str]:
        """Return how many leading rows or variables are nonlinear, and the keyword that says so."""
        values = self._specs.values
        if keyword not in values and keyword.endswith("variables"):
            keyword = "nonlinear variables"
        if values.get(keyword, 0) > most:
            raise self._specs.error(keyword, f"The problem has only {most}.")
        return values.get(keyword, default), keyword

    def _derivative(self, name: str, bit: int) -> Any:
        level = self._specs.values.get("derivative level")
        if level is None:
            return self._functions.get(name)
        if level > _OBJECTIVE_GRADIENT + _JACOBIAN:
            raise self._specs.error("derivative level", "The level must be 0, 1, 2 or 3.")
        return self._function(name, "derivative level") if level & bit else None

    def _note_idle(self, keyword: str, where: str) -> None:
        if self._specs.values.get(keyword):
            self._specs.note(keyword, f"has no effect {where}")

    def _add_functions(self, file: MpsFile) -> None:
        linear, (m, n) = self.problem, self.problem.shape
        rows, _ = self._count("nonlinear constraints", m, 0)
        has_objective = "objective" in self._functions
        curved, keyword = self._count("nonlinear objective variables", n, n * has_objective)
        if rows and not has_objective and keyword == "nonlinear variables":
            curved = 0
        if "constraints" in self._functions and not rows:
            cause = "so a SPECS file must give their number as Nonlinear constraints."
            raise InputError(f"{self._source} has a function named constraints, {cause}")
        if not rows:
            self._note_idle("nonlinear jacobian variables", "without nonlinear constraints")
        if not rows and not curved:
            self._note_idle("derivative level", "without functions")
            if self._source and not has_objective and "modify" not in self._functions:
                raise InputError(f"{self._source} defines no objective, constraints or modify.")
            return
        if linear.kind != "linear":
            raise InputError("Functions cannot be added to a file that has quadratic terms.")
        from scipy.optimize import LinearConstraint, NonlinearConstraint

        from pivotlab.problems.nonlinear import NonlinearProgram

        width, constraints = self._count("nonlinear jacobian variables", n, n)[0], []
        terms = linear.A.tolil()
        if rows:
            pattern = linear.A[:rows, :width]
            constraints.append(
                NonlinearConstraint(
                    self._function("constraints", "nonlinear constraints"),
                    linear.row_lower[:rows],
                    linear.row_upper[:rows],
                    self._derivative("jacobian", _JACOBIAN),
                )
            )
            if pattern.nnz:
                self._specs.note(
                    "nonlinear constraints",
                    f"replace the MPS file's {pattern.nnz} coefficients of Jacobian variables",
                )
            terms[:rows, :width] = 0
        others = (
            scipy.sparse.csc_array((m - rows, n)),
            linear.row_lower[rows:],
            linear.row_upper[rows:],
        )
        kept = ("c", "offset", "lower", "upper", "maximize", "name", "row_names", "column_names")
        self.problem = NonlinearProgram(
            self._function("objective", keyword) if curved else None,
            np.clip(np.nan_to_num(file.initial), linear.lower, linear.upper),
            self._derivative("gradient", _OBJECTIVE_GRADIENT) if curved else None,
            constraints=constraints + [LinearConstraint(*others)] * (m > rows),
            linear_terms=terms,
            objective_variables=curved,
            constraint_variables=width if rows else 0,
            **{key: getattr(linear, key) for key in kept},
        )


def _default_name(problem: Any) -> str:
    if problem.kind == "linear":
        return "primal-simplex"
    has_rows = problem._has_curved_rows
    return "projected-lagrangian" if has_rows else "reduced-gradient"


def _extended_start(result: Result, problem: Problem) -> Result | None:
    """Fit a result to a problem that may have gained rows and columns at its end."""
    rows, columns = problem.shape[0] - len(result.row_duals), problem.shape[1] - len(result.x)
    if result.basis is None or min(rows, columns) < 0:
        return None
    x, duals = np.pad(result.x, (0, columns)), np.pad(result.row_duals, (0, rows))
    column_status = np.pad(result.basis.columns, (0, columns), constant_values=AT_LOWER)
    row_status = np.pad(result.basis.rows, (0, rows), constant_values=BASIC)
    return Result(
        result.status, x, row_duals=duals, basis=BasisStatus(column_status, row_status, x)
    )
