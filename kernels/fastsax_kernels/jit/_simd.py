"""Vector operations for kernels, which call them without the first argument.

An index counts elements from the start of an array's data, whatever its shape, and is not checked.
A number of lanes must be a constant power of two.
"""

from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

from fastsax_kernels.jit._vector_type import (
    F64,
    I1,
    I8,
    I16,
    I32,
    I64,
    Memory,
    alike,
    arithmetic,
    call,
    compare,
    convert,
    dtype_of,
    operation,
    shuffle,
    spread,
)

Code: TypeAlias = ir.IRBuilder

_FEATURES = set(cpu_target.target_context.codegen().magic_tuple()[2].split(","))
WIDE = "+avx512bw" in _FEATURES
"""Whether there are 32 registers of 64 bytes."""
HAS_BYTE_DOT = "+avx2" in _FEATURES
"""Whether `multiply_add` takes int16 and int32 lanes."""


@operation
def scratch(code: Code, size: Any, element: ir.Type) -> Memory:
    """Room on the stack for a constant number of elements, not cleared."""
    with code.goto_entry_block():
        pointer = code.alloca(element, size.constant)
        pointer.align = 64
    return Memory(pointer, dtype_of(element))


@operation
def full(code: Code, value: Any, lanes: Any, element: ir.Type) -> Any:
    return spread(code, value, ir.VectorType(element, lanes.constant))


@operation
def lane_numbers(code: Code, lanes: Any, element: ir.Type) -> Any:
    numbers = ir.Constant(ir.VectorType(I64, lanes.constant), list(range(lanes.constant)))
    return convert(code, shuffle(code, range(lanes.constant), numbers), element)


@operation
def cast(code: Code, vector: Any, element: ir.Type) -> Any:
    return convert(code, vector, element)


@operation
def load(code: Code, memory: Memory, index: Any, lanes: Any, element: Any = None) -> Any:
    """Consecutive elements, converted to `element` if it is given."""
    address = memory.address(code, index, ir.VectorType(memory.element, lanes.constant))
    return _as(code, code.load(address, align=1), memory, element)


@operation
def load_some(code: Code, memory: Memory, index: Any, count: Any, lanes: Any, element: Any) -> Any:
    """Like `load`, but reads at most `count` elements. The other lanes are 0."""
    vector_type = ir.VectorType(memory.element, lanes.constant)
    address, zeros = memory.address(code, index, vector_type), ir.Constant(vector_type, None)
    result = cgutils.alloca_once(code, vector_type)
    with code.if_else(code.icmp_signed(">=", count, lanes), likely=True) as (whole, part):
        with whole:
            code.store(code.load(address, align=1), result)
        with part:
            name = f"llvm.masked.load.v{lanes.constant}{memory.element.intrinsic_name}.p0"
            mask = _first_lanes(code, count, lanes)
            code.store(call(code, name, vector_type, address, I32(1), mask, zeros), result)
    return _as(code, code.load(result), memory, element)


@operation
def load_rows(code: Code, memory: Memory, base: Any, offsets: Memory, at: Any, lanes: Any) -> Any:
    """Eight runs of `lanes` in one float64 vector; run i starts at `base + offsets[at + i]`."""
    origin = Memory(code.gep(memory.pointer, [base]), memory.dtype)
    starts = [code.load(offsets.address(code, code.add(at, I64(i)), I64)) for i in range(8)]
    return joined(code, [load(code, origin, start, lanes, F64) for start in starts])


@operation
def store(code: Code, memory: Memory, index: Any, vector: Any) -> None:
    vector = convert(code, vector, memory.element)
    code.store(vector, memory.address(code, index, vector.type), align=1)


@operation
def store_some(code: Code, memory: Memory, index: Any, count: Any, vector: Any) -> None:
    """Like `store`, but writes at most `count` elements."""
    vector, lanes = convert(code, vector, memory.element), I64(vector.type.count)
    address = memory.address(code, index, vector.type)
    with code.if_else(code.icmp_signed(">=", count, lanes), likely=True) as (whole, part):
        with whole:
            code.store(vector, address, align=1)
        with part:
            mask = _first_lanes(code, count, lanes)
            call(code, "llvm.masked.store.{}.p0", ir.VoidType(), vector, address, I32(1), mask)


