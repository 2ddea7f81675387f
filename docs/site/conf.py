"""Sphinx's settings for `make docs`. The source folder is the whole repository."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = "debinning"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    # The modules beside this file.
    "gallery",
    "navigation",
    "reference",
    "repository_links",
]

root_doc = "README"
include_patterns = ["README.md", "docs/**"]
exclude_patterns = [".*", "build"]
navigation = {
    "Start": ["tutorial", "gallery", "choosing"],
    "Events": ["reading", "expressions", "large-data", "systematics"],
    "Measurements": ["fits", "models", "search", "efficiencies", "errors"],
    "Output and jobs": ["figures", "saved", "config"],
    "Look-up": ["api", "site/reference", "format"],
    "Inside": ["method", "benchmarks", "tuning", "architecture"],
}

myst_heading_anchors = 4
myst_enable_extensions = ["html_image"]
smartquotes = False  # It would turn the -- of a flag into a dash.
highlight_language = "text"

nitpicky = True
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # Summaries are fetched, which file:// forbids.
html_use_index = False
html_domain_indices = False
