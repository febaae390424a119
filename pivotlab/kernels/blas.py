"""The BLAS routines that dense blocks go to. Importing this loads `scipy.linalg`."""

from __future__ import annotations

from pivotlab.compose.lapack import routine

dgemm, dsyrk, dtrsm = routine("dgemm"), routine("dsyrk"), routine("dtrsm")

PLAIN, TRANSPOSED, LOWER, UPPER, LEFT, UNIT = map(ord, "NTLULU")
