"""Other packages' solvers, as contestants. None is used inside an algorithm of ours."""
