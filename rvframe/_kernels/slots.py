"""Turn eight words into points of their slots at once.

LLVM does not vectorise this lookup by itself, so it is spelt out in portable vector code.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WIDTH = 8
_WORD, _FLOAT, _INDEX = ir.IntType(64), ir.DoubleType(), ir.IntType(32)


def _all(kind: Any, value: float) -> Any:
    return ir.Constant(ir.VectorType(kind, WIDTH), [value] * WIDTH)


def _shuffled(builder: Any, pair: list[Any], order: range) -> Any:
    indices = ir.Constant(ir.VectorType(_INDEX, len(order)), list(order))
    return builder.shuffle_vector(*pair, indices)


def _vector_at(builder: Any, data: Any, offset: Any, kind: Any, count: int) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), ir.VectorType(kind, count).as_pointer())


@intrinsic
def look_up(typing_context: Any, out: Any, place: Any, words: Any, first: Any, slots: Any) -> Any:
    """Fill out[place : place + 8] from words[first : first + 8]. Nothing is checked.

    `slots` holds a power of two of pairs (left, width). Return a bit for each NaN that is written.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, words, slots = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2, 4)
        )
        place, first = arguments[1], arguments[3]
        mask = builder.sub(builder.lshr(slots.nitems, _WORD(1)), _WORD(1))
        parts = []
        for i in range(WIDTH):
            word = builder.load(builder.gep(words.data, [builder.add(first, _WORD(i))]))
            at = builder.shl(builder.and_(word, mask), _WORD(1))
            parts.append(builder.load(_vector_at(builder, slots.data, at, _FLOAT, 2), align=8))
        while len(parts) > 2:
            joined = range(2 * parts[0].type.count)
            parts = [_shuffled(builder, parts[i : i + 2], joined) for i in range(0, len(parts), 2)]
        left, width = (_shuffled(builder, parts, range(i, 2 * WIDTH, 2)) for i in (0, 1))

        bits = builder.load(_vector_at(builder, words.data, first, _WORD, WIDTH), align=8)
        bits = builder.or_(builder.lshr(bits, _all(_WORD, 12)), _all(_WORD, 0x3FF << 52))
        along = builder.fsub(builder.bitcast(bits, left.type), _all(_FLOAT, 1.0))
        x = builder.fadd(left, builder.fmul(width, along))
        builder.store(x, _vector_at(builder, out.data, place, _FLOAT, WIDTH), align=8)
        marks = builder.bitcast(builder.fcmp_unordered("uno", x, x), ir.IntType(WIDTH))
        return builder.zext(marks, _WORD)

    return types.int64(out, types.int64, words, types.int64, slots), generate
