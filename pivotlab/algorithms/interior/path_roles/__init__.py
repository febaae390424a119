"""The roles of the primal-dual method: where it starts, aims, bends and stops a step."""
