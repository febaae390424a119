"""`fit_selector`: a small tree that picks a contestant by a problem's features."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab import registry
from pivotlab.comparison.analysis import Analysis, Ratio, statistics
from pivotlab.comparison.analysis.families import Families, families_of
from pivotlab.comparison.reports.document import Document
from pivotlab.comparison.reports.table import Table
from pivotlab.comparison.results import Comparison
from pivotlab.errors import InputError, whole_number
from pivotlab.problems.formats.text import FilePath, write_bytes

_FOLDS = 10
_LEAST_GAIN = 0.01  # of a split, in the geometric mean over all the problems
_SMALLEST_LEAF = 0.05  # as a share of the problems


@dataclass(frozen=True)
class _Split:
    feature: str
    threshold: float
    below: _Split | int  # a contestant's column
    above: _Split | int


@dataclass(frozen=True)
class Selector:
    """`rule` is an algorithm's name in any process. `name` is its preset in this one."""

    name: str
    rule: str
    metric: str
    best_single: str
    score: Ratio  # cross-validated, against `best_single`, on the problems that both solved
    virtual_best: Ratio  # what no selector could beat
    choices: dict[str, str]  # by problem, from a tree that never saw its family
    families: dict[str, str]
    verdict: str
    notes: list[str]

    def _document(self) -> Document:
        rows = [[name, self.families[name], chosen] for name, chosen in self.choices.items()]
        table = Table("Choices", ["Problem", "Family", "Chosen unseen"], rows, detailed=True)
        verdict = f"{self.verdict}\n{self.name} is {self.rule}"
        return Document("Selector", verdict, [table], notes=self.notes)

    def show(self) -> None:
        self._document().show()

    def __str__(self) -> str:
        return self._document().text()

    def save(self, path: FilePath) -> None:
        """Write a plugin that gives the selector its name."""
        source = f"import pivotlab as pl\n\npl.register({self.name!r}, {self.rule!r})\n"
        write_bytes(path, [source.encode()])


def fit_selector(
    comparison: Comparison,
    name: str = "selector",
    *,
    metric: str = "time",
    families: Any = None,
    depth: int = 2,
    features: Any = None,
    level: float = 0.05,
) -> Selector:
    """Fit a tree of at most this depth, score it by cross-validation, and register it.

    No split parts a family. `features` narrows those that the tree may use.
    """
    if not isinstance(comparison, Comparison):
        raise InputError(f"Expected a comparison, but got a {type(comparison).__name__}.")
    registry.register(name)  # checks the name
    depth, analysis = whole_number(depth, "depth", 1, 6), comparison.analysis(metric, level=level)
    wins, notes = analysis.wins, list[str]()
    usable, texts = _candidates(analysis, notes)
    columns = _columns(analysis, features)
    problems, places = [entry.name for entry in wins.entries], list(map(analysis.column, usable))
    if left_out := len(comparison.problems) - len(problems):
        notes.append(f"{left_out} problems are left out: unsolved, or not measured together.")
    grouped = families_of(problems, families)
    logs, solved = wins.logs[:, places], wins.solved[:, places]
    picks, overhead = _cross_validated(columns, logs, depth, grouped, comparison.settings.seed)
    rows, single = np.arange(len(logs)), int(logs.sum(axis=0).argmin())
    costs, both = logs[rows, picks], solved[rows, picks] & solved[:, single]
    if analysis._is_time:
        costs = np.log(np.exp(costs) + overhead * [entry.feature_seconds for entry in wins.entries])
    elif metric == "instructions":
        notes.append("The score leaves out the instructions that the features take.")
    labels = np.array(list(grouped.of.values()))[both]
    gaps, seed = (costs - logs[:, single])[both], comparison.settings.seed
    score = Ratio(*statistics.family_interval(gaps, labels, level, seed))
    bound = np.where(solved, logs, np.inf).min(axis=1) - logs[:, single]
    virtual_best = wins._bound(bound[solved[:, single]])
    counts = int(solved[rows, picks].sum()), int(solved[:, single].sum())
    verdict = (
        f"On families that it was not fitted to, the selector takes {score} times the {metric} of "
        f"the best single contestant, {usable[single]}, where both solved. It solves {counts[0]} "
        f"of {len(rows)}, and that one {counts[1]}. {_judgement(score, *counts)} The virtual best "
        f"takes {virtual_best.value:.3g}."
    )
    rule = _spelled(_grown(columns, logs, rows, depth, len(rows)), texts)
    if name in (part.word for part in registry.configure(rule).walk()):
        raise InputError(f"The selector cannot be named {name}, since it may choose that.")
    registry.register(name, rule)
    choices = {problem: usable[k] for problem, k in zip(problems, picks)}
    found = name, rule, metric, usable[single], score, virtual_best, choices, grouped.of
    return Selector(*found, verdict, [grouped.note, *notes])


