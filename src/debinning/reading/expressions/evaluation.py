"""Computing an expression's tree on the columns of some events."""

from collections.abc import Iterator, Mapping
from functools import reduce

import awkward as ak
import numpy as np

from debinning.reading.expressions.functions import CONSTANTS, find_function, plain_name
from debinning.reading.expressions.lists import Value, dtype_of, for_each, is_list
from debinning.reading.expressions.operators import BINARY
from debinning.reading.expressions.pairs import for_each_pair
from debinning.reading.expressions.per_event import stretched
from debinning.reading.expressions.syntax import (
    COMPARISONS,
    Call,
    Chain,
    Name,
    Node,
    Number,
    children,
    walk,
)
from debinning.support.errors import DebinningError


def _calls(node: Node, function: str) -> bool:
    return isinstance(node, Call) and plain_name(node.function) == function


def _follows_loop(node: Node) -> bool:
    """Whether it is an Alt$ that takes its length from the lists around it, as in TTree::Draw.

    One that looks objects up by a branch, as in Alt$(Jet_pt[Muon_jetIdx], 0), has its own.
    """
    if not _calls(node, "alt$"):
        return False
    places = (children(part)[1] for part in walk(children(node)[0]) if _calls(part, "[]"))
    return not any(isinstance(part, Name) for place in places for part in walk(place))


class Evaluation:
    """`in_pairs` gives the values of the branches and pools, if the events are pairs."""

    def __init__(
        self,
        columns: Mapping[str, Value],
        entries: int,
        in_pairs: Mapping[Node, Value] | None = None,
    ) -> None:
        self._columns = columns
        self._entries = entries
        self._in_pairs = in_pairs
        # Alt$ needs two passes. Unless these are kept, each level of nesting doubles the work.
        self._wholes: dict[int, Value] = {}
        self._of_pairs: dict[int, Value] = {}

    def whole(self, node: Node) -> Value:
        """The node as an expression by itself, whose own lists are the loop that Alt$ follows."""
        if not any(map(_follows_loop, walk(node))):
            return self._value(node, None)
        if id(node) not in self._wholes:
            value = self._value(node, None)
            self._wholes[id(node)] = self._value(node, value) if is_list(value) else value
        return self._wholes[id(node)]

    def _value(self, node: Node, loop: Value | None) -> Value:
        if isinstance(node, Number):
            return np.asarray(node.value)[()]
        if isinstance(node, Chain):
            return self._chain(node, loop)
        if self._in_pairs is not None and self._is_column(node):
            return self._in_pairs[node]
        if isinstance(node, Call):
            return self._call(node, loop)
        if node.name in self._columns:
            return self._columns[node.name]
        return np.asarray(CONSTANTS[plain_name(node.name)])[()]

    def _chain(self, node: Chain, loop: Value | None) -> Value:
        operands = (self._value(operand, loop) for operand in node.operands)
        left, comparisons = next(operands), []
        for operator, right in zip(node.operators, operands, strict=True):
            left = BINARY[operator](left, right)
            if operator in COMPARISONS:
                comparisons.append(left)
                left = right
        return reduce(BINARY["&&"], comparisons) if comparisons else left

    def _call(self, node: Call, loop: Value | None) -> Value:
        function = find_function(node.function, len(node.arguments))
        if _calls(node, "pairs"):
            if id(node) not in self._of_pairs:
                self._of_pairs[id(node)] = function.compute(self._pairs(node.arguments[0]))
            return self._of_pairs[id(node)]
        if _calls(node, "[]"):
            return function.compute(*self._index_arguments(node, loop))
        if _follows_loop(node):
            value, fallback = node.arguments
            return function.compute(stretched(self.whole(value), loop), self._value(fallback, loop))
        if len(node.arguments) in function.takes_lists:
            return function.compute(
                *(for_each(self.whole(a), self._entries) for a in node.arguments)
            )
        return function.compute(*(self._value(argument, loop) for argument in node.arguments))

    def _index_arguments(self, node: Call, loop: Value | None) -> tuple[Value, Value, Value]:
        lists, place, axis = node.arguments
        at = self._value(place, loop)
        if self._in_pairs is not None and isinstance(at, ak.Array) and dtype_of(at).kind != "b":
            raise DebinningError(
                "inside pairs a collection has only two objects, so a branch cannot be its index."
            )
        return self.whole(lists), at, self._value(axis, None)

    def _pairs(self, node: Node) -> Value:
        nodes = list(dict.fromkeys(self._columns_in(node)))

        def compute(columns: list[Value], pairs: int) -> Value:
            inside = Evaluation(self._columns, pairs, dict(zip(nodes, columns, strict=True)))
            if is_list(value := inside.whole(node)):
                raise DebinningError(
                    "pairs needs one number for each pair, as in pairs(x[0] - x[1]) or "
                    "pairs(Sum$(x)), but this gives a list."
                )
            return for_each(value, pairs)

        return for_each_pair(compute, [self.whole(column) for column in nodes])

    def _is_column(self, node: Node) -> bool:
        return _calls(node, "pool") or (isinstance(node, Name) and node.name in self._columns)

    def _columns_in(self, node: Node) -> Iterator[Node]:
        if self._is_column(node):
            yield node
        else:
            for child in children(node):
                yield from self._columns_in(child)
