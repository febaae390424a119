"""The sections that `solve` adds on request. Each gives its fields for JSON, and its text."""

from __future__ import annotations

import dataclasses
from typing import Any

import pivotlab
from pivotlab.errors import PivotlabError

Section = tuple[dict[str, Any] | None, str]
_WIDTH = 15


def explanation(problem: Any, result: Any, time_limit: float | None) -> Section:
    if result.status != "infeasible":
        return None, f"The status is {result.status}, so there is no infeasibility to explain."
    try:
        found = pivotlab.explain_infeasibility(problem, time_limit=time_limit)
    except PivotlabError as error:
        return {"message": str(error)}, str(error)
    fields: dict[str, Any] = {"is_irreducible": found.is_irreducible}
    fields["limits"] = [dataclasses.asdict(each) for each in (*found.rows, *found.bounds)]
    try:
        cure = found.relaxation
    except PivotlabError as error:
        return fields | {"message": str(error)}, f"{found}\n\n{error}"
    changes = [dataclasses.asdict(each) | {"becomes": new} for each, new in cure.changes.items()]
    return fields | {"relaxation": changes}, f"{found}\n\n{cure}"


def ranges(problem: Any, result: Any, time_limit: float | None) -> Section:
    if result.status != "optimal" or result.basis is None:
        return None, "Ranging needs an optimal basis, and this result has none."
    found = pivotlab.ranging(problem, result)
    rows = {"rhs from": found.rhs_lower, "rhs to": found.rhs_upper}
    columns = {"cost from": found.cost_lower, "cost to": found.cost_upper}
    for side, pairs in (("lower", found.lower_bounds), ("upper", found.upper_bounds)):
        columns |= {f"{side} from": pairs[:, 0], f"{side} to": pairs[:, 1]}
    tables = _table("row", problem.row_names, rows), _table("column", problem.column_names, columns)
    return dataclasses.asdict(found), "\n\n".join(tables)


def _table(noun: str, given: Any, fields: dict[str, Any]) -> str:
    from pivotlab.problems.data.labels import names_of

    lines = list(zip(*fields.values()))
    names = [noun, *names_of(given, len(lines), noun)]
    cells = [list(fields), *([f"{value + 0.0:.8g}" for value in line] for line in lines)]
    width = max(map(len, names))
    return "\n".join(
        f"{name:{width}}" + "".join(f"{cell:>{_WIDTH}}" for cell in line)
        for name, line in zip(names, cells)
    )
