"""The `basis` role."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from pivotlab.compose import IndexVector, Strategy, option
from pivotlab.errors import UnsupportedError
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector, set_unit

_MEMORY_SHARE = 0.5


class Basis(Strategy, role="basis"):
    """Solve B x = b and B'y = c, where B changes one column at a time.

    Column k of B is column `basic[k]` of a matrix whose last columns are the identity, or its
    negative. Every solve works in place. A driver calls `start`, then `factorise`, and for each
    change `solve_entering` and then `replace`; other solves may come between those two.

    It keeps four counters, which the counts and the criteria for reinversion go by. Work is in
    multiply-adds. `nonzeros` is the number of entries stored now. `work` grows with each solve
    and update, and is never reset. `factor_work` is that of the last `factorise`. `update_work`
    is what the solves since then took beyond what fresh factors would have taken.
    """

    #: How many dense square matrices it keeps, so that a problem too large is refused in time.
    dense_matrices: ClassVar[int] = 0
    _counters: ClassVar = {
        "basis_operations": "work",
        "largest_basis_nonzeros": "nonzeros",
        "reinversion_operations": "factor_work",
        "total_operations": "work",
    }

    drop_tolerance: float = option(
        1e-14, minimum=0, maximum=1e-6, doc="Smaller entries count as zero (TOLAIJ)."
    )

    nonzeros: int
    work: int
    factor_work: int
    update_work: int

    @abstractmethod
    def start(self, rows: int) -> None:
        """Allocate for a basis with so many rows. It may be called again, with another size."""

    @abstractmethod
    def factorise(self, matrix: Packed, basic: IndexVector) -> int:
        """Represent B afresh, and return the number of dependent columns.

        It may reorder `basic`. It replaces each dependent column in `basic` with one of the
        matrix's identity, so that the result is never singular.
        """

    @abstractmethod
    def solve(self, vector: SparseVector) -> None:
        """FTRAN: replace b, indexed by row, with x, indexed by basis position."""

    @abstractmethod
    def solve_transposed(self, vector: SparseVector) -> None:
        """BTRAN: replace c, indexed by basis position, with y, indexed by row."""

    def solve_entering(self, vector: SparseVector) -> None:
        """FTRAN of the column that may enter, keeping whatever `replace` will need."""
        self.solve(vector)

    def solve_row(self, position: int, vector: SparseVector) -> None:
        """Set `vector` to row `position` of the inverse."""
        set_unit(vector, position)
        self.solve_transposed(vector)

    @abstractmethod
    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        """Put the matrix's column `entering` at `position`. `column` is from `solve_entering`.

        Return False if that cannot be done accurately. `factorise` must then be the next call.
        """

    def stabilise(self) -> bool:
        """Make each later `factorise` more accurate, at a cost. Say whether this form could."""
        return False

    def recover(self, position: int, vector: SparseVector) -> bool:
        """Rebuild a column of B from the factors alone. Return False if this form cannot."""
        return False


def require_memory(basis: Basis, rows: int) -> None:
    """Refuse a size at which a dense form would take over half of the machine's memory."""
    needed = 8 * type(basis).dense_matrices * rows**2
    if needed > 2**26:
        import psutil

        allowed = _MEMORY_SHARE * psutil.virtual_memory().total
        if needed > allowed:
            raise UnsupportedError(
                f"The dense basis form {type(basis).__name__} needs {needed / 2**30:.1f} GiB for "
                f"{rows} rows, and may use {allowed / 2**30:.1f}. Choose basis=forrest-tomlin."
            )
