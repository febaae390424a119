"""Pricing rules, primal and dual."""
