"""Why a problem is infeasible, and what would mend it."""
