"""A model of the Hessian for SQP.

pivotlab compare 'sqp[hessian=spectral|damped-bfgs]' \\
    --plugin examples/roles/hessian.py
"""

import math

import numpy as np

import pivotlab as pl


@pl.register("spectral")
class Spectral(pl.Hessian):
    """BFGS from the last step alone, on Barzilai and Borwein's multiple of the identity."""

    scale: float
    step: pl.Vector
    change: pl.Vector
    has_step: bool

    def start(self, size):
        self.step, self.change = np.zeros(size), np.zeros(size)

    def reset(self, scale):
        self.scale, self.has_step = scale, False

    def update(self, step, change):
        if not dot(step, change) > 1e-4 * math.sqrt(dot(step, step) * dot(change, change)):
            return False
        for j in range(len(step)):
            self.step[j], self.change[j] = step[j], change[j]
        self.scale, self.has_step = dot(change, change) / dot(step, change), True
        return True

    def times(self, vector, result):
        s, y, lost, gained = self.step, self.change, 0.0, 0.0
        if self.has_step:
            lost, gained = dot(s, vector) / dot(s, s), dot(y, vector) / dot(s, y)
        for j in range(len(vector)):
            result[j] = self.scale * (vector[j] - lost * s[j]) + gained * y[j]


@pl.kernel
def dot(a, b):
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total
