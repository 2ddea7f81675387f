"""Every function that an expression can call. There is no other way out of one."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from debinning.reading.expressions import arithmetic, kinematics, per_event
from debinning.reading.expressions.broadcasting import lifted
from debinning.reading.expressions.lists import Numbers, Value, plain
from debinning.reading.expressions.operators import UNARY, alternative, where
from debinning.support.errors import DebinningError, suggestion


@dataclass(frozen=True)
class Function:
    """`takes_lists` has the argument counts with which it takes each event's list as a whole."""

    compute: Callable[..., Value]
    argument_counts: Collection[int]
    takes_lists: Collection[int] = ()


CONSTANTS = {"pi": np.pi, "true": True, "false": False, "ktrue": True, "kfalse": False}
# These need their brackets, so that a missing branch `E` or `C` cannot pass for one. SI units.
TMATH_CONSTANTS = {
    "Pi": np.pi,
    "TwoPi": 2 * np.pi,
    "PiOver2": np.pi / 2,
    "PiOver4": np.pi / 4,
    "InvPi": 1 / np.pi,
    "DegToRad": np.pi / 180,
    "RadToDeg": 180 / np.pi,
    "E": np.e,
    "Sqrt2": np.sqrt(2),
    "Ln10": np.log(10),
    "LogE": np.log10(np.e),
    "EulerGamma": np.euler_gamma,
    "Infinity": np.inf,
    "C": 299_792_458,
    "H": 6.626_070_15e-34,
    "Hbar": 6.626_070_15e-34 / (2 * np.pi),
    "K": 1.380_649e-23,
    "Na": 6.022_140_76e23,
    "Qe": 1.602_176_634e-19,
}
_PREFIXES = ("tmath::", "root::vecops::", "std::", "np.", "numpy.", "math.", "ak.")
_MOST_POOLED = 1000


def _of_reals(compute: Callable[..., Numbers], *argument_counts: int) -> Function:
    return Function(lifted(arithmetic.on_reals(compute)), argument_counts)


def _of_lists(compute: Callable[..., Value], argument_counts: Collection[int] = (1,)) -> Function:
    return Function(compute, argument_counts, argument_counts)


def _special(name: str) -> Callable[[Numbers], Numbers]:
    def compute(numbers: Numbers) -> Numbers:
        from scipy import special  # Slow to import, and seldom needed.

        return getattr(special, name)(numbers)

    return compute


def _extreme(of_objects: np.ufunc, of_two: np.ufunc) -> Function:
    """Of the objects of each event if given one argument, of the two if given two."""

    def compute(*values: Value) -> Value:
        return _picking(of_two)(*values) if values[1:] else per_event.extreme(of_objects, *values)

    return Function(compute, (1, 2), (1,))


def _picking(pick: np.ufunc) -> Callable[..., Value]:
    return lifted(arithmetic.in_common_type(pick))


def _of_system(quantity: Callable[..., Numbers], is_polar: bool) -> Function:
    argument_counts = range(4, 4 * kinematics.MOST_PARTICLES + 1, 4)
    return Function(partial(kinematics.of_system, quantity, is_polar), argument_counts, (4,))


_OF_ONE: dict[str, Callable[..., Numbers]] = {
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
_SPELLINGS = {
    **{names: _of_reals(compute, 1) for names, compute in _OF_ONE.items()},
    **{symbol: Function(compute, (1,)) for symbol, compute in UNARY.items()},
    **{name: Function(partial(np.float64, x), (0,)) for name, x in TMATH_CONSTANTS.items()},
    "abs fabs": Function(lifted(arithmetic.absolute), (1,)),
    "atan2 arctan2": _of_reals(np.arctan2, 2),
    "hypot": _of_reals(np.hypot, 2),
    "fmod": _of_reals(np.fmod, 2),
    "minimum": Function(_picking(np.minimum), (2,)),
    "maximum": Function(_picking(np.maximum), (2,)),
    "pow power": Function(lifted(arithmetic.power), (2,)),
    "sign": _of_reals(lambda *x: np.copysign(*x) if x[1:] else np.sign(*x), 1, 2),
    "where": Function(where, (3,)),
    "Sum$ sum": _of_lists(per_event.total),
    "Length$ len num": _of_lists(per_event.length),
    "Max$ max": _extreme(np.fmax, np.maximum),
    "Min$ min": _extreme(np.fmin, np.minimum),
    "MaxIf$": _of_lists(partial(per_event.extreme, np.fmax), (2,)),
    "MinIf$": _of_lists(partial(per_event.extreme, np.fmin), (2,)),
    "any": _of_lists(per_event.some),
    "all": _of_lists(per_event.every),
    "pool": _of_lists(per_event.pooled, range(1, _MOST_POOLED + 1)),
    # `Evaluation` prepares the arguments of these three.
    "[]": Function(per_event.index, (3,)),
    "Alt$": Function(alternative, (2,)),
    "pairs": Function(plain, (1,)),
    "mass invariant_mass InvariantMass": _of_system(kinematics.invariant_mass, is_polar=True),
    "pt": _of_system(kinematics.transverse_momentum, is_polar=True),
    "rapidity": _of_system(kinematics.rapidity, is_polar=True),
    "mass_pxpypze": _of_system(kinematics.invariant_mass, is_polar=False),
    "pt_pxpypze": _of_system(kinematics.transverse_momentum, is_polar=False),
    "rapidity_pxpypze": _of_system(kinematics.rapidity, is_polar=False),
    "deltaPhi": _of_reals(kinematics.delta_phi, 2),
    "deltaR": _of_reals(kinematics.delta_r, 4),
    "mt": _of_reals(kinematics.transverse_mass, 4),
    "mt2": _of_reals(kinematics.stransverse_mass, 8, 10),
}
_NAMES = [name for names in _SPELLINGS for name in names.split() if name[0].isalpha()]
FUNCTIONS = {name: f for names, f in _SPELLINGS.items() for name in names.lower().split()}
# Dropping their namespace would give a wrong number.
_FALSE_FRIENDS = {
    "root::vecops::deltaphi": "deltaPhi(a, b), which is a - b",
    "root::vecops::deltar": "deltaR(eta1, phi1, eta2, phi2)",
}


def plain_name(name: str) -> str:
    """A function's or constant's name without its case and its namespace."""
    name = name.lower()
    return next((name.removeprefix(p) for p in _PREFIXES if name.startswith(p)), name)


def find_function(name: str, arguments: int) -> Function:
    """The function of that name, if it takes that many arguments."""
    if ours := _FALSE_FRIENDS.get(name.lower()):
        raise DebinningError(f"{name} has its arguments in another order; write {ours}.")
    function = FUNCTIONS.get(plain_name(name))
    if function is None:
        raise DebinningError(f"unknown function {name!r}.{_hint(plain_name(name))}")
    if arguments not in function.argument_counts:
        counts = _in_words(function.argument_counts)
        raise DebinningError(f"{name} takes {counts} argument(s), not {arguments}.")
    return function


def _hint(name: str) -> str:
    if "." in name:
        return " Methods cannot be called; name the branches that hold the numbers."
    return suggestion(name, _NAMES) or f" There are: {', '.join(sorted(_NAMES, key=str.lower))}."


def _in_words(counts: Collection[int]) -> str:
    *others, last = counts
    if isinstance(counts, range) and counts.step == 1:
        return f"{counts.start} to {last}"
    return f"{', '.join(map(str, others))} or {last}" if others else str(last)
