"""Imitate steepest edge with a small model, and run that compiled on families that it never saw.

    python imitation.py [PROBLEMS...]

Steepest edge pays for a solve with the basis in each iteration. The student sees only what devex
knows, so it pays for none.
"""

import math
import sys

import numpy as np
from scipy.optimize import minimize

import pivotlab as pl

FEATURES = "violation", "devex weight", "column length", "is a slack", "is fixed"


class Observer(pl.DualPricing.named("devex")):
    def describe(self, simplex, i):
        """Return the features of the variable in position i."""
        j, starts = simplex.basic[i], simplex.matrix.starts
        return (
            math.log(simplex.violation[i]),
            math.log(self.weights[i]),
            math.log(1.0 + starts[j + 1] - starts[j]),
            1.0 * (j >= simplex.columns),
            1.0 * (simplex.lower[j] == simplex.upper[j]),
        )


@pl.register("teacher")
class Teacher(Observer):
    """Steepest edge chooses, and devex only watches."""

    expert: pl.DualPricing = pl.use("steepest-edge")
    table: pl.Matrix
    candidates: pl.Matrix = pl.recorded()
    chosen: int = pl.recorded()

    def start(self, simplex):
        super().start(simplex)
        self.expert.start(simplex)
        self.table = np.zeros((simplex.rows, len(FEATURES)))

    def refresh(self, simplex):
        super().refresh(simplex)
        self.expert.refresh(simplex)

    def choose(self, simplex):
        position, count = self.expert.choose(simplex), 0
        if simplex.iteration % (1 + simplex.rows // 50) == 0:  # so that no large problem rules
            for i in range(simplex.rows):
                if i == position:
                    self.chosen = count
                if simplex.violation[i] > 0.0:
                    for k, value in enumerate(self.describe(simplex, i)):
                        self.table[count, k] = value
                    count += 1
        if count > 1:
            self.candidates = self.table[:count]
            pl.record(self)
        return position

    def confirm(self, simplex, pivot):
        return self.expert.confirm(simplex, pivot)

    def update(self, simplex, pivot):
        super().update(simplex, pivot)
        self.expert.update(simplex, pivot)


@pl.register("student")
class Student(Observer):
    """Remove the candidate with the highest linear score."""

    model: pl.Vector = pl.option(shape=len(FEATURES))

    def choose(self, simplex):
        model, best, highest = self.model, -1, 0.0
        for i, violation in enumerate(simplex.violation):
            if violation > 0.0:
                score = 0.0
                for k, value in enumerate(self.describe(simplex, i)):
                    score += model[k] * value
                if best < 0 or score > highest:
                    best, highest = i, score
        return best


def lessons(problems):
    """Return all candidates' features, where each call's begin, and the rows that were chosen."""
    seen = pl.compare("dual-simplex[pricing=teacher]", problems, repeats=1).decisions()
    starts = np.cumsum(seen.sizes("candidates")) - seen.sizes("candidates")
    return seen["candidates"], starts, starts + seen["chosen"]


def fitted(features, starts, chosen):
    """Maximise the likelihood of the teacher's choices, under a softmax over the candidates."""
    call = np.searchsorted(starts, np.arange(len(features)), side="right") - 1

    def loss(model):
        scores = features @ model
        scores -= np.maximum.reduceat(scores, starts)[call]
        totals = np.add.reduceat(np.exp(scores), starts)
        slope = np.exp(scores) / totals[call] @ features - features[chosen].sum(axis=0)
        return (np.log(totals) - scores[chosen]).mean(), slope / len(starts)

    return minimize(loss, np.zeros(len(FEATURES)), jac=True).x


def agreement(model, features, starts, chosen):
    """Return how often the teacher's choice has the highest score, or shares it."""
    scores = features @ model
    return np.mean(scores[chosen] >= np.maximum.reduceat(scores, starts) - 1e-9)


if __name__ == "__main__":
    training, unseen = pl.split(sys.argv[1:] or "generated", holdout=0.4)
    np.save("Model.npy", model := fitted(*lessons(training)))
    print("Weights:", dict(zip(FEATURES, model.round(2).tolist())))
    exam, devex = lessons(unseen), np.array([2.0, -1.0, 0.0, 0.0, 0.0])
    print(
        f"On {len(unseen)} problems of families that it was not trained on, it agrees with the "
        f"teacher in {agreement(model, *exam):.0%} of the calls. Devex agrees in "
        f"{agreement(devex, *exam):.0%}."
    )
    rules = {"steepest edge": "steepest-edge", "devex": "devex"}
    rules["student"] = 'student[model="Model.npy"]'
    names = {label: f"dual-simplex[pricing={rule}]" for label, rule in rules.items()}
    comparison = pl.compare(names, unseen, repeats=3, instructions=True)
    for metric in ("iterations", "instructions", "cpu-time"):
        analysis = comparison.analysis(metric)
        ratios = (f"{name} {analysis.ratio(name, both_solved=True)}" for name in list(names)[1:])
        print(f"{metric} over steepest edge's: {', '.join(ratios)}")
    print(comparison.verdict)
