"""Loops of edits and solves. Each peer is set up once and updated in place."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import pivotlab as pl
from benchmarks.targets.shared import Row
from pivotlab.comparison.analysis.statistics import geometric_mean
from pivotlab.sequences import loops

_HIGHS = "highs-simplex", "highs-simplex[method=primal]"
_CONTROLS = (2, 10), (4, 15), (6, 20), (10, 30)
_MOST_BYTES = 30_000  # of a compressed model to dive on, so that the whole takes a minute


def own_folder(name: str) -> Path:
    if not (folder := Path(os.environ.get("PIVOTLAB_DATA", ""), name)).is_dir():
        raise pl.InputError(f"PIVOTLAB_DATA holds no folder {name}.")
    return folder


def _is_whole(replay: pl.Replay) -> bool:
    return all(result.status.is_conclusive for result in replay.results)


def _untightened(peer: str) -> str:
    return f"{peer[:-1]},recovery=none]" if peer.endswith("]") else f"{peer}[recovery=none]"


def _over_best(sequence: pl.EditSequence, peers: Iterable[str]) -> float:
    """Take each one's best of up to five turns. A peer's failed steps are not held against it.

    If no tighter tolerance makes all its answers pass, a peer is timed at the plain one.
    """
    best, spent = dict.fromkeys((None, *peers), np.inf), 0.0
    for _ in range(5):
        for name in best if spent < 1 else ():
            replay = sequence.replay(name, time_limit=60)
            if not _is_whole(replay):
                if name is None:
                    return np.inf
                replay = sequence.replay(_untightened(name), time_limit=60)
                failed = sum(not result.status.is_conclusive for result in replay.results)
                note = f"{name} fails {failed} steps, and takes {replay.total:.3g} s"
                print(f"{sequence.name}: {note}", file=sys.stderr)
            best[name], spent = min(best[name], replay.total), spent + replay.total
    return best.pop(None) / min(best.values())


def _row(what: str, sequences: Iterable[pl.EditSequence], peers: tuple, most: float) -> Row:
    ratios = [_over_best(sequence, peers) for sequence in sequences]
    spread = f"{len(ratios)}: {min(ratios):.2f} to {max(ratios):.2f}"
    return f"{what} ({spread})", float(geometric_mean(ratios)), most


def _harm(problem: pl.LinearProgram) -> float:
    """Return the worst time from a start over that from none, when one cost has changed."""
    start, ratios = pl.solve(problem), []
    for j in np.flatnonzero(problem.c)[np.argsort(-abs(problem.c[problem.c != 0]))][:3]:
        for factor in (0.2, 5.0):
            edited = problem.replace(
                c=problem.c * np.where(np.arange(len(problem.c)) == j, factor, 1)
            )
            ratios.append(pl.solve(edited, start=start).seconds / pl.solve(edited).seconds)
    return max(ratios)


def measure() -> Iterator[Row]:
    columns = map(loops.column_generation, (20, 60, 150))
    yield _row("Column generation, over HiGHS", columns, _HIGHS, 0.6)
    cuts = (loops.cutting_planes(*sizes) for sizes in ((10, 100), (40, 200), (100, 300)))
    yield _row("Cutting planes, over HiGHS", cuts, _HIGHS[:1], 0.6)
    sparse = (loops.sparse_control(*sizes) for sizes in _CONTROLS)
    yield _row("Sparse control, over the better of PIQP and OSQP", sparse, ("piqp", "osqp"), 0.7)
    condensed = (loops.condensed_control(*sizes) for sizes in _CONTROLS)
    yield _row("Condensed control, over DAQP", condensed, ("daqp",), 1.2)
    nonlinear = map(loops.nonlinear_control, (20, 50, 100))
    yield _row("Nonlinear control, over Ipopt", nonlinear, ("ipopt-casadi",), 0.5)
    metabolic, energy = (
        pl.read(own_folder("sequences") / f"{name}.mps.gz") for name in ("iJO1366", "model-energy")
    )
    fluxes, peers = [loops.flux_variability(metabolic, metabolic.shape[1])], ("glpk", _HIGHS[1])
    yield "The worst start on model-energy, over a cold solve", _harm(energy), 2
    files = [f for f in sorted(own_folder("mip-lp").iterdir()) if f.stat().st_size <= _MOST_BYTES]
    small = [pl.read(file, relax=True) for file in files]
    dives = [dive for each in small if len((dive := loops.diving(each, 30)).steps) > 1]
    yield _row("Diving on mip-lp, over the better of Clp and HiGHS", dives, ("clp", _HIGHS[0]), 0.7)
    yield _row("Flux variability, over the better of GLPK and HiGHS", fluxes, peers, 1.0)
