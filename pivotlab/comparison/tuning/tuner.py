"""`tune`: search configurations, and score the winner on families that the search never saw."""

from __future__ import annotations

import math
import numbers
import random
from collections.abc import Mapping
from functools import partial
from typing import Any

from pivotlab._progress import progress_bar
from pivotlab.comparison.analysis import Analysis, statistics
from pivotlab.comparison.analysis.families import families_of
from pivotlab.comparison.results import Comparison
from pivotlab.comparison.runner import Runner, default_cases, settings_from
from pivotlab.comparison.running import sources
from pivotlab.comparison.running.contestants import Contestant, contestants, listed
from pivotlab.comparison.storing.journal import Journal
from pivotlab.comparison.storing.looks import Looks
from pivotlab.comparison.storing.records import TIMES
from pivotlab.comparison.tuning import proposing
from pivotlab.comparison.tuning import space as spaces
from pivotlab.comparison.tuning.outcome import Tuning
from pivotlab.comparison.tuning.trials import FIRST_STAGE, GROWTH, Trials
from pivotlab.errors import IncompatibleError, InputError, whole_number
from pivotlab.problems.formats.text import FilePath
from pivotlab.problems.sets.suites import Case

_BUDGET = 30  # for ranges, if none is given
_FINALISTS = 3  # whose times are taken again, since the leader's were partly luck


def tune(
    grid: Any,
    problems: Any = None,
    *,
    metric: str = "time",
    baseline: str | None = None,
    holdout: float = 0.3,
    level: float = 0.05,
    out: FilePath | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    relax: bool = False,
    progress: bool = False,
    budget: int | None = None,
    families: Any = None,
    **settings: Any,
) -> Tuning:
    """Find the best configuration in a grid, which may hold ranges such as `1e-8..1e-4`.

    With ranges or a `budget`, it tries so many in turn. Otherwise it races the whole grid.
    `holdout` is the share of problems kept for the final score, in whole `families`. The baseline
    defaults to the winner's algorithm with no choices made. With `out` it resumes, and writes a
    report there. Other arguments are those of `compare`.
    """
    chosen = settings_from(settings, metric)
    for name, share in (("holdout", holdout), ("level", level)):
        if not (isinstance(share, numbers.Real) and 0 < float(share) < 1):
            raise InputError(f"{name} must be between 0 and 1, not {share}.")
    grids = [grid] if isinstance(grid, Mapping) else listed(grid)
    if is_search := budget is not None or spaces.has_range(grids):
        budget = whole_number(_BUDGET if budget is None else budget, "budget", 1)
        search = proposing.searcher(space := spaces.space_of(grids), budget, chosen.seed)
        field, notes, choices = list[Contestant](), list[str](), spaces.size(space)
    else:
        field, notes = contestants(grids, chosen.strict)
        choices = len(field)
    rival = None if baseline is None else contestants(baseline, chosen.strict)[0]
    if problems is None:
        cases = default_cases(field or _a_member(space))
    else:
        cases = sources.cases(problems, relax)
    if choices < 2 or len(cases) < 2 or len(rival or "1") != 1:
        raise InputError("Tuning needs two or more configurations and problems, and one baseline.")
    grouped = families_of([case.name for case in cases], families)
    aside = grouped.set_aside(holdout, chosen.seed)
    random.Random(chosen.seed).shuffle(cases)
    training, looks, tried = [case for case in cases if case.name not in aside], Looks(out), []
    with Runner(chosen, out, jobs, scheduler, progress=progress) as runner:
        if is_search:
            trials = Trials(runner, training, metric, level, Journal(out, "trials.jsonl"))
            looks.note_training([entry.digest for entry, _ in trials.problems])
            with progress_bar(int(min(budget or 0, choices)), progress) as advance:
                search(partial(trials.score, advance=advance), lambda: len(trials.done) < budget)  # type: ignore[operator]
            field, notes, tried = _finalists(trials, metric), trials.notes, trials.done
        opener = trials.contestants[tried[0].name] if tried else field[0]
        first = len(training) if is_search else FIRST_STAGE
        race, keep, dropped = _race(runner, field, training, first, notes, metric, level)
        looks.note_training([entry.digest for entry in race.problem_entries])
        winner = next(each for each in field if each.entry.name == keep[0])
        rival = rival or _untuned(winner, opener, chosen.strict)
        final = list({each.entry.name: each for each in (*rival, winner)}.values())
        held_out = [case for case in cases if case.name in aside]
        test = runner.run(final, held_out, seen=race.problem_entries)
    dropped = {t.name: t.problems for t in tried if t.name not in race.contestants} | dropped
    count, said = looks.look([entry.digest for entry in test.problem_entries])
    found = keep[0], rival[0].entry.name, metric, keep, dropped, race, test, tried, count
    tuning = Tuning(*found, grouped.of, [said, grouped.note], level)
    if out is not None:
        tuning.save(out)
    return tuning


def _a_member(space: spaces.Space) -> list[Contestant]:
    return contestants(spaces.point(space, lambda each: each.usual))[0]


def _untuned(winner: Contestant, opener: Contestant, strict: bool) -> list[Contestant]:
    try:
        return contestants(winner.entry.algorithm, strict)[0]
    except IncompatibleError:  # some option has no default
        return [opener]


def _finalists(trials: Trials, metric: str) -> list[Contestant]:
    if not trials.done:
        raise InputError(" ".join(["There is no configuration to run.", *trials.notes[:1]]))
    ranked = sorted(trials.done, key=lambda trial: trial.score)
    whole = [trial for trial in ranked if trial.fate in ("led", "finished")] or ranked
    return [trials.contestants[t.name] for t in whole[: _FINALISTS if metric in TIMES else 1]]


def _race(
    runner: Runner,
    field: list[Contestant],
    cases: list[Case],
    size: int,
    notes: list[str],
    metric: str,
    level: float,
) -> tuple[Comparison, list[str], dict[str, int]]:
    """Run on more and more problems, and drop those that are worse than the leader."""
    dropped: dict[str, int] = {}
    while True:
        race = runner.run(field, cases[:size], notes)
        analysis = race.analysis(metric, level=level)
        if not analysis.names:
            raise InputError(f"No configuration takes these problems. {race.runs[0].message}")
        keep = _survivors(analysis)
        dropped |= {name: len(race.problems) for name in race.contestants if name not in keep}
        field = [each for each in field if each.entry.name in keep]
        if size >= len(cases) or len(field) == 1:
            return race, keep, dropped
        size = math.ceil(size * GROWTH)


def _survivors(analysis: Analysis) -> list[str]:
    """Test each against the leader alone. Without a correction, as is usual in racing.

    One that crashed or was wrong cannot win, so it is dropped if any other is sound. The test
    includes the charges, so that one that solves few problems falls too.
    """
    leader, *others = list(filter(analysis._is_sound, analysis.ranking)) or analysis.ranking
    tests = [statistics.signed_rank_test(analysis.log_ratios(name, leader)) for name in others]
    return [leader, *(n for n, (p, side) in zip(others, tests) if p > analysis.level or side <= 0)]
