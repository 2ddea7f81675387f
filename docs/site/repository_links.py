"""Give each file or folder that a page links to a page of its own, so the site stands alone."""

from collections.abc import Iterator
from html import escape
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging

LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", ".css": "css", "": "text"}

logger = logging.getLogger(__name__)
linked: set[Path] = set()  # Enough, since `make docs` always reads every page.


def has_page(path: Path) -> bool:
    return path.is_dir() or (path.is_file() and path.suffix in LANGUAGES)


def page_of(app: Sphinx, path: Path) -> str:
    return f"files/{path.relative_to(app.srcdir).as_posix()}"


def redirect_links(app: Sphinx, page: nodes.document) -> None:
    folder = Path(app.env.doc2path(app.env.docname)).parent
    # MyST makes a download of a link to a file, and leaves one to a folder unresolved.
    for link in [*page.findall(addnodes.download_reference), *page.findall(addnodes.pending_xref)]:
        if link["reftype"] != "myst" or link.get("refdomain") == "doc":
            continue
        path = (folder / link["reftarget"]).resolve()
        if not path.is_relative_to(app.srcdir):
            logger.warning("%s is outside the repository", link["reftarget"], location=link)
        elif has_page(path):
            linked.add(path)
            uri = app.builder.get_relative_uri(app.env.docname, page_of(app, path))
            link.replace_self(nodes.reference("", "", *link.children, refuri=uri, internal=True))


def refuse_html(app: Sphinx, page: nodes.document) -> None:
    for html in page.findall(nodes.raw):
        logger.warning("HTML other than a lone <img> cannot have its links checked", location=html)


def pages_of(app: Sphinx, path: Path) -> Iterator[tuple[str, dict[str, str], str]]:
    page = page_of(app, path)
    if path.is_dir():
        items = []
        for child in sorted(set(path.glob("[!.]*")) - {path / "__pycache__"}):
            item = escape(child.name)
            if has_page(child):
                uri = app.builder.get_relative_uri(page, page_of(app, child))
                item = f'<a href="{uri}">{item}</a>'
                yield from pages_of(app, child)
            items.append(f"<li>{item}</li>")
        body = f"<ul>{''.join(items)}</ul>"
    else:
        language = LANGUAGES[path.suffix]
        body = app.builder.highlighter.highlight_block(path.read_text("utf-8"), language)
    title = escape(page.removeprefix("files/"))
    yield page, {"title": title, "body": f"<h1>{title}</h1>{body}"}, "page.html"


def collect_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    for path in sorted(linked):
        yield from pages_of(app, path)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", redirect_links, priority=400)  # Before downloads are collected.
    app.connect("doctree-read", refuse_html)
    app.connect("html-collect-pages", collect_pages)
