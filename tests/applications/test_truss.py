import numpy as np
import pytest

import pivotlab as pl
from examples import truss as example
from pivotlab.applications.truss import Truss, ten_bar, three_bar


def test_the_example_finds_the_published_designs_and_draws_them(tmp_path):
    designs = example.main(tmp_path)
    assert designs["three-bar"].areas == pytest.approx([6.30940, 3.26599, 6.30940], abs=1e-4)
    assert designs["three-bar"].weight == pytest.approx(21.11167)
    assert designs["ten-bar"].weight == pytest.approx(1593.18, abs=0.01)
    assert abs(designs["ten-bar"].usage).max() == pytest.approx(1)
    assert (tmp_path / "ten-bar.png").read_bytes().startswith(b"\x89PNG")


def test_stresses_follow_the_closed_form():
    p, q = 40 * np.sqrt(0.5) / 6.4, 40 * np.sqrt(0.5) / (6.4 + np.sqrt(2) * 3.3)
    expected = np.array([p + q, 2 * q, q - p]) / np.sqrt(2)
    assert three_bar().stresses([6.4, 3.3, 6.4])[0] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["projected-lagrangian[verify=true]", "sqp[qp=qpspx]"])
def test_other_algorithms_size_the_ten_bar_truss(name):
    design = ten_bar().size(name)
    assert (design.result.status, design.weight) == ("optimal", pytest.approx(1593.18, abs=0.01))


BRACKET = {
    "nodes": [(0, 0), (0, 3), (4, 0)],
    "bars": [(0, 2), (1, 2)],
    "supports": {0: "xy", 1: "xy"},
    "loads": {2: (0, -30)},
    "tension": 10,
    "compression": 5,
}


def test_a_determinate_truss_is_fully_stressed():
    design = Truss(**BRACKET).size()
    assert design.areas == pytest.approx([40 / 5, 50 / 10])
    assert design.usage == pytest.approx([-1, 1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"supports": {0: "xy", 1: "x"}}, "mechanism"),
        ({"bars": [(0, 2), (1, 3)]}, "names node 3"),
        ({"bars": [(0, 2), (1, 1)]}, "Bar 1 has no length"),
        ({"supports": {0: "z"}}, "support at node 0"),
        ({"tension": [1, 0]}, "tension must be"),
    ],
)
def test_bad_trusses_are_refused(changes, message):
    with pytest.raises(pl.InputError, match=message):
        Truss(**BRACKET | changes)


def test_a_picture_that_cannot_be_written_is_a_clear_error(tmp_path):
    design = three_bar().size()
    with pytest.raises(pl.InputError, match="Cannot write"):
        design.save(tmp_path / "absent" / "truss.png")
    with pytest.raises(pl.InputError, match="must end in"):
        design.save(tmp_path / "truss.doc")