@operation
def prefetch(code: Code, memory: Memory, index: Any, count: Any) -> None:
    """Start fetching a constant number of elements. They may lie beyond the array."""
    for ahead in range(0, count.constant, 512 // memory.dtype.bitwidth):
        address = memory.address(code, code.add(index, I64(ahead)), I8)
        call(code, "llvm.prefetch.p0", ir.VoidType(), address, I32(0), I32(3), I32(1))


@operation
def where(code: Code, mask: Any, a: Any, b: Any) -> Any:
    return code.select(mask, *alike(code, a, b))


@operation
def minimum(code: Code, a: Any, b: Any) -> Any:
    return where(code, compare("<", code, a, b), a, b)


@operation
def maximum(code: Code, a: Any, b: Any) -> Any:
    return where(code, compare(">", code, a, b), a, b)


@operation
def sqrt(code: Code, vector: Any) -> Any:
    return call(code, "llvm.sqrt.{}", vector.type, vector)


@operation
def multiply_add(code: Code, a: Any, b: Any, total: Any) -> Any:
    """`a * b + total`, fused where that is fast. Integer lanes count as 2 or 4 bytes each."""
    a, b, total = alike(code, a, b, total)
    if a.type.element in (I16, I32):
        return _dot_bytes(code, a, b, total)
    return call(code, "llvm.fmuladd.{}", a.type, a, b, total)


@operation
def bits(code: Code, mask: Any) -> Any:
    """A mask of up to 64 lanes as an integer, with lane 0 in its lowest bit."""
    return convert(code, code.bitcast(mask, ir.IntType(mask.type.count)), I64, unsigned=True)


@operation
def lowest_bit(code: Code, integer: Any) -> Any:
    return code.cttz(integer, I1(0))


@operation
def lane(code: Code, vector: Any, index: Any) -> Any:
    return code.extract_element(vector, index)


@operation
def part(code: Code, vector: Any, first: Any, lanes: Any) -> Any:
    return shuffle(code, range(first.constant, first.constant + lanes.constant), vector)


@operation
def take(code: Code, table: Memory, at: Any, indices: Any) -> Any:
    """`table[at + indices]`, for float64 entries and int64 indices below eight."""
    if not WIDE:
        places = [code.add(at, lane(code, indices, I32(i))) for i in range(indices.type.count)]
        return joined(code, [load(code, table, place, I64(1)) for place in places])
    eight, name = load(code, table, at, I64(8)), "llvm.x86.avx512.permvar.df.512"
    picks = [part(code, indices, I64(i), I64(8)) for i in range(0, indices.type.count, 8)]
    return joined(code, [call(code, name, eight.type, eight, pick) for pick in picks])


@operation
def sum_neighbours(code: Code, vector: Any, lanes: Any) -> Any:
    """Shrink to `lanes` by adding up runs of adjacent lanes."""
    while vector.type.count > lanes.constant:
        count = vector.type.count
        if not WIDE and vector.type.element == F64 and lanes.constant >= 4:
            return joined(code, _sums_of_runs(code, vector, count // lanes.constant))
        vector = _add_lanes(code, vector, range(0, count, 2), range(1, count, 2))
    return vector


@operation
def sum_slices(code: Code, vector: Any, lanes: Any) -> Any:
    """Shrink to `lanes` by adding up slices of that many lanes, which needs no shuffling."""
    while vector.type.count > lanes.constant:
        count = vector.type.count
        vector = _add_lanes(code, vector, range(count // 2), range(count // 2, count))
    return vector


@operation
def sum_all(code: Code, vector: Any) -> Any:
    return code.extract_element(sum_slices(code, vector, I64(1)), I32(0))


@operation
def least(code: Code, vector: Any) -> Any:
    """The lowest of signed integer lanes."""
    return call(code, "llvm.vector.reduce.smin.{}", vector.type.element, vector)


@operation
def running_sum(code: Code, vector: Any) -> Any:
    count = vector.type.count
    for distance in (1 << power for power in range(count.bit_length() - 1)):
        moved = shuffle(
            code, range(count - distance, 2 * count - distance), vector.type(None), vector
        )
        vector = arithmetic("add", "fadd", code, vector, moved)
    return vector


def _dot_bytes(code: Code, a: Any, b: Any, total: Any) -> Any:
    """Each lane of `total` gains the dot product of its bytes of `a` and `b`, all below 128."""
    bits, element = 512 if WIDE else 256, total.type.element
    unit, words = f"llvm.x86.avx{512 if WIDE else 2}", ir.VectorType(I16, bits // 16)
    by_bytes, by_words = ("pmaddubs.w.512", "pmaddw.d.512") if WIDE else ("pmadd.ub.sw", "pmadd.wd")
    lanes, pieces = I64(bits // element.width), []
    for first in range(0, a.type.count, lanes.constant):
        x, y, piece = (part(code, vector, I64(first), lanes) for vector in (a, b, total))
        x, y = (code.bitcast(vector, ir.VectorType(I8, bits // 8)) for vector in (x, y))
        dots = call(code, f"{unit}.{by_bytes}", words, x, y)
        if element == I32:  # LLVM fuses this with the addition where the processor can.
            dots = call(code, f"{unit}.{by_words}", piece.type, dots, spread(code, I16(1), words))
        pieces.append(code.add(piece, dots))
    return joined(code, pieces)


def _as(code: Code, vector: Any, memory: Memory, element: Any) -> Any:
    unsigned = not getattr(memory.dtype, "signed", True)
    return convert(code, vector, element or memory.element, unsigned)


def _first_lanes(code: Code, count: Any, lanes: Any) -> Any:
    return compare("<", code, lane_numbers(code, lanes, I32), count)


def _add_lanes(code: Code, vector: Any, some: Any, others: Any) -> Any:
    return arithmetic(
        "add", "fadd", code, shuffle(code, some, vector), shuffle(code, others, vector)
    )


def _sums_of_runs(code: Code, vector: Any, run: int) -> list:
    """In registers of four lanes, where a shuffle is slow if it moves lanes between the halves."""
    fours = [part(code, vector, I64(first), I64(4)) for first in range(0, vector.type.count, 4)]

    def add(a: Any, b: Any, some: list[int], others: list[int]) -> Any:
        # The fence keeps LLVM from choosing `vhaddpd`, which is slower than its parts.
        fenced = call(code, "llvm.arithmetic.fence.{}", a.type, shuffle(code, some, a, b))
        return code.fadd(fenced, shuffle(code, others, a, b))

    def pairs(a: Any, b: Any) -> Any:
        return add(a, b, [0, 5, 2, 7], [1, 4, 3, 6])

    def totals(first: int, length: int) -> Any:
        """Of the `length` lanes from register `first` on, and the same in the next three runs."""
        if length == 2:
            return shuffle(code, [0, 2, 1, 3], pairs(*fours[first : first + 2]))
        if length > 4:
            return code.fadd(totals(first, length // 2), totals(first + length // 8, length // 2))
        a, b, c, d = fours[first : first + run : run // 4]
        return add(pairs(a, b), pairs(c, d), [0, 1, 6, 7], [2, 3, 4, 5])

    return [totals(first, run) for first in range(0, len(fours), run)]


def joined(code: Code, pieces: list) -> Any:
    while len(pieces) > 1:
        both = range(2 * pieces[0].type.count)
        pieces = [shuffle(code, both, *pieces[i : i + 2]) for i in range(0, len(pieces), 2)]
    return pieces[0]


def transposed(code: Code, rows: list) -> list:
    """A square of vectors, in registers, by swapping ever larger blocks across the diagonal."""
    lanes = len(rows)
    for size in (1 << power for power in range(lanes.bit_length() - 1)):
        upper = [lane + lanes - size if lane & size else lane for lane in range(lanes)]
        lower = [lane + size for lane in upper]
        rows = [
            shuffle(code, lower if i & size else upper, rows[i & ~size], rows[i | size])
            for i in range(lanes)
        ]
    return rows
