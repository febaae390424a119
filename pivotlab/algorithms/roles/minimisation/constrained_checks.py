"""The promises of the `hessian` and `acceptance` roles, and problems that can break them."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.roles.minimisation.acceptance import Proposal
from pivotlab.kernels.packed import Packed
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import require
from pivotlab.registry import Configuration

_SIZE = 6


def _packed(matrix: Any) -> Packed:
    rows, columns = matrix.shape
    starts = np.arange(columns + 1, dtype=np.int32) * np.int32(rows)
    indices = np.tile(np.arange(rows, dtype=np.int32), columns)
    return Packed(
        rows=rows, columns=columns, starts=starts, indices=indices, values=matrix.T.flatten()
    )


def started(configuration: Configuration, size: int = _SIZE, scale: float = 1.0) -> Any:
    model = instantiate(configuration)
    model.start(size)
    model.reset(scale)
    return model


def taught(model: Any, true: Any, step: Any, normals: Any = None) -> Any:
    """Take a step on a quadratic, as a driver would, and return B."""
    model.update(step.copy(), true @ step)
    if model.reads_second_derivatives:
        model.observe(_packed(true), _packed(true[:, :0] if normals is None else normals))
    return _written(model, len(step))


def _written(model: Any, size: int) -> Any:
    matrix = np.full((size, size), np.nan)
    model.write(matrix, np.zeros(size))
    return matrix


def stays_convex(configuration: Configuration) -> None:
    """B stays symmetric and positive definite, whatever the curvature, and `times` agrees."""
    random = np.random.default_rng(0)
    turn = np.linalg.qr(random.normal(size=(_SIZE, _SIZE)))[0]
    spectra = {
        "a convex function": np.arange(1.0, _SIZE + 1),
        "a saddle": np.arange(_SIZE) - 2.5,
        "a concave function": -np.ones(_SIZE),
        "a linear function": np.zeros(_SIZE),
    }
    for name, spectrum in spectra.items():
        model, product = started(configuration), np.zeros(_SIZE)
        for number, step in enumerate(random.normal(size=(12, _SIZE)), 1):
            B = taught(model, turn * spectrum @ turn.T, step, turn[:, : number % 3])
            where, noise = f"On {name}, after step {number},", 1e-9 * abs(B).max()
            require(abs(B - B.T).max() <= noise, f"{where} B is not finite and symmetric.")
            least = np.linalg.eigvalsh(B)[0]
            require(least > 0, f"{where} B has the eigenvalue {least:.1e}.")
            model.times(step, product)
            require(abs(product - B @ step).max() <= noise, f"{where} times and write disagree.")


def learns_and_forgets(configuration: Configuration) -> None:
    """It learns the curvature along a step that is repeated, and `reset` gives `scale I`."""
    model = started(configuration, 2)
    for size in (2, _SIZE):
        model.start(size)
        model.reset(3.0)
        require(np.allclose(_written(model, size), 3 * np.eye(size)), "B is not scale I.")
        true, step = np.diag(np.arange(50.0, 50 + size)), np.ones(size)
        share = [step @ taught(model, true, step) @ step for _ in range(10)][-1] / true.sum()
        require(0.5 < share < 2, f"After ten equal steps, s'Bs is {share:.2g} times s'y.")


def on_circle(x: Any, curvature: float = 1.0) -> tuple[Proposal, Any]:
    """Return SQP's proposal and step for `min -x[0]` on the unit circle, with `B = curvature I`."""
    system = np.block([[curvature * np.eye(2), -2 * x[:, None]], [2 * x, 0.0]])
    *step, dual = np.linalg.solve(system, [1.0, 0.0, 1 - x @ x])
    proposal = Proposal(
        lower=np.ones(1),
        upper=np.ones(1),
        objective=-x[0],
        activities=np.array([x @ x]),
        excesses=np.array([abs(x @ x - 1)]),
        slope=-step[0],
        curvature=curvature * np.dot(step, step),
        changes=np.array([1 - x @ x]),
        duals=np.array([dual]),
        weights=np.zeros(1),
    )
    return proposal, np.array(step)


def tried(rule: Any, proposal: Proposal, length: float, objective: float, activity: float) -> Any:
    proposal.length, proposal.trial_objective = length, objective
    proposal.trial_activities = np.array([activity])
    proposal.trial_excesses = np.array([abs(activity - 1)])
    return rule.rise(proposal)


def reaches_the_optimum(configuration: Configuration) -> None:
    """Each proposal leads downhill, some length is accepted, and SQP converges by those steps."""
    for start in ([0.6, 0.8], [3.0, 0.5], [0.1, 0.2], [-1.0, 2.0]):
        rule, x, where = instantiate(configuration), np.array(start), f"From {start}"
        rule.start(1)
        for _ in range(300):
            proposal, step = on_circle(x)
            if abs(step).max() < 1e-4:
                break
            slope = rule.slope(proposal)
            require(slope < 0, f"{where} it gave a step of SQP the slope {slope:.1e}.")
            for length in 0.5 ** np.arange(40):
                trial = x + length * step
                if tried(rule, proposal, length, -trial[0], trial @ trial) <= 1e-4 * length * slope:
                    break
            else:
                require(False, f"{where} it accepted no length at {x}.")
            rule.accept(proposal)
            x = trial
        require(np.allclose(x, [1, 0], atol=1e-3), f"{where} its steps end at {x}, not [1, 0].")


def sets_some_limit(configuration: Configuration) -> None:
    """It may accept a worse point, but not one whose objective and violation are both 1e20."""
    for start in ([0.6, 0.8], [3.0, 0.5]):
        rule, proposal = instantiate(configuration), on_circle(np.array(start))[0]
        rule.start(1)
        slope = rule.slope(proposal)
        rise = tried(rule, proposal, 1.0, 1e20, 1e20)
        require(not rise <= 1e-4 * slope, f"From {start} it accepted such a point.")
