"""The operators of expressions, on Awkward arrays and NumPy scalars.

Arithmetic is done in float64, so integers neither wrap nor truncate. Comparisons, `%` and the
bit operators keep integers whole, because an event number can have more than 53 bits.
"""

from collections.abc import Callable
from typing import Any

import awkward as ak
import numpy as np

from debinning.support.errors import DebinningError

Value = Any  # An Awkward array with one item an event, or a NumPy scalar.


def dtype_of(value: Value) -> np.dtype[Any]:
    """The type of the numbers inside."""
    if not isinstance(value, ak.Array):
        return np.asarray(value).dtype
    inner = value.type
    while hasattr(inner, "content"):
        inner = inner.content
    return np.dtype(getattr(inner, "primitive", "float64"))


def cast(value: Value, dtype: Any) -> Value:
    """The same structure around numbers of another type."""
    if dtype_of(value) == dtype:
        return value
    return ak.values_astype(value, dtype) if isinstance(value, ak.Array) else value.astype(dtype)


def real(value: Value) -> Value:
    """As float64."""
    return cast(value, np.float64)


def truth(value: Value) -> Value:
    """As booleans: anything but zero is true."""
    return value if dtype_of(value).kind == "b" else value != 0


def anywhere(condition: Value) -> bool:
    """Whether it holds for any object of any event."""
    return bool(ak.any(condition, axis=None) if isinstance(condition, ak.Array) else condition)


def on_reals(function: Callable[..., Value]) -> Callable[..., Value]:
    """`function`, with its arguments as float64."""
    return lambda *values: function(*map(real, values))


def _are_integers(*values: Value) -> bool:
    return all(dtype_of(value).kind in "iu" for value in values)


def whole(value: Value, use: str) -> Value:
    """As 64-bit integers; numbers with a fraction are refused."""
    if dtype_of(value).kind == "f" and anywhere(
        (value != np.floor(value)) | (abs(value) >= 2.0**63)
    ):
        raise DebinningError(f"{use} needs whole numbers.")
    return cast(value, np.int64)


def _comparison(compare: Callable[..., Value]) -> Callable[..., Value]:
    return lambda a, b: compare(a, b) if _are_integers(a, b) else compare(real(a), real(b))


def _remainder(a: Value, b: Value) -> Value:
    if _are_integers(a, b) and not anywhere(b <= 0):
        wide = np.uint64 if np.uint64 in (dtype_of(a), dtype_of(b)) else np.int64
        if wide is np.int64 or not anywhere(a < 0):
            return cast(a, wide) % cast(b, wide)
    return real(a) % real(b)


def _logical(combine: Callable[..., Value], decisive: bool) -> Callable[..., Value]:
    """One side can decide an event though the other is missing: `nJet == 0 || Jet_pt[0] > 30`."""

    def operator(a: Value, b: Value) -> Value:
        a, b = truth(a), truth(b)
        result = combine(a, b)
        if not (isinstance(result, ak.Array) and result.ndim == 1 and result.layout.is_option):
            return result
        known = (ak.fill_none(v, not decisive) if isinstance(v, ak.Array) else v for v in (a, b))
        decided = combine(*known)
        return ak.mask(decided, (decided == decisive) | ~ak.is_none(result))

    return operator


def _condition(value: Value, symbol: str, suspect: bool = False) -> Value:
    if dtype_of(value).kind != "b" and (suspect or anywhere((value != 0) & (value != 1))):
        raise DebinningError(
            f"{symbol} is used on a number as if it were a condition. To test bits, write "
            "(flags & 4) == 4; to combine conditions, use && and || (or `and` and `or`), and !."
        )
    return truth(value)


def _bitwise(combine: Callable[..., Value], symbol: str) -> Callable[..., Value]:
    def operator(a: Value, b: Value) -> Value:
        if "b" in (dtype_of(a).kind, dtype_of(b).kind):
            # In `flags & 4 == 4` the comparison comes first, and is of two constants.
            suspect = isinstance(a, np.bool_) or isinstance(b, np.bool_)
            return BINARY[symbol * 2](*(_condition(side, symbol, suspect) for side in (a, b)))
        unsigned = np.uint64 in (dtype_of(a), dtype_of(b))
        bits = combine(whole(a, symbol), whole(b, symbol))
        return cast(bits, np.uint64) if unsigned else bits

    return operator


def power(a: Value, b: Value) -> Value:
    """a to the power b."""
    if dtype_of(a).kind == dtype_of(b).kind == "b":
        raise DebinningError("^ is a power here, as in ROOT. For exclusive or, write !=.")
    return real(a) ** real(b)


def _shift_right(a: Value, b: Value) -> Value:
    if anywhere(b < 0):
        raise DebinningError(">> cannot shift by a negative number.")
    if dtype_of(a) == np.uint64:
        return a >> cast(whole(b, ">>"), np.uint64)
    return whole(a, ">>") >> whole(b, ">>")


BINARY: dict[str, Callable[..., Value]] = {
    "+": on_reals(np.add),
    "-": on_reals(np.subtract),
    "*": on_reals(np.multiply),
    "/": on_reals(np.divide),
    "//": on_reals(np.floor_divide),
    "%": _remainder,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "&&": _logical(np.logical_and, False),
    "||": _logical(np.logical_or, True),
    "&": _bitwise(np.bitwise_and, "&"),
    "|": _bitwise(np.bitwise_or, "|"),
    "<<": lambda a, b: real(whole(a, "<<")) * 2 ** real(whole(b, "<<")),
    ">>": _shift_right,
}
UNARY: dict[str, Callable[..., Value]] = {
    "-": on_reals(np.negative),
    "+": real,
    "!": lambda a: ~truth(a),
    "~": lambda a: ~_condition(a, "~"),
}
