"""Teaches Numba a vector type with arithmetic, and how to define more operations on it.

Vectors are generic LLVM ones of any width, which LLVM maps to the registers that the processor
has. 8-bit lanes are unsigned and wider ones signed. A comparison gives a mask.
"""

import operator
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

I1, I8, I16, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 16, 32, 64))
F32, F64 = ir.FloatType(), ir.DoubleType()
_SCALARS = {
    types.boolean: I1,
    types.uint8: I8,
    types.int16: I16,
    types.uint16: I16,
    types.int32: I32,
    types.uint32: I32,
    types.int64: I64,
    types.uint64: I64,
    types.float32: F32,
    types.float64: F64,
}


class Vector(types.Type):
    def __init__(self, llvm_type: ir.VectorType) -> None:
        self.llvm_type = llvm_type
        super().__init__(f"vector{llvm_type.count}x{llvm_type.element}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm_type)


class Memory(NamedTuple):
    """The data of a C-contiguous array of any shape, or scratch space."""

    pointer: ir.Value
    dtype: Any

    @property
    def element(self) -> ir.Type:
        return _SCALARS[self.dtype]

    def address(self, code: ir.IRBuilder, index: ir.Value, pointee: ir.Type) -> ir.Value:
        return code.bitcast(code.gep(self.pointer, [index]), pointee.as_pointer())


def operation(emit: Callable) -> Any:
    """Let kernels call `emit`, which gets an IR builder and then the arguments as LLVM values.

    Arrays arrive as `Memory`, integers as 64 bits, and a type such as `np.float64` as LLVM's.
    """
    _register(emit, emit, [(types.VarArg(types.Any),)], lambda arguments: True)
    return emit


def convert(code: ir.IRBuilder, value: Any, element: ir.Type, unsigned: bool = False) -> Any:
    source, target = value.type, element
    if isinstance(source, ir.VectorType):
        source, target = source.element, ir.VectorType(element, source.count)
    unsigned = unsigned or source in (I1, I8)
    if source == element:
        return value
    if isinstance(source, ir.IntType) and isinstance(element, ir.IntType):
        widen = code.zext if unsigned else code.sext
        return (code.trunc if element.width < source.width else widen)(value, target)
    if isinstance(source, ir.IntType):
        return (code.uitofp if unsigned else code.sitofp)(value, target)
    if isinstance(element, ir.IntType):
        return code.fptosi(value, target)
    return (code.fpext if element == F64 else code.fptrunc)(value, target)


def shuffle(code: ir.IRBuilder, lanes: Any, first: Any, second: Any = None) -> Any:
    """The given lanes of `first`, followed by `second` (zeros by default)."""
    picks = ir.Constant(ir.VectorType(I32, len(lanes)), list(lanes))
    return code.shuffle_vector(first, second or ir.Constant(first.type, None), picks)


def spread(code: ir.IRBuilder, value: Any, vector_type: ir.VectorType) -> Any:
    """A scalar in every lane; a vector as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    scalar = convert(code, value, vector_type.element)
    first = code.insert_element(ir.Constant(vector_type, None), scalar, I32(0))
    return shuffle(code, [0] * vector_type.count, first)


def alike(code: ir.IRBuilder, *values: Any) -> list:
    """Scalars spread to the type of the first vector among the values."""
    vector_type = next(v.type for v in values if isinstance(v.type, ir.VectorType))
    return [spread(code, value, vector_type) for value in values]


def call(code: ir.IRBuilder, name: str, result: ir.Type, *arguments: Any) -> Any:
    """Call an LLVM intrinsic. `{}` in its name stands for the type of the first argument."""
    first = arguments[0].type
    if isinstance(first, ir.VectorType):
        name = name.format(f"v{first.count}{first.element.intrinsic_name}")
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = code.module.globals.get(name) or ir.Function(code.module, signature, name)
    return code.call(function, arguments)


def arithmetic(on_integers: str, on_floats: str, code: ir.IRBuilder, a: Any, b: Any) -> Any:
    a, b = alike(code, a, b)
    return getattr(code, on_integers if isinstance(a.type.element, ir.IntType) else on_floats)(a, b)


def compare(relation: str, code: ir.IRBuilder, a: Any, b: Any) -> Any:
    a, b = alike(code, a, b)
    if isinstance(a.type.element, ir.IntType):
        return (code.icmp_unsigned if a.type.element == I8 else code.icmp_signed)(relation, a, b)
    return (code.fcmp_unordered if relation == "!=" else code.fcmp_ordered)(relation, a, b)


def _register(function: Callable, emit: Callable, patterns: list[tuple], accepts: Callable) -> None:
    class Typing(AbstractTemplate):
        key, prefer_literal = function, True

        def generic(self, arguments: tuple, keywords: dict) -> Any:
            return _result_type(emit, arguments)(*arguments) if accepts(arguments) else None

    def lower(context: Any, code: ir.IRBuilder, signature: Any, values: tuple) -> Any:
        values = tuple(
            context.make_array(kind)(context, code, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        )
        result = emit(code, *map(partial(_argument, code), signature.args, values))
        if isinstance(result, Memory):
            return result.pointer
        return context.get_dummy_value() if result is None else result

    infer_global(function, types.Function(Typing))
    for pattern in patterns:
        lower_builtin(function, *pattern)(lower)


@cache
def _result_type(emit: Callable, arguments: tuple) -> Any:
    """Found by emitting the operation once into a function that is thrown away."""
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "trial")
    code = ir.IRBuilder(function.append_basic_block())
    result = emit(code, *(_argument(code, kind, _placeholder(kind)) for kind in arguments))
    if result is None:
        return types.none
    if isinstance(result, Memory):
        return types.CPointer(result.dtype)
    return Vector(result.type) if isinstance(result.type, ir.VectorType) else dtype_of(result.type)


def dtype_of(element: ir.Type) -> Any:
    return next(dtype for dtype, scalar in _SCALARS.items() if scalar == element)


def _placeholder(kind: Any) -> Any:
    if isinstance(kind, types.Array | types.CPointer):
        return ir.Constant(_SCALARS[kind.dtype].as_pointer(), None)
    llvm_type = kind.llvm_type if isinstance(kind, Vector) else _SCALARS.get(kind, I64)
    return ir.Constant(llvm_type, ir.Undefined)


def _argument(code: ir.IRBuilder, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array | types.CPointer):
        if getattr(kind, "layout", "C") != "C":
            raise TypeError("vector operations need C-contiguous arrays")
        return Memory(value, kind.dtype)
    if isinstance(kind, types.IntegerLiteral):
        return I64(kind.literal_value)
    if isinstance(kind, types.NumberClass | types.DType):
        return _SCALARS[kind.dtype]
    if kind in types.integer_domain:
        return convert(code, value, I64, unsigned=kind in types.unsigned_domain)
    return value


def _register_operators() -> None:
    emitters = {
        ("add", "iadd"): partial(arithmetic, "add", "fadd"),
        ("sub", "isub"): partial(arithmetic, "sub", "fsub"),
        ("mul", "imul"): partial(arithmetic, "mul", "fmul"),
        ("truediv", "itruediv"): partial(arithmetic, "sdiv", "fdiv"),
        ("and_", "iand"): partial(arithmetic, "and_", ""),
        ("or_", "ior"): partial(arithmetic, "or_", ""),
    }
    relations = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
    patterns = [(Vector, Vector), (Vector, types.Number), (types.Number, Vector)]
    for names, emit in [
        *emitters.items(),
        *(([n], partial(compare, r)) for n, r in relations.items()),
    ]:
        for name in names:
            _register(getattr(operator, name), emit, patterns, _has_vector)


def _has_vector(arguments: tuple) -> bool:
    return len(arguments) == 2 and any(isinstance(kind, Vector) for kind in arguments)


_register_operators()
