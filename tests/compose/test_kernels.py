import gc
import weakref

import numpy as np
import pytest

import pivotlab as pl


class Inner(pl.Record):
    values: pl.Vector


class Outer(pl.Record):
    inner: Inner
    grid: pl.Matrix
    total: float = 1.5
    ready: bool


@pl.kernel
def accumulate(outer, times=2):
    for value in outer.inner.values:
        outer.total += times * value
    outer.grid[0, -1], outer.ready = outer.inner.values[-1], True


@pl.kernel
def wrap(values):
    outer = Outer()
    outer.inner = Inner()
    outer.inner.values, outer.grid = values, np.zeros((2, 2))
    accumulate(outer, times=1)
    return outer


@pl.kernel
def swap_out(inner):
    inner.values = np.zeros(1000)


@pl.kernel
def read_after_swap(inner):
    old = inner.values
    swap_out(inner)
    swap_out(inner)
    return old[999]


def test_python_and_compiled_code_share_a_record():
    outer = wrap(np.array([1.0, 2.0]))
    accumulate(outer)
    assert (outer.total, outer.ready, outer.grid.tolist()) == (10.5, True, [[0, 2], [0, 0]])


def test_a_record_frees_its_arrays_and_no_sooner():
    values = np.ones(3)
    alive, outer = weakref.ref(values), wrap(values)
    del values
    for _ in range(5):
        accumulate(outer)
    assert alive() is not None
    del outer
    gc.collect()
    assert alive() is None


def test_an_array_outlives_its_field_while_a_caller_holds_it():
    assert read_after_swap(Inner(values=np.full(1000, 7.0))) == 7


@pytest.mark.parametrize("value", [np.ones(3, int), np.ones((2, 2)), np.ones(6)[::2], [1.0]])
def test_a_field_refuses_an_array_of_another_kind(value):
    with pytest.raises(TypeError, match=r"Inner\.values"):
        Inner(values=value)


def test_an_unset_field_cannot_be_read():
    with pytest.raises(AttributeError, match="not set"):
        _ = Outer().inner


def test_a_kernel_is_specialised_for_each_layout_and_type():
    @pl.kernel
    def corner(matrix):
        return matrix[0, 1]

    grid = np.arange(6).reshape(2, 3)
    assert [corner(m) for m in (grid, grid.T, grid[:, ::2], grid / 2)] == [1, 3, 2, 0.5]


def test_recursion_is_refused():
    @pl.kernel
    def forever(n):
        return forever(n)

    with pytest.raises(pl.CompileError, match="calls itself"):
        forever(1)
