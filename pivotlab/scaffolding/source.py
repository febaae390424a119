"""Where pip can get this copy of pivotlab, which is on no package index."""

from __future__ import annotations

import importlib.metadata
import json
import urllib.parse
import urllib.request
import zipfile
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def requirement(folder: Path) -> str:
    """Name the checkout, archive or repository. If it is gone, pack a wheel into `folder`."""
    project = _PACKAGE.parent / "pyproject.toml"
    if project.is_file() and 'name = "pivotlab"' in project.read_text("utf-8"):
        return f"pivotlab@{_PACKAGE.parent.as_uri()}"
    installed = importlib.metadata.distribution("pivotlab")
    origin = json.loads(installed.read_text("direct_url.json") or "{}")
    url = origin.get("url", "")
    if vcs := origin.get("vcs_info"):
        return f"pivotlab@{vcs['vcs']}+{url}@{vcs['commit_id']}"
    parts = urllib.parse.urlparse(url)
    if url and (parts.scheme != "file" or Path(urllib.request.url2pathname(parts.path)).exists()):
        return f"pivotlab@{url}"
    return f"{{conf_dir}}/{_repacked(installed, folder).name}"


def _repacked(installed: importlib.metadata.Distribution, folder: Path) -> Path:
    stem = f"pivotlab-{installed.version}"
    with zipfile.ZipFile(path := folder / f"{stem}-py3-none-any.whl", "w") as wheel:
        for file in _PACKAGE.rglob("*"):
            if file.is_file() and file.suffix != ".pyc":
                wheel.write(file, file.relative_to(_PACKAGE.parent))
        for name in ("METADATA", "WHEEL", "entry_points.txt"):
            wheel.writestr(f"{stem}.dist-info/{name}", installed.read_text(name) or "")
        wheel.writestr(f"{stem}.dist-info/RECORD", "")
    return path
