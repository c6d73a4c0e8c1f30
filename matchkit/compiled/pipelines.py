"""Compiler pipelines that optimise each piece of code once.

Numba optimises every function three times and makes machine code of it, and then does all that
again in each caller. That is nearly half of the wait for the compiler. These classes extend private
parts of Numba, so they are used only with the versions that they have been tested with.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
    """The passes that are left out serve only to remove reference counts."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _ForLinking(_OptimisedOnce):
    def _optimize_final_module(self) -> None:
        """Keep the code as it is for the callers, and make no machine code of it."""
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, llvm.Linkage.linkonce_odr),
            (self._final_module, llvm.Linkage.available_externally),
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class UncountedKernel(Compiler):  # type: ignore[misc]
    """The compiler pipeline for a kernel that counts no references."""

    library_class = _OptimisedOnce

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class Subroutine(UncountedKernel):
    """The compiler pipeline for a function that only kernels call."""

    library_class = _ForLinking
