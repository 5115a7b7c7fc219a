"""Work that Numba can be spared. This leans on its internals, so it is used only with the release it was tried on."""

from types import SimpleNamespace
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.core.typed_passes import NopythonRewrites
from numba.core.types.misc import unliteral
from numba.core.untyped_passes import InlineClosureLikes

_WRAPPERS = ("_ZN7cpython", "cfunc.")


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """A function with no wrapper runs only as a part of its callers, so it needs no machine code of its own."""

    _is_part = False

    def finalize(self) -> None:
        self._is_part = not any(function.name.startswith(_WRAPPERS) for function in self._final_module.functions)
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


class QuickCompiler(Compiler):  # type: ignore[misc]
    """Numba compiles one function at a time, so other code that uses it never meets the swapped library."""

    def define_pipelines(self) -> list[Any]:
        """Our loops have no closures to inline and no array expressions to fuse."""
        (pipeline,) = super().define_pipelines()
        pipeline.passes[:] = [step for step in pipeline.passes if step[0] not in (InlineClosureLikes, NopythonRewrites)]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        before, codegen._library_class = codegen._library_class, _Library
        try:
            return super().compile_extra(function)
        finally:
            codegen._library_class = before


def ignore_constants(dispatcher: Any) -> None:
    """Numba would compile a function again for each constant that it is called with."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: template_for(tuple(map(unliteral, arguments)), named)


class QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing all that the compiler would need."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
