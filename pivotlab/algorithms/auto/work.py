"""The predicted work of the interior method and crossover, in the unit of `tableau.counted_work`.

The weights are rounded least-squares fits to times on public LPs. They need only be right within
a factor of about two, since near a tie either method will do.
"""

from __future__ import annotations

from pivotlab.algorithms.roles.simplex_state import Simplex
from pivotlab.compose import kernel

_LONG = 50  # a column with more entries may be kept out of the normal equations
_MANY_ROWS = 3000
_WARM_SHARE = 0.6  # it leaves room for counted work to be a poor guide to time
_TRIFLE = 1e6  # about a millisecond


@kernel
def interior_work(
    s: Simplex, tall: float, factor_nonzeros: float, factor_operations: float
) -> float:
    rows, columns = _shape_inside(s, tall)
    vectors = 1400.0 * rows + 240.0 * columns + 270.0 * s.matrix.starts[s.columns]
    growth = max(1.0, rows / _MANY_ROWS) ** 0.3  # more iterations, and vectors beyond the cache
    return growth * (1e5 + vectors + 100.0 * factor_nonzeros + 0.8 * factor_operations)


@kernel
def is_tall(s: Simplex, tall: float) -> bool:
    return s.rows >= tall * s.columns > 0


@kernel
def _shape_inside(s: Simplex, tall: float) -> tuple[int, int]:
    return (s.columns, s.rows) if is_tall(s, tall) else (s.rows, s.columns)


@kernel
def before_analysis(s: Simplex, tall: float) -> tuple[float, float]:
    """Return the work if the factor has little fill, and that of finding out whether it has."""
    A, products = s.by_rows if is_tall(s, tall) else s.matrix, 0.0
    (rows, columns), starts = _shape_inside(s, tall), A.starts
    longest = max(_LONG, 10.0 * starts[columns] / max(1, s.variables))
    for j in range(columns):
        length = starts[j + 1] - starts[j]
        products += 0.5 * length * length if length <= longest else 0.0
    cliques = 0.1 * min(products, 0.5 * rows * rows)
    nonzeros = float(starts[columns])
    return interior_work(s, tall, max(nonzeros, cliques), 0.0), 5.0 * products + 40.0 * nonzeros


@kernel
def patience(cold_work: float) -> float:
    """Return the work after which a start is given up. With the cold solve it is under twice."""
    return max(_TRIFLE, _WARM_SHARE * cold_work)
