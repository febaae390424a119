"""The processor that machine code is made for: this one, or a level that many share.

A wheel may carry our code for one level. If this machine can run it, all other code is compiled
for that level too, so that two contestants never differ in their instructions.
"""

from __future__ import annotations

import copy
import functools
import hashlib
import os
import sys
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.registry import cpu_target

from pivotlab.compose.compiling import switches
from pivotlab.errors import InputError

NATIVE = "native"
SHIPPED = Path(__file__).parents[2] / "_compiled"
_V2 = "cx16", "sahf", "popcnt", "sse3", "sse4.1", "sse4.2", "ssse3"
#: By LLVM's name for each level, the features that it needs.
LEVELS = {
    "x86-64-v3": (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
    "x86-64-v2": _V2,
}


@functools.cache
def toolchain_parts() -> dict[str, str]:
    """List everything but the function and the processor that decides compiled code."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return {
        "pivotlab's compiler": digest.hexdigest()[:16],
        "Python": f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}",
        "Numba": numba.__version__,
        "llvmlite": llvmlite.__version__,
        "NumPy": np.__version__.partition(".")[0],
        "the platform": llvm.get_process_triple(),
        "checks of all bounds": str(switches.CHECKS_ALL),
        **switches.code_generation(),
    }


@functools.cache
def toolchain() -> str:
    return str(toolchain_parts())


def shipped_folder(level: str) -> Path:
    """Return where a wheel keeps the code that this toolchain makes for a level."""
    return SHIPPED / f"{level}-{hashlib.sha256(toolchain().encode()).hexdigest()[:16]}"


def can_run(level: str) -> bool:
    """Go by Numba's list of features, which obeys the operating system and Numba's settings."""
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return {f"+{feature}" for feature in LEVELS[level]} <= set(features)


@functools.cache
def level() -> str:
    """Return `PIVOTLAB_PROCESSOR`, or a level whose code is shipped and can run, or `native`."""
    usable = [NATIVE, *filter(can_run, LEVELS)]
    if chosen := os.environ.get("PIVOTLAB_PROCESSOR"):
        if chosen not in usable:
            raise InputError(
                f"PIVOTLAB_PROCESSOR cannot be {chosen} here. Use {' or '.join(usable)}."
            )
        return chosen
    return next((each for each in usable[1:] if shipped_folder(each).is_dir()), NATIVE)


@functools.cache
def label() -> str:
    """Return a word for file names, which differs wherever machine code would."""
    if level() != NATIVE:
        return level()
    host = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(str(host).encode()).hexdigest()[:16]


@functools.cache
def code_generator() -> Any:
    """Return Numba's, or a copy of it for the level. Numba's own stays as it is."""
    generator = cpu_target.target_context.codegen()
    if level() != NATIVE:
        generator, options = copy.copy(generator), {"opt": numba.config.OPT}
        generator._customize_tm_options(options)
        target = llvm.Target.from_triple(llvm.get_process_triple())
        generator._tm = target.create_target_machine(**options | {"cpu": level(), "features": ""})
    return generator
