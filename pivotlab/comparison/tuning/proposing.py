"""Which configuration to try next. Optuna's tree-structured Parzen estimator decides."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from pivotlab.comparison.tuning import space as spaces
from pivotlab.comparison.tuning.space import Choice, Range, Space
from pivotlab.errors import InputError

Scorer = Callable[[str, dict[str, float]], float]  # of a name and its ranges' values; lower wins
_ASKS = 30  # for each one that is wanted, since many repeat an earlier one or cannot work


def searcher(space: Space, budget: int, seed: int) -> Callable[[Scorer, Callable[[], bool]], None]:
    """Return a search that goes on while it is wanted. The same scores give the same names."""
    if spaces.size(space) > budget:
        try:
            import optuna
        except ImportError:
            raise InputError("This search needs Optuna: pip install 'pivotlab[tune]'") from None

    def search(score: Scorer, is_wanted: Callable[[], bool]) -> None:
        if spaces.size(space) <= budget:
            for name in (spaces.point(space, lambda each: each.usual), *spaces.every_point(space)):
                score(name, {})
            return
        with _quietly(optuna):
            starters = max(4, min(10, budget // 3))
            sampler = optuna.samplers.TPESampler(seed=seed % 2**32, n_startup_trials=starters)
            study, usual = optuna.create_study(sampler=sampler), dict[str, Any]()
            spaces.point(space, lambda each: usual.setdefault(each.path, each.usual))
            study.enqueue_trial(usual)
            scores: dict[str, float] = {}
            while is_wanted() and len(study.get_trials(deepcopy=False)) < _ASKS * budget:
                trial, (name, numbers) = (asked := study.ask()), _drawn(space, asked)
                is_repeat = name in scores
                scores[name] = scores[name] if is_repeat else score(name, numbers)
                study.tell(trial, scores[name])
                study.sampler = _random(optuna, seed, trial.number) if is_repeat else sampler

    return search


def _random(optuna: Any, seed: int, number: int) -> Any:
    """Among few choices the estimator would go on proposing its favourite."""
    return optuna.samplers.RandomSampler((seed + number) % 2**32)


def _drawn(space: Space, trial: Any) -> tuple[str, dict[str, float]]:
    numbers: dict[str, float] = {}

    def ask(each: Range | Choice) -> Any:
        if isinstance(each, Choice):
            return trial.suggest_categorical(each.path, range(len(each.alternatives)))
        suggest = trial.suggest_int if each.is_whole else trial.suggest_float
        value = suggest(each.path, each.low, each.high, log=each.is_logarithmic)
        numbers[each.path] = float(each.spelled(value))
        return value

    return spaces.point(space, ask), numbers


@contextlib.contextmanager
def _quietly(optuna: Any) -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)
