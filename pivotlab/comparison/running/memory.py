"""How much memory workers may have, and how much a solve takes."""

from __future__ import annotations

import contextlib
import ctypes
import gc
import re
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

_SHARE = 0.8
_SAMPLE_SECONDS = 0.001
_GROUPS, _OWN = Path("/sys/fs/cgroup"), Path("/proc/self")


def memory_share(workers: int) -> float:
    """Return the default limit in gigabytes: an equal share of most of the memory there is."""
    return _SHARE * min([psutil.virtual_memory().total, *_container_limits()]) / 1e9 / workers


def _container_limits() -> Iterator[int]:
    """Yield the limits of this process's control groups, of either version, and their parents."""
    with contextlib.suppress(OSError):
        for line in (_OWN / "cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                name = "memory.limit_in_bytes" if controllers else "memory.max"
                group = Path(path.lstrip("/"))
                for folder in (group, *group.parents):
                    with contextlib.suppress(OSError, ValueError):  # absent, or "max"
                        yield int((_GROUPS / controllers / folder / name).read_text())


def peak_above_baseline(work: Callable[[], object]) -> int:
    """Return the most bytes by which the resident memory rises during some work."""
    gc.collect()
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)  # or the work would reuse freed pages, unseen
    try:
        (_OWN / "clear_refs").write_text("5")  # Linux then forgets the peak so far
        baseline = _status("VmRSS")
    except OSError:
        return _sampled_peak(work)
    work()
    return max(0, _status("VmHWM") - baseline)


def _status(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", (_OWN / "status").read_text())[0])


def _sampled_peak(work: Callable[[], object]) -> int:
    process, is_over = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def sample() -> None:
        while not is_over.wait(_SAMPLE_SECONDS):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=sample, daemon=True).start()
    try:
        work()
    finally:
        is_over.set()
    return max(*sizes, process.memory_info().rss) - sizes[0]
