import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def test_the_public_surface_is_the_pinned_one():
    now = subprocess.check_output([sys.executable, HERE.parent / "tools" / "surface.py"], text=True)
    pinned, now = set((HERE / "surface.txt").read_text().splitlines()), set(now.splitlines())
    assert not pinned - now, "a released program may depend on these"
    assert not now - pinned, "if these are meant to be public for good, run: make reference"
