"""Run the gallery's code as the page shows it, and put each figure above its lines."""

import os
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

PAGE = "docs/gallery"
DOTS_PER_INCH = 150
PIXELS_PER_INCH = 80  # Fewer than the dots, so that figures stay sharp on fine screens.

logger = logging.getLogger(__name__)


def draw(imports: str, code: str, path: Path) -> float:
    """Save the figure of this code, which sees no other's names. Give its width in inches."""
    names: dict[str, object] = {}
    try:
        with warnings.catch_warnings(action="error"):
            exec(imports, names)
            exec(code, names)
            if (count := len(plt.get_fignums())) != 1:
                raise ValueError(f"it draws {count} figures, not one")
            plt.savefig(path, dpi=DOTS_PER_INCH)
        return plt.gcf().get_figwidth()
    finally:
        plt.close("all")


def add_figures(app: Sphinx, page: nodes.document) -> None:
    if app.env.docname != PAGE:
        return
    plt.switch_backend("agg")
    folder = Path(app.doctreedir) / "gallery"
    folder.mkdir(parents=True, exist_ok=True)
    imports, *snippets = page.findall(nodes.literal_block)
    for snippet in snippets:
        section = snippet.parent
        title = section.next_node(nodes.title).astext()
        path = folder / f"{section['ids'][0]}-{section.index(snippet)}.png"
        try:
            inches = draw(imports.astext(), snippet.astext(), path)
        except Exception as error:
            logger.error("%s: %r", title, error, location=snippet)
            continue
        # Sphinx takes a leading slash to mean the source folder.
        uri = "/" + os.path.relpath(path, app.srcdir)
        figure = nodes.image(uri=uri, alt=title, classes=["gallery"])
        figure["width"] = f"{inches * PIXELS_PER_INCH:.0f}px"
        section.insert(section.index(snippet), figure)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", add_figures, priority=400)  # Before Sphinx collects the images.
