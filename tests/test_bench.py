import os
import subprocess
import sys
from pathlib import Path


def bench(empty, *topics):
    return subprocess.run(
        [sys.executable, "-m", "benchmarks.targets", *topics],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"PIVOTLAB_DATA": str(empty)},
        capture_output=True,
        text=True,
    )


def test_a_topic_without_its_files_is_named_and_the_next_is_tried(tmp_path):
    run = bench(tmp_path, "nonlinear", "power")
    first, second = [row for row in run.stdout.splitlines() if "NOT MEASURED" in row]
    assert "hock-schittkowski.csv" in first and "pegase" in second
    assert run.returncode == 1 and "Traceback" not in run.stderr


def test_an_unknown_topic_lists_the_known(tmp_path):
    run = bench(tmp_path, "simplx")
    assert run.returncode == 1 and ", simplex, " in run.stderr
