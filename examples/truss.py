"""Size the three-bar and ten-bar trusses, and draw them: python examples/truss.py [FOLDER]."""

import sys
from pathlib import Path

from pivotlab.applications import truss


def main(folder="."):
    designs = {}
    for name, structure in {"three-bar": truss.three_bar(), "ten-bar": truss.ten_bar()}.items():
        # The QP paper's combined algorithm, in the job that it was meant for.
        designs[name] = design = structure.size("sqp[qp=combined-qp]")
        print(f"{name}: {design.result.status}, weight {design.weight:.6g}")
        print("  areas", design.areas.round(3))
        design.save(Path(folder) / f"{name}.png")
    return designs


if __name__ == "__main__":
    main(*sys.argv[1:])
