"""The verdict in words: who solved how many, and then the ratio where both did."""

from __future__ import annotations

import math

from pivotlab.comparison.analysis.standing import TIMING_MARGIN, Standing
from pivotlab.comparison.storing.records import Outcome

_FAILURES = {
    Outcome.CRASHED: "crashed",
    Outcome.WRONG: "was wrong",
    Outcome.INACCURATE: "was inaccurate",
    Outcome.UNVERIFIED: "was unverified",
    Outcome.FAILED: "gave up",
    Outcome.TIMED_OUT: "timed out",
    Outcome.ITERATION_LIMIT: "reached the iteration limit",
    Outcome.OUT_OF_MEMORY: "ran out of memory",
    Outcome.UNSUPPORTED: "was unsupported",
}
_NAMED = 3  # of a longer list of contestants


def verdict(s: Standing) -> str:
    helped = [name for name in s.ranking if s._handed_over[name]]
    whom = _listed(helped) if len(helped) <= _NAMED else f"{len(helped)} contestants"
    rescued = f" Runs of {whom} that another method finished count as unsolved, and earn no win."
    return _verdict(s) + rescued * bool(helped)


def _verdict(s: Standing) -> str:
    if not s.solved.any():
        return "No contestant solved any problem, so there is nothing to compare."
    if len(s.names) == 1:
        return f"{_record(s, s.names[0])}, and has no rival that reports {s.metric}."
    slow = [name for name in s.names if name in s.comparison._interpreted]
    if s._partly_counted:
        return (
            f"{_records(s, s.ranking[:2])} There is no verdict on instructions between different "
            f"drivers, since what {_listed(s._partly_counted)} does in Python is not counted."
        )
    if s._is_time and 0 < len(slow) < len(s.names):
        return (
            f"{_records(s, s.ranking[:2])} There is no verdict on time between plain Python "
            f"({_listed(slow)}) and compiled code. Use --metric iterations, or another count."
        )
    if s._apart:
        first, second = s._apart[0]
        return (
            f"{_records(s, [first, second])} There is no verdict on time: {first} and {second} "
            "were never timed together, so a change in the machine's load would pass for a "
            "difference. Give them all to one compare command. Counts can be compared as they are."
        )
    best, *unbeaten = s.leaders
    # The rival that matters is one that is clearly cheaper, or else the first that is not beaten.
    cheaper = [name for name in unbeaten if (pair := s.pairs.get((name, best))) and pair.is_clear]
    rival = [*cheaper, *unbeaten, s.ranking[1]][0]
    if s.solved.all():
        return " ".join(_on_equal_terms(s, best, rival))
    return " ".join([_records(s, [best, rival]), *_with_failures(s, best, rival)])


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _failures(s: Standing, name: str, outcomes: tuple[Outcome, ...] = tuple(_FAILURES)) -> str:
    failed = s.failures[name]
    found = [f"{_FAILURES[each]} on {len(failed[each])}" for each in outcomes if each in failed]
    if Outcome.FAILED in outcomes and (count := len(s._handed_over[name])):
        found.append(f"was rescued by another method on {count}")
    return _listed(found)


def _record(s: Standing, name: str) -> str:
    failures = _failures(s, name)
    return f"{name} solved {s._solved_count(name)} of {len(s.solved)}" + f" ({failures})" * bool(
        failures
    )


def _records(s: Standing, names: list[str]) -> str:
    others = [name for name in s.ranking if name not in names]
    if len(others) <= _NAMED:
        names, others = [name for name in s.ranking if name in (*names, *others)], []
    text = "; ".join(_record(s, name) for name in names)
    if counts := [s._solved_count(name) for name in others]:
        span = f"{min(counts)} to " * (min(counts) < max(counts)) + str(max(counts))
        text += f"; the other {len(others)} solved {span}"
    return f"{text}."


def _takes(s: Standing, name: str, other: str) -> str:
    pair, ratio = s.pair(name, other), s.ratio(name, other, both_solved=True)
    assert pair is not None
    return f"takes {ratio} times the {s.metric} of {other} (p = {pair.p_value:.2g})"


def _where(s: Standing, first: str, second: str) -> str:
    """Name the problems on which two are paired."""
    paired = int(s._paired(first, second).sum())
    both = int((s.solved[:, s.column(first)] & s.solved[:, s.column(second)]).sum())
    proviso = " in one sitting" if s._is_time else f" and counted {s.metric} on"
    return f"the {paired} that both solved" + proviso * (paired < both)


def _on_equal_terms(s: Standing, best: str, rival: str) -> list[str]:
    """Every contestant solved every problem."""
    count, paired = f"{len(s.solved)} of {len(s.solved)}", s._paired(best, rival)
    if not paired.any():
        return [f"Each solved {count}, but {best} and {rival} report {s.metric} on none in common."]
    takes = _takes(s, rival, best) + f", on {_where(s, best, rival)}" * (not paired.all())
    if s.winner:
        return [
            f"{best} is best by {s.metric}. The next, {rival}, also solved {count}, and {takes}."
        ]
    label = "The next" if rival == s.ranking[1] else "The rival that it does not beat"
    lowest = f"Each solved {count}. The lowest mean is that of {best}. {label}, {rival}, {takes}."
    return [_tie(s), lowest, *_doubts(s, best, rival), *_beaten(s, best)]


