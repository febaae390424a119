"""The reader of long, regular sections agrees with the general one, on any file."""

import warnings

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.problems.formats.lp import bulk

GUROBI = "\\ LP format - for model browsing\n"
NAMES = ["x", "y1", "z[1,2]", "w(3)", "\xe9", "e1", "st_", "use"]
NUMBERS = ["2", "0.1", "3.", ".5", "1e-3", "1E+2", "0", "0.30000000000000004", "1e-70"]
SLIPS = [
    *NAMES,
    "inf",
    "-Infinity",
    "nan",
    "free",
    "1e30",
    "1e999",
    "2x",
    "-x",
    "x+y",
    "1,5",
    "1d2",
]
SLIPS += [
    "+",
    "-",
    "<=",
    "=<",
    "==",
    ">",
    ":",
    "r1:",
    "bounds:",
    "[",
    "\n",
    "x;",
    "1e",
    "-3",
    "a:b",
    "",
]


def any_file(random):
    def pick(choices):
        return choices[random.integers(len(choices))]

    def terms():
        words = []
        for k, name in enumerate(random.permutation(NAMES)[: random.integers(1, 5)]):
            sign, number = pick(["+", "-"] if k else ["+", "-", ""]), pick(NUMBERS)
            words += [*pick([[sign], [sign, number], [sign + number]]), name, pick(["", "", "\n"])]
        return words

    def value():
        return pick(["", "-", "+"]) + pick(NUMBERS)

    words = [
        pick(["obj:", ""]),
        *terms(),
        pick(["", "", "+ 3", "+ [ x ^ 2 ] / 2"]),
        "\nSubject To\n",
    ]
    for i in range(random.integers(4)):
        words += [pick([f"r{i}:", ""]), *terms(), pick(["<=", ">=", "=", "<"]), value(), "\n"]
    words.append("\nBounds\n")
    for name in random.choice(NAMES, 3):
        relation = pick(["<=", ">=", "="])
        one_sided = [name, relation, value()], [value(), relation, name], [name, "free"]
        two_sided = ["-inf", "<=", name, "<=", value()], ["+INF", ">=", name, ">=", value()]
        words += [*pick(one_sided + two_sided), "\n"]
    for _ in range(random.integers(3)):
        k = random.integers(len(words))
        words[k : k + random.integers(2)] = [pick(SLIPS)]
    return pick(["", GUROBI]) + "Minimize\n " + " ".join(words) + "\nEnd\n"


@pytest.mark.parametrize("count", [400, pytest.param(5000, marks=pytest.mark.sweep)])
def test_both_give_the_same_problem_warnings_or_error(read, numbers, monkeypatch, count):
    def outcome(text, shortest):
        monkeypatch.setattr(bulk, "SHORTEST", shortest)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                problem = read(text, "case.lp")
            except pl.InputError as error:
                return str(error)
        remarks = [str(each.message) for each in caught]
        return repr(numbers(problem)), problem.row_names, problem.column_names, remarks

    taken, random = {"leading_terms": 0, "rows": 0, "bounds": 0}, np.random.default_rng(0)
    for name in taken:

        def counted(file, name=name, reader=getattr(bulk, name)):  # noqa: B008
            found = reader(file)
            taken[name] += found is not None
            return found

        monkeypatch.setattr(bulk, name, counted)
    for _ in range(count):
        text = any_file(random)
        assert outcome(text, 0) == outcome(text, 10**9), text
    assert min(taken.values()) > count / 4
