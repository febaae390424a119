"""Ratio tests, primal and dual."""
