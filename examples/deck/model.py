"""Run: pivotlab solve model.mps --specs model.spc --functions model.py"""


def objective(x):
    return (x[0] - 2) ** 2 + (x[1] - 1) ** 2


def gradient(x):
    return [2 * (x[0] - 2), 2 * (x[1] - 1)]


def constraints(x):
    return [x[0] ** 2 / 4 + x[1] ** 2]


def jacobian(x):
    return [[x[0] / 2, 2 * x[1]]]
