"""The random numbers of compiled code. Numba keeps them apart from Python's, for each thread."""

from __future__ import annotations

import numpy as np
from numba import _helperlib


def seed_compiled(seed: int) -> None:
    """Seed `np.random` and `random`, as this thread's compiled code sees them."""
    states = _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()
    for state, word in zip(states, np.random.SeedSequence(seed).generate_state(2).tolist()):
        _helperlib.rnd_seed(state, word)
