"""Run strategies on small problems: to test their promises, or to compile them ahead of time."""

from pivotlab.comparison.checking.promises import CheckReport, Finding, check

__all__ = ["CheckReport", "Finding", "check"]
