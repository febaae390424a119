"""What an evaluator's worker does. It holds the problems and the baselines, warm, for each copy."""

from __future__ import annotations

import dataclasses
import functools
import math
import pickle
import statistics as plain
from collections.abc import Iterator
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np

from pivotlab import registry
from pivotlab.comparison.analysis import statistics
from pivotlab.comparison.checking import hosts, promises
from pivotlab.comparison.evaluating.candidate import Candidate
from pivotlab.comparison.evaluating.isolation import ALLOW, Event, isolated
from pivotlab.comparison.running import tasks
from pivotlab.comparison.running.measuring import is_stable
from pivotlab.comparison.storing.records import TIMES, Outcome, Settings
from pivotlab.compose import Strategy, kernel
from pivotlab.compose.compiling import switches
from pivotlab.compose.origin import is_ours
from pivotlab.errors import InputError, StrategyError, UnsupportedError, suggest
from pivotlab.pipeline.instructions import obstacle
from pivotlab.problems.sets.suites import Case
from pivotlab.registry import Configuration

_CAP = 20  # a solve is stopped at this many times the baseline's
_SLACK_SECONDS, _SLACK_ITERATIONS = 2.0, 1000
_LOADING_SECONDS = _CHECK_SECONDS = 20.0
_GRACE_SECONDS = 3.0


@dataclass(frozen=True)
class Rules:
    """How every candidate is judged."""

    settings: Settings
    metric: str
    cutoff: float
    level: float
    gigabytes: float
    families: dict[str, str]
    held_out: frozenset[str]


class _Bench:
    rules: Rules
    algorithm: Configuration | None
    problems: dict[str, Any]
    hosts: dict[str, Configuration]  # by role: the algorithm that its candidates run in
    baselines: dict[tuple[str, str], dict[str, Any]]  # by algorithm and problem


_bench = _Bench()


def set_up(rules: Rules, algorithm: bytes | None, problems: dict[str, bytes]) -> None:
    _bench.rules, _bench.algorithm = rules, algorithm and pickle.loads(algorithm)  # type: ignore[assignment]
    found = {name: pickle.loads(packed) for name, packed in problems.items()}
    _bench.problems = {name: p.load() if isinstance(p, Case) else p for name, p in found.items()}
    _bench.hosts, _bench.baselines = {}, {}
    for role in registry.roles():
        registry.registered(role)
    _warm_compiler()


def _warm_compiler() -> None:
    """Numba takes a second to compile its first function, which every copy would pay again."""

    def sample(values: Any) -> float:
        total = 0.0
        for k, value in enumerate(values):
            total += max(abs(value), 1.0) ** 0.5 / min(math.sqrt(k + 1.0), np.log(2.0)) ** 2
        return total + np.zeros(len(values))[0] + np.ones(1)[0] + np.full(1, 1)[0]

    stored, switches.INSPECTS = switches.INSPECTS, True  # so that it is not merely loaded
    scope = {"__name__": "pivotlab_sample", "np": np, "math": math}
    kernel(FunctionType(sample.__code__, scope))(np.ones(1))
    switches.INSPECTS = stored


def examine(candidate: Candidate, with_held_out: bool) -> list[Event]:
    """Check a candidate with its bounds tested. If it passes, compile it afresh and score it."""
    run = functools.partial(isolated, gigabytes=_bench.rules.gigabytes)
    events = run(functools.partial(_checked, candidate))
    if events[-1][0] == "new role":
        _prepare(*events[-1][1])
        events = run(functools.partial(_checked, candidate))
    if events[-1][0] == "passed":
        host = _bench.hosts[events[-1][1]]
        for name in _names(False) + _names(True) * with_held_out:
            _baseline(host, name)
        events += run(functools.partial(_scored, candidate, with_held_out))
    return events


def _role_key(subject: Configuration) -> str:
    role = registry.table_key(subject.cls)
    return f"{role.__module__}:{role.__qualname__}"


def _placed(subject: Configuration, default: Configuration) -> Configuration:
    if (host := hosts.placed(default, subject)) is None:
        raise InputError(f"{default} has no role that a {subject.cls._role.__name__} can fill.")
    return host


def _prepare(role: str, name: str | None) -> None:
    """Run the role's checks on the default, so that all that they need is loaded here."""
    _bench.hosts[role] = default = _bench.algorithm or registry.configure(name or "")
    for part in default.walk():
        if issubclass(part.cls, Strategy) and _role_key(part) == role:
            for _, function, arguments in promises.checks_in(part, [(default, default)]):
                promises.attempted(function, arguments)
            break


def _checked(candidate: Candidate) -> Iterator[Event]:
    switches.try_out(with_checks=True)
    yield ALLOW, (_LOADING_SECONDS, "loading")
    try:
        subject = candidate.load()
        yield "strategy", (subject.word, subject.cls._role.__name__)
        if (role := _role_key(subject)) not in _bench.hosts:
            yield "new role", (role, None if _bench.algorithm else _main_host(subject))
            return
        host = _placed(subject, default := _bench.hosts[role])
        yield "algorithm", (str(host), str(default))
        if _bench.rules.metric == "instructions" and (reason := obstacle(host)):
            raise InputError(f"Its instructions cannot be counted: {reason}. Use another metric.")
        if _bench.rules.metric in TIMES and not getattr(subject.cls, "_compiled", True):
            raise InputError("It runs in plain Python, so its times say little. Use a count.")
        host.cls(host).compile()
    except (Exception, SystemExit) as error:
        if isinstance(error, MemoryError):
            raise
        yield "error", candidate.described(error)
        return
    for promise, function, arguments in promises.checks_in(subject, [(default, host)]):
        yield ALLOW, (_CHECK_SECONDS, f"the check: {promise}")
        holds, detail = promises.attempted(function, arguments)
        if not holds:
            yield (
                "broken",
                {"promise": promise, "detail": detail, "line": candidate.line_in(detail)},
            )
            return
    yield "passed", role


