"""Each strategy alone: the time in its own methods, and in the kernels that they call."""

from __future__ import annotations

from .length import IS_LONG, long
from .workloads import Workload, strategy_names, versioned

HOSTS = strategy_names()
_REPEATS = 5 if IS_LONG else 1


def _path(configuration, role: str, word: str) -> str:
    """Return the path of the role that the strategy fills, as a profile spells it."""
    for key, part in configuration.parts.items():
        if part.word == word and part.cls._role.__name__ == role:
            return key
        if inner := _path(part, role, word):
            return f"{key}.{inner}"
    return ""


def _measure(name: str) -> tuple[int, float]:
    workload = Workload(HOSTS[name])
    path, samples = _path(workload.solver.configuration, *name.split("/")), []
    for _ in range(_REPEATS):
        spent = [
            cost
            for result in workload.solve(profile=True)
            for method, cost in result.profile.items()
            if method.rpartition(".")[0] == path
        ]
        samples.append((sum(calls for calls, _ in spent), sum(seconds for _, seconds in spent)))
    return min(samples)


@versioned()
class Strategies:
    params, param_names = list(HOSTS), ("strategy",)

    def setup_cache(self) -> dict:
        return {name: _measure(name) for name in HOSTS}

    def track_calls(self, spent: dict, name: str) -> int:
        return spent[name][0]

    @long
    def track_seconds(self, spent: dict, name: str) -> float:
        return spent[name][1]

    track_calls.unit, unit = "count", "seconds"
