"""A quasi-Newton method for problems that have bounds and no rows."""