def _tie(s: Standing) -> str:
    """Claim a tie only for a group in which every pair is tied."""
    group = s.groups[0]
    if len(group) == 1 or _are_too_few(s):
        return f"No winner by {s.metric} can be named."
    at_top = group == s.ranking[: len(group)]
    tied = f"the best {len(group)}" if at_top else f"{len(group)} of the contestants"
    if _hidden_pair(s):
        return f"No winner by {s.metric} can be named among {tied}."
    return f"There is no clear difference in {s.metric} between {tied}."


def _hidden_pair(s: Standing) -> tuple[str, str] | None:
    """Find two in the top group whose own interval shows a difference that is not clear."""
    group = s.groups[0]
    anchors = [name for name in (group[0], s.baseline) if name in group and len(s.pairs) > 1]
    for two in ((name, anchor) for anchor in anchors for name in reversed(group)):
        if (pair := s.pair(*two)) and pair.p_value > s.level:
            ratio = s.ratio(pair.worse, pair.better, both_solved=True)
            if s._is_material(ratio):
                return pair.worse, pair.better
    return None


def _needed(s: Standing) -> int:
    """Return the fewest problems with which any test can reach the level."""
    return math.ceil(1 + math.log2(len(s.pairs) / s.level))


def _are_too_few(s: Standing) -> bool:
    return max(pair.problems for pair in s.pairs.values()) < _needed(s)


def _doubts(s: Standing, best: str, rival: str) -> list[str]:
    pair = s.pair(best, rival)
    if pair is None or pair.is_clear:
        return []
    if _are_too_few(s):
        return [
            f"There are too few problems for any difference in {s.metric} to be clear: "
            f"{len(s.names)} contestants need at least {_needed(s)}."
        ]
    sentences = []
    if pair.p_value <= s.level:
        if s.ratio(pair.worse, pair.better, both_solved=True).low > 1 and s._is_time:
            sentences.append(f"Identical code can differ in time by up to {TIMING_MARGIN:.0%}.")
        else:
            sentences.append("One of them wins on most problems, but not clearly on average.")
    if hidden := _hidden_pair(s):
        sentences.append(
            f"Taken alone, {hidden[0]} seems to differ from {hidden[1]}, by a ratio of "
            f"{s.ratio(*hidden, both_solved=True)}, but among {len(s.pairs)} pairs that is not "
            "clear. Compare fewer contestants, or use more problems."
        )
    return sentences


def _beaten(s: Standing, best: str) -> list[str]:
    beaten = [name for name in s.ranking if name not in s.leaders]
    whom = _listed(beaten) if len(beaten) <= _NAMED else f"{len(beaten)} of the others"
    return [f"{best} is clearly better than {whom}."] if beaten and s._is_sound(best) else []


def _with_failures(s: Standing, best: str, rival: str) -> list[str]:
    pair, where = s.pair(best, rival), _where(s, best, rival)
    if pair is None or not pair.problems:
        evidence = f"No problem has a {s.metric} figure from both {best} and {rival} to compare."
    else:
        evidence = f"On {where}, {rival} {_takes(s, rival, best)}."
    if s.winner:
        is_cheaper = all(
            each.is_clear for each in s.pairs.values() if best in (each.better, each.worse)
        )
        reason = (
            f" by {s.metric}"
            if is_cheaper
            else f": each rival solves clearly fewer, or takes clearly more {s.metric}"
        )
        reason = (
            ", since it solves clearly more" if len(s.names) == 2 and not is_cheaper else reason
        )
        return [f"{best} is best{reason}.", evidence]
    if pair is not None and pair.is_clear:
        flaws = _failures(s, pair.better, (Outcome.CRASHED, Outcome.WRONG))
        if flaws or pair.better != best:
            merit = "is faster" if s._is_time else f"takes fewer {s.metric}"
            merit = "takes less memory" if s.metric == "memory" else merit
            flaws = flaws or f"solved fewer than {best}"
            summary = f"There is no winner: {pair.better} {merit} on {where}, but {flaws}."
            return [summary, f"There, {pair.worse} {_takes(s, pair.worse, pair.better)}."]
    if s._solved_count(best) > s._solved_count(rival):
        flaws = _failures(s, best, (Outcome.CRASHED, Outcome.WRONG))
        summary = f"{best} solved the most, but {flaws or 'not by enough to be named the winner'}."
    elif s._is_sound(best) and s._is_sound(rival):
        summary = f"No winner by {s.metric} can be named."
    else:
        summary = "There is no winner."
    return [summary, evidence, *_doubts(s, best, rival), *_beaten(s, best)]
