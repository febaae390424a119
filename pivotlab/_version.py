"""Which pivotlab this is."""

from __future__ import annotations

import contextlib
import importlib.metadata
import json
import re
import subprocess
from pathlib import Path


def commit() -> str:
    """Name the commit of the clone that this runs from, or else the one that was installed."""
    root = Path(__file__).parents[1]
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if (root / ".git").exists() and "-packages" not in root.name:
            asked = "describe", "--always", "--abbrev=40", "--exclude=*", "--dirty= with changes"
            command = "git", "--no-optional-locks", "-C", str(root), *asked
            found = subprocess.run(command, capture_output=True, text=True, check=True, timeout=10)
            return found.stdout.strip()
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        installed = importlib.metadata.distribution("pivotlab")
        with contextlib.suppress(KeyError, ValueError):
            origin = json.loads(installed.read_text("direct_url.json") or "{}")
            return str(origin["vcs_info"]["commit_id"])
        if built := re.search(r"\+g([0-9a-f]+)(\.d\d+)?", installed.version):
            return built[1] + " with changes" * bool(built[2])
    return "unknown"


def description() -> str:
    return f"pivotlab {importlib.metadata.version('pivotlab')} (commit {commit()})"
