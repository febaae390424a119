"""`linprog` and `minimize`, which take SciPy's arguments."""
