"""Kelley's cutting planes: maximise c'x over a ball, by adding tangents as rows."""

import numpy as np

import pivotlab as pl


def maximise_over_ball(c, tolerance=1e-6):
    model = pl.EditableProgram(pl.LinearProgram(c, lower=-1, upper=1, maximize=True))
    iterations = []
    while True:
        result = model.solve()
        iterations.append(result.iterations)
        length = np.linalg.norm(result.x)
        if length <= 1 + tolerance:
            return result, iterations
        model.add_rows(result.x / length, row_upper=1)


if __name__ == "__main__":
    result, iterations = maximise_over_ball([1, 2, 2, 4])
    print(f"{result.objective:.6f} after {len(iterations)} solves and {sum(iterations)} pivots")
