"""Named sets of problems: generated suites, public collections and CUTEst."""
