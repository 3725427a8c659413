"""The decoder's innermost step, on whole vector registers.

Written as a loop, reordering the paths compiles to one load for each. Written as below, LLVM turns it into one
permutation for each pair of registers where the processor has that, and into the same loads where it has not.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

PERMUTED_PATHS = 32  # the default list. With more paths, the pairs of registers outnumber the loads.

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)


def _register_lanes() -> int:
    try:
        return 16 if binding.get_host_cpu_features().get("avx512f") else 8
    except RuntimeError:  # LLVM cannot tell on every platform
        return 8


@intrinsic  # type: ignore[untyped-decorator]
def add_permuted(
    _: Any, llr: Any, target: Any, first: Any, second: Any, signs: Any, sign_start: Any, origins: Any, lineage: Any
) -> Any:
    """llr[target + p] = llr[second + o] + signs[sign_start + p]·llr[first + o], for o = origins[lineage + p]."""
    signature = types.void(llr, target, first, second, signs, sign_start, origins, lineage)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        lanes = _register_lanes()
        blocks = range(0, PERMUTED_PATHS, lanes)

        def place(array: int, start: int, offset: int, kind: Any) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            element = builder.gep(builder.gep(data, [arguments[start]]), [_INT(offset)])
            return builder.bitcast(element, ir.VectorType(kind, lanes).as_pointer())

        def load(array: int, start: int, offset: int, kind: Any) -> Any:
            return builder.load(place(array, start, offset, kind), align=1, typ=ir.VectorType(kind, lanes))

        def splat(value: int) -> Any:
            return ir.VectorType(_INT, lanes)([value] * lanes)

        def permuted(start: int, origin: Any) -> Any:
            within, chosen = builder.and_(origin, splat(lanes - 1)), None
            for block in blocks:
                source, picked = load(0, start, block, _FLOAT), ir.VectorType(_FLOAT, lanes)(None)
                for lane in map(_INT, range(lanes)):
                    value = builder.extract_element(source, builder.extract_element(within, lane))
                    picked = builder.insert_element(picked, value, lane)
                chosen = builder.select(builder.icmp_signed(">=", origin, splat(block)), picked, chosen or picked)
            return chosen

        sums = []
        for block in blocks:
            origin, sign = load(6, 7, block, _INT), load(4, 5, block, ir.IntType(8))
            signed = builder.fmul(builder.sitofp(sign, ir.VectorType(_FLOAT, lanes)), permuted(2, origin))
            sums.append(builder.fadd(permuted(3, origin), signed))
        for block, values in zip(blocks, sums, strict=True):
            builder.store(values, place(0, 1, block, _FLOAT), align=1)

    return signature, generate
