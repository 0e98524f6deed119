"""Build the manual as a site: sphinx-build -W docs build/manual"""

import sys
from pathlib import Path

import atnx

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "atnx"
author = "The atnx developers"
copyright = "the atnx developers"
release = version = atnx.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "manual_pages"]
exclude_patterns = ["_site"]
templates_path = ["_site/templates"]
highlight_language = "none"
myst_heading_anchors = 3
smartquotes = False  # it would make dashes of --options, and quotes of transposes

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_google_docstring = False
# Types are prose here, such as "table by year", and Sphinx would link their words to any member.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"atnx {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_sidebars = {"**": ["contents.html"]}
html_theme_options = {
    "navbar_center": [],
    "secondary_sidebar_items": ["page-toc"],
    "footer_start": ["copyright"],
    "footer_end": [],
}