def _judgement(score: Ratio, solved: int, by_single: int) -> str:
    if solved < by_single or score.low > 1:
        return "It is worse." if solved <= by_single else "It solves more, but at a higher cost."
    return "It is clearly better." if score.high < 1 else "It is not clearly better."


def _candidates(analysis: Analysis, notes: list[str]) -> tuple[list[str], list[str]]:
    """Return the contestants that a selector can run, and their names in the registry."""
    if analysis._apart or analysis._partly_counted:
        raise InputError(f"These runs give no selector. {analysis.verdict}")
    found = {}
    for entry in (e for e in analysis.comparison.contestant_entries if e.name in analysis.names):
        try:
            text = str(registry.configure(entry.labelled or entry.name))
        except InputError:
            notes.append(f"{entry.name} is left out: register it, or load its plugin.")
            continue
        if analysis._is_sound(entry.name):
            found[entry.name] = text
        else:
            notes.append(f"{entry.name} is left out: it crashed or was wrong.")
    if len(found) < 2:
        raise InputError(" ".join(["A selector needs two or more contestants.", *notes]))
    return list(found), list(found.values())


def _columns(analysis: Analysis, wanted: Any) -> dict[str, Any]:
    entries, least = analysis.wins.entries, statistics.fewest_problems(analysis.level)
    if len(entries) < least:
        raise InputError(f"A selector needs at least {least} solved problems, not {len(entries)}.")
    if not all(entry.features for entry in entries):
        raise InputError("These runs were stored with no features. Give their command again.")
    names = (
        entries[0].features if wanted is None else [wanted] if isinstance(wanted, str) else wanted
    )
    for name in set(names) - entries[0].features.keys():
        raise InputError(
            f"There is no feature {name}. Choose from: {', '.join(entries[0].features)}."
        )
    return {name: column for name, column in analysis.wins.features.items() if name in names}


def _cross_validated(
    columns: dict[str, Any], logs: Any, depth: int, families: Families, seed: int
) -> tuple[Any, Any]:
    """Return each problem's contestant by a tree that lacked its fold, and if that branched."""
    labels = sorted(families.members())
    random.Random(seed).shuffle(labels)
    folds = np.array([labels.index(family) % _FOLDS for family in families.of.values()])
    picks, branched = np.zeros(len(logs), int), np.zeros(len(logs), bool)
    for fold in set(folds):
        seen = np.flatnonzero(folds != fold)
        tree = _grown(columns, logs, seen, depth, len(seen))
        for row in np.flatnonzero(folds == fold):
            node = tree
            while isinstance(node, _Split):
                node = node.below if columns[node.feature][row] <= node.threshold else node.above
            picks[row], branched[row] = node, isinstance(tree, _Split)
    return picks, branched


def _grown(columns: dict[str, Any], logs: Any, rows: Any, depth: int, size: int) -> _Split | int:
    """Split greedily, by the cost that results. A classifier would weigh all mistakes alike."""
    totals, smallest = logs[rows].sum(axis=0), max(2, math.ceil(_SMALLEST_LEAF * size))
    best, found = totals.min() - _LEAST_GAIN * size, None
    for feature, column in columns.items() if depth and len(rows) >= 2 * smallest else ():
        order = rows[np.argsort(column[rows], kind="stable")]
        values, below = column[order], logs[order].cumsum(axis=0)[:-1]
        costs = np.where(np.diff(values) > 0, below.min(1) + (totals - below).min(1), np.inf)
        k = smallest - 1 + costs[smallest - 1 : len(rows) - smallest].argmin()
        if costs[k] < best - 1e-9:
            best, found = costs[k], (feature, _between(values[k], values[k + 1]))
    if found is None:
        return int(totals.argmin())
    is_below = columns[found[0]][rows] <= found[1]
    sides = (_grown(columns, logs, rows[side], depth - 1, size) for side in (is_below, ~is_below))
    return _Split(*found, *sides)


def _between(low: float, high: float) -> float:
    """Return a number of few digits near the middle."""
    middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(2, 17))
    return next((each for each in rounded if low < each < high), float(low))


def _spelled(node: _Split | int, texts: list[str]) -> str:
    if not isinstance(node, _Split):
        return texts[node]
    sides = f"below={_spelled(node.below, texts)}, above={_spelled(node.above, texts)}"
    return f"by-feature[feature={node.feature}, threshold={node.threshold!r}, {sides}]"
