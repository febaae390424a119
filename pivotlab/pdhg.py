"""Records and kernels for the strategies of `pdhg`. See `docs/pdhg.md`."""

from pivotlab.algorithms.pdhg.measures import distance, fixed_point_error, kkt_error, normalised_gap
from pivotlab.algorithms.pdhg.roles.primal_weight import balanced_weight, imbalance
from pivotlab.algorithms.pdhg.roles.step_size import spectral_norm, take_safe_step
from pivotlab.algorithms.pdhg.state import Iterate, Saddle, copy_iterate
from pivotlab.algorithms.pdhg.sweeps import blend, find_activities, find_prices, take_halpern_step
from pivotlab.kernels.equilibration import balance_sums, equilibrate

__all__ = [
    "Iterate",
    "Saddle",
    "balance_sums",
    "balanced_weight",
    "blend",
    "copy_iterate",
    "distance",
    "equilibrate",
    "find_activities",
    "find_prices",
    "fixed_point_error",
    "imbalance",
    "kkt_error",
    "normalised_gap",
    "spectral_norm",
    "take_halpern_step",
    "take_safe_step",
]
