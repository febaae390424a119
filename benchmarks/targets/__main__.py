"""Measure every target, or those of the modules named: python -m benchmarks.targets [simplex]."""

from __future__ import annotations

import importlib
import os
import sys
import time
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"


def report(topic: str) -> bool:
    """Print a topic's rows, and say whether it had all the peers and files that it needs."""
    from pivotlab import InputError  # after the threads are set

    began = time.monotonic()
    try:
        for what, measured, most in importlib.import_module(f"{__package__}.{topic}").measure():
            verdict = "met" if measured <= most else "MISSED"
            print(f"| {what} | {measured:.3g} | {most:g} | {verdict} |", flush=True)
    except InputError as error:
        print(f"| The rest of {topic}: {error} | | | NOT MEASURED |", flush=True)
        return False
    print(f"{topic} took {(time.monotonic() - began) / 60:.1f} minutes.", file=sys.stderr)
    return True


def main(topics: list[str]) -> int:
    known = sorted({file.stem for file in Path(__file__).parent.glob("[a-z]*.py")} - {"shared"})
    if unknown := [topic for topic in topics if topic not in known]:
        sys.exit(f"There is no topic {unknown[0]!r}. Choose from: {', '.join(known)}.")
    print("| What | Measured | Target | |\n|---|--:|--:|---|", flush=True)
    complete = [report(topic) for topic in topics or known]
    return 0 if all(complete) else 1


if __name__ == "__main__":  # Dask's workers import this module
    sys.exit(main(sys.argv[1:]))
