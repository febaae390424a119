"""Size the bars of a plane truss for least weight, under limits on stress."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from pivotlab.comparison.reports.document import Figure
from pivotlab.compose import Matrix, Vector
from pivotlab.errors import InputError
from pivotlab.pipeline.api import solve
from pivotlab.problems.data import arrays
from pivotlab.problems.formats.text import FilePath
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.result import Result

__all__ = ["Truss", "TrussDesign", "ten_bar", "three_bar"]


class Truss:
    """Pin-jointed bars of one material, in any consistent units.

    `nodes` holds (x, y) pairs and `bars` pairs of node numbers. `supports` maps a node to the
    directions in which it is held: "x", "y" or "xy". `loads` is a list of load cases, each of
    which maps nodes to forces (x, y). `tension` and `compression`, the stresses allowed, are
    numbers or one for each bar. Bars with the same label in `groups` get the same area.
    """

    def __init__(
        self,
        nodes: Any,
        bars: Any,
        supports: dict[int, str],
        loads: Any,
        tension: Any,
        compression: Any = None,
        *,
        density: float = 1.0,
        least_area: float = 0.1,
        greatest_area: float = math.inf,
        groups: Any = None,
    ) -> None:
        self.nodes, self.bars = _pairs(nodes, "nodes"), _pairs(bars, "bars")
        self.bars = np.array([[self._node(k, "A bar") for k in bar] for bar in self.bars])
        self.supports = {self._node(node, "A support"): way for node, way in supports.items()}
        self.loads = np.array([self._forces(case) for case in _listed(loads)])
        count = len(self.bars)
        self.tension = _positive(tension, count, "tension")
        self.compression = _positive(
            tension if compression is None else compression, count, "compression"
        )
        self.density = float(_positive(density, 1, "density")[0])
        self.least_area = float(_positive(least_area, 1, "least_area")[0])
        self.greatest_area = float(greatest_area)
        if not self.greatest_area >= self.least_area:
            raise InputError(f"greatest_area is {greatest_area}, which is below least_area.")
        if groups is not None and len(groups) != count:
            raise InputError(f"groups has {len(groups)} labels, but there are {count} bars.")
        self._group = np.unique(range(count) if groups is None else groups, return_inverse=True)[1]
        self._assemble()

    def _node(self, number: Any, owner: str) -> int:
        if number not in range(len(self.nodes)):
            raise InputError(
                f"{owner} names node {number}, but the nodes are 0 to {len(self.nodes) - 1}."
            )
        return int(number)

    def _forces(self, case: dict[int, Any]) -> Matrix:
        forces = np.zeros_like(self.nodes)
        for node, force in case.items():
            forces[self._node(node, "A load")] = _pairs([force], f"The load on node {node}")
        return forces

    def _assemble(self) -> None:
        spans = self.nodes[self.bars[:, 1]] - self.nodes[self.bars[:, 0]]
        self.lengths = np.hypot(*spans.T)
        if not self.lengths.all():
            raise InputError(f"Bar {self.lengths.argmin()} has no length.")
        free = np.ones(self.nodes.shape, bool)
        for node, way in self.supports.items():
            if way not in ("x", "y", "xy"):
                raise InputError(
                    f'The support at node {node} must be "x", "y" or "xy", not {way!r}.'
                )
            free[node] = "x" not in way, "y" not in way
        stretch, each = np.zeros((len(spans), *self.nodes.shape)), np.arange(len(spans))
        stretch[each, self.bars[:, 1]] = spans / self.lengths[:, None]
        stretch[each, self.bars[:, 0]] = -spans / self.lengths[:, None]
        # The bars' lengthenings for a unit move of each free coordinate, and the forces on those.
        self._stretch, self._applied = stretch[:, free], self.loads[:, free].T
        if (motions := scipy.linalg.null_space(self._stretch, 1e-10)).size:
            node = np.argwhere(free)[abs(motions[:, 0]).argmax(), 0]
            raise InputError(
                f"The truss is a mechanism: node {node} can move with no bar strained."
            )

    def _response(self, areas: Vector, forces: Matrix) -> Matrix:
        """Return the stresses for each column of forces. With one material the modulus cancels."""
        strain = self._stretch / self.lengths[:, None]
        return strain @ np.linalg.solve(strain.T @ (areas[:, None] * self._stretch), forces)

    def stresses(self, areas: Any) -> Matrix:
        """Return the stress by load case and bar. Tension is positive."""
        return self._response(_positive(areas, len(self.bars), "areas"), self._applied).T

    def problem(self, area: float | None = None) -> NonlinearProgram:
        """Return the NLP, with a variable for each group. It starts from a uniform, safe design."""
        from scipy.optimize import NonlinearConstraint

        members, cases = np.eye(self._group.max() + 1)[self._group], len(self.loads)

        def usage(x: Vector) -> Vector:
            return (self._response(members @ x, self._applied).T / self.tension).ravel()

        def sensitivity(x: Vector) -> Matrix:
            both = self._response(members @ x, np.hstack([self._applied, self._stretch.T]))
            relief = -both[:, cases:] / self.tension[:, None]
            return np.vstack([(relief * stress) @ members for stress in both[:, :cases].T])

        if area is None:
            unit = self.stresses(1.0)
            area = max((unit / self.tension).max(), (-unit / self.compression).max())
        least = np.tile(-self.compression / self.tension, cases)
        return NonlinearProgram(
            None,
            np.full(members.shape[1], area),
            lower=self.least_area,
            upper=self.greatest_area,
            constraints=NonlinearConstraint(usage, least, 1.0, sensitivity),
            c=self.density * self.lengths @ members,
            name=f"truss-{len(self.bars)}",
        )

    def size(self, algorithm: Any = "sqp", **settings: Any) -> TrussDesign:
        """Find the lightest design. The settings are those of `solve`."""
        result = solve(self.problem(), algorithm, **settings)
        areas = result.x[self._group]
        return TrussDesign(self, areas, result.objective, self.stresses(areas), result)


@dataclass(frozen=True, eq=False)
class TrussDesign:
    """Areas by bar, and stresses by load case and bar. Check `result.status` before using it."""

    truss: Truss
    areas: Vector
    weight: float
    stresses: Matrix
    result: Result

    @property
    def usage(self) -> Vector:
        """Each bar's worst stress as a share of that allowed, negative in compression."""
        shares = self.stresses / np.where(
            self.stresses > 0, self.truss.tension, self.truss.compression
        )
        return np.take_along_axis(shares, abs(shares).argmax(axis=0)[None], 0)[0]

    def draw(self, axes: Any) -> None:
        """Draw on Matplotlib axes: width shows a bar's area, and colour its stress."""
        from matplotlib.collections import LineCollection

        truss, widths = self.truss, 0.7 + 10 * self.areas / self.areas.max()
        ends = truss.nodes[truss.bars]
        lines = LineCollection(list(ends), linewidths=widths, cmap="coolwarm", clim=(-1, 1))
        lines.set_array(self.usage)
        axes.add_collection(lines)
        axes.figure.colorbar(lines, ax=axes, label="stress over that allowed (tension positive)")
        for (first, second), area in zip(ends, self.areas):
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
            axes.text(*(0.65 * first + 0.35 * second), f"{area:.3g}", ha="center", bbox=box)
        axes.plot(*truss.nodes.T, "ko")
        axes.plot(*truss.nodes[list(truss.supports)].T, "k^", markersize=14)
        reach = 0.25 * np.ptp(truss.nodes, axis=0).max() / max(abs(truss.loads).max(), 1e-300)
        for case, node in np.argwhere(truss.loads.any(axis=2)):
            tip = truss.nodes[node] + reach * truss.loads[case, node]
            axes.annotate("", tip, truss.nodes[node], arrowprops={"arrowstyle": "->"})
            axes.update_datalim([tip])
        axes.set(aspect="equal", title=f"Weight {self.weight:.6g} ({self.result.status})")
        axes.margins(0.08)
        axes.autoscale_view()

    def save(self, path: FilePath) -> None:
        """Write the picture, as a .png, .pdf or .svg file."""
        Figure("Truss", lambda figure: self.draw(figure.subplots()), size=(8, 5)).save(path)


