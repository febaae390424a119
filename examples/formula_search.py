"""Search for a dual pricing rule by mutating its formula. It needs no language model.

python formula_search.py [GENERATIONS] [PROBLEMS]
"""

import random
import sys

import pivotlab as pl

RULE = """
import math
import pivotlab as pl

class Rule(pl.DualPricing.named("steepest-edge")):
    def choose(self, simplex):
        weights, starts = self.weights, simplex.matrix.starts
        best, largest = -1, -1.0
        for i, violation in enumerate(simplex.violation):
            if violation > 0.0:
                weight, j = weights[i], simplex.basic[i]
                length = float(starts[j + 1] - starts[j])
                merit = {formula}
                if best < 0 or merit > largest:
                    best, largest = i, merit
        return best
"""
STEEPEST_EDGE = "violation * violation / weight"
TERMS = "violation", "weight", "length", "(1.0 + abs(simplex.cost[j]))", "math.sqrt(weight)"


def mutated(formula, chance):
    """Multiply or divide by a new term, or mix one in."""
    term, power = chance.choice(TERMS), round(chance.uniform(0.05, 1.0), 3)
    return chance.choice(
        [
            f"({formula}) * {term} ** {power}",
            f"({formula}) / {term} ** {power}",
            f"({formula}) * (1.0 + {power} * math.log1p({term}))",
        ]
    )


def search(evaluator, generations, brood=4):
    chance, best = random.Random(0), STEEPEST_EDGE
    lowest = evaluator.evaluate(RULE.format(formula=best))["score"]["value"]
    print(f"{lowest:.3f}  {best}")
    for _ in range(generations):
        formulas = [mutated(best, chance) for _ in range(brood)]
        reports = evaluator.map(RULE.format(formula=each) for each in formulas)
        for formula, report in zip(formulas, reports, strict=True):
            if report["status"] == "scored" and report["score"]["value"] < lowest:
                best, lowest = formula, report["score"]["value"]
                print(f"{lowest:.3f}  {best}")
    return best


if __name__ == "__main__":
    generations = int(sys.argv[1]) if sys.argv[1:] else 2
    with pl.Evaluator(sys.argv[2:] or "generated") as evaluator:
        winner = search(evaluator, generations)
        final = evaluator.evaluate(RULE.format(formula=winner), held_out=True)  # the one look
    print("Instructions over the default's, on held-out problems:", final["held_out"]["score"])
