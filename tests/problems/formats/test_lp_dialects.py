"""LP files as Gurobi writes them, as people type them, and in legacy code pages."""

import itertools
import math
import warnings

import numpy as np
import pytest

import pivotlab as pl

INF = math.inf
TYPED = """Minimize
 cost: 3 x + 2 y
Subject To
 need: x - y >= 1
 2 x + y <= 9
Bounds
 x >= -5
 y >= -3
End
"""
MEANT = [[3, 2], [1, -INF], [INF, 9], [-5, -3], [INF, INF], [[1, -1], [2, 1]], 0, False]
GUROBI = "\\ Model m\n\\ LP format - for model browsing. Use MPS format to capture full detail.\n"


def renamed(x, y):
    return TYPED.replace(" x", " \0").replace(" y", f" {y}").replace("\0", x)


def is_right_or_refused(read, numbers, content):
    try:
        return numbers(read(content, "case.lp")) == MEANT
    except pl.InputError as error:
        return ", line " in str(error)


ODD_NAMES = ["NY-LA", "a+b", "2x", "-a", "a*b", "x^2", "x<y", "(a", "x/2", "a\\b", "x;", "End"]
ODD_NAMES += ["free", "x[a-1,2]", "a\u2014b", "a\xa0b", "1st", "Bounds", "e1"]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_only_blanks_part_gurobis_words(read, numbers, name):
    problem = read(GUROBI + renamed(name, "y").replace("need", name), "case.lp")
    assert numbers(problem) == MEANT
    assert problem.column_names == (name, "y") and problem.row_names[0] == name


@pytest.mark.parametrize(
    ("names", "message"), [(("7", "y"), "stands alone"), (("y", "y"), "one name"), (("+", "y"), "")]
)
def test_what_gurobi_writes_ambiguously_is_refused(read, names, message):
    with pytest.raises(pl.InputError, match=f"line 4: .*{message}"):
        read(GUROBI + renamed(*names), "case.lp")


def typed_variants():
    """Yield the file with one of the marks that people add, or with a look-alike in one place."""
    lines = TYPED.splitlines()
    for k, mark in itertools.product(range(len(lines)), [":", ";", ",", ".", " ;", " :"]):
        yield "\n".join([*lines[:k], lines[k] + mark, *lines[k + 1 :]])
    for mark in ";,":
        yield TYPED.replace("3 x", f"3 x{mark}")
        yield TYPED.replace("x - y", f"x - y{mark}")
        yield TYPED.replace("\n y >= -3", f"{mark}y >= -3")
    yield TYPED.replace("Bounds\n", "Bounds: ")
    yield TYPED.replace("Bounds\n x >= -5", "bound: -5 <= x")
    for old, signs in {
        "x - y": "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\u2043\uff0d\u2500\u30fc\xad\u2796",
        "x + 2 y": "\uff0b\u2795\ufe62",
        "3 x": "\xb7\xd7\u2022\u2219\u22c5\u2217\uff0a\u2715\xa0\u200b\u2009\u3000\ufeff\u3164",
    }.items():
        first, *_, last = old.replace("2 ", "2").split()
        for sign, blank in itertools.product(signs, ("", " ")):
            yield TYPED.replace(old, f"{first}{blank}{sign}{blank}{last}")
    yield TYPED.replace("3 x", "\uff13x")
    yield TYPED.replace(">= 1", "\u2265 1")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", ["utf-8", "utf-16", "cp1252", "shift_jis", "gbk", "big5"])
def test_a_typed_file_is_read_as_meant_or_refused(read, numbers, page):
    stored = {text: text.encode(page, "ignore") for text in typed_variants()}
    whole = [text for text, content in stored.items() if content.decode(page) == text]
    assert len(whole) > 60
    assert [text for text in whole if not is_right_or_refused(read, numbers, stored[text])] == []


def test_a_list_of_variables_is_no_name(read):
    with pytest.raises(pl.InputError, match=r"line 8: 'x,y' .* no lists"):
        read(TYPED.replace("y >= -3", "x,y <= 7"), "case.lp")


@pytest.mark.parametrize("term", ["3 [ x^2 ] / 2", "3[x^2]", "y [ x^2 ]", "[x^2] [y^2]", "y[x^2]"])
def test_a_factor_before_a_bracket_is_refused(read, term):
    with pytest.raises(pl.InputError, match="line 2: "):
        read(TYPED.replace("2 y\n", f"2 y + {term}\n", 1), "case.lp")


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("utf-8", ("x\u2081", "co\xfbt_\u20ac")),
        ("utf-8", ("\u30b3\u30fc\u30d2\u30fc", "\u7b2c\u4e00")),
        ("utf-8", ("x_(1,_'a')", "x'")),
        ("latin-1", ("caf\xe9", "x[th\xe9]")),
        ("cp1251", ("\u043c\u044f\u0447\u0438", "\u0401\u0436")),
        ("cp1250", ("ma\u0142y", "m\u0105ka")),
        ("shift_jis", ("\u8868", "\u80fd\u529b")),
        ("shift_jis", ("\u30bd\u30fc\u30b9", "\u30d0\u30bf\u30fc")),
        ("gbk", ("\u8846", "\u4ea7\u91cf")),
        ("big5", ("\u529f\u7387", "\u8a31")),
    ],
)
def test_names_in_any_script_and_code_page(read, numbers, page, names):
    text = renamed(*names).replace("Subject To", f"Subject To \\ {names[0]} + 1")
    assert numbers(read(text.encode(page), "case.lp")) == MEANT
    assert numbers(read((GUROBI + text).encode(page), "case.lp")) == MEANT