def _main_host(subject: Configuration) -> str:
    found = [pair for pair in hosts.main_first(subject) if is_ours(pair[0].cls.__module__)]
    if not found:
        subject.cls()  # its own faults come first
        raise InputError(
            f"No built-in algorithm can use {subject} as it is. Has each option a default?"
        )
    return str(found[0][0])


def _names(held_out: bool) -> list[str]:
    return [name for name in _bench.problems if (name in _bench.rules.held_out) == held_out]


def _solver(configuration: Configuration) -> Any:
    if "_solver" not in vars(configuration):
        vars(configuration)["_solver"] = configuration.cls(configuration)
    return vars(configuration)["_solver"]


def _run(host: Configuration, name: str, settings: Settings) -> dict[str, Any]:
    """Solve once. `cost` is None unless the method itself found a verified answer."""
    metric, problem = _bench.rules.metric, _bench.problems[name]
    asked = {"instructions": True} if metric == "instructions" else {}
    try:
        result, share = tasks.solve_with(_solver(host), problem, settings, settings.seed, **asked)
    except UnsupportedError as error:
        return {"outcome": str(Outcome.UNSUPPORTED), "cost": None, "message": str(error)}
    run = tasks.judged(problem, result, settings.time_limit, settings.tolerance)
    costs = {
        "time": run["seconds"],
        "cpu-time": share * run["seconds"],
        "iterations": run["iterations"],
    }
    costs = result.counts | costs
    outcome = (
        "rescued" if run["finished_by"] or (settings.strict and run["rescues"]) else run["outcome"]
    )
    if outcome == Outcome.SOLVED and costs.get(metric) is None:
        raise InputError(f"{host} has no {metric}. {suggest(metric, [*costs, 'instructions'])}")
    cost = costs[metric] if outcome == Outcome.SOLVED else None
    return {key: run[key] for key in ("seconds", "iterations", "message")} | {
        "rescues": list(run["rescues"]),
        "outcome": str(outcome),
        "cost": cost,
    }


def _baseline(default: Configuration, name: str) -> dict[str, Any]:
    if (key := (str(default), name)) not in _bench.baselines:
        _bench.baselines[key] = _run(default, name, _bench.rules.settings)
    return _bench.baselines[key]


def _scored(candidate: Candidate, with_held_out: bool) -> Iterator[Event]:
    switches.try_out(with_checks=False)
    yield ALLOW, (_LOADING_SECONDS, "loading")
    subject = candidate.load()
    host = _placed(subject, default := _bench.hosts[_role_key(subject)])
    try:
        if (yield from _side(host, default, False)) and with_held_out:
            yield from _side(host, default, True)
    except (StrategyError, InputError) as error:
        yield "error", candidate.described(error)


def _side(host: Configuration, default: Configuration, is_held_out: bool) -> Any:
    """Yield the runs on one side of the split, cheapest first. Return whether it made them all."""
    rules, side = _bench.rules, "held out" if is_held_out else "training"
    known = {name: _baseline(default, name) for name in _names(is_held_out)}
    usable = [name for name, run in known.items() if run["cost"] is not None]
    yield "side", (side, [name for name in known if name not in usable])
    if not usable:
        return False
    logs, offset, stage = (
        [],
        1e-9 if rules.metric in TIMES else 1,
        statistics.fewest_problems(rules.level),
    )
    for name in sorted(usable, key=lambda name: known[name]["cost"]):
        settings = _capped(known[name])
        yield ALLOW, (2 * settings.repeats * settings.time_limit + _GRACE_SECONDS, name)
        run, baseline = _paired(host, default, name, settings)
        yield "run", (side, {"problem": name, "baseline": baseline, **run})
        if run["cost"] is not None:
            logs.append(math.log((run["cost"] + offset) / (baseline + offset)))
        elif not is_held_out:
            yield "dropped", f"It did not solve {name}: {run['outcome']}. {run['message']}".strip()
            return False
        if not is_held_out and stage == len(logs) < len(usable):
            stage *= 2
            if (low := statistics.ratio_interval(logs, rules.level)[1]) > rules.cutoff:
                yield "dropped", f"On the {len(logs)} cheapest, its ratio is above {low:.3g}."
                return False
    yield "complete", side
    return True


def _capped(baseline: dict[str, Any]) -> Settings:
    settings = _bench.rules.settings
    steps = _CAP * (baseline["iterations"] or 0) + _SLACK_ITERATIONS
    return dataclasses.replace(
        settings,
        time_limit=min(_CAP * baseline["seconds"] + _SLACK_SECONDS, settings.time_limit),
        iteration_limit=min(steps, settings.iteration_limit or steps),
        repeats=settings.repeats if _bench.rules.metric in TIMES else 1,
    )


def _paired(host: Configuration, default: Configuration, name: str, settings: Settings) -> Any:
    """Return a run and the baseline's cost. Times are taken in turns, after a solve that warms."""
    run = _run(host, name, settings)
    if _bench.rules.metric not in TIMES or run["cost"] is None:
        return run, _baseline(default, name)["cost"]
    own, theirs = list[float](), list[float]()
    while not own or not all(is_stable(each, settings.repeats) for each in (own, theirs)):
        other, run = _run(default, name, _bench.rules.settings), _run(host, name, settings)
        theirs.append(other["cost"] or _baseline(default, name)["cost"])
        if run["cost"] is None:
            return run, theirs[-1]
        own.append(run["cost"])
    return run | {"cost": plain.median(own)}, plain.median(theirs)
