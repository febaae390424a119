"""A result as a data frame."""

from __future__ import annotations

from typing import Any

from pivotlab.errors import InputError
from pivotlab.problems.data.labels import names_of

_STATUSES = "basic", "at-lower", "at-upper", "fixed", "free", "superbasic"


def frame_of(result: Any, part: str, problem: Any) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError(f"{error}. Install it with: pip install 'pivotlab[frame]'") from error
    if part not in ("columns", "rows"):
        raise InputError(f'part must be "columns" or "rows", not {part!r:.60}.')
    shape, names = (len(result.row_duals), len(result.x)), result._names
    if problem is not None:
        if getattr(problem, "shape", None) != shape:
            raise InputError(f"This result has {shape[0]} rows and {shape[1]} columns: {problem!r}")
        names = problem.row_names, problem.column_names
    is_columns, noun = part == "columns", part.removesuffix("s")
    if is_columns:
        fields = {"value": result.x, "reduced_cost": result.reduced_costs}
        if problem is not None:
            fields |= {"lower": problem.lower, "upper": problem.upper}
    else:
        fields = {"dual": result.row_duals}
        if problem is not None:
            fields["activity"] = problem._activity_and_gradient(result.x)[0]
            fields |= {"lower": problem.row_lower, "upper": problem.row_upper}
    if result.basis is not None:
        fields["status"] = [_STATUSES[each] for each in getattr(result.basis, part).tolist()]
    index = pandas.Index(names_of(names[is_columns], shape[is_columns], noun), name=noun)
    return pandas.DataFrame(fields, index, copy=True)
