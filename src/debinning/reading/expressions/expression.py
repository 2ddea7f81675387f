"""An expression, checked and ready to compute on any source's columns."""

from collections.abc import Callable, Container, Mapping
from contextlib import AbstractContextManager
from typing import Any

import awkward as ak
import numpy as np

from debinning.reading.expressions.evaluation import Evaluation
from debinning.reading.expressions.functions import CONSTANTS, find_function, plain_name
from debinning.reading.expressions.lists import Value, dtype_of, for_each, plain
from debinning.reading.expressions.syntax import Call, Chain, Name, Node, parse, walk
from debinning.support.errors import DebinningError, errors_in


class Expression:
    """`role` says what it is for in messages: expression, cut or weight."""

    def __init__(self, text: Any, role: str) -> None:
        if not isinstance(text, str) or not text.strip():
            raise DebinningError(f"The {role} must be text that names branches, not {text!r}.")
        self.text, self.role = text, role
        with self.explained():
            self._tree = parse(text)
            for node in walk(self._tree):
                if isinstance(node, Call):
                    find_function(node.function, len(node.arguments))

    def explained(self) -> AbstractContextManager[None]:
        """Lead errors in the block with the expression that they are about."""
        shown = self.text if len(self.text) <= 200 else f"{self.text[:200]}..."
        return errors_in(self.role, shown)

    def columns(self, available: Container[str]) -> list[str]:
        """The names that must be read. A branch wins over a constant of the same name."""
        names = (node for node in walk(self._tree) if isinstance(node, Name))
        return [
            node.name
            for node in names
            if node.quoted or node.name in available or plain_name(node.name) not in CONSTANTS
        ]

    def evaluate(self, columns: Mapping[str, Value], entries: int) -> Value:
        """An Awkward array with a number, a list or None for each entry."""
        with self.explained(), np.errstate(all="ignore"):
            value = Evaluation(columns, entries).whole(self._tree)
        return plain(for_each(value, entries))

    def growth_with(self, factors: Mapping[str, float]) -> float | None:
        """The factor on its value if these columns get theirs; None unless its form shows one."""
        return _growth(self._tree, factors)

    def multiple_of(self, name: str) -> float | None:
        """The number, if it is that column times a number that is finite and not zero."""
        names = [node.name for node in walk(self._tree) if isinstance(node, Name)]
        if names != [name] or self.growth_with({name: 2}) != 2:
            return None
        factor = float(self.evaluate({name: ak.Array(np.ones(1))}, 1)[0])
        return factor if np.isfinite(factor) and factor else None

    def multiplies_a_condition(self, columns: Mapping[str, Value]) -> bool:
        """Whether it is like `w * (x > 0)`, or a sum with such a term."""
        # A branch can be a condition too, and no events are needed to find a type.
        types = Evaluation({name: column[:0] for name, column in columns.items()}, 0)
        with self.explained(), np.errstate(all="ignore"):
            return _scales(self._tree, lambda node: dtype_of(types.whole(node)).kind == "b")


def _growth(node: Node, factors: Mapping[str, float]) -> float | None:
    if isinstance(node, Name):
        return factors.get(node.name, 1.0)
    if not any(isinstance(part, Name) and part.name in factors for part in walk(node)):
        return 1.0
    if not (isinstance(node, Chain) and set(node.operators) <= {"*", "/"}):
        return None
    total = 1.0
    for how, operand in zip(("*", *node.operators), node.operands, strict=True):
        if not (growth := _growth(operand, factors)):
            return None
        total = total * growth if how == "*" else total / growth
    return total if np.isfinite(total) else None


def _scales(node: Node, is_condition: Callable[[Node], bool], is_factor: bool = False) -> bool:
    """Whether a condition is reached through sums, signs and at least one product."""
    if isinstance(node, Call) and node.function in ("+", "-"):
        return _scales(node.arguments[0], is_condition, is_factor)
    if isinstance(node, Chain) and set(node.operators) <= {"+", "-"}:
        return any(_scales(term, is_condition, is_factor) for term in node.operands)
    if isinstance(node, Chain) and set(node.operators) <= {"*", "/"}:
        factors = zip(("*", *node.operators), node.operands, strict=True)
        return any(_scales(factor, is_condition, True) for how, factor in factors if how == "*")
    return is_factor and is_condition(node)
