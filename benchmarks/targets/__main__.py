"""Measure every target, or those of the modules named: python -m benchmarks.targets [simplex]."""

from __future__ import annotations

import importlib
import os
import sys
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

topics = [file.stem for file in sorted(Path(__file__).parent.glob("[a-z]*.py"))]
print("| What | Measured | Target | |\n|---|--:|--:|---|", flush=True)
for topic in sys.argv[1:] or topics:
    module = importlib.import_module(f"benchmarks.targets.{topic}")
    for what, measured, most in getattr(module, "measure", list)():
        verdict = "met" if measured <= most else "MISSED"
        print(f"| {what} | {measured:.3g} | {most:g} | {verdict} |", flush=True)
