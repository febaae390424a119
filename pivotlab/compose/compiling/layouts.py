"""The layouts of records, by name. A type holds only its name, so that it can be pickled."""

from __future__ import annotations

from typing import Any


class _Layouts(dict[str, Any]):
    def __init__(self) -> None:
        self.by_class_name: dict[str, list[Any]] = {}

    def __missing__(self, name: str) -> Any:
        # Cached code can return a record whose class this process has only fingerprinted.
        for layout in list(self.by_class_name.get(name.partition("#")[0], ())):
            if layout.type.name == name:
                return layout
        raise KeyError(name)


layouts = _Layouts()
