"""Make optimised code count the instructions that it runs, in the word `pivotlab_instructions`.

An instruction is one of LLVM's, so an operation on a vector is one. The count is added after all
optimisation, and so describes the code that an ordinary solve runs.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import llvmlite.binding as llvm

from pivotlab.compose.compiling import processor

TOTAL, CLOCK = "pivotlab_instructions", "pivotlab_perf_counter"
#: While it counts, a thread's clock is its count over this. So even its pauses repeat exactly.
PER_NANOSECOND = 8

#: These become no machine instruction, or a part of another.
_FREE = re.compile(
    r"  (?:\S+ = )?(?:(?:phi|getelementptr|alloca|bitcast|[zs]ext|trunc|freeze|ptrtoint|inttoptr"
    r"|extractvalue|insertvalue|br label) |.*@llvm\.(?:lifetime|assume|dbg|experimental))"
)
_LAST = re.compile(r"  (?:br|ret|switch|unreachable|indirectbr)\b")
_GUARD = re.compile(
    r"  %min\.iters\.check\S* = icmp .*(?:ult|ule) i\d+ (?P<length>\S+), (?P<least>\d+)"
)
_CALL = re.compile(r'\bcall .*?@"?([\w.]+)"?\((.*)\)')
#: When memory is freed depends on Python's collector, so that work is left out.
_RELEASES = re.compile(r'@"?(?:NRT_|nrt_|pivotlab_release_record|[^(]*\.dtor)')
#: By routine: which arguments' product measures its work, and how much of it one instruction does.
#: That is 32 bytes, or four multiplications and additions. The rest are the textbooks' factors.
_CHARGES = {
    "llvm.memcpy": ((2,), 32),
    "llvm.memmove": ((2,), 32),
    "llvm.memset": ((2,), 32),
    "pivotlab_dgemm": ((2, 3, 4), 4),
    "pivotlab_dsyrk": ((2, 2, 3), 8),
    "pivotlab_dtrsm": ((4, 5, -1), 8),  # the last is the triangle's order
    "pivotlab_dpotrf": ((1, 1, 1), 24),
    "pivotlab_dgetrf": ((0, 1, 1), 12),
    "pivotlab_dgetrs": ((1, 1, 2), 4),
    "pivotlab_dsyev": ((2, 2, 2), 1),
    # What Numba makes of `@`, `np.dot` and `np.linalg`.
    "numba_xxdot": ((2,), 4),
    "numba_xxnrm2": ((1,), 4),
    "numba_xxgemv": ((2, 3), 4),
    "numba_xxgemm": ((3, 4, 5), 4),
    "numba_xxpotrf": ((2, 2, 2), 24),
    "numba_xxgetrf": ((1, 2, 2), 12),
    "numba_ez_xxgetri": ((1, 1, 1), 6),
    "numba_xgesv": ((1, 1, 1), 12),
    "numba_ez_geqrf": ((1, 2, 2), 4),
    "numba_ez_xxgqr": ((1, 2, 3), 4),
    "numba_ez_gelsd": ((1, 2, 2), 1),
    "numba_ez_gesdd": ((2, 3, 3), 1),
    "numba_ez_xxxevd": ((3, 3, 3), 1),
    "numba_ez_rgeev": ((3, 3, 3), 1),
}


def counted(module: llvm.ModuleRef, skipped: str) -> llvm.ModuleRef:
    """Return a copy in which every function counts, but for the one named `skipped`."""
    writer, is_counting = _Writer(), False
    for line in _blind_to_addresses(str(module).splitlines()):
        if line.startswith("define "):
            is_counting = not _RELEASES.search(line) and f"@{skipped}(" not in line
            writer.is_opening = is_counting
        is_counting &= line != "}"
        if is_counting and re.match(r"  [^ \]]", line):
            writer.instruction(line)
        else:
            writer.lines.append(line)
    copy = llvm.parse_assembly("\n".join([*writer.lines, f"@{TOTAL} = external global i64"]))
    # Each function sums in a variable of its own, which this puts in a register.
    passes, machine = llvm.create_new_module_pass_manager(), processor.code_generator()._tm
    passes.add_sroa_pass()
    passes.run(copy, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return copy


def _blind_to_addresses(lines: list[str]) -> list[str]:
    """Take the scalar form of a short loop, where the choice would depend on its arrays' places.

    LLVM calls two arrays overlapping if they are nearer than one turn of the widest vector loop.
    Only arrays that are shorter than that turn can be so near and yet apart.
    """
    guards: dict[str, int] = {}  # by a loop's length, the line that last tested it
    is_checked = False
    for k, line in enumerate(lines):
        is_checked |= line.startswith("  %diff.check")
        if guard := _GUARD.fullmatch(line):
            if is_checked and (first := guards.get(guard["length"])) is not None:
                head, _, least = lines[first].rpartition(" ")
                lines[first] = f"{head} {max(int(least), int(guard['least']))}"
            guards[guard["length"]], is_checked = k, False
    return lines


class _Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.is_opening = False
        self._in_block = 0
        self._numbers = itertools.count()

    def instruction(self, line: str) -> None:
        if self.is_opening:
            self.lines += ["  %tally = alloca i64", "  store i64 0, ptr %tally"]
            self.is_opening = False
        self._in_block += not _FREE.match(line)
        if _LAST.match(line):
            self._add(self._in_block)
            self._in_block = 0
            if line.startswith("  ret"):
                self._flush()
        elif call := _CALL.search(line):
            name, arguments = call[1], list(_arguments(call[2]))
            if name == CLOCK:
                return self._read_clock(line, arguments)
            if (routine := ".".join(name.split(".")[:2])) in _CHARGES:
                self._charge(arguments, *_CHARGES[routine])
        self.lines.append(line)

    def _value(self, expression: str) -> str:
        name = f"%tally.{next(self._numbers)}"
        self.lines.append(f"  {name} = {expression}")
        return name

    def _add(self, amount: object) -> None:
        total = self._value(f"add i64 {self._value('load i64, ptr %tally')}, {amount}")
        self.lines.append(f"  store i64 {total}, ptr %tally")

    def _flush(self) -> str:
        own, earlier = map(
            self._value, ("load i64, ptr %tally", f"load volatile i64, ptr @{TOTAL}")
        )
        total = self._value(f"add i64 {own}, {earlier}")
        self.lines += [f"  store volatile i64 {total}, ptr @{TOTAL}", "  store i64 0, ptr %tally"]
        return total

    def _read_clock(self, line: str, arguments: list[tuple[str, str]]) -> None:
        """Python 3.13's clock writes its result to an address, and earlier ones return it."""
        now = self._value(f"udiv i64 {self._flush()}, {PER_NANOSECOND}")
        if arguments:
            self.lines.append(f"  store i64 {now}, ptr {arguments[0][1]}")
        if result := re.match(r"  \S+ = ", line):
            self.lines.append(result[0] + ("add i32 0, 0" if arguments else f"add i64 {now}, 0"))

    def _charge(self, arguments: list[tuple[str, str]], places: tuple[int, ...], each: int) -> None:
        work = "1"
        for place in places:
            if place < 0:
                side = self._value(f"load i8, ptr {arguments[0][1]}")
                is_left = self._value(f"icmp eq i8 {side}, {ord('L')}")
                rows, columns = (self._size(*arguments[k]) for k in places[:2])
                size = self._value(f"select i1 {is_left}, i64 {rows}, i64 {columns}")
            else:
                size = self._size(*arguments[place])
            work = self._value(f"mul i64 {work}, {size}")
        self._add(self._value(f"udiv i64 {work}, {each}"))

    def _size(self, kind: str, value: str) -> str:
        if kind == "ptr":  # as Fortran takes it
            kind, value = "i32", self._value(f"load i32, ptr {value}")
        return value if kind == "i64" else self._value(f"sext {kind} {value} to i64")


def _arguments(text: str) -> Iterator[tuple[str, str]]:
    """Yield the type and the value of each of a call's arguments."""
    while (plain := re.sub(r"\([^()]*\)", "", text)) != text:
        text = plain
    for words in filter(None, map(str.split, text.split(","))):
        yield words[0], words[-1]
