"""What the peers share."""

from __future__ import annotations

import importlib
from typing import Any, ClassVar

from pivotlab.algorithms.base import Algorithm
from pivotlab.compose import activity
from pivotlab.errors import InputError

#: A block whose time is not the peer's: converting the model, or fetching a proof for us.
off_the_clock = activity.preparing


class Peer(Algorithm):
    """An algorithm of another package, which is imported only when it is needed."""

    is_peer = True
    module: ClassVar[str]
    extra: ClassVar[str]  # of pivotlab, which installs it

    def compile(self) -> None:
        self.library()

    def library(self) -> Any:
        try:
            with off_the_clock():
                return importlib.import_module(self.module)
        except ImportError as error:
            raise InputError(
                f"{self.name} needs {self.module.partition('.')[0]} ({error}). "
                f"Install it with: pip install 'pivotlab[{self.extra}]'"
            ) from None
