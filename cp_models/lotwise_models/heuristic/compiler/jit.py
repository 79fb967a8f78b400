"""Compiles the kernel to bytes that `kernel_cache.py` can keep, and loads them.

numba passes each array as several words and counts references to it at every call, which for two hundred columns costs
more than the search itself. So the compiled kernel gets one pointer, to a C struct of bare pointers and numbers, and
numba is taught to read `state.x` from it.
"""

import functools
import importlib
import inspect
import pickle
import pkgutil
from collections.abc import Callable
from typing import Any, cast

import llvmlite
import numba
from numba import extending, types
from numba.core import compiler, serialize
from numba.core.registry import cpu_target
from numba.core.typing import templates

from lotwise_models.heuristic import kernel
from lotwise_models.heuristic.kernel import fields
from lotwise_models.heuristic.kernel.commands import run
from lotwise_models.heuristic.kernel.state import Floats, Ints, SearchState

INTS, FLOATS = types.CPointer(types.int64), types.CPointer(types.float64)
NUMBA_TYPES = {
    int: types.int64,
    float: types.float64,
    Ints: INTS,
    Floats: FLOATS,
    list[Ints]: types.CPointer(INTS),
    list[Floats]: types.CPointer(FLOATS),
}
SLOTS = {name: (slot, NUMBA_TYPES[kind]) for slot, (name, kind) in enumerate(SearchState.__annotations__.items())}
REPOINTED = ("depart", "setup_start", "start", "end")  # the only columns that the kernel assigns
INLINED = (  # small functions of the inner loops, which LLVM must inline
    "enqueue",
    "fit_early",
    "setup_due",
    "has_calendar",
    "is_open_throughout",
    "run_time",
    "processing_time",
    "arrival_wanted",
    "arrival_at",
    "departs_from",
    "starts_from",
    "move_into",
    "move_between",
    "inspect",
    "mode_range",
    "set_wake",
    "reconsider",
    "task_of",
    "mode_on",
    "segment_at",
    "shortage_ends",
    "take",
    "assign",
    "set_booked",
    "needs_resources",
    "push",
    "dequeue",
    "visit_plain",
    "time_plain_early",
    "time_plain_late",
    "put_late_times",
    "put_times",
    "is_staffed",
    "can_hold",
    "holds_batch",
    "order_end",
    "batch_start",
    "batch_end",
    "binding_step",
    "can_serve",
    "level_at",
    "split_level",
    "merge_level",
)


class StateType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lotwise.SearchState")


class StateModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(INTS).get_value_type())


class StateFields(templates.AttributeTemplate):  # type: ignore[misc]
    key = StateType

    def generic_resolve(self, _: Any, name: str) -> Any:
        return SLOTS[name][1]


def field_address(context: Any, builder: Any, state: Any, name: str) -> Any:
    slot, kind = SLOTS[name]
    address = builder.gep(state, [context.get_constant(types.int64, slot)])
    return builder.bitcast(address, context.get_value_type(kind).as_pointer())


def read_field(context: Any, builder: Any, _: Any, state: Any, name: str) -> Any:
    value = builder.load(field_address(context, builder, state, name))
    if isinstance(SLOTS[name][1], types.CPointer) and name not in REPOINTED:
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # else read again after every store
    return value


def write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    value = context.cast(builder, arguments[1], signature.args[1], SLOTS[name][1])
    builder.store(value, field_address(context, builder, arguments[0], name))


def state_at(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return StateType()(address), generate


as_state = extending.intrinsic(state_at)


def enter(address: int, command: int, first: int, second: int, temperature: float) -> bool:
    return run(as_state(address), command, first, second, temperature)


def target() -> tuple[str, ...]:
    """Returns the compiler's versions, and the system and CPU that it writes code for."""
    return numba.__version__, llvmlite.__version__, *cpu_target.target_context.codegen().magic_tuple()


def load(code: bytes) -> Callable[[int, int, int, int, float], bool]:
    """Returns the kernel's `run`, which takes the address of a state. It never compiles."""
    cpu_target.target_context.refresh()
    result = compiler.CompileResult._rebuild(cpu_target.target_context, *pickle.loads(code))
    return cast(Callable[[int, int, int, int, float], bool], result.entry_point)


def compile_kernel() -> bytes:
    """Returns what numba's own cache would store. That cache depends on the source's path, and is read unchecked.

    Call it only once in a process.
    """
    extending.register_model(StateType)(StateModel)
    templates.infer_getattr(StateFields)
    extending.lower_getattr_generic(StateType)(read_field)
    extending.lower_setattr_generic(StateType)(write_field)
    library = cpu_target.target_context.codegen().create_library("kernel")
    for found in pkgutil.walk_packages(kernel.__path__, f"{kernel.__name__}."):
        module = importlib.import_module(found.name)
        for name, function in inspect.getmembers(module, inspect.isfunction) if module is not fields else ():
            if function.__module__ == module.__name__ and name != "__annotate__":  # Python 3.14 adds that one
                register(function, library)
    (result,) = numba.njit("boolean(int64, int64, int64, int64, float64)", nogil=True)(enter).overloads.values()
    return cast(bytes, serialize.dumps(result._reduce()))


def register(function: Any, library: Any) -> None:
    """Lets compiled code call a plain function, with the types that it is annotated with.

    All go into one library, which is optimised once. `njit` would optimise each again within every caller.
    """
    kinds = {**NUMBA_TYPES, bool: types.boolean, SearchState: StateType()}
    arguments = tuple(kinds[parameter.annotation] for parameter in inspect.signature(function).parameters.values())

    @functools.cache
    def compiled() -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model = False, "numpy"
        flags.forceinline = function.__name__ in INLINED
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if function is run:
            context.add_linking_libs([library])
        return context.call_internal(builder, compiled().fndesc, compiled().signature, values)

    def generic(self: Any, given: Any, keywords: Any) -> Any:
        return compiled().signature

    template = type(function.__name__, (templates.AbstractTemplate,), {"key": function, "generic": generic})
    templates.infer_global(function)(template)
    extending.lower_builtin(function, *arguments)(lower)
