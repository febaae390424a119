"""The driver of the dual simplex method."""
