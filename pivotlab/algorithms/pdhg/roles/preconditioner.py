"""The `preconditioner` role and its strategies."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from pivotlab.compose import Strategy, Vector, option
from pivotlab.kernels.equilibration import balance_sums, equilibrate
from pivotlab.kernels.packed import Packed
from pivotlab.registry import register


class Preconditioner(Strategy, role="preconditioner"):
    """Choose a factor for each row and each column. PDHG then works on the scaled matrix."""

    #: If it is True, a problem whose numbers are far from 1 is not first put in natural units.
    keeps_units: ClassVar[bool] = False

    @abstractmethod
    def scale(self, A: Packed, rows: Vector, columns: Vector) -> None:
        """Set the factors, which start at 1, to positive numbers. Leave `A` unchanged."""


@register("from-scaling")
class FromScaling(Preconditioner):
    """Leave the factors to the role `scaling`. Any other preconditioner takes that one's place."""

    _is_stateless: ClassVar[bool] = True

    def scale(self, A: Packed, rows: Vector, columns: Vector) -> None:
        pass


@register("none")
class NoPreconditioner(Preconditioner):
    """Keep the problem's own units."""

    keeps_units: ClassVar[bool] = True

    def scale(self, A: Packed, rows: Vector, columns: Vector) -> None:
        pass


@register("ruiz")
class Ruiz(Preconditioner):
    """Ruiz's (2001) equilibration, which brings each line's largest entry towards 1."""

    rounds: int = option(10, minimum=0, maximum=1000)

    def scale(self, A: Packed, rows: Vector, columns: Vector) -> None:
        equilibrate(A, rows, columns, self.rounds)


@register("pock-chambolle")
class PockChambolle(Preconditioner):
    """Pock and Chambolle's (2011) scaling, by the sums of each row and column."""

    alpha: float = option(1.0, minimum=0, maximum=2)

    def scale(self, A: Packed, rows: Vector, columns: Vector) -> None:
        balance_sums(A, rows, columns, self.alpha)


@register("ruiz-pock-chambolle")
class RuizThenPockChambolle(Preconditioner):
    """One after the other, as in PDLP."""

    rounds: int = option(10, minimum=0, maximum=1000)
    alpha: float = option(1.0, minimum=0, maximum=2)

    def scale(self, A: Packed, rows: Vector, columns: Vector) -> None:
        equilibrate(A, rows, columns, self.rounds)
        balance_sums(A, rows, columns, self.alpha)
