"""Work that Numba can be spared. This leans on its internals, so it is used only with the release it was tried on."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from llvmlite.binding import parse_bitcode
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.runtime import rtsys
from numba.core.typed_passes import NopythonRewrites
from numba.core.types.misc import unliteral
from numba.core.untyped_passes import InlineClosureLikes

_WRAPPER = "_ZN7cpython"


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """A function that Python cannot call runs only as a part of its callers, and needs no machine code of its own."""

    _is_part = False

    def finalize(self) -> None:
        self._is_part = not any(function.name.startswith(_WRAPPER) for function in self._final_module.functions)
        super().finalize()

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None) if self._is_part else self._codegen

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """A part is only simplified. A whole gets one run of the passes, where Numba would give it three."""
        if self._is_part:
            for function in self._final_module.functions:
                if not function.is_declaration and function.linkage.name == "external":
                    passes, builder = self._codegen._function_pass_manager(opt=1)
                    passes.run(function, builder)
        else:
            passes, builder = self._codegen._module_pass_manager(loop_vectorize=False)
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self._is_part:
            self._finalize_dynamic_globals()
            self._finalized = True
        else:
            super()._finalize_final_module()


class _LoadedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Machine code from the cache. Its bitcode is read only if a caller is compiled."""

    @classmethod
    def _unserialize(cls, codegen: Any, state: Any) -> Any:
        name, _, (machine_code, bitcode) = state
        library = codegen.create_library(name)
        library._bitcode = bitcode
        library.enable_object_caching()
        library._set_compiled_object(machine_code)
        library._finalize_final_module()
        return library

    def _get_module_for_linking(self) -> Any:
        return parse_bitcode(self._bitcode)

    def get_pointer_to_function(self, name: str) -> Any:
        return self._codegen._engine.get_function_address(name)


@contextmanager
def _making(library: type, context: Any) -> Iterator[None]:
    """Numba compiles or loads one function at a time, so other code that uses it never meets the swapped class."""
    codegen = context.codegen()
    before, codegen._library_class = codegen._library_class, library
    try:
        yield
    finally:
        codegen._library_class = before


class QuickCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        """Our loops have no closures to inline and no array expressions to fuse."""
        (pipeline,) = super().define_pipelines()
        pipeline.passes[:] = [step for step in pipeline.passes if step[0] not in (InlineClosureLikes, NopythonRewrites)]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        with _making(_Library, self.state.targetctx):
            return super().compile_extra(function)


def ignore_constants(dispatcher: Any) -> None:
    """Numba would compile a function again for each constant that it is called with."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: template_for(tuple(map(unliteral, arguments)), named)


class _Saved(CompileResult):  # type: ignore[misc]
    def _find_referenced_environments(self) -> list[Any]:
        """Numba's own helpers are parts, which use none. To load theirs would import their modules."""
        found = super()._find_referenced_environments()
        return [each for each in found if not each.globals["__name__"].startswith("numba.")]


class QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing all that the compiler would need."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors(), _making(_LoadedLibrary, context):
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        super().save_overload(signature, _Saved(*result))
