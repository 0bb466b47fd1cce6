"""A quicker way through numba's compiler. It depends on private classes, as `numba_cache.py` does.

By default numba optimises every function fully and makes machine code of it, though our helpers are
only ever inlined. It also takes a named tuple apart at each call, and `Tables` has 80 parts.
"""

from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.extending import models, register_model, typeof_impl

from tssp_pymoo.core.records import Plan, Tables

if not hasattr(llvm.ModulePassManager, "add_sroa_pass"):
    raise ImportError("before numba 0.62, LLVM's passes are run in another way")

_TIDYING = "sroa", "instruction_combine", "simplify_cfg"
_INLINING = "always_inliner", "global_dead_code_eliminate"
_LEVEL = 2  # of optimisation. Level 3 makes our code no faster


class _Library(JITCodeLibrary):
    """The code of a function that Python calls. It is optimised once, with all helpers inlined."""

    def _run(self, passes: tuple[str, ...], module: Any) -> None:
        manager = llvm.create_new_module_pass_manager()
        for name in passes:
            getattr(manager, f"add_{name}_pass")()
        manager.run(module, self._codegen._pass_builder())

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._run(_TIDYING, module)

    def _optimize_final_module(self) -> None:
        self._run(_INLINING, self._final_module)
        manager, builder = self._codegen._module_pass_manager(opt=_LEVEL)
        manager.run(self._final_module, builder)


class _WithoutEngine:
    """numba's code generator, for a library that has no addresses to be told about."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        pass


class _HelperLibrary(_Library):
    """The code of a helper. It is only tidied, and never becomes machine code of its own."""

    @property
    def codegen(self) -> Any:
        return _WithoutEngine(self._codegen)

    def add_linking_library(self, library: Any) -> None:
        if library is not rtsys.library:  # which counts references
            super().add_linking_library(library)

    def _optimize_final_module(self) -> None:
        self._run(_INLINING + _TIDYING, self._final_module)

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class Pipeline(Compiler):
    def compile_extra(self, function: Any) -> Any:
        kind = _HelperLibrary if self.state.flags.no_cpython_wrapper else _Library
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Whole(types.NamedTuple):
    """The type of a named tuple that is handed on in one piece."""


@typeof_impl.register(Plan)
@typeof_impl.register(Tables)
def _type_of(value: tuple[Any, ...], context: Any) -> _Whole:
    return _Whole([typeof_impl(part, context) for part in value], type(value))


@register_model(_Whole)
class _WholeModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument
