"""Build a wheel that carries the built-in compiled code. `make wheel` runs this.

python tools/wheel_with_code.py [--level x86-64-v3] [--out dist] [ALGORITHM...]
"""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from pivotlab.compose import cache_directory
from pivotlab.compose.compiling import labels, processor


def _run(*arguments: object, **settings: object) -> None:
    subprocess.run([sys.executable, "-m", *map(str, arguments)], check=True, **settings)


def pinned(metadata: str) -> str:
    """Allow only the versions that the compiled code fits."""
    parts = processor.toolchain_parts()
    pins = (
        f"numba=={parts['Numba']}",
        f"llvmlite=={parts['llvmlite']}",
        f"numpy=={parts['NumPy']}.*",
    )
    lines = "\n".join(f"Requires-Dist: {pin}" for pin in pins)
    changed, count = re.subn(r"(?m)^Requires-Dist: numba\b.*", lines, metadata)
    if count != 1:
        sys.exit("The wheel's metadata does not name Numba once, so it cannot be pinned.")
    return changed


def build(level: str, out: Path, algorithms: list[str], scratch: Path) -> None:
    _run("build", "--outdir", scratch, Path(__file__).parents[1], stdout=subprocess.DEVNULL)
    _run("wheel", "unpack", "--dest", scratch / "unpacked", next(scratch.glob("*.whl")))
    (tree,), cache = (scratch / "unpacked").iterdir(), scratch / "cache" / "compiled"
    cache.mkdir(parents=True)
    for file in (cache_directory() / "compiled").glob("*.bin"):
        if (
            file.name.count(".") == 1
        ):  # bitcode, which suits any processor and saves most of the time
            shutil.copyfile(file, cache / file.name)
    settings = {"PIVOTLAB_CACHE": str(cache.parent), "PIVOTLAB_PROCESSOR": level}
    settings |= {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": "1"}
    _run("pivotlab", "compile", *algorithms, cwd=tree, env=os.environ | settings)
    shipped = tree / processor.shipped_folder(level).relative_to(processor.SHIPPED.parents[1])
    shipped.mkdir(parents=True)
    for file in (*cache.glob(f"{level}.*.bin"), *cache.glob(labels.PATTERN)):
        shutil.copyfile(file, shipped / file.name)
    (requirements,) = tree.glob("*.dist-info/METADATA")
    requirements.write_text(pinned(requirements.read_text()))
    python = "cp{}{}".format(*sys.version_info)
    tag = f"{python}-{python}-{re.sub(r'[-.]', '_', sysconfig.get_platform())}"
    (metadata,) = tree.glob("*.dist-info/WHEEL")
    text = metadata.read_text().replace("Root-Is-Purelib: true", "Root-Is-Purelib: false")
    metadata.write_text(re.sub(r"(?m)^Tag: .*", f"Tag: {tag}", text))
    out.mkdir(parents=True, exist_ok=True)
    _run("wheel", "pack", "--dest-dir", out, tree)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("algorithms", nargs="*", help="By default, everything.")
    parser.add_argument("--level", default="x86-64-v3", choices=processor.LEVELS)
    parser.add_argument("--out", default="dist", type=Path)
    asked = parser.parse_args()
    if not processor.can_run(asked.level):
        sys.exit(f"This machine cannot run {asked.level} code, so it cannot build that wheel.")
    with tempfile.TemporaryDirectory() as folder:
        build(asked.level, asked.out, asked.algorithms, Path(folder))
