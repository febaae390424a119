"""A nonlinear program's functions: how they are called, and their derivatives."""
