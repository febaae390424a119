"""The environment in which runs are timed. It is the same on a laptop and on a Dask worker."""

from __future__ import annotations

import functools
import os

_THREADED = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "RAYON")
#: These tune the allocator. Dask's workers set one, and it slows whatever allocates most.
_REMOVED = ("MALLOC_", "GLIBC_TUNABLES", "PYTHONMALLOC")
#: These move timings too, but someone has chosen them. They are kept, and recorded.
_RECORDED = (
    *("LD_PRELOAD", "PIVOTLAB_BOUNDSCHECK", "NUMBA_BOUNDSCHECK", "NUMBA_OPT", "NUMBA_CPU_NAME"),
    *("OPENBLAS_CORETYPE", "PYTHONHASHSEED"),
)


def worker_environment(threads: int) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_REMOVED)}
    return kept | _fixed(threads)


@functools.cache
def _fixed(threads: int) -> dict[str, str]:
    counts = {f"{name}_NUM_THREADS": str(threads) for name in _THREADED}
    return counts | {"VECLIB_MAXIMUM_THREADS": str(threads), "PYTHONHASHSEED": "0"}


def described(threads: int) -> dict[str, str]:
    """Describe the conditions of a worker that this process starts."""
    values = {name: _fixed(threads).get(name, os.environ.get(name)) for name in _RECORDED}
    variables = " ".join(f"{name}={value}" for name, value in values.items() if value is not None)
    allocator = f"its defaults, with {', '.join(_REMOVED).replace('_,', '_*,')} unset"
    return {"threads": str(threads), "allocator": allocator, "environment": variables}
