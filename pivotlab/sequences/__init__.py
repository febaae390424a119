"""Solving sequences of problems: edited models, parametric analysis, and MINOS-style runs."""
