"""Code that a wheel carries, and code that helper processes compile."""

import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pivotlab.compose.compiling import cache, processor
from pivotlab.compose.kernel import Kernel
from pivotlab.pipeline import first_use

LEVEL = "x86-64-v2"
SCRIPT = """
import json, pathlib, sys
import numpy as np
from pivotlab.compose import activity
from pivotlab.compose.compiling import processor
from pivotlab.kernels.vectors import dot
processor.SHIPPED = pathlib.Path(sys.argv[1])
value = dot(np.arange(100.0), np.ones(100))
folder = str(processor.shipped_folder(sys.argv[2]))
print(json.dumps([value, processor.level(), bool(activity.compiled), folder]))
"""


def run(script, *arguments, **variables):
    environment = os.environ | {key: str(value) for key, value in variables.items()}
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env=environment))


@pytest.mark.skipif(not processor.can_run(LEVEL), reason="another kind of processor")
def test_shipped_code_is_used_only_where_it_is_right(tmp_path):
    def outcome(cache, **variables):
        variables = {"PIVOTLAB_PROCESSOR": "", "PIVOTLAB_CACHE": tmp_path / cache} | variables
        value, level, has_compiled, folder = run(SCRIPT, tmp_path / "shipped", LEVEL, **variables)
        assert value == 4950
        return level, has_compiled, folder

    folder = outcome("builder", PIVOTLAB_PROCESSOR=LEVEL)[2]
    shutil.copytree(tmp_path / "builder" / "compiled", folder)
    assert outcome("user")[:2] == (LEVEL, False) and not (tmp_path / "user").exists()
    assert outcome("user", NUMBA_CPU_NAME="generic")[:2] == ("native", True)
    assert outcome("user", NUMBA_OPT=2)[:2] == ("native", True)
    for file in (tmp_path / "shipped").rglob("*.bin"):
        file.write_bytes(file.read_bytes()[:-9])
    assert outcome("user")[:2] == (LEVEL, True)


def said(tmp_path, cache, *command, **variables):
    command = command or ("-c", SCRIPT, tmp_path / "shipped", LEVEL)
    variables |= {"PIVOTLAB_CACHE": tmp_path / cache, "PIVOTLAB_QUIET": ""}
    environment = os.environ | {key: str(value) for key, value in variables.items()}
    return subprocess.run(
        [sys.executable, *command], env=environment, capture_output=True, text=True
    )


@pytest.mark.sweep
@pytest.mark.skipif(not processor.can_run(LEVEL), reason="another kind of processor")
def test_it_says_why_stored_code_is_passed_over(tmp_path):
    first = said(tmp_path, "builder", PIVOTLAB_PROCESSOR=LEVEL)
    assert "because" not in first.stderr
    assert f"the processor was {LEVEL}" in said(tmp_path, "builder").stderr
    shutil.copytree(tmp_path / "builder" / "compiled", folder := json.loads(first.stdout)[-1])
    for label in Path(folder).glob("*.json"):
        if LEVEL not in label.read_text():
            label.unlink()
    assert re.search("wheel's code .* Numba's OPT was", said(tmp_path, "a", NUMBA_OPT=2).stderr)
    assert "cannot run" in said(tmp_path, "b", NUMBA_CPU_NAME="generic").stderr
    for file in Path(folder).glob("*.bin"):
        file.write_bytes(b"")
    assert "is damaged" in said(tmp_path, "c").stderr


def test_a_cache_that_cannot_be_written_fails_the_compile_command(tmp_path):
    (tmp_path / "file").touch()
    ended = said(tmp_path, "file/cache", "-m", "pivotlab", "compile")
    assert ended.returncode and "cannot be stored" in ended.stderr and "ready" not in ended.stdout


def test_old_code_stays_until_the_cache_is_too_large(tmp_path, monkeypatch):
    monkeypatch.setenv("PIVOTLAB_CACHE", str(tmp_path))
    for age, key in enumerate("abc"):
        cache.save(key, bytes(1000))
        os.utime(tmp_path / "compiled" / f"{key}.bin", (0, 10 - age))
    for most, left in ((cache._MOST_BYTES, "abcd"), (2500, "abd")):
        monkeypatch.setattr(cache, "_MOST_BYTES", most)
        cache._prepare.cache_clear()
        cache.save("d", 0)
        assert "".join(sorted(file.stem for file in tmp_path.rglob("*.bin"))) == left


def test_each_kernel_that_is_compiled_ahead_exists():
    for name in {name for names in first_use.KERNELS.values() for name in names}:
        place, _, method = name.partition("/")
        target = pkgutil.resolve_name(f"pivotlab.{place}")
        assert isinstance(target._layout.method(method) if method else target, Kernel)


FIRST_SOLVE = """
import json, pivotlab as pl
from pivotlab.compose import activity
result = pl.solve(pl.generators.staircase(3))
print(json.dumps([result.status, activity.compiled]))
"""


@pytest.mark.sweep
def test_a_helper_takes_its_share_of_the_first_compile(tmp_path):
    status, compiled = run(FIRST_SOLVE, PIVOTLAB_CACHE=tmp_path, PIVOTLAB_COMPILE_JOBS=2)
    assert status == "optimal" and "iterate" not in compiled
    assert len(compiled) < 0.8 * len(list(tmp_path.rglob("*.bin")))
