"""Public collections of test problems, and their download."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pivotlab.compose import cache_directory
from pivotlab.errors import InputError, PivotlabError, suggest

PUBLIC_ADDRESS = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Collection:
    description: str
    folder: str  # under the base address: a repository, a commit and a path
    is_relaxed: bool = False  # its integer markers are not part of the problems


COLLECTIONS = {
    "netlib": Collection(
        "Netlib LPs, collected by David Gay",
        "coin-or-tools/Data-Netlib/f1cc423067407d55d579c9c35fb01edf860dbc24",
    ),
    "netlib-infeasible": Collection(
        "Infeasible LPs, collected by John Chinneck",
        "coin-or-tools/Data-Infeas/3ca0be650e150a55c9551c1479610f44384e285b",
    ),
    "maros-meszaros": Collection(
        "Convex QPs of Maros and Meszaros, converted by the OSQP authors",
        "qpsolvers/maros_meszaros_qpbenchmark/0cae37f473c2fd0a762e537a61bd4db5b31ff00c/data",
    ),
    "large-lp": Collection(
        "Kennington's, Meszaros's, QAP and railway LPs, as gathered for PCx",
        "lpoo/PCx/9051cb87d17a87efa9c3dac7f71e7b9c5eb0442f/mps",
        is_relaxed=True,
    ),
    "mip-lp": Collection(
        "Relaxations of MIPLIB 2017 and Cbc users' models, collected by Haroldo Santos",
        "h-g-s/cbc-test-set/5d934112a1cf48e5f3b54611ad7a6428f2de221a",
        is_relaxed=True,
    ),
    "energy": Collection(
        "Relaxed power system models, from JuMP's open energy modelling benchmarks",
        "jump-dev/open-energy-modeling-benchmarks/48713653e92e0eba483676d2b12ef50c684aefe0/instances",
        is_relaxed=True,
    ),
}


def checksums(name: str) -> dict[str, str]:
    """Return the SHA-256 of each file in a collection."""
    if name not in COLLECTIONS:
        raise InputError(f"There is no collection named {name}. {suggest(name, COLLECTIONS)}")
    lines = (Path(__file__).parent / "checksums" / f"{name}.txt").read_text().splitlines()
    return dict(line.split() for line in lines)


def download_folder(name: str) -> Path:
    return cache_directory() / "problems" / name


def local_folder(name: str) -> Path:
    """Return the folder that holds a collection: in `PIVOTLAB_DATA`, or else the download."""
    own = os.environ.get("PIVOTLAB_DATA")
    if own and (Path(own) / name).is_dir():
        return Path(own) / name
    folder, files = download_folder(name), checksums(name)
    if missing := sum(not (folder / file).is_file() for file in files):
        raise InputError(
            f"{missing} of the {len(files)} files of {name} are absent. Run: pivotlab fetch {name}"
        )
    return folder


def fetch(
    name: str, base_url: str | None = None, on_file: Callable[[str], object] | None = None
) -> Path:
    """Download the files of a collection that are missing or damaged, and return their folder.

    The base address is `base_url`, or `PIVOTLAB_FETCH_URL`, or GitHub's.
    """
    import pooch

    files, folder = checksums(name), download_folder(name)
    base = (base_url or os.environ.get("PIVOTLAB_FETCH_URL") or PUBLIC_ADDRESS).rstrip("/")
    pooch.get_logger().setLevel("WARNING")
    failures = []
    for file, checksum in files.items():
        address = f"{base}/{COLLECTIONS[name].folder}/{file}"
        try:
            pooch.retrieve(address, f"sha256:{checksum}", file, folder)
        except (OSError, ValueError) as error:
            reached = getattr(error, "response", None) is not None or "SHA256" in str(error)
            if not reached:
                raise PivotlabError(f"Cannot fetch {address} into {folder}: {error}") from None
            cause = "its checksum is wrong" if "SHA256" in str(error) else str(error)
            failures.append(f"{file}: {cause}")
        if on_file is not None:
            on_file(file)
    if failures:
        raise PivotlabError(
            f"{len(failures)} of {len(files)} files could not be fetched; the rest are in "
            f"{folder}. The first is {failures[0]}."
        )
    return folder
