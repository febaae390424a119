"""Score strategies that are given as source, for a search over programs."""

from pivotlab.comparison.evaluating.evaluator import Evaluator, evaluate

__all__ = ["Evaluator", "evaluate"]
