"""The kernels that `pivotlab.linalg` makes public. Each checks its arguments."""
