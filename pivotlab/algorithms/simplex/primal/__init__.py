"""The driver of the primal simplex method."""
