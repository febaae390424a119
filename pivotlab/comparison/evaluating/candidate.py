"""A candidate's source: running it, finding its strategy, and placing its errors."""

from __future__ import annotations

import linecache
import os
import re
import sys
import traceback
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pivotlab import registry
from pivotlab.compose import Strategy
from pivotlab.errors import InputError, PivotlabError
from pivotlab.pipeline.recovery import Recovery
from pivotlab.registry import Configuration

_UNNAMED = "<candidate>"


@dataclass(frozen=True)
class Candidate:
    source: str | bytes
    file: str = _UNNAMED

    @classmethod
    def of(cls, given: Any) -> Candidate:
        """Take source, or a file: a path, or one line that ends in .py."""
        if isinstance(given, Candidate):
            return given
        is_name = isinstance(given, str) and given.endswith(".py") and "\n" not in given
        if is_name or isinstance(given, os.PathLike):
            try:
                return cls(Path(given).read_bytes(), str(Path(given).resolve()))
            except OSError as error:
                raise InputError(f"Cannot read {given}: {error.strerror}.") from None
        if not isinstance(given, str):
            raise InputError(f"A candidate is source code or a file, not {given!r:.60}.")
        return cls(given)

    def load(self) -> Configuration:
        """Run the source, and return the last strategy that it registers, or else defines."""
        module = sys.modules["pivotlab_candidate"] = types.ModuleType("pivotlab_candidate")
        if isinstance(self.source, str):
            linecache.cache[self.file] = 0, None, self.source.splitlines(True), self.file
        else:
            module.__file__ = self.file
            sys.path.append(os.path.dirname(self.file))
        exec(compile(self.source, self.file, "exec", dont_inherit=True), vars(module))
        own = [
            each
            for each in vars(module).values()
            if isinstance(each, type)
            and issubclass(each, Strategy | Recovery)
            and each.__module__ == module.__name__
            and each._role not in (None, each)
        ]
        if not own:
            raise InputError("It defines no strategy: a class that extends a role.")
        tables = [registry.registered(each._role).items() for each in own]
        named = [(n, cls) for cls, table in zip(own, tables) for n, each in table if each is cls]
        name, cls = named[-1] if named else ("candidate", registry.register("candidate", own[-1]))
        return registry.configure(name, cls._role)

    def described(self, error: BaseException) -> dict[str, Any]:
        """Return an exception's message, with the line of the source that is to blame."""
        text = (
            str(error) if isinstance(error, PivotlabError) else f"{type(error).__name__}: {error}"
        )
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == self.file
        ]
        if isinstance(error, SyntaxError) and error.filename == self.file:
            lines.append(error.lineno)
        return {"line": self.line_in(text) or (lines[-1] if lines else None), "message": text}

    def line_in(self, message: str) -> int | None:
        """Compiled code that raises has no line of its own, so its method's first stands in."""
        if found := re.search(rf"{re.escape(self.file)}, line (\d+)", message):
            return int(found[1])
        for name, method in re.findall(r" in (\w+)\.(\w+)", message):
            cls = getattr(sys.modules.get("pivotlab_candidate"), name, None)
            if function := getattr(cls, "_functions", {}).get(method):
                return function.__code__.co_firstlineno
        return None
