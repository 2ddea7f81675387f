"""An expression, checked and ready to compute on any source's columns."""

from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from typing import Any

import awkward as ak
import numpy as np

from debinning.reading.expressions.functions import CONSTANTS, find_function, plain_name
from debinning.reading.expressions.operators import BINARY, Value
from debinning.reading.expressions.syntax import COMPARISONS, Call, Name, Node, Number, parse, walk
from debinning.support.errors import DebinningError

MIXED_LENGTHS = (
    "it mixes collections of different lengths. Pick one object of a collection with an index, "
    "as in Jet_pt[0], or reduce it with Sum$, Max$, Min$ or Length$."
)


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

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Lead errors in the block with the expression that they are about."""
        try:
            yield
        except DebinningError as error:
            shown = self.text if len(self.text) <= 200 else f"{self.text[:200]}..."
            raise DebinningError(f"In the {self.role} {shown!r}: {error}") from None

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
            try:
                return _for_each(_evaluate(self._tree, columns, entries), entries)
            except DebinningError:
                raise
            except (ValueError, IndexError) as error:
                # Awkward's own words are about its layouts, not about the user's branches.
                raise DebinningError(MIXED_LENGTHS) from error


def _for_each(value: Value, entries: int) -> Value:
    return value if isinstance(value, ak.Array) else ak.Array(np.full(entries, value))


def _evaluate(node: Node, columns: Mapping[str, Value], entries: int) -> Value:
    if isinstance(node, Number):
        return np.asarray(node.value)[()]
    if isinstance(node, Name):
        if node.name in columns:
            return columns[node.name]
        return np.asarray(CONSTANTS[plain_name(node.name)])[()]
    if isinstance(node, Call):
        function = find_function(node.function, len(node.arguments))
        values = [_evaluate(argument, columns, entries) for argument in node.arguments]
        if function.needs_events:
            values = [_for_each(value, entries) for value in values]
        return function.compute(*values)
    operands = (_evaluate(operand, columns, entries) for operand in node.operands)
    left, comparisons = next(operands), []
    for operator, right in zip(node.operators, operands, strict=True):
        left = BINARY[operator](left, right)
        if operator in COMPARISONS:
            comparisons.append(left)
            left = right
    return reduce(BINARY["&&"], comparisons) if comparisons else left
