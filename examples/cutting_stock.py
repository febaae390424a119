"""Cutting stock by column generation: the duals price new ways to cut a roll."""

import numpy as np

import pivotlab as pl


def best_pattern(widths, values, roll):
    """Solve the knapsack problem by dynamic programming."""
    patterns = np.zeros((roll + 1, len(widths)), int)
    for room in range(1, roll + 1):
        patterns[room] = patterns[room - 1]
        for item in np.flatnonzero(widths <= room):
            pattern = patterns[room - widths[item]].copy()
            pattern[item] += 1
            if values @ pattern > values @ patterns[room]:
                patterns[room] = pattern
    return patterns[roll]


def fewest_rolls(widths, demands, roll):
    widths = np.array(widths)
    plain = np.diag(roll // widths)
    model = pl.EditableProgram(pl.LinearProgram(np.ones(len(widths)), plain, row_lower=demands))
    while True:
        result = model.solve()
        pattern = best_pattern(widths, result.row_duals, roll)
        if result.row_duals @ pattern <= 1 + 1e-9:
            return model.problem, result
        model.add_columns(1, pattern)


if __name__ == "__main__":
    problem, result = fewest_rolls([47, 33, 26, 18, 11], [40, 75, 60, 120, 90], roll=100)
    print(f"{result.objective:.2f} rolls")
    for j in np.flatnonzero(result.x > 1e-9):
        print(f"{result.x[j]:7.2f} cut as {problem.A[:, [j]].toarray().ravel().astype(int)}")
