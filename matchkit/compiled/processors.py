"""Machine code for processors other than this one.

Numba compiles for exactly the processor that it runs on. Its cache also keeps the optimised LLVM
code, from which machine code for another processor of the architecture is quickly made.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from llvmlite import binding as llvm

# These are the additions of the level x86-64-v3, which nearly every server since 2015 has.
_AVX2 = "+avx,+avx2,+bmi,+bmi2,+fma,+lzcnt,+movbe,+popcnt,+sse3,+sse4.1,+sse4.2,+ssse3"
# LLVM may have used Arm's scalable vectors, Intel's maths library or one processor's instructions.
# The atomic and Neon instructions that are excepted here are on every processor of their kind.
_NOT_PORTABLE = re.compile(
    r'<vscale x |@__svml|"target-features"|@llvm\.(x86|aarch64|ppc|s390)\.'
    r"(?!atomic\.|neon\.(ld|st|tbl)\d|lda?xr|stl?xr)"
)


class Processor(NamedTuple):
    """What machine code is made for, in LLVM's words."""

    triple: str
    name: str
    features: str

    def portable_kinds(self) -> list["Processor"]:
        """The common processors of this architecture, the quickest first."""
        levels = [_AVX2, ""] if self.triple.startswith("x86_64") else [""]
        return [Processor(self.triple, "generic", features) for features in levels]

    def kinds_it_runs(self) -> list["Processor"]:
        """The processors whose code runs on this one, the quickest first."""
        own = {"", *self.features.split(",")}
        common = self.portable_kinds()
        return [self, *(kind for kind in common if own.issuperset(kind.features.split(",")))]


def machine_code(bitcode: bytes, processor: Processor, entries: Collection[str]) -> bytes | None:
    """An object file as Numba would make it on that processor, or None if it cannot be made.

    Only the functions named in `entries` can be called from outside it.
    """
    module = llvm.parse_bitcode(bitcode)
    if _NOT_PORTABLE.search(str(module)):
        return None
    for function in module.functions:
        # Processors pass vectors in different registers, so their code must share no routine.
        if not function.is_declaration and function.name not in entries:
            function.linkage = "internal"
    target = llvm.Target.from_triple(processor.triple)
    machine = target.create_target_machine(
        cpu=processor.name,
        features=processor.features,
        opt=3,
        reloc={"x86": "static", "ppc": "pic"}.get(target.name[:3], "default"),
        codemodel="jitdefault",
        jit=True,
    )
    return bytes(machine.emit_object(module))
