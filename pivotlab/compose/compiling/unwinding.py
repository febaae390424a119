"""Free a function's arrays and records when an exception leaves it, which Numba does not.

Otherwise each solve that is stopped in the middle of a factorisation would leak its factor.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils


class Unwinding:
    """The ways out of one function that is being lowered. They end in one shared block."""

    def __init__(self, lowering: Any) -> None:
        self.lowering = lowering
        self.dead: set[str] = set()  # variables that were deleted, or belong to other blocks
        self.block: Any = None

    def leave(self, status: Any) -> None:
        """Generate the way out after a call that failed, unless the call is within a `try`."""
        lowering, builder = self.lowering, self.lowering.builder
        convention = lowering.context.call_conv
        if self.block is None:
            self.block = builder.append_basic_block("unwind")
            self.code = cgutils.alloca_once(builder, ir.IntType(32))
        with builder.if_then(builder.not_(convention.check_try_status(builder).in_try)):
            for name, value in lowering._blk_local_varmap.items():  # these have no stack slot
                if name not in self.dead:
                    lowering.decref(lowering.typeof(name), value)
            builder.store(status.excinfoptr, convention._get_excinfo_argument(builder.function))
            builder.store(status.code, self.code)
            builder.branch(self.block)

    def finish(self) -> None:
        """Generate the shared block. The slot of a variable that is not alive holds zeros."""
        if self.block is not None:
            lowering, builder = self.lowering, self.lowering.builder
            with builder.goto_block(self.block):
                for name, slot in lowering.varmap.items():
                    lowering.decref(lowering.typeof(name), builder.load(slot))
                builder.ret(builder.load(self.code))
