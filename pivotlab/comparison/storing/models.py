"""The files that a contestant's options name, such as a trained model."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pivotlab._naming.values import Array, Text, located
from pivotlab.errors import InputError
from pivotlab.registry import Configuration


def contents(configuration: Configuration) -> Iterator[tuple[str, bytes]]:
    """Yield each array as it was loaded, and each file that a string names, with that name."""
    for part in configuration.walk():
        for value in part.values.values():
            if isinstance(value, Array):
                yield value.file, value.as_npy()
            elif isinstance(value, Text) and (path := located(value, part.cls)):
                try:
                    yield str(value), path.read_bytes()
                except OSError as error:
                    raise InputError(f"Cannot read {value}: {error.strerror}.") from None


def digests(configuration: Configuration) -> list[str]:
    return [hashlib.sha256(data).hexdigest() for _, data in contents(configuration)]


def moved(configuration: Configuration, places: dict[str, Path]) -> Configuration:
    """Point the strings that name files at other copies."""

    def new(value: Any) -> Any:
        if isinstance(value, Configuration):
            return moved(value, places)
        return Text(places[value]) if isinstance(value, Text) and value in places else value

    values = {key: new(value) for key, value in configuration.values.items()}
    return dataclasses.replace(configuration, values=values)
