"""The `ordering` role: the order of the pivots of a sparse symmetric factorisation."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from pivotlab.compose import IndexVector, Strategy, blame, kernel
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.symmetric.ordering import minimum_degree_order, minimum_fill_order
from pivotlab.kernels.symmetric.symbolic import (
    Structure,
    adjacency,
    count_factor,
    find_pattern,
    is_permutation,
)
from pivotlab.kernels.vectors import integers
from pivotlab.registry import register

_FEW_NODES = 1000


class Ordering(Strategy, role="ordering"):
    """Choose an order of elimination that makes little fill."""

    @abstractmethod
    def order(self, starts: IndexVector, neighbours: IndexVector) -> IndexVector:
        """Return a permutation of the nodes, the first to eliminate first.

        Node i meets `neighbours[starts[i]:starts[i + 1]]`, never itself. Leave both unchanged.
        """


@register("amd")
class ApproximateMinimumDegree(Ordering):
    """Approximate minimum degree (Amestoy, Davis and Duff, 1996)."""

    _is_stateless: ClassVar[bool] = True

    def order(self, starts: IndexVector, neighbours: IndexVector) -> IndexVector:
        return minimum_degree_order(starts, neighbours)


@register("amf")
class ApproximateMinimumFill(Ordering):
    """Approximate minimum mean fill (Rothberg and Eisenstat, 1998)."""

    _is_stateless: ClassVar[bool] = True

    def order(self, starts: IndexVector, neighbours: IndexVector) -> IndexVector:
        return minimum_fill_order(starts, neighbours)


@register("cheaper")
class Cheaper(Ordering):
    """`amd`, unless its factor is so dear that trying `amf` pays, and that one is cheaper."""

    _is_stateless: ClassVar[bool] = True

    def order(self, starts: IndexVector, neighbours: IndexVector) -> IndexVector:
        order = minimum_degree_order(starts, neighbours)
        if len(order) < _FEW_NODES:
            return order
        operations = count_factor(starts, neighbours, order, 0).operations
        if operations > _cost_of_ordering(starts):
            other = minimum_fill_order(starts, neighbours)
            if count_factor(starts, neighbours, other, 0).operations < operations:
                return other
        return order


@kernel
def _cost_of_ordering(starts: IndexVector) -> float:
    """Return the operations of a factor whose likely saving would repay a second ordering."""
    cost = 0.0
    for i in range(len(starts) - 1):
        degree = starts[i + 1] - starts[i]
        cost += (1.0 + degree) * (150.0 + degree)
    return cost


@register("natural")
class Natural(Ordering):
    """The order as given: the rows, and then any columns that the system keeps."""

    def order(self, starts: IndexVector, neighbours: IndexVector) -> IndexVector:
        order = integers(len(starts) - 1)
        for i in range(len(order)):
            order[i] = i
        return order


@kernel
def order_and_count(triangle: Packed, ordering: Ordering, thin: int) -> Structure:
    """Order one triangle, and find the size and the work of its factor."""
    starts, neighbours = adjacency(triangle)
    order = ordering.order(starts, neighbours)
    if not is_permutation(order, triangle.columns):
        blame(ordering)
        raise ValueError("the order is not a permutation of the nodes")
    return count_factor(starts, neighbours, order, thin)


@kernel
def order_and_analyse(triangle: Packed, ordering: Ordering) -> Structure:
    structure = order_and_count(triangle, ordering, 0)
    find_pattern(structure, triangle)
    return structure
