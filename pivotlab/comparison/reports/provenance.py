"""What a referee needs to repeat a comparison: the method, the versions and the command."""

from __future__ import annotations

import dataclasses
import shlex
from collections.abc import Iterator, Sequence

from pivotlab.comparison.analysis import TIMING_MARGIN, Analysis
from pivotlab.comparison.reports.table import Table
from pivotlab.comparison.storing.records import MEANINGS, ContestantEntry, Origin


def contestants_table(analysis: Analysis) -> Table:
    rows = [
        [number, entry.name, _full_name(entry), entry.library or None]
        for number, entry in enumerate(analysis.comparison.contestant_entries, 1)
    ]
    heads = ["#", "Contestant", "Full configuration", "Library"]
    return Table("Contestants", heads, rows, "With every default spelled out.", detailed=True)


def _full_name(entry: ContestantEntry) -> str:
    choices = ", ".join(f"{key}={choice}" for key, choice in entry.choices.items())
    return entry.full_name or (entry.algorithm or entry.name) + f"[{choices}]" * bool(choices)


def command(analysis: Analysis, convergence: Sequence[str]) -> str:
    """Return the command that makes this report again."""
    comparison = analysis.comparison
    origin = comparison.origin or Origin()
    flags: list[tuple[str, object]] = [("problems", each) for each in origin.problems]
    flags += [("plugin", each) for each in origin.plugins]
    for field in dataclasses.fields(comparison.settings):
        value = getattr(comparison.settings, field.name)
        if value != field.default or field.name == "seed":
            flags.append((field.name.replace("_", "-"), value))
    others = {
        "jobs": (origin.jobs, 1),
        "scheduler": (origin.scheduler, None),
        "relax": (origin.relax, False),
        "metric": (analysis.metric, "time"),
        "baseline": (analysis.baseline, next(iter(analysis.names), "")),
        "level": (analysis.level, 0.05),
    }
    flags += [(name, value) for name, (value, default) in others.items() if value != default]
    flags += [("convergence", each) for each in convergence]
    words = ["pivotlab", "compare"]
    words += [e.name + f"={e.labelled}" * bool(e.labelled) for e in comparison.contestant_entries]
    for name, value in flags:
        words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return shlex.join(words)


def method(analysis: Analysis) -> Iterator[str]:
    comparison, settings = analysis.comparison, analysis.comparison.settings
    yield (
        "Contestants are warmed up, then take turns in one process, in seeded random order. A time "
        f"is the median of up to {settings.repeats} solves, and is paired only with times from the "
        "same turns. It leaves out reading and compiling and, for a peer, converting the model "
        "and our verification. Any contestant whose optimum misses the tolerance is asked for a "
        "smaller one, unless the comparison is strict, and only the attempt that is kept is timed."
    )
    yield (
        "Only a solved run counts as solved, and not if another method finished it. "
        "Ratios and tests use the problems that both "
        "contestants solved, and ratios of counts add 1 to each. A contestant is left out of a "
        "metric wherever it does not report it."
    )
    yield "Outcomes. " + " ".join(f"{name}: {meaning}." for name, meaning in MEANINGS.items())
    yield (
        f"A difference is clear if p is at most {analysis.level:g}, the ratio's interval "
        f"excludes 1 and, for time, it exceeds {TIMING_MARGIN:.0%} and all of its interval "
        f"{TIMING_MARGIN / 2:.0%}. An interval spans Student's and "
        "the studentised bootstrap's, over problems. "
        "A problem's shuffled copies are averaged, and it is solved if all are. A "
        "winner has no crashed or wrong run, and solved as many problems as any rival."
    )
    yield "Settings. " + ", ".join(f"{key}: {value}" for key, value in vars(settings).items())
    for machine in comparison.machines:
        yield "Machine. " + ", ".join(f"{key}: {value}" for key, value in machine.items())
    versions = dict.fromkeys(entry.library for entry in comparison.contestant_entries)
    yield from (f"Peer. {library}" for library in versions if library)
    if comparison.origin is None:
        yield "The command lacks --problems and --plugin, since these runs did not record them."
    elif comparison.origin.needs_python:
        yield (
            "Some problems or contestants were Python objects. The command runs once they are in "
            "files, given by --problems and --plugin."
        )
