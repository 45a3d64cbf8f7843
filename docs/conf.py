"""The settings of the site."""

import sys
from pathlib import Path

import sortd

sys.path.append(str(Path(__file__).with_name("_site")))

project, release = "sortd", sortd.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_click",
    "plain_pages",
    "whole_reference",
]
exclude_patterns = ["_site", "examples"]
templates_path = ["_site/templates"]
myst_heading_anchors = 3
smartquotes = False  # They would turn the two hyphens of a flag into a dash.

# The docstrings put code in single backticks, which become a link where they name something public.
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"sortd {release}"
html_show_copyright = html_show_sphinx = html_copy_source = False
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