def three_bar() -> Truss:
    """Return the truss of Seo and Ryu's examples: three load cases, and equal outer bars."""
    cases = [(40, 45), (30, 90), (20, 135)]
    return Truss(
        nodes=[(-1, 1), (0, 1), (1, 1), (0, 0)],
        bars=[(0, 3), (1, 3), (2, 3)],
        supports={0: "xy", 1: "xy", 2: "xy"},
        loads=[
            {3: (P * math.cos(math.radians(t)), -P * math.sin(math.radians(t)))} for P, t in cases
        ],
        tension=[5, 20, 5],
        greatest_area=100,
        groups=[0, 1, 0],
    )


def ten_bar() -> Truss:
    """Return the classic two-bay cantilever, in inches, kips and pounds."""
    return Truss(
        nodes=[(720, 360), (720, 0), (360, 360), (360, 0), (0, 360), (0, 0)],
        bars=[(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)],
        supports={4: "xy", 5: "xy"},
        loads=[{1: (0, -100), 3: (0, -100)}],
        tension=25,
        density=0.1,
    )


def _listed(loads: Any) -> list[dict[int, Any]]:
    cases = [loads] if isinstance(loads, dict) else list(loads)
    if not cases or not all(isinstance(case, dict) for case in cases):
        raise InputError("loads must be a list of load cases, each a dict from node to force.")
    return cases


def _pairs(value: Any, name: str) -> Any:
    pairs = arrays.real_array(value, name)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not np.isfinite(pairs).all():
        raise InputError(f"{name} must be pairs of finite numbers.")
    return pairs


def _positive(value: Any, size: int, name: str) -> Vector:
    values = arrays.finite_vector(value, name)
    if len(values) not in (1, size) or values.min() <= 0:
        raise InputError(
            f"{name} must be one positive number" + f", or {size} of them" * (size > 1) + "."
        )
    return np.resize(values, size)
