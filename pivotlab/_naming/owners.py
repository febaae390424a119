"""Who is registering a name. A notebook's cell that runs again may redefine its own names."""

from __future__ import annotations

import sys
from typing import Any

from pivotlab._naming.loading import HOMES


def is_built_in(target: Any) -> bool:
    if not isinstance(target, str):
        return target.__module__.startswith(HOMES)
    frame: Any = sys._getframe()
    while frame.f_globals.get("__name__") in (
        __name__,
        "pivotlab.registry",
        "pivotlab.pipeline.api",
    ):
        frame = frame.f_back
    return frame.f_globals.get("__name__", "").startswith(HOMES)


def running_script() -> tuple[str, Any]:
    """Return the module whose top-level code is running, and that code: a file's, or a cell's."""
    frame: Any = sys._getframe()
    while frame.f_back is not None and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    return frame.f_globals.get("__name__", ""), frame.f_code


def reruns(script: tuple[str, Any], earlier: tuple[str, Any]) -> bool:
    return script[0] == earlier[0] and script[1] is not earlier[1]


def origin(target: Any) -> str:
    if isinstance(target, str):
        return f"the preset for {target}"
    return f"{target.__module__}.{target.__qualname__}"
