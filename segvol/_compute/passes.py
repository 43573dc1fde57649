"""numba's passes, with one change: LLVM is asked for small code.

Most kernels write their vectors themselves, and their other loops are short. Unrolling and
vectorising those would take a third of LLVM's time, and gain nothing.
"""

from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _LowerToSmallCode(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _SmallLowering(NativeLowering):
    _name = "segvol_small_lowering"
    lowering_class = _LowerToSmallCode


class SmallCode(CompilerBase):
    """A ``pipeline_class`` for numba."""

    def define_pipelines(self) -> list[PassManager]:
        """The usual one, with our lowering in the place of numba's."""
        usual = DefaultPassBuilder.define_nopython_pipeline(self.state)
        usual.passes = [
            (_SmallLowering if step is NativeLowering else step, text)
            for step, text in usual.passes
        ]
        usual.finalize()
        return [usual]
