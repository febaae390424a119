"""The environment's switches, Numba's and ours, and whose code each one applies to.

Those for debugging apply to a user's code alone. Ours stays compiled, and comes from the cache.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from numba import config

_bounds = os.environ.get("PIVOTLAB_BOUNDSCHECK", "")
#: Check the indices of a user's code, and of the kernels that it calls, but not of our drivers.
CHECKS_USERS = _bounds == "user"
CHECKS_ALL = _bounds not in ("", "0", "user") or bool(config.BOUNDSCHECK)
JIT_DISABLED = bool(config.DISABLE_JIT)

_CODE_GENERATION = (
    *("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "DISABLE_INTEL_SVML"),
    *("USING_SVML", "LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS", "DEBUG_NRT"),
)
_INSPECTION = (
    *("DEBUGINFO_DEFAULT", "EXTEND_VARIABLE_LIFETIMES", "DEBUG", "DEBUG_JIT", "DEBUG_FRONTEND"),
    *("DEBUG_TYPEINFER", "DEBUG_ARRAY_OPT", "DEBUG_INLINE_CLOSURE", "JIT_COVERAGE", "ANNOTATE"),
    *("DUMP_BYTECODE", "DUMP_CFG", "DUMP_IR", "DUMP_SSA", "DUMP_LLVM", "DUMP_FUNC_OPT", "HTML"),
    *("DUMP_OPTIMIZED", "DUMP_ASSEMBLY", "DEBUG_PRINT_AFTER", "DEBUG_PRINT_BEFORE"),
    "DEBUG_PRINT_WRAP",
)
_asked = {name: value for name in _INSPECTION if (value := getattr(config, name)) not in (0, None)}
_asked = {name: value for name, value in _asked.items() if value != "none"}
#: Whether a user's code is compiled in each process, to be shown or to hold today's line numbers.
INSPECTS = bool(_asked) or CHECKS_USERS or CHECKS_ALL

_checked = [CHECKS_ALL]  # for each function that is being compiled, under the compiler's lock


def code_generation() -> dict[str, str]:
    """List the settings that decide everyone's machine code."""
    return {f"Numba's {name}": repr(getattr(config, name)) for name in _CODE_GENERATION}


def is_checked(is_users: bool) -> bool:
    """Say whether a function that is wanted now gets bounds checks."""
    return _checked[-1] or (CHECKS_USERS and is_users)


def try_out(with_checks: bool) -> None:
    """From now on store none of a user's code, and check its bounds or not."""
    global CHECKS_USERS, INSPECTS
    CHECKS_USERS, INSPECTS = with_checks, True


def is_shown(name: str) -> bool:
    return name in _asked


@contextlib.contextmanager
def compiling(is_users: bool) -> Iterator[None]:
    """Set Numba's switches for one function. Hold the compiler's lock."""
    wanted: dict[str, object] = {"DISABLE_JIT": 0}  # Numba's own overloads need its decorator
    for name, value in _asked.items():
        wanted[name] = value if is_users else "none" if name.startswith("DEBUG_PRINT") else 0
    before = {name: getattr(config, name) for name in wanted}
    vars(config).update(wanted)
    _checked.append(is_checked(is_users))
    try:
        yield
    finally:
        _checked.pop()
        vars(config).update(before)
