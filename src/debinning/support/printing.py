"""How results print: a table of names and texts, in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from html import escape

Rows = list[tuple[str, str]]


def as_text(rows: Rows) -> str:
    """Two aligned columns."""
    width = max(len(name) for name, _ in rows) + 2
    return "\n".join(f"{name:<{width}}{text}" for name, text in rows)


class Printable(ABC):
    """A result that shows as a table."""

    @abstractmethod
    def _rows(self) -> Rows:
        """The names and their texts."""

    def __repr__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        cells = (f"<th {left}>{escape(n)}</th><td {left}>{escape(t)}</td>" for n, t in self._rows())
        # The class keeps a notebook from taking the dollars of Sum$ for mathematics.
        rows = "".join(f"<tr>{row}</tr>" for row in cells)
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'
