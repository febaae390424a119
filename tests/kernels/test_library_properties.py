"""Whatever a public kernel is given, it gives the right answer or raises InputError."""

import contextlib
import inspect

import numpy as np
import pytest
import scipy.sparse
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import pivotlab as pl
from pivotlab import linalg
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector

KERNELS = [name for name in linalg.__all__ if name[0].islower()]
SMALL = st.sampled_from([0.0, 0.0, 1.0, -1.0, 2.0, 0.5])
WILD = SMALL | st.sampled_from([np.nan, np.inf, 1e308, -1e308, 1e-320, 1e200, 1e-200])
INDEX = st.integers(-1, 4) | st.sampled_from([10**8, -(10**8)])
JUNK = st.sampled_from(
    [
        None,
        "a",
        10**30,
        2**29,
        1j,
        [1.0],
        np.uint64(2),
        np.float32(0.5),
        np.ma.ones(2),
        np.ones(4)[::2],
    ]
)


def spoilt(draw, record):
    """Now and then, overwrite a number, an array's entry or a whole array of a record."""
    fields = [name for name in type(record)._layout.fields if name[0] != "_"]
    while draw(st.integers(0, 3)) == 3:
        value = getattr(record, name := draw(st.sampled_from(fields)), None)
        if isinstance(value, bool | int):
            setattr(record, name, type(value)(draw(INDEX)))
        elif isinstance(value, np.ndarray) and value.size:
            value.flat[draw(st.integers(0, value.size - 1))] = draw(
                WILD if value.dtype == float else INDEX
            )
            setattr(record, name, value[: draw(st.integers(1, 8))])
    return record


def argument(draw, name, annotation, rows, made):
    entries, size = (
        draw(st.sampled_from([SMALL, SMALL, WILD])),
        st.sampled_from([rows] * 6 + [0, 5]),
    )
    if draw(st.integers(0, 30)) == 30:
        return draw(JUNK)
    if annotation in ("int", "float", "bool"):
        return draw(
            {"int": size if name == "rows" else INDEX, "float": WILD, "bool": st.booleans()}[
                annotation
            ]
        )
    if annotation == "IndexVector":
        return draw(arrays(np.int32, size, elements=st.integers(0, 2 * rows)))
    if annotation in ("Vector", "Matrix", "Any"):
        return draw(
            arrays(
                float, size if annotation == "Vector" else st.tuples(size, size), elements=entries
            )
        )
    kind = {"Packed": Packed, "SparseVector": SparseVector}.get(annotation) or getattr(
        linalg, annotation
    )
    known = [each for each in made if isinstance(each, kind)]
    return spoilt(
        draw, draw(st.sampled_from(known[::-1])) if draw(st.integers(0, 9)) < 9 else kind()
    )


def any_calls(data):
    rows, made = data.draw(st.integers(0, 4)), []
    square = data.draw(arrays(float, (rows, rows), elements=SMALL))
    made += [linalg.eta_file(rows), linalg.lu_factors(rows), linalg.pack(square, identity=True)]
    linalg.lu_factorise(made[1], made[2], np.arange(rows, dtype=np.int32))
    made += [linalg.cholesky(square), linalg.qr(square), linalg.to_sparse(np.ones(rows))]
    for name in data.draw(st.lists(st.sampled_from(KERNELS), min_size=5, max_size=25)):
        parameters = inspect.signature(getattr(linalg, name)).parameters.values()
        values = [argument(data.draw, p.name, p.annotation, rows, made) for p in parameters]
        with contextlib.suppress(pl.InputError):
            made.append(getattr(linalg, name)(*values))
            for vector in (each for each in values if isinstance(each, SparseVector)):
                listed = vector.indices[: vector.count].tolist()
                assert len(set(listed)) == vector.count <= len(vector.values)


test_any_calls = settings(max_examples=40)(given(st.data())(any_calls))


@pytest.mark.sweep
@settings(max_examples=1000, phases=[Phase.generate])  # shrinking would take minutes
@given(st.data())
def test_many_calls(data):
    any_calls(data)


@settings(max_examples=40)
@given(st.integers(0, 2**31), st.integers(1, 80))
def test_a_vector_may_list_zeros(seed, rows):
    random = np.random.default_rng(seed)
    column, position = random.uniform(1, 2, rows), random.integers(rows)
    B, file, factors = np.eye(rows), linalg.eta_file(rows), linalg.lu_factors(rows)
    B[:, position] = column
    linalg.eta_append(file, linalg.to_sparse(column), position)
    matrix = linalg.pack(B, identity=True)
    linalg.lu_factorise(factors, matrix, basic := np.arange(rows, dtype=np.int32))
    for solve, form, system in (
        (linalg.eta_ftran, file, B),
        (linalg.eta_btran, file, B.T),
        (linalg.lu_ftran, factors, B[:, basic]),
        (linalg.lu_btran, factors, B[:, basic].T),
    ):
        vector = linalg.to_sparse(np.ones(rows))
        vector.values[random.random(rows) < 0.7] = 0
        side = vector.values.copy()
        solve(form, vector)
        assert np.allclose(system @ vector.values, side)
        assert sorted(vector.indices[: vector.count]) == np.flatnonzero(vector.values).tolist()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
@pytest.mark.parametrize("index", [-1, 3, 10**8])
def test_a_scipy_matrix_with_a_bad_index_is_refused(layout, index):
    matrix = scipy.sparse.eye_array(3, format=layout)
    (matrix.col if layout == "coo" else matrix.indices)[1] = index
    with pytest.raises(pl.InputError, match="not a valid sparse matrix"):
        linalg.pack(matrix)


def test_an_unlisted_nonzero_and_a_repeated_index_are_refused():
    vector = linalg.to_sparse(np.array([1.0, 0.0, 1.0]))
    vector.values[1] = 2
    with pytest.raises(pl.InputError, match="does not list"):
        linalg.eta_ftran(linalg.eta_file(3), vector)
    vector.count = 3
    vector.indices[:3] = 0, 2, 2
    with pytest.raises(pl.InputError, match="twice"):
        linalg.eta_ftran(linalg.eta_file(3), vector)
