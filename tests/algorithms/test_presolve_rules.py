import pickle

import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from tests.algorithms.role_checks import assert_keeps_promises
from tests.awkward import KINDS, assert_agrees, awkward_lp

RULES = sorted(set(registry.registered(pl.PresolveRule)) - {"none"})


def removed(problem, presolve):
    counts = pl.solve(problem, f"dual-simplex[presolve={presolve}]").counts
    return counts.get("presolve_rows_removed", 0) + counts.get("presolve_columns_removed", 0)


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_acts_alone_and_can_be_left_out(rule):
    assert assert_keeps_promises(registry.configure(rule, pl.PresolveRule)) == [""]
    for name in ("dual-simplex", "mehrotra"):
        solver = pl.algorithm(f"{name}[presolve=standard[without={rule}]]")
        for kind in KINDS:
            assert_agrees(problem := awkward_lp(kind, 1), solver.solve(problem))
    profile = solver.solve(problem, profile=True).profile
    called = {key.split(".")[2] for key in profile if key.startswith("presolve.rules.")}
    assert called == set(RULES) - {rule}


def test_a_name_lists_the_rules():
    problem = pl.LinearProgram([1, 1, 1], [[1, 0, 0], [1, 1, 1], [1, 2, 4]], 1, 9, 0, [5, 5, 0])
    assert removed(problem, "standard[rules=none]") == 0
    assert removed(problem, "standard[rules=singleton-rows]") == 1
    assert removed(problem, "standard[rules=singleton-rows+fixed-columns]") == 2
    assert removed(problem, "standard[rules=singleton-rows, extra=fixed-columns]") == 2
    solver = pl.algorithm("dual-simplex[presolve=standard[rules=none[] + fixed-columns+none]]")
    assert solver.name == "dual-simplex[presolve=standard[rules=none+fixed-columns+none]]"
    solver.solve(problem)
    full = pickle.loads(pickle.dumps(solver)).configuration.full_name
    assert pl.algorithm(full).configuration.full_name == full
    assert len(registry.expand("dual-simplex[presolve=standard[without=*]]")) == len(RULES) + 1


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("dual-simplex[basis=qr+reid]", "only one"),
        ("dual-simplex[presolve=standard[rules=none+forcing]]", "Did you mean forcing-rows"),
        ("dual-simplex[presolve=standard[rules=none, without=forcing-rows]]", "not among"),
        (f"dual-simplex[presolve=standard[rules={'+'.join(['none'] * 16)}]]", "at most 15"),
        ("dual-simplex[presolve=standard[rules=none+]]", "no rule strategy"),
    ],
)
def test_a_bad_list_is_refused(name, words):
    with pytest.raises(pl.InputError, match=words):
        pl.algorithm(name)


def test_a_fixed_charge_is_removed_with_its_row():
    random, n = np.random.default_rng(0), 12
    A = np.block([[np.eye(n), -9 * np.eye(n)], [random.random((4, n)), np.zeros((4, n))]])
    low, high = np.r_[np.full(n, -np.inf), np.full(4, 9)], np.r_[np.zeros(n), np.full(4, np.inf)]
    problem = pl.LinearProgram(1 + random.random(2 * n), A, low, high, 0, np.repeat([np.inf, 1], n))
    assert removed(problem, "standard") >= removed(problem, "standard[without=tight-rows]") + 2 * n
    assert_agrees(problem, result := pl.solve(problem, "dual-simplex"))
    assert pl.solve(problem, "dual-simplex[presolve=none]", start=result).iterations == 0


def test_a_users_strategy_gets_a_proof_for_the_whole_of_a_presolved_problem(monkeypatch):
    @pl.register("any-violated")
    class AnyViolated(pl.DualPricing, compiled=False):
        def choose(self, simplex):
            return np.argmax(simplex.violation) if simplex.violation.any() else -1

    monkeypatch.setattr("pivotlab.pipeline.at_once._is_proved_infeasible", None)
    A = [[1, 0, 0, 0], [1, 1, 2, 1], [0, 2, 1, 1], [0, 3, 3, 2.5]]
    problem = pl.LinearProgram([1, 1, 1, 1], A, [1, 5, 4, None], [1, None, None, 3], upper=9)
    result = pl.solve(problem, "dual-simplex[pricing=any-violated]")
    assert result.status == "infeasible" and not result.rescues
    assert len(result.ray) == 4 and pl.verify(problem, result).passed
