"""Make the README the home page, with a sidebar that is in none of the plain pages."""

import shutil
from pathlib import Path

from sphinx.application import Sphinx


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    for caption, names in app.config.navigation.items():
        entries = "".join(f"docs/{name}\n" for name in names)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        site = Path(app.outdir)
        shutil.copyfile(site / f"{app.config.root_doc}.html", site / "index.html")


def setup(app: Sphinx) -> None:
    app.add_config_value("navigation", {}, "env")
    app.connect("source-read", add_sidebar)
    app.connect("build-finished", add_index)
