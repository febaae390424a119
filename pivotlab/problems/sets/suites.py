"""Named sets of problems. A problem is made or read only when its `Case` is loaded."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pivotlab.errors import InputError, suggest
from pivotlab.problems import generators
from pivotlab.problems.problem import Problem


@dataclass(frozen=True)
class Case:
    """A problem's name, and a picklable function that makes it.

    A nonlinear program's callables cannot be compared, so stored results know it by its data, its
    functions' own code, and their values near the start. Workers call `load` for themselves.
    """

    name: str
    load: Callable[[], Problem]


@dataclass(frozen=True)
class Suite:
    kind: str  # the `Problem.kind` of its problems
    description: str
    cases: str  # "module:function", imported late; the function returns a list of `Case`


_QUADRATIC = "pivotlab.problems.generators.quadratic"
_NONLINEAR = "pivotlab.problems.generators.nonlinear"
_LOOPS = "pivotlab.sequences.loops"
_CUTEST = "pivotlab.problems.sets.cutest"

#: The first suite of each kind is small and needs no download. `compare` uses it by default,
#: and so does asv.
SUITES = {
    "generated": Suite("linear", "Twenty small generated LPs", f"{__name__}:_generated"),
    "lpgen": Suite("linear", "Ten dense LPs each of 3x8, 15x20 and 25x50", f"{__name__}:_lpgen"),
    "klee-minty": Suite("linear", "Cubes of dimension 3 to 12", f"{__name__}:_klee_minty"),
    "large": Suite("linear", "Sparse LPs of 10,000 and 100,000 rows", f"{__name__}:_large"),
    "generated-qp": Suite(
        "quadratic", "Sixteen small strictly convex QPs", f"{_QUADRATIC}:generated_cases"
    ),
    "seo-ryu": Suite("quadratic", "The QP paper's eight examples", f"{_QUADRATIC}:example_cases"),
    "large-qp": Suite("quadratic", "Sparse portfolio and control QPs", f"{_QUADRATIC}:large_cases"),
    "generated-nlp": Suite(
        "nonlinear", "Twelve small NLPs with compiled functions", f"{_NONLINEAR}:generated_cases"
    ),
    "hock-schittkowski": Suite(
        "nonlinear", "115 small NLPs (needs the cutest extra)", f"{_CUTEST}:hock_schittkowski_cases"
    ),
    "cutest-small": Suite(
        "nonlinear", "Other small constrained CUTEst problems (the same)", f"{_CUTEST}:small_cases"
    ),
    "cutest-unconstrained": Suite(
        "nonlinear", "Those with no bounds or rows (the same)", f"{_CUTEST}:unconstrained_cases"
    ),
    "cutest-bounded": Suite(
        "nonlinear", "Those with only bounds (the same)", f"{_CUTEST}:bounded_cases"
    ),
    "lp-sequences": Suite(
        "linear", "Flux variability, added columns and cuts, and dives", f"{_LOOPS}:linear_cases"
    ),
    "qp-sequences": Suite(
        "quadratic", "Sparse and condensed predictive control", f"{_LOOPS}:quadratic_cases"
    ),
    "nlp-sequences": Suite(
        "nonlinear", "Nonlinear predictive control", f"{_LOOPS}:nonlinear_cases"
    ),
}


def suite(name: str) -> list[Case]:
    """Return the cases of a built-in suite."""
    if name not in SUITES:
        raise InputError(f"There is no suite named {name}. {suggest(name, SUITES)}")
    return list(pkgutil.resolve_name(SUITES[name].cases)())


def default_suite(kind: str) -> str | None:
    return next((name for name, each in SUITES.items() if each.kind == kind), None)


def case(generator: Callable[..., Problem], *arguments: float) -> Case:
    """Return the case for one call of a generator, named after the call."""
    name = "-".join([generator.__name__.replace("_", "-"), *map(str, arguments)])
    return Case(name, partial(generator, *arguments))


def _generated() -> list[Case]:
    shapes = (25, 50, 1), (60, 100, 1), (100, 200, 0.3), (200, 300, 0.05), (400, 600, 0.01)
    return [
        case(generators.beale),
        case(generators.klee_minty, 8),
        *(case(generators.lpgen, *shape, seed) for shape in shapes for seed in (0, 1)),
        *(case(generators.transportation, n, 2 * n) for n in (20, 50, 100, 200)),
        *(case(generators.staircase, periods) for periods in (6, 12, 30, 60)),
    ]


def _lpgen() -> list[Case]:
    shapes = (3, 8), (15, 20), (25, 50)
    return [case(generators.lpgen, *shape, 1, seed) for shape in shapes for seed in range(10)]


def _klee_minty() -> list[Case]:
    return [case(generators.klee_minty, dimension) for dimension in range(3, 13)]


def _large() -> list[Case]:
    return [
        *(case(generators.transportation, n // 2, n // 2) for n in (10_000, 100_000)),
        *(case(generators.staircase, n // 10) for n in (10_000, 100_000)),
    ]
