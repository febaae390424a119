"""What `compose` assumes of Numba's private parts. docs/numba.md lists the same things."""

import ast
import ctypes
import inspect
import re
from pathlib import Path

import numba
import numpy as np
import pytest
from numba import _dynfunc, _helperlib, extending
from numba.core import compiler, lowering, types, typing
from numba.core.environment import Environment
from numba.core.pythonapi import PythonAPI
from numba.core.registry import cpu_target
from numba.core.runtime import _nrt_python, rtsys
from numba.core.typed_passes import BaseNativeLowering

import pivotlab as pl
from pivotlab.compose.compiling import boxing, inference, memory, pipeline, switches, unit

ROOT = Path(__file__).parents[2]


def plain(x):
    return x + 1.0


def overload_templates():
    def wanted(x):
        raise NotImplementedError

    extending.overload(wanted)(lambda x: lambda x: x)
    extending.overload_attribute(types.Dummy, "assumed")(lambda x: lambda x: 0)
    registry = typing.templates.builtin_registry
    return registry.functions[-1], registry.attributes[-1]


def library():
    return cpu_target.target_context.codegen().create_library("assumed")


#: By a name for the page, what makes one of Numba's objects, and the members that we use.
MEMBERS = {
    "code library": (
        library,
        "_final_module _codegen _linking_libraries _dynamic_globals _finalized "
        "_finalize_dynamic_globals _get_module_for_linking _optimize_final_module",
    ),
    "code generator": (
        cpu_target.target_context.codegen,
        "_tm _engine _data_layout _customize_tm_options _function_pass_manager",
    ),
    "engine": (lambda: cpu_target.target_context.codegen()._engine, "_ee"),
    "calling convention": (lambda: cpu_target.target_context.call_conv, "_get_excinfo_argument"),
    "flags": (compiler.Flags, "_values"),
    "environment": (lambda: Environment, "_memo"),
    "Python API": (lambda: PythonAPI, "_get_function"),
    "dispatcher": (
        lambda: numba.njit(plain),
        "_cache _can_compile _make_finalizer _reset_overloads",
    ),
    "cfunc": (lambda: numba.cfunc("f8(f8)")(plain), "_pyfunc _cache"),
    "ufunc": (lambda: numba.vectorize(plain), "_dispatcher _lower_me"),
    "intrinsic": (lambda: extending.intrinsic(lambda context: None), "_defn"),
    "overload": (
        lambda: overload_templates()[0],
        "_overload_func _inline _jit_options _strict _impl_cache _compiled_overloads "
        "_inline_overloads",
    ),
    "overloaded attribute": (lambda: overload_templates()[1], "_attr _inline _overload_func"),
}


@pytest.mark.parametrize("owner", MEMBERS)
def test_each_private_member_exists(owner):
    make, names = MEMBERS[owner]
    made = make()
    assert [name for name in names.split() if not hasattr(made, name)] == []


