"""Expression text to a tree of plain data. Nothing here or downstream runs it as Python.

formulate is not used: it reads `60 < M < 120` as `(60 < M) < 120`, sums `Sum$` over all events,
and has no backticks.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from debinning.support.errors import DebinningError

MAX_LENGTH = 10_000
MAX_DEPTH = 64


@dataclass(frozen=True)
class Number:
    value: bool | int | float


@dataclass(frozen=True)
class Name:
    name: str
    quoted: bool = False


@dataclass(frozen=True)
class Call:
    """A function of its arguments. Indexing and the unary operators are calls too."""

    function: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True)
class Chain:
    """Operators of one precedence between operands. Long sums and cuts stay shallow this way."""

    operators: tuple[str, ...]
    operands: tuple["Node", ...]


Node = Number | Name | Call | Chain
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

# From loose to tight. As in C, & and | bind less tightly than comparisons, so that
# `a > 1 & b < 2` means what it looks like.
_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    COMPARISONS,
    ("<<", ">>"),
    ("+", "-"),
    ("*", "/", "//", "%"),
)
_LEVEL_OF = {operator: level for level, group in enumerate(_LEVELS) for operator in group}
_SPELLINGS = {"and": "&&", "or": "||", "not": "not", "^": "**"}
_TOKEN = re.compile(
    r"""(?P<number>0[xX][0-9a-fA-F]+|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*(?:(?:\.|::)[^\W\d]\w*)*\$?)
      | `(?P<quoted>[^`]+)`
      | (?P<symbol>\*\*|//|&&|\|\||<<|>>|[<>=!]=|[-+*/%^<>!~&|()\[\],?:])""",
    re.VERBOSE,
)
_HINTS = {
    "=": "To compare, write ==.",
    '"': "Text cannot be computed with; to quote a branch name, use `backticks`.",
    "'": "Text cannot be computed with; to quote a branch name, use `backticks`.",
    "`": "A backtick is not closed.",
}


def parse(text: str) -> Node:
    """The tree of an expression, in ROOT's spelling or Python's."""
    if len(text) > MAX_LENGTH:
        raise DebinningError(
            f"it is too long: {len(text):,} characters, of at most {MAX_LENGTH:,}."
        )
    return _Parser(text).whole()


def children(node: Node) -> tuple[Node, ...]:
    """The arguments or operands."""
    if isinstance(node, Call):
        return node.arguments
    return node.operands if isinstance(node, Chain) else ()


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it."""
    yield node
    for child in children(node):
        yield from walk(child)


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    start: int


def _tokens(text: str) -> Iterator[_Token]:
    start = 0
    while start < len(text):
        if text[start].isspace():
            start += 1
            continue
        match = _TOKEN.match(text, start)
        if match is None or match.lastgroup is None:
            hint = _HINTS.get(text[start], "Put an odd branch name in `backticks`.")
            raise DebinningError(f"unexpected {text[start]!r} at character {start + 1}. {hint}")
        kind, word = match.lastgroup, match[match.lastgroup]
        if kind != "quoted" and word in _SPELLINGS:
            kind, word = "symbol", _SPELLINGS[word]
        yield _Token(kind, word, start)
        start = match.end()
    yield _Token("end", "", start)


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = list(_tokens(text))
        self._next = 0
        self._depth = 0

    def whole(self) -> Node:
        node = self._conditional()
        if self._tokens[self._next].kind != "end":
            raise self._unexpected("an operator")
        return node

    def _symbol(self) -> str:
        token = self._tokens[self._next]
        return token.text if token.kind == "symbol" else ""

    def _take(self, *symbols: str) -> str:
        symbol = self._symbol()
        if symbol not in symbols:
            return ""
        self._next += 1
        return symbol

    def _expect(self, symbol: str) -> None:
        if not self._take(symbol):
            raise self._unexpected(repr(symbol))

    def _unexpected(self, wanted: str) -> DebinningError:
        token = self._tokens[self._next]
        found = (
            "the end" if token.kind == "end" else f"{token.text!r} at character {token.start + 1}"
        )
        return DebinningError(f"expected {wanted}, but found {found}.")

    def _deeper(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise DebinningError(f"it is nested too deeply: more than {MAX_DEPTH} levels.")

    def _conditional(self) -> Node:
        node = self._binary(0)
        if self._take("?"):
            self._deeper()
            chosen = self._conditional()
            self._expect(":")
            node = Call("where", (node, chosen, self._conditional()))
            self._depth -= 1
        return node

    def _binary(self, loosest: int) -> Node:
        depth = self._depth
        node = self._unary()
        while (level := _LEVEL_OF.get(self._symbol(), -1)) >= loosest:
            self._deeper()
            operators, operands = [], [node]
            while operator := self._take(*_LEVELS[level]):
                operators.append(operator)
                operands.append(self._binary(level + 1))
            node = Chain(tuple(operators), tuple(operands))
        self._depth = depth
        return node

    def _unary(self) -> Node:
        depth = self._depth
        self._deeper()
        if self._take("not"):
            node: Node = Call("!", (self._binary(_LEVEL_OF["|"]),))
        elif operator := self._take("-", "+", "!", "~"):
            node = Call(operator, (self._unary(),))
        else:
            node = self._indexed(self._atom())
            if self._take("**"):
                node = Call("pow", (node, self._unary()))
        self._depth = depth
        return node

    def _indexed(self, node: Node) -> Node:
        """`x[i]`, ROOT's `x[][i]` for an inner list, and NumPy's `x[:, i]` for `x[i]`."""
        axis = 1
        while self._take("["):
            self._deeper()
            if self._take("]"):
                axis += 1
                continue
            if self._take(":"):
                self._expect(",")
            node = Call("[]", (node, self._conditional(), Number(axis)))
            self._expect("]")
        return node

    def _atom(self) -> Node:
        if self._take("("):
            node = self._conditional()
            self._expect(")")
            return node
        token = self._tokens[self._next]
        if token.kind in ("symbol", "end"):
            raise self._unexpected("a branch, a number or '('")
        self._next += 1
        if token.kind == "number":
            return _number(token.text)
        if token.kind == "quoted" or not self._take("("):
            return Name(token.text, token.kind == "quoted")
        arguments: list[Node] = []
        while not self._take(")"):
            if arguments and not self._take(","):
                raise self._unexpected("',' or ')'")
            arguments.append(self._conditional())
        return Call(token.text, tuple(arguments))


def _number(text: str) -> Number:
    is_hex = text[:2].lower() == "0x"
    if is_hex and len(text) > 18:
        raise DebinningError(f"{text[:20]}... has more than 64 bits.")
    if is_hex or (text.isdigit() and len(text) <= 20):
        whole = int(text, 16 if is_hex else 10)
        return Number(whole if whole < 2**64 else float(whole))
    return Number(float(text))
