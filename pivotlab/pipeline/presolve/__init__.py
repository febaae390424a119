"""Presolve: shrink an LP before it is solved, and restore the solution after."""