def test_each_private_member_that_compose_uses_is_listed_here_and_on_the_page():
    trees = [ast.parse(f.read_text()) for f in (ROOT / "pivotlab" / "compose").rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    used = {n.attr for n in nodes if isinstance(n, ast.Attribute) and re.match("_[a-z]", n.attr)}
    own = {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
    own |= {
        getattr(n, "attr", None) or n.id
        for n in nodes
        if isinstance(n, ast.Attribute | ast.Name) and isinstance(n.ctx, ast.Store)
    }
    own |= {"_built_in", "_recorded_fields"}  # set by name
    listed = {name for _, names in MEMBERS.values() for name in names.split()}
    listed |= {"_blk_local_varmap", "_definition_func"}
    assert used - own - listed - {"_getframe", "_current_frames"} == set()  # those two are Python's
    page = (ROOT / "docs" / "numba.md").read_text()
    assert [name for name in listed if f"`{name}`" not in page] == []


def test_members_that_exist_only_during_a_compile():
    assert "self._blk_local_varmap" in inspect.getsource(lowering.Lower)
    assert "_definition_func" in inspect.getsource(typing.templates.make_intrinsic_template)
    assert callable(_dynfunc.make_function)


@pytest.mark.parametrize(
    ("cls", "names"),
    [
        (unit.Library, "_optimize_functions _optimize_final_module _finalize_final_module"),
        (
            pipeline._Lower,
            "lower_inst lower_call pre_block delvar post_lower incref decref lower_getitem "
            "lower_setitem lower_normal_function",
        ),
        (boxing.StrictApi, "unserialize from_native_value from_native_return"),
        (inference._Remembering, "resolve_function_type"),
    ],
)
def test_each_override_replaces_a_method_with_as_many_parameters(cls, names):
    """If Numba renamed one, ours would just never be called."""
    for name in names.split():
        ours, theirs = (inspect.signature(getattr(each, name)) for each in (cls, cls.__base__))
        assert len(ours.parameters) == len(theirs.parameters), name


def test_our_lowering_takes_the_place_of_numbas():
    contexts = cpu_target.typing_context, cpu_target.target_context
    ours = pipeline.Pipeline(*contexts, None, (), None, compiler.Flags(), {})
    steps = [step for step, _ in ours.define_pipelines()[0].passes]
    assert [step for step in steps if issubclass(step, BaseNativeLowering)] == [pipeline._Lowering]


def test_an_array_has_its_data_and_its_shape_where_we_read_them():
    model = cpu_target.target_context.data_model_manager[types.float64[:, ::1]]
    positions = [model.get_field_position(name) for name in ("meminfo", "data", "shape")]
    assert positions == [0, memory.DATA, memory.SHAPE]


def calls_in(kernel, *kinds):
    return re.findall(r"call [^@]*@\"?(\w+)", str(kernel.unit(kinds).library._final_module))


def test_reference_counts_go_by_the_names_that_we_remove():
    """Were only one of the two renamed, arrays would leak or be freed early."""

    @pl.kernel
    def borrows(x):
        return x[1:][0]

    @pl.kernel
    def owns(x):
        return x[1:], np.zeros(1)[0]

    counts = {"NRT_incref", "NRT_decref"}
    assert counts <= set(calls_in(owns, types.float64[::1]))
    assert not [name for name in calls_in(borrows, types.float64[::1]) if "ref" in name.lower()]


def test_a_borrowed_array_is_neither_leaked_nor_freed():
    class Holder(pl.Record):
        values: pl.Vector

    @pl.kernel
    def churn(holder):
        holder.values = np.ones(9)
        return total(holder)

    @pl.kernel
    def total(holder):
        return holder.values[1:].sum()

    holder = Holder()
    churn(holder), total(holder)
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        assert [churn(holder) + total(holder) for _ in range(5)] == [16] * 5
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.alloc - before.alloc == after.free - before.free == 5


def test_a_records_memory_is_a_buffer_at_its_address():
    class Number(pl.Record):
        value: float

    memory_of = Number(value=2.5)._meminfo
    view = memoryview(memory_of)
    assert not view.readonly
    assert ctypes.string_at(memory_of.data, view.nbytes) == view.tobytes()
    assert np.float64(2.5).tobytes() in view.tobytes()


def test_symbols_begin_as_we_expect():
    @pl.kernel
    def named(x):
        return x

    assert named.unit((types.float64,)).symbol.startswith(unit._OURS)
    compiled = numba.njit("f8(f8)")(plain).overloads[(types.float64,)]
    assert compiled.fndesc.env_name.startswith(unit.ENVIRONMENT_PREFIX)


def test_all_flags_hash_alike():
    flags = compiler.Flags()
    flags.nrt = flags.boundscheck = True
    assert hash(flags) == unit._FLAGS_HASH


def test_seeding_reaches_compiled_generators():
    draw = numba.njit(lambda: np.random.random())
    draw()
    _helperlib.rnd_seed(_helperlib.rnd_get_np_state_ptr(), 7)
    assert draw() == np.random.RandomState(7).random_sample()


def test_each_setting_that_we_read_exists():
    names = *switches._CODE_GENERATION, *switches._INSPECTION
    assert [name for name in names if not hasattr(numba.config, name)] == []