@pytest.mark.parametrize("page", ["shift_jis", "gbk", "big5"])
def test_no_second_byte_is_taken_for_syntax(read, numbers, page):
    pairs = (bytes(pair) for pair in itertools.product(range(0x81, 0xFF, 3), b"\\[]^|"))
    letters = [each for pair in pairs if len(each := pair.decode(page, "ignore")) == 1]
    letters = [each for each in letters if each.isalpha() and len(each.encode(page)) == 2]
    assert len(letters) > 50
    for letter in letters:
        assert is_right_or_refused(read, numbers, renamed(letter, "y").encode(page)), letter


def test_a_backslash_that_may_be_a_comment_or_a_letter_is_refused(read):
    with pytest.raises(pl.InputError, match=r"line 2: .*code page"):
        read("Minimize\n \u8868 + y\nEnd\n".encode("shift_jis"), "case.lp")


def test_the_constant_is_a_variable_for_others_and_a_constant_for_us(scratch):
    problem = pl.LinearProgram([1], [[1]], -INF, INF, offset=2.5, column_names=["Constant"])
    pl.write(problem, file := scratch / "out.lp")
    text = file.read_text()
    assert "+2.5 Constant1" in text and "inf" not in text
    assert (pl.read(file).offset, pl.read(file).column_names) == (2.5, ("Constant",))
    file.write_text(text.replace("Constant1 = 1", "Constant1 = 2"))
    assert (pl.read(file).offset, pl.read(file).shape) == (0, (1, 2))


def named_problems(count):
    """Yield bounded LPs and QPs that have a constant, every kind of row, and awkward names."""
    random = np.random.default_rng(0)
    pool = [*ODD_NAMES, "E8cats", "e", "eel", "egg", "a/b", "inflow", "nanny", "\xe9t\xe9", "x.1"]
    pool += ["x(1,2)", "a,b", "\xe9 b", "a b", "\u65e5 \u672c", "\u65e5\u672c \u8a9e", "st", "r y"]
    for k in range(count):
        names = [[f"{letter}{j or ''}" for j in range(4)] for letter in "ry"]
        for own in names:
            own[random.integers(1, 4)] = str(random.choice(pool))
        sides = [-INF, -2, 0, -INF], [INF, 3, 0, 1]
        data = random.normal(size=4), random.normal(size=(4, 4)), *sides, [-1, 0, -3, -2], 4
        settings = {"offset": random.normal(), "row_names": names[0], "column_names": names[1]}
        if k % 3:
            yield pl.LinearProgram(*data, maximize=k % 2 == 0, **settings)
        else:
            yield pl.QuadraticProgram(np.eye(4) + 0.5, *data, **settings)


def by_highs(file):
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    highs.readModel(file)
    highs.run()
    return highs.getObjectiveValue()


def by_gurobi(file):
    gurobipy = pytest.importorskip("gurobipy")
    model = gurobipy.read(file, gurobipy.Env(params={"OutputFlag": 0}))
    model.optimize()
    model.write(file)
    return model.ObjVal


def by_cplex(file):
    model = pytest.importorskip("cplex").Cplex()
    for stream in ("log", "results", "warning"):
        getattr(model, f"set_{stream}_stream")(None)
    model.read(file)
    model.solve()
    model.write(file)
    return model.solution.get_objective_value()


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("solve", "extension"),
    [(by_highs, "mps"), (by_highs, "lp"), (by_gurobi, "lp"), (by_cplex, "lp")],
)
def test_other_solvers_read_ours_and_we_read_theirs(scratch, numbers, solve, extension):
    file = str(scratch / f"peer.{extension}")
    for problem in named_problems(300):
        with warnings.catch_warnings(action="ignore"):
            pl.write(problem, file)
        names, optimum = problem.row_names + problem.column_names, pl.solve(problem).objective
        assert numbers(pl.read(file)) == numbers(problem), names
        assert solve(file) == pytest.approx(optimum, abs=1e-5), names
        assert pl.solve(pl.read(file)).objective == pytest.approx(optimum, abs=1e-5), names


@pytest.mark.parametrize("name", ["\xe9 b", "\xe9\xe9 \xe9", "\u65e5 \u672c"])
def test_fixed_mps_fields_in_bytes_or_in_characters(scratch, numbers, name):
    problem = pl.LinearProgram([1, 2], [[1, 3]], 6, 9, row_names=[name], column_names=[name, "y"])
    pl.write(problem, file := scratch / "fixed.mps")
    assert by_highs(str(file)) == 4 and numbers(pl.read(file)) == numbers(problem)
    pl.write_basis(scratch / "a.bas", problem, pl.BasisStatus(np.int8([0, 1]), np.int8([1])))
    assert pl.read_basis(scratch / "a.bas", problem).columns.tolist() == [0, 1]
    padding = " " * (len(name.encode()) - len(name))
    file.write_text(file.read_text("utf-8").replace(name, name + padding), "utf-8")
    assert numbers(pl.read(file)) == numbers(problem)
