"""Seeded families of linear programs. Each has an optimum."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.errors import InputError, whole_number
from pivotlab.problems.linear import LinearProgram

MAX_NONZEROS = 10**8


def require_whole(least: int, **values: Any) -> None:
    for name, value in values.items():
        whole_number(value, name, least)


def seeded(seed: int, nonzeros: float) -> np.random.Generator:
    require_whole(0, seed=seed)
    if nonzeros > MAX_NONZEROS:
        raise InputError(f"A generated problem may have at most {MAX_NONZEROS:,} nonzeros.")
    return np.random.default_rng(seed)


def lpgen(rows: int, columns: int, density: float = 1.0, seed: int = 0) -> LinearProgram:
    """Woo and Park's problems: maximise `c'x` subject to `Ax <= b` and `x >= 0`.

    `c` and the nonzeros of `A` are uniform on [0, 10], and `b` holds the 2-norms of the rows.
    A row or column that `density` leaves empty gets one entry, so that the optimum is finite.
    """
    require_whole(1, rows=rows, columns=columns)
    if not isinstance(density, numbers.Real) or not 0 < float(density) <= 1:
        raise InputError(f"density must be above 0 and at most 1, not {density!r}.")
    random = seeded(seed, rows * columns * density + rows + columns)
    cells = random.choice(rows * columns, round(rows * columns * density), replace=False)
    i, j = np.divmod(cells, columns)
    empty = np.setdiff1d(np.arange(columns), j)
    i, j = np.append(i, random.integers(rows, size=len(empty))), np.append(j, empty)
    empty = np.setdiff1d(np.arange(rows), i)
    i, j = np.append(i, empty), np.append(j, random.integers(columns, size=len(empty)))
    values = 10.0 - random.uniform(0, 10, len(i))
    return LinearProgram(
        random.uniform(0, 10, columns),
        scipy.sparse.coo_array((values, (i, j)), (rows, columns)),
        row_upper=np.sqrt(np.bincount(i, values**2, rows)),
        maximize=True,
        name=f"lpgen-{rows}x{columns}-{float(density):g}-{seed}",
    )


def klee_minty(dimension: int) -> LinearProgram:
    """A squashed cube whose every vertex Dantzig's rule visits, if the problem is not scaled.

    The optimum is `5**dimension`.
    """
    require_whole(1, dimension=dimension)
    if dimension > 28:
        raise InputError("dimension must be at most 28, or the right-hand sides pass 1e20.")
    k = np.arange(dimension)
    return LinearProgram(
        2.0 ** k[::-1],
        np.tril(2.0 ** (k[:, None] - k + 1), -1) + np.eye(dimension),
        row_upper=5.0 ** (k + 1),
        maximize=True,
        name=f"klee-minty-{dimension}",
    )


def transportation(sources: int, sinks: int, routes: int = 5, seed: int = 0) -> LinearProgram:
    """Meet every sink's demand from limited sources at least cost, with `sources + sinks` rows.

    Each sink is linked to `routes` sources at random, or to all of them if there are no more.
    """
    require_whole(1, sources=sources, sinks=sinks, routes=routes)
    routes = min(routes, sources)
    random = seeded(seed, 2 * sinks * routes + sources)
    draws = np.sort(random.integers(sources - routes + 1, size=(sinks, routes)))
    source = (draws + np.arange(routes) + random.integers(sources, size=(sinks, 1))).ravel()
    source %= sources
    sink, link = np.repeat(np.arange(sinks), routes), np.arange(sinks * routes)
    flow = random.integers(1, 20, len(link))  # a feasible plan, from which the limits follow
    supply = np.ceil(1.2 * np.bincount(source, flow, sources))
    demand = np.bincount(sink, flow, sinks)
    entries = np.ones(2 * len(link)), (np.append(source, sources + sink), np.tile(link, 2))
    return LinearProgram(
        random.integers(1, 100, len(link)),
        scipy.sparse.coo_array(entries, (sources + sinks, len(link))),
        np.append(np.full(sources, -np.inf), demand),
        np.append(supply, demand),
        name=f"transportation-{sources}x{sinks}-{routes}-{seed}",
    )


def staircase(periods: int, products: int = 8, resources: int = 2, seed: int = 0) -> LinearProgram:
    """Plan production and stock over time, with `periods * (products + resources)` rows.

    In each period a product is made from shared resources, bought dearly, or taken from the
    stock of the period before. Stock is limited, and a little of it spoils.
    """
    require_whole(1, periods=periods, products=products, resources=resources)
    random = seeded(seed, periods * products * (resources + 4))
    usage = random.uniform(0.5, 2.0, (resources, products))
    identity, kept = np.eye(products), np.diag(random.uniform(0.9, 1.0, products))
    # A period's columns are what is made, bought and stored; its rows are balances and resources.
    now = scipy.sparse.block_array([[identity, identity, -identity], [usage, None, None]])
    carried = np.pad(kept, ((0, resources), (2 * products, 0)))
    matrix = scipy.sparse.kron(scipy.sparse.eye_array(periods), now, "csc")
    matrix += scipy.sparse.kron(scipy.sparse.eye_array(periods, k=-1), carried, "csc")
    demand = random.uniform(0, 20, (periods, products))
    capacity = 10 * usage.sum(axis=1) * random.uniform(0.7, 1.4, (periods, resources))
    prices = (1.0, 5.0), (10.0, 20.0), (0.1, 0.5)
    costs = [random.uniform(low, high, (periods, products)) for low, high in prices]
    return LinearProgram(
        np.hstack(costs).ravel(),
        matrix,
        np.hstack([demand, np.full_like(capacity, -np.inf)]).ravel(),
        np.hstack([demand, capacity]).ravel(),
        upper=np.tile(np.repeat([np.inf, np.inf, 30.0], products), periods),
        name=f"staircase-{periods}x{products}x{resources}-{seed}",
    )


def beale() -> LinearProgram:
    """Beale's example, on which the textbook simplex method cycles. The optimum is -0.05."""
    return LinearProgram(
        [-0.75, 150, -0.02, 6],
        [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]],
        row_upper=[0, 0, 1],
        name="beale",
    )
