"""A strategy that reaches `SCALE` and `EDIT` by each route that Numba has. It runs as a script."""

import json
import os
import sys
import types
from abc import abstractmethod

import numba
import numpy as np
from numba import extending
from numba.experimental import jitclass

import pivotlab as pl
from pivotlab.compose import activity

SCALE = 1
TABLE = np.ones(3)
settings = types.ModuleType("settings")
settings.scale = 1


class Gauge(pl.Strategy, role="gauge"):
    @abstractmethod
    def read(self) -> float: ...


@pl.kernel
def drive(gauge):
    return gauge.read()


@pl.kernel
def own_kernel():
    return SCALE * 1  # EDIT


@numba.njit(cache=True)
def inner():
    return SCALE * 1  # EDIT


@numba.njit("int64()")
def declared():
    return inner()


@numba.njit(parallel=True)
def threaded():
    total = 0
    for k in numba.prange(2):
        total += k * SCALE * 1  # EDIT
    return total


@numba.njit
def recursive(depth):
    return recursive(depth - 1) if depth else SCALE * 1  # EDIT


@numba.vectorize
def elementwise(x):
    return x * SCALE * 1  # EDIT


@extending.register_jitable
def jitable():
    return SCALE * 1  # EDIT


@jitclass([("value", numba.int64)])
class Box:
    def __init__(self):
        self.value = 1

    def scaled(self):
        return self.value * SCALE * 1  # EDIT


def stub():
    raise NotImplementedError


@extending.overload(stub)
def implement_stub():
    return lambda: SCALE * 1  # EDIT


@extending.overload(np.einsum)
def implement_library_function(x):
    return lambda x: SCALE * 1  # EDIT


@extending.overload_method(numba.types.Integer, "scaled")
def implement_method(x):
    return lambda x: SCALE * 1  # EDIT


def from_outside():
    raise NotImplementedError


@extending.overload(from_outside)
def implement_from_outside():
    factor = int(os.environ["GAUGE_FACTOR"])
    return lambda: SCALE * factor


ROUTES = {
    "global": lambda self: SCALE * 1,  # EDIT
    "array": lambda self: TABLE[1] * 1,  # EDIT
    "module": lambda self: settings.scale * 1,  # EDIT
    "kernel": lambda self: own_kernel(),
    "njit": lambda self: declared(),
    "parallel": lambda self: threaded(),
    "recursion": lambda self: recursive(2),
    "vectorize": lambda self: elementwise(1),
    "jitable": lambda self: jitable(),
    "jitclass": lambda self: Box().scaled(),
    "overload": lambda self: stub(),
    "library": lambda self: np.einsum(1),
    "method": lambda self: len(TABLE).scaled(),
    "environment": lambda self: from_outside(),
}
gauges = {name: type(Gauge)(name, (Gauge,), {"read": read}) for name, read in ROUTES.items()}


def readings():
    return {name: drive(gauge()) for name, gauge in gauges.items()}


if sys.argv[1] == "pack":
    from pivotlab.comparison.running import shipping

    sys.stdout.buffer.write(shipping.pack((drive, gauges), "The gauges"))
else:
    found = {"first": readings(), "compiled": list(activity.compiled)}
    if sys.argv[1] == "change":
        SCALE = settings.scale = TABLE[1] = 5
        found["changed"] = readings()
    print(json.dumps(found))
