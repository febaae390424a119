import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pivotlab as pl
from pivotlab.registry import configure, expand, registered


def test_a_grid_is_the_product_of_its_choices():
    grid = "primal-simplex[pricing=dantzig|devex, basis=qr|product-form[delayed_division=*]]"
    names = [str(each) for each in expand(grid)]
    assert len(set(names)) == 6
    assert "primal-simplex[basis=product-form[delayed_division=true], pricing=devex]" in names
    assert len(expand("dual-simplex[basis=*]")) == len(registered(pl.Basis))
    assert len(expand("pfi|pfi|mpfi")) == 2


def test_the_canonical_form_orders_and_normalises():
    untidy = (
        " Dual-Simplex [ pricing = DEVEX,pivot-tolerance=+.001 , reinversion=every[iterations=1e2]]"
    )
    tidy = "dual-simplex[reinversion=every[iterations=100], pivot_tolerance=0.001, pricing=devex]"
    assert str(configure(untidy)) == tidy


def test_every_name_round_trips():
    for each in expand("*") + expand("kim-1994[basis=*, reinversion=any[third=*]]"):
        assert str(configure(str(each))) == str(each)
        assert configure(each.full_name).full_name == each.full_name


@given(st.floats(1e-300, 1e-2), st.integers(1, 2**63 - 1))
def test_numbers_round_trip(tolerance, count):
    name = f"dual-simplex[stall_limit={count}, optimality_tolerance={tolerance!r}]"
    values = configure(str(configure(name))).values
    assert (values["optimality_tolerance"], values["stall_limit"]) == (tolerance, count)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("dual-simplx", "Did you mean dual-simplex"),
        ("primal-simplex[pricing=steepest]", "Did you mean steepest-edge"),
        ("dual-simplex[pricing=bland]", "no pricing strategy named bland"),
        ("dual-simplex[bassis=qr]", "Did you mean basis"),
        ("dual-simplex[duals=update]", "Did you mean updated"),
        ("dual-simplex[basis=qr, basis=qr]", "given twice"),
        ("dual-simplex[reinversion=every[iterations=0]]", "at least 1"),
        ("dual-simplex[reinversion=every[iterations=2.5]]", "whole number"),
        ("dual-simplex[perturbation=nan]", "must be a number"),
        ("dual-simplex[perturbation=*]", "cannot list"),
        ("dual-simplex[basis=product-form[elimination=1]]", "true or false"),
        ("dual-simplex[basis=qr|reid]", "grid of 2"),
        ("dual-simplex[basis=qr", "character 22"),
        ("", "found nothing"),
        ("a[b=" * 40, "nest at most"),
        ("x" * 20_000, "at most 10000 characters"),
        ("pfi[basis=*, pricing=*, reinversion=any[first=*, second=*, third=*]]", "at most 10000"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_name_is_explained(name, message):
    with pytest.raises(pl.InputError, match=message):
        configure(name)


WORDS = [
    "pfi",
    "dual-simplex",
    "basis",
    "reinversion",
    "any",
    "first",
    "qr",
    "stall_limit",
    "1e999",
]
NAMES = st.lists(st.sampled_from([*WORDS, *"[]=,|* 1-"]) | st.text(max_size=2)).map("".join)


def expands_or_is_refused(text):
    with contextlib.suppress(pl.InputError):
        assert all(str(configure(str(each))) == str(each) for each in expand(text))


test_fuzzed_names = given(NAMES)(expands_or_is_refused)


@pytest.mark.sweep
@settings(max_examples=100_000)
@given(NAMES)
def test_many_fuzzed_names(text):
    expands_or_is_refused(text)


def test_a_built_in_name_cannot_be_taken():
    class Mine(pl.PrimalPricing):
        pass

    for name, target in (("dantzig", Mine), ("pfi", "dual-simplex"), ("dual-simplex", "pfi")):
        with pytest.raises(pl.InputError, match="already taken"):
            pl.register(name, target)
    with pytest.raises(pl.InputError, match="lower-case"):
        pl.register("My Rule", Mine)
