"""Count the looks at held-out problems. Each one that guides a choice wears them out."""

from __future__ import annotations

import collections
from collections.abc import Collection

from pivotlab.comparison.storing.journal import Journal
from pivotlab.problems.formats.text import FilePath


class Looks:
    """Problems are known by their digests, so a new name or split hides nothing."""

    def __init__(self, folder: FilePath | None) -> None:
        self._journal, self._has_folder = Journal(folder, "looks.jsonl"), folder is not None

    def note_training(self, problems: Collection[str]) -> None:
        known = {key for entry in self._journal.entries() for key in entry.get("training", ())}
        if new := sorted(set(problems) - known):
            self._journal.add({"training": new})

    def look(self, problems: Collection[str]) -> tuple[int, str]:
        """Note a look. Return the most that any of these has had, and a sentence on it."""
        self._journal.add({"held_out": sorted(problems)})
        entries = self._journal.entries()
        seen = collections.Counter(key for entry in entries for key in entry.get("held_out", ()))
        count = max((seen[key] for key in problems), default=1)
        times = "once" if count == 1 else f"{count} times"
        where = "in this folder" if self._has_folder else "here, where no folder keeps the count"
        said = f"The held-out problems have been looked at {times} {where}."
        if count > 1:
            said += " If an earlier look guided this search, the score is too good."
        trained = {key for entry in entries for key in entry.get("training", ())} & set(problems)
        if trained:
            said += f" An earlier search trained on {len(trained)} of them."
        return count, said
