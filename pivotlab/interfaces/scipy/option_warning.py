"""A warning class, kept apart because importing `scipy.optimize` is slow."""

from scipy.optimize import OptimizeWarning

from pivotlab.errors import PivotlabWarning


class OptionWarning(PivotlabWarning, OptimizeWarning):
    """An option was ignored. Filters for SciPy's warnings catch it too."""
