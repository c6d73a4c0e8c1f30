"""Sixteen numbers at a time, inside kernels.

Numba's compiler does not vectorise a minimum of floats, and is slow to start on short loops. These
are LLVM's portable vectors, which become the widest instructions that the processor has. They take
`+ - * < <= == & |`, also with a scalar on the right. Each function has a twin in `plain_vectors`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from matchkit.backends.native.support import plain_vectors
from matchkit.compiled import is_interpreted

WIDTH = plain_vectors.WIDTH
Vector: TypeAlias = Any
Pointer: TypeAlias = Any

_INT32 = ir.IntType(32)
_LANE_NUMBERS = ir.Constant(ir.VectorType(_INT32, WIDTH), list(range(WIDTH)))


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, WIDTH))


register_model(_VectorType)(_VectorModel)
_MASK = _VectorType(types.boolean)


def _primitive(result: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make `emit(code, *arguments)` callable in kernels; `result` types it from its arguments."""

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def typer(_: Any, *given: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                arguments = zip(given, cgutils.unpack_tuple(builder, values[0]), strict=True)
                return emit(_Code(context, builder), *arguments)

            return result(*given)(types.StarArgTuple(given)), generate

        typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
        primitive: Callable[..., Any] = intrinsic(typer)
        return vars(plain_vectors)[emit.__name__] if is_interpreted() else primitive

    return define


class _Code:
    """Writes LLVM instructions. An argument is a pair of a Numba type and an LLVM value."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def vector(self, argument: Any, dtype: Any) -> Any:
        """A vector as it is, or a scalar in every lane."""
        kind, value = argument
        if isinstance(kind, _VectorType):
            return value
        scalar = self.context.cast(self.builder, value, kind, dtype)
        blank = ir.Constant(ir.VectorType(scalar.type, WIDTH), None)
        first = self.builder.insert_element(blank, scalar, _INT32(0))
        return self.builder.shuffle_vector(first, blank, ir.Constant(_LANE_NUMBERS.type, None))

    def fields(self, array: Any) -> Any:
        return self.context.make_array(array[0])(self.context, self.builder, array[1])

    def index(self, number: Any) -> Any:
        return self.context.cast(self.builder, number[1], number[0], types.intp)

    def address(self, array: Any, start: Any) -> Any:
        data = array[1] if isinstance(array[0], types.CPointer) else self.fields(array).data
        index = self.index(start)
        pointer = ir.VectorType(self.context.get_data_type(array[0].dtype), WIDTH).as_pointer()
        return self.builder.bitcast(self.builder.gep(data, [index]), pointer)

    def call(self, name: str, result: Any, *values: Any) -> Any:
        signature = ir.FunctionType(result, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, values)

    def compare(self, symbol: str, dtype: Any, left: Any, right: Any) -> Any:
        is_float = isinstance(dtype, types.Float)
        compare = self.builder.fcmp_ordered if is_float else self.builder.icmp_signed
        return compare(symbol, left, right)

    def extreme(self, symbol: str, dtype: Any, left: Any, right: Any) -> Any:
        return self.builder.select(self.compare(symbol, dtype, left, right), left, right)

    def folded(self, symbol: str, dtype: Any, lanes: Any) -> Any:
        """The extreme of all the lanes, by folding them in half again and again."""
        while (half := lanes.type.count // 2) > 0:
            low, high = (
                self.builder.shuffle_vector(lanes, lanes, ir.VectorType(_INT32, half)(list(part)))
                for part in (range(half), range(half, 2 * half))
            )
            lanes = self.extreme(symbol, dtype, low, high)
        return self.builder.extract_element(lanes, _INT32(0))

    def converted(self, lanes: Any, source: Any, target: Any) -> Any:
        """Any lanes as float64, or integer lanes as integers of another size."""
        wanted = ir.VectorType(self.context.get_value_type(target), WIDTH)
        if isinstance(source, types.Float):
            return self.builder.fpext(lanes, wanted)
        if isinstance(target, types.Float):
            return (self.builder.sitofp if source.signed else self.builder.uitofp)(lanes, wanted)
        if source.bitwidth > target.bitwidth:
            return self.builder.trunc(lanes, wanted)
        return (self.builder.sext if source.signed else self.builder.zext)(lanes, wanted)


def _llvm_name(dtype: Any) -> str:
    return f"v{WIDTH}{'f' if isinstance(dtype, types.Float) else 'i'}{dtype.bitwidth}"


@_primitive(lambda scalar: _VectorType(types.unliteral(scalar)))
def repeated(code: _Code, scalar: Any) -> Vector:
    """The scalar in every lane."""
    return code.vector(scalar, types.unliteral(scalar[0]))


@_primitive(lambda array, start, like: types.CPointer(types.unliteral(like)))
def pointer(code: _Code, array: Any, start: Any, like: Any) -> Pointer:
    """A contiguous array's memory from flat position `start`, as cells of the type of `like`.

    It is indexed, loaded and stored as an array is, and takes half the time to compile.
    """
    cell = code.context.get_data_type(types.unliteral(like[0]))
    return code.builder.bitcast(code.address(array, start), cell.as_pointer())


@_primitive(lambda count: types.CPointer(types.float64))
def allocate(code: _Code, count: Any) -> Pointer:
    """Room for so many floats, until `release`. It compiles far quicker than `np.empty`."""
    size = code.builder.mul(code.index(count), ir.IntType(64)(8))
    room = code.call("PyMem_RawMalloc", cgutils.voidptr_t, size)
    with cgutils.if_unlikely(code.builder, cgutils.is_null(code.builder, room)):
        code.context.call_conv.return_user_exc(code.builder, MemoryError, ())
    return code.builder.bitcast(room, ir.DoubleType().as_pointer())


@_primitive(lambda room: types.void)
def release(code: _Code, room: Any) -> None:
    code.call("PyMem_RawFree", ir.VoidType(), code.builder.bitcast(room[1], cgutils.voidptr_t))


@_primitive(lambda first: _VectorType(types.int32))
def counting_from(code: _Code, first: Any) -> Vector:
    """This number in the first lane, the next number in the second, and so on."""
    return code.builder.add(_LANE_NUMBERS, code.vector(first, types.int32))


@_primitive(lambda array, start: _VectorType(array.dtype))
def load(code: _Code, array: Any, start: Any) -> Vector:
    """The cells of a contiguous array from flat position `start`. All must exist."""
    return code.builder.load(code.address(array, start), align=1)


@_primitive(lambda array, start, filler: _VectorType(types.unliteral(filler)))
def load_or(code: _Code, array: Any, start: Any, filler: Any) -> Vector:
    """Like `load`, but in the type of `filler`, which stands in past the end of the array."""
    wanted = types.unliteral(filler[0])
    builder, dtype, address = code.builder, array[0].dtype, code.address(array, start)
    left = builder.sub(code.fields(array).nitems, code.index(start))
    zeros = ir.Constant(ir.VectorType(code.context.get_data_type(dtype), WIDTH), None)
    lanes = cgutils.alloca_once(builder, ir.VectorType(filler[1].type, WIDTH))
    # Masked loads are kept for the end, since some processors do not prefetch for them.
    is_whole = builder.icmp_signed(">=", left, left.type(WIDTH))
    with builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            builder.store(code.converted(builder.load(address, align=1), dtype, wanted), lanes)
        with part:
            mask = builder.icmp_signed(
                "<", _LANE_NUMBERS, code.vector((types.intp, left), types.int32)
            )
            name = f"llvm.masked.load.{_llvm_name(dtype)}.p0"
            cells = code.call(name, zeros.type, address, _INT32(1), mask, zeros)
            cells = code.converted(cells, dtype, wanted)
            builder.store(builder.select(mask, cells, code.vector(filler, wanted)), lanes)
    return builder.load(lanes)


@_primitive(lambda array, start, lanes: types.void)
def store(code: _Code, array: Any, start: Any, lanes: Any) -> None:
    """Write the cells of a contiguous array from `start`. All must exist."""
    address = code.address(array, start)
    # LLVM would turn a store of `where(mask, new, load(...))` into a masked one, and AMD's
    # processors take twenty times as long over those. This fence forbids it, and is no instruction.
    code.builder.fence("release", "singlethread")
    code.builder.store(code.vector(lanes, array[0].dtype), address, align=1)


@_primitive(lambda mask, chosen, other: chosen if isinstance(chosen, _VectorType) else other)
def where(code: _Code, mask: Any, chosen: Any, other: Any) -> Vector:
    """`chosen` where the mask holds and `other` elsewhere; one of them may be a scalar."""
    dtype = (chosen if isinstance(chosen[0], _VectorType) else other)[0].dtype
    return code.builder.select(mask[1], code.vector(chosen, dtype), code.vector(other, dtype))


@_primitive(lambda left, right: left)
def minimum(code: _Code, left: Any, right: Any) -> Vector:
    return code.extreme("<", left[0].dtype, left[1], code.vector(right, left[0].dtype))


@_primitive(lambda left, right: left)
def maximum(code: _Code, left: Any, right: Any) -> Vector:
    return code.extreme(">", left[0].dtype, left[1], code.vector(right, left[0].dtype))


@_primitive(lambda lanes: lanes)
def square_root(code: _Code, lanes: Any) -> Vector:
    return code.call(f"llvm.sqrt.{_llvm_name(lanes[0].dtype)}", lanes[1].type, lanes[1])


@_primitive(lambda lanes: lanes.dtype)
def least(code: _Code, lanes: Any) -> Any:
    return code.folded("<", lanes[0].dtype, lanes[1])


@_primitive(lambda lanes: lanes.dtype)
def greatest(code: _Code, lanes: Any) -> Any:
    return code.folded(">", lanes[0].dtype, lanes[1])


@_primitive(lambda mask: types.int64)
def bits(code: _Code, mask: Any) -> Any:
    """The mask as an integer, with lane 0 in the lowest bit."""
    return code.builder.zext(code.builder.bitcast(mask[1], ir.IntType(WIDTH)), ir.IntType(64))


@_primitive(lambda number: types.int64)
def count_bits(code: _Code, number: Any) -> Any:
    return code.builder.ctpop(number[1])


@_primitive(lambda number: types.int64)
def lowest_bit(code: _Code, number: Any) -> Any:
    """The position of the lowest bit that is set."""
    return code.builder.cttz(number[1], ir.IntType(1)(0))


def _define_operator(function: Any, instruction: str) -> None:
    is_comparison = not instruction.isidentifier()

    def typer(left: Any, right: Any) -> Any:
        return (_MASK if is_comparison else left) if isinstance(left, _VectorType) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code, dtype = _Code(context, builder), signature.args[0].dtype
        right = code.vector((signature.args[1], values[1]), dtype)
        if is_comparison:
            return code.compare(instruction, dtype, values[0], right)
        prefix = "f" if isinstance(dtype, types.Float) else ""
        return getattr(builder, prefix + instruction)(values[0], right)

    type_callable(function)(lambda _: typer)
    for right in (_VectorType, types.Number):
        lower_builtin(function, _VectorType, right)(generate)


for _function, _instruction in {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.lt: "<",
    operator.le: "<=",
    operator.eq: "==",
}.items():
    _define_operator(_function, _instruction)
