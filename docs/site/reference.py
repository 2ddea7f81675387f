"""Fill the reference page from `debinning.__all__`, and link the overview's tables to it."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import debinning as db

PAGE, OVERVIEW = "docs/site/reference", "docs/api"
PUBLIC = {name: getattr(db, name) for name in db.__all__}
FUNCTIONS = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)}
CLASSES = {name: item for name, item in PUBLIC.items() if inspect.isclass(item)}
ERRORS = {name: item for name, item in CLASSES.items() if issubclass(item, Exception)}
RESULTS = {name: item for name, item in CLASSES.items() if name not in ERRORS}
ARGUMENTS = {name for item in FUNCTIONS.values() for name in inspect.signature(item).parameters}


def listed_attributes(cls: type) -> set[str]:
    """The names under "Attributes" in the docstring."""
    section = inspect.getdoc(cls).partition("Attributes\n----------\n")[2]
    lines = re.findall(r"^(\w[\w, ]*?) :", section, re.M)
    return {name for line in lines for name in line.split(", ")}


def class_entry(name: str, cls: type) -> Iterator[str]:
    # The empty brackets hide the constructor, which is not public.
    yield f".. autoclass:: {name}()"
    members = {member for member in dir(cls) if not member.startswith("_")}
    members |= {"__call__"} & set(dir(cls))
    for member in sorted(members - listed_attributes(cls)):
        kind = "method" if inspect.isfunction(getattr(cls, member)) else "property"
        yield f"   .. auto{kind}:: {member}"


def entries() -> Iterator[str]:
    yield ".. module:: debinning"
    yield "Functions\n---------"
    yield from (f".. autofunction:: {name}" for name in FUNCTIONS)
    yield "Results\n-------"
    for name, cls in RESULTS.items():
        yield from class_entry(name, cls)
    yield "Errors and warnings\n-------------------"
    yield from (f".. autoexception:: {name}()" for name in ERRORS)
    yield "Toys\n----"
    yield ".. automodule:: debinning.toys"
    toys = [name for name in db.toys.__all__ if name != "Toy"]
    yield from (f".. autodata:: {name}\n   :no-value:" for name in toys)
    yield from class_entry("Toy", db.toys.Toy)


def fill_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == PAGE:
        source[0] += "\n" + "\n\n".join(entries()) + "\n"


def mark_code(app: Sphinx, kind: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """In backticks, arguments and expressions are plain code. Any other name must resolve."""
    own = set(inspect.signature(item).parameters) if inspect.isfunction(item) else set()
    plain = own | (ARGUMENTS - set(PUBLIC) if kind == "function" else set())

    def marked(match: re.Match[str]) -> str:
        is_name = all(part.isidentifier() for part in match[1].split("."))
        return match[0] if is_name and match[1] not in plain else f"`{match[0]}`"

    lines[:] = [re.sub(r"(?<!`)`([^`\s][^`]*)`(?!`)", marked, line) for line in lines]


def tidy_attributes(
    app: Sphinx, kind: str, name: str, item: Any, options: Any, lines: list[str]
) -> None:
    """Make each name of "x, density : arrays" a target, and show the type as the prose it is."""

    def tidied(match: re.Match[str]) -> str:
        names = match["names"].replace(", ", "\n" + " " * len(".. attribute:: "))
        return f".. attribute:: {names}\n   :annotation: : {match['type']}\n{match['text']}"

    attribute = r"\.\. attribute:: (?P<names>.*)\n(?P<text>(?s:.*?))   :type: (?P<type>.*)"
    lines[:] = re.sub(attribute, tidied, "\n".join(lines)).split("\n")


def use_dashes(
    app: Sphinx, kind: str, name: str, item: Any, options: Any, lines: list[str]
) -> None:
    """Napoleon leaves this to smart quotes, which are off."""
    lines[:] = [line.replace(" -- ", " – ") for line in lines]


def show_result_class(
    app: Sphinx, kind: str, name: str, item: Any, options: Any, signature: str, returns: str
) -> tuple[str, str] | None:
    """Other annotations are left out: the docstrings say it better than `Any` does."""
    if kind != "function":
        return None
    result = inspect.signature(item).return_annotation
    return (signature, result.__name__) if result in RESULTS.values() else None


def link_overview(app: Sphinx, page: nodes.document) -> None:
    if app.env.docname != OVERVIEW:
        return
    for code in list(page.findall(nodes.literal)):
        name, is_call, _ = code.astext().partition("(")
        if name in (FUNCTIONS if is_call else CLASSES):
            link = addnodes.pending_xref(
                refdomain="py", reftype="obj", reftarget=f"debinning.{name}", refdoc=OVERVIEW
            )
            code.replace_self(link)
            link += code


def setup(app: Sphinx) -> None:
    app.connect("source-read", fill_page)
    # Before and after napoleon, which turns NumPy's style into reStructuredText at 500.
    app.connect("autodoc-process-docstring", mark_code, priority=400)
    app.connect("autodoc-process-docstring", tidy_attributes, priority=600)
    app.connect("autodoc-process-docstring", use_dashes, priority=600)
    app.connect("autodoc-process-signature", show_result_class)
    app.connect("doctree-read", link_overview)
