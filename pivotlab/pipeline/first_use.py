"""Compile an algorithm's built-in parts on every core, with a progress bar.

This process takes the list of parts from the front. Helper processes take it from the back, and
hand over their work through the cache. So a helper that fails costs only time.
"""

from __future__ import annotations

import contextlib
import os
import pkgutil
import subprocess
import sys
from collections.abc import Callable

from pivotlab.compose import Strategy, activity
from pivotlab.compose.fields import annotations_of, kind_of
from pivotlab.compose.origin import is_settled
from pivotlab.compose.record import numba_type
from pivotlab.errors import whole_number
from pivotlab.registry import Configuration

_MOST_JOBS = 6  # the longest part takes about a sixth of the whole
_HELP = f"import sys, {__name__} as first_use; first_use.compile_parts(sys.argv[1:])"
_EVERY_LP = ("pipeline.at_once:_solve_linear",)
_JOB = tuple(f"algorithms.simplex.job:Job/{name}" for name in ("solution", "load"))
#: By algorithm's class, the largest compiled parts of each of its solves, the largest last.
KERNELS = {
    "DualSimplex": (*_EVERY_LP, *_JOB, "algorithms.simplex.loops:DualLoop/advance"),
    "PrimalSimplex": (*_EVERY_LP, *_JOB, "algorithms.simplex.loops:PrimalLoop/advance"),
    "Mehrotra": tuple(f"algorithms.interior.mehrotra:PathDriver/{m}" for m in ("load", "advance")),
    "Pdhg": ("problems.verification.convex:measure_claim", "algorithms.pdhg.driver:iterate"),
}


def compile_built_ins(configuration: Configuration) -> None:
    """Load our strategies' methods. If one must be compiled, call in the helpers."""
    classes = dict.fromkeys(each.cls for each in _strategies(configuration))
    methods = [
        f"{cls.__module__.removeprefix('pivotlab.')}:{cls.__qualname__}/{method}"
        for cls in classes
        if "blank" not in vars(cls._layout)
        for method in cls._layout.slot_offsets
    ]
    if not methods:
        return
    kinds = [cls.__name__ for cls in configuration.cls.__mro__ if is_settled(cls)]
    parts = [*methods, *next(filter(None, map(KERNELS.get, kinds)), ())]
    with activity.preparing(), contextlib.ExitStack() as stack:
        done, bars = 0, list[Callable[[str, int], None]]()

        def on_miss(label: str) -> None:
            if not bars:
                bars.append(_begin(stack, parts[done:]))
            bars[0](f"compiling {label}", 0)

        activity.listeners.append(on_miss)
        stack.callback(activity.listeners.remove, on_miss)
        while done < len(parts if bars else methods):
            compile_parts([parts[done]])
            done += 1
            for advance in bars:
                advance("compiling", 1)


def _strategies(owner: Configuration) -> list[Configuration]:
    """List our compiled strategies. An algorithm in a role compiles its own when it needs them."""
    found = []
    for part in owner.parts.values():
        if issubclass(part.cls, Strategy):
            is_wanted = is_settled(part.cls) and "_is_twin" not in vars(part.cls)
            found += [part] * (is_wanted and part.cls._compiled) + _strategies(part)
    return found


def compile_parts(parts: list[str]) -> None:
    for part in parts:
        place, _, method = part.partition("/")
        target = pkgutil.resolve_name(f"pivotlab.{place}")
        with activity.preparing():
            if method:
                target._layout.address(method)
            else:
                annotations = annotations_of(target.function)
                kinds = (kind_of(annotations[name]) for name in target.signature.parameters)
                target.entry_for(tuple(map(numba_type, kinds)))


def _begin(stack: contextlib.ExitStack, parts: list[str]) -> Callable[[str, int], None]:
    """Start the helpers and the bar. `PIVOTLAB_COMPILE_JOBS=0` starts neither."""
    from pivotlab._progress import progress_bar
    from pivotlab.pipeline.threads import cores

    asked = os.environ.get("PIVOTLAB_COMPILE_JOBS") or str(min(cores(), _MOST_JOBS))
    jobs = whole_number(int(asked) if asked.isdecimal() else asked, "PIVOTLAB_COMPILE_JOBS", 0)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    for k in range(min(jobs, len(parts)) - 1):
        command = [sys.executable, "-P", "-c", _HELP, *parts[::-1][k :: jobs - 1]]
        with contextlib.suppress(OSError):
            mute = subprocess.DEVNULL
            helper = subprocess.Popen(
                command, stdin=mute, stdout=mute, stderr=mute, env=environment
            )
            stack.callback(helper.wait)
            stack.callback(helper.kill)
    return stack.enter_context(progress_bar(len(parts), jobs > 0 and not activity.is_quiet()))
