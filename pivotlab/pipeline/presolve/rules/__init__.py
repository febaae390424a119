"""Presolve's reductions. A row or column that shows the model to have no optimum is left in."""
