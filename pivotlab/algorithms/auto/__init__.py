"""`auto`: the LP method that chooses among the others."""
