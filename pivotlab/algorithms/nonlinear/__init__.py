"""Nonlinear programming: the two methods of MINOS, and sequential quadratic programming."""
