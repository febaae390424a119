"""Ctrl-C and deadlines reach compiled code, and leave neither a crash nor a leak."""

import gc
import signal
import sys
import threading

import numpy as np
import pytest

from pivotlab.compose import Record, Vector, kernel, nanoseconds
from pivotlab.compose.interrupts import OutOfTime, checkpoint, deadline


class Box(Record):
    values: Vector


@kernel
def spin(seconds: float, is_polite):
    end = nanoseconds() + 1e9 * seconds
    for _ in range(2**62):
        if is_polite:
            checkpoint()
        if nanoseconds() > end:
            break


@kernel
def boxed(values, seconds: float, is_polite):
    box = Box()
    box.values = values
    for _ in range(2):
        spin(seconds / 2, is_polite)
    return box, values[1:], Box()


@pytest.fixture
def ctrl_c():
    """Return a function that presses it after a delay."""
    earlier = signal.signal(signal.SIGALRM, signal.default_int_handler)
    boxed(np.zeros(2), 0.0, True)
    gc.disable()  # Python drops an exception raised in a collector's callback, as Hypothesis has
    yield lambda seconds: signal.setitimer(signal.ITIMER_REAL, seconds)
    gc.enable()
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, earlier)


@pytest.mark.parametrize(("seconds", "is_polite"), [(0.1, False), (600.0, True)])
def test_ctrl_c_in_a_kernel_that_returns_records(ctrl_c, seconds, is_polite):
    values = np.zeros(5)
    holders = sys.getrefcount(values)
    try:
        ctrl_c(0.02)
        boxed(values, seconds, is_polite)
    except KeyboardInterrupt:
        values[0] = 1
    assert values[0] == 1 and sys.getrefcount(values) == holders


def test_ctrl_c_at_any_moment_of_handing_a_result_back(ctrl_c):
    values = np.zeros(5)
    for delay in np.random.default_rng(0).uniform(1e-5, 2e-4, 1000):
        with pytest.raises(KeyboardInterrupt):
            ctrl_c(delay)
            for _ in range(10**7):
                boxed(values, 0.0, False)


def test_a_deadline_frees_what_the_kernel_held():
    values = np.zeros(5)
    holders = sys.getrefcount(values)
    with deadline(0.0), deadline(600.0):
        try:
            boxed(values, 600.0, True)
        except OutOfTime:
            values[0] = 1
    assert values[0] == 1 and sys.getrefcount(values) == holders


def test_a_deadline_binds_only_its_own_thread():
    results = []
    other = threading.Thread(target=lambda: results.append(boxed(np.zeros(2), 0.4, True)))
    with deadline(0.0), pytest.raises(OutOfTime):
        other.start()
        spin(600.0, True)
    other.join()
    assert len(results) == 1
