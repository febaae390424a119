"""Uses of the solvers: power systems and trusses."""
