"""Every function that an expression can call. There is no other way out of one."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import awkward as ak
import numpy as np

from debinning.reading.expressions import kinematics, per_event
from debinning.reading.expressions.operators import UNARY, Value, on_reals, power
from debinning.support.errors import DebinningError, suggestion


@dataclass(frozen=True)
class Function:
    """`needs_events` asks for constant arguments to be repeated for each event."""

    compute: Callable[..., Value]
    argument_counts: Collection[int]
    needs_events: bool = False


CONSTANTS = {"pi": np.pi, "true": True, "false": False, "ktrue": True, "kfalse": False}
_PREFIXES = ("tmath::", "root::vecops::", "std::", "np.", "numpy.", "math.", "ak.")


def _special(name: str) -> Callable[[Value], Value]:
    def compute(value: Value) -> Value:
        from scipy import special  # Slow to import, and seldom needed.

        return getattr(special, name)(value)

    return compute


def _extreme(reduce: Callable[..., Value], pick: Callable[..., Value]) -> Function:
    """Of the objects of each event if given one argument, of the two if given two."""
    of_objects, of_two = per_event.reduction(reduce), on_reals(pick)
    return Function(lambda *v: of_objects(*v) if len(v) == 1 else of_two(*v), (1, 2), True)


def _extreme_if(reduce: Callable[..., Value]) -> Function:
    of_objects = per_event.reduction(reduce)
    return Function(lambda v, keep: of_objects(per_event.selected(v, keep)), (2,), True)


def _mass(coordinates: tuple[str, ...]) -> Function:
    return Function(
        on_reals(partial(kinematics.invariant_mass, coordinates)), range(4, 33, 4), True
    )


_OF_ONE: dict[str, Callable[..., Value]] = {
    "abs fabs": np.abs,
    "sqrt": np.sqrt,
    "cbrt": np.cbrt,
    "sq square": np.square,
    "exp": np.exp,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin arcsin": np.arcsin,
    "acos arccos": np.arccos,
    "atan arctan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh arcsinh": np.arcsinh,
    "acosh arccosh": np.arccosh,
    "atanh arctanh": np.arctanh,
    "floor": np.floor,
    "ceil": np.ceil,
    "int trunc": np.trunc,
    "round nint rint": np.rint,
    "erf": _special("erf"),
    "erfc": _special("erfc"),
    "isnan": np.isnan,
    "isfinite finite": np.isfinite,
}
_OF_TWO: dict[str, Callable[..., Value]] = {
    "atan2 arctan2": np.arctan2,
    "hypot": np.hypot,
    "fmod": np.fmod,
    "minimum": np.minimum,
    "maximum": np.maximum,
}
_SPELLINGS = {
    **{names: Function(on_reals(f), (1,)) for names, f in _OF_ONE.items()},
    **{names: Function(on_reals(f), (2,)) for names, f in _OF_TWO.items()},
    **{symbol: Function(f, (1,)) for symbol, f in UNARY.items()},
    "pow power": Function(power, (2,)),
    "[]": Function(per_event.index, (3,)),
    "pi": Function(lambda: np.float64(np.pi), (0,)),
    "sign": Function(on_reals(lambda *v: np.copysign(*v) if v[1:] else np.sign(*v)), (1, 2)),
    "sum$ sum": Function(per_event.reduction(ak.sum), (1,), True),
    "length$ len num": Function(per_event.reduction(ak.num), (1,), True),
    "max$ max": _extreme(ak.max, np.maximum),
    "min$ min": _extreme(ak.min, np.minimum),
    "maxif$": _extreme_if(ak.max),
    "minif$": _extreme_if(ak.min),
    "any": Function(per_event.some, (1,), True),
    "all": Function(per_event.every, (1,), True),
    "mass invariant_mass invariantmass": _mass(kinematics.POLAR),
    "mass_pxpypze": _mass(kinematics.CARTESIAN),
    "mt": Function(on_reals(kinematics.transverse_mass), (4,), True),
    "mt2": Function(on_reals(kinematics.stransverse_mass), (8, 10), True),
    "alt$": Function(per_event.alternative, (2,), True),
    "where": Function(per_event.where, (3,), True),
}
FUNCTIONS = {name: function for names, function in _SPELLINGS.items() for name in names.split()}


def plain_name(name: str) -> str:
    """A function's or constant's name without its case and its namespace."""
    name = name.lower()
    return next((name.removeprefix(p) for p in _PREFIXES if name.startswith(p)), name)


def find_function(name: str, arguments: int) -> Function:
    """The function of that name, if it takes that many arguments."""
    function = FUNCTIONS.get(plain_name(name))
    if function is None:
        raise DebinningError(f"unknown function {name!r}.{suggestion(plain_name(name), FUNCTIONS)}")
    if arguments not in function.argument_counts:
        *others, last = list(map(str, function.argument_counts))
        counts = f"{', '.join(others)} or {last}" if others else last
        raise DebinningError(f"{name} takes {counts} argument(s), not {arguments}.")
    return function
