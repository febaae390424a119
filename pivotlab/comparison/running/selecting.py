"""Part of a suite or a folder, written as `netlib:sc*,afiro,rows<500`."""

from __future__ import annotations

import fnmatch
import operator
import re
from typing import Any

from pivotlab.errors import InputError, suggest
from pivotlab.problems.sets.suites import Case

_CONDITION = re.compile(r"(.*?)\s*([<>]=?|=)\s*(.*)")
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
}
_SIZES: dict[str, Any] = {"rows": operator.itemgetter(0), "columns": operator.itemgetter(1)}
_SIZES["size"] = sum


def selected(cases: list[Case], whole: str, selection: str) -> list[Case]:
    """Keep those that match any of the names and patterns, and meet all of the conditions."""
    terms, names = [term.strip() for term in selection.split(",")], [case.name for case in cases]
    conditions = [_condition(found) for term in terms if (found := _CONDITION.fullmatch(term))]
    patterns, matched = [term for term in terms if not _CONDITION.fullmatch(term)], set[str]()
    for pattern in patterns:
        if not (like := [n for n in names if fnmatch.fnmatchcase(n.lower(), pattern.lower())]):
            raise InputError(f"{whole} has no problem like {pattern!r}. {suggest(pattern, names)}")
        matched.update(like)
    named = [case for case in cases if case.name in matched or not patterns]
    if not (kept := [case for case in named if not conditions or _meets(case, conditions)]):
        raise InputError(f"No problem of {whole} meets {selection}.")
    return kept


def _condition(found: re.Match[str]) -> tuple[Any, Any, float]:
    measure, test, bound = found.groups()
    if measure not in _SIZES:
        raise InputError(f"Problems are chosen by rows, columns or size, not by {measure!r}.")
    try:
        return _SIZES[measure], _TESTS[test], float(bound)
    except ValueError:
        raise InputError(f"{found[0]} needs a number after {test}.") from None


def _meets(case: Case, conditions: list[tuple[Any, Any, float]]) -> bool:
    try:
        shape = case.load().shape
    except InputError:
        return True  # so that the comparison reports it
    return all(test(measure(shape), bound) for measure, test, bound in conditions)
