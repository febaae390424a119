"""Compiled numerics on arrays. Nothing here knows a problem, a strategy or a name."""
